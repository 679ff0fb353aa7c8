"""Tell a day plan's charges from its other rows: units, totals, repeated headers, titles and notes.

A row that could be a charge stays, so that whatever it lacks is reported.
"""

import re
from collections.abc import Iterator
from functools import cache, partial

from smcc_env.files import words
from smcc_env.files.day_plan.headings import Headings
from smcc_env.files.day_plan.routes import casters, read_route
from smcc_env.files.headings import notes
from smcc_env.files.moments import names_a_day, split_moment
from smcc_env.files.spelling import HOURS, SECONDS, UNITS, any_of, folded, key, keys, spelled
from smcc_env.files.table import Row, Table, attempt
from smcc_env.files.workbook import UNCALCULATED
from smcc_env.problem.instance import Plant

_OF_CAST = ("cast", "caster", "cast_start", "date")
_TOTAL = re.compile(rf"{any_of(words.TOTAL)}|^[σ∑计計계]\W*$")
COUNT = re.compile(rf"(?:共|n ?= ?)?(?P<number>\d{{1,6}})(?:[.,]0+)? ?(?P<unit>{any_of(words.COUNTED)})?\.?")
"""A number of charges: 5, n = 5 or 5 heats."""
_TIME = re.compile(any_of(words.TIME))
_UNIT_WORDS = UNITS | keys(words.UNIT)
_FORMAT = re.compile(r"(?:yy|jj|aa|mm|dd|tt|hh|ss)+")
_DITTO = set(map(folded, words.DITTO.split(",")))
_CANCELLED = keys(words.CANCELLED)
_NUMBER = re.compile(r"[-+]?[\d.,:]*\d[\d.,: ]*\D{0,8}")
_LABEL = re.compile(r"\D{8,}|[\u3040-\ud7af]{3,}")
_PROSE = re.compile(r"\D:|\S+ \S+ \S|[\u3040-\ud7af]{6}|^[*#※(]+ ?\D{4}")


class Rows:
    """Judges each row by its cells and its neighbours."""

    def __init__(self, table: Table, plant: Plant, headings: Headings) -> None:
        self._table = table
        self._headings = headings
        self._types = set(map(key, plant.devices))
        self._is_route = cache(partial(attempt, lambda text: read_route(text, plant, None)))
        self._is_caster = cache(partial(attempt, partial(spelled, "caster", known=casters(plant))))
        self._names_type = re.compile(any_of(",".join(filter(key, plant.devices)))).search
        self._names_caster = re.compile(any_of(",".join(filter(key, casters(plant))) or "cc")).search
        self._casts = {key(row.cells["cast"]) for row in table.rows if self._is_route(row.cells["route"])}

    def charges(self) -> list[Row]:
        """Return the rows that are or could be charges."""
        table = self._table
        for row in table.titles:
            if self._is_route(row.cells["route"]) and _is_number(row.cells["casting_time"]):
                table.report(row, None, "looks like a charge, but is above the header; move or delete it")
        rows = table.rows
        if rows and self._join_to_header(rows[0]):
            rows = rows[1:]
        kept: list[Row] = []
        between: list[Row] = []
        for row in rows:
            if self._is_route(row.cells["route"]):
                kept += [*self._not_notes(between, kept, row), row]
                between = []
            elif not _content(row):
                if self._is_misplaced(row):
                    table.report(row, None, "looks like a charge in the wrong columns; move or delete it")
            elif not self._is_header(row):
                between.append(row)
        kept += list(self._not_notes(between, kept, None))
        for above, row in zip([None, *kept], kept, strict=False):
            self._complete(row, above)
        return kept

    def _join_to_header(self, row: Row) -> bool:
        """Take a row of units, or of types under a heading such as "processing time", into the header."""
        below = {at: text for at, text in enumerate(row.written) if key(text)}
        if not below or self._is_route(row.cells["route"]):
            return False
        if not all(_is_unit(text) or key(text) in self._types for text in _content(row).values()):
            return False
        header = self._table.header
        above = ""  # A heading also stands for the empty cells to its right.
        joined = [header.at(at) for at in range(max(len(header.written), max(below) + 1))]
        for at, heading in enumerate(joined):
            above = heading.strip() or above
            if key(below.get(at, "")) in self._types:
                units = "".join(f" ({unit})" for unit in notes(above) & UNITS)
                joined[at] = f"{below[at]} time{units}" if _TIME.search(folded(above)) else below[at]
            elif heading.strip() and _is_unit(below.get(at, "")):
                joined[at] = f"{heading.strip()} ({below[at].strip('()[] ')})"
        header.written[:] = joined
        self._table.name_columns(self._headings.columns(joined))
        return True

    def _is_header(self, row: Row) -> bool:
        """Whether the row repeats the header or its units. One that changes them is a problem."""
        table = self._table
        columns = {column: at for at, column in enumerate(self._headings.columns(row.written)) if column}
        content = _content(row)
        if len(columns) < 3 and not all(map(_is_unit, content.values())):
            return False
        units = {unit for text in content.values() for unit in (key(text), *notes(text))}
        known = {unit for heading in table.header.cells.values() for unit in notes(heading)}
        other_columns = columns.items() - table.positions.items()
        other_units = (units & (HOURS | SECONDS)) - known
        if other_columns or other_units:
            cause = f"these headings differ from those in row {table.header.number}"
            table.report(row, None, f"{cause}; give all rows the same columns and units")
        return True

    def _complete(self, row: Row, above: Row | None) -> None:
        """Fill in a charge's ditto marks, and doubt one that is marked as cancelled."""
        table = self._table
        for column, text in row.cells.items():
            if above and column != "charge" and len(text) < 9 and folded(text) in _DITTO:
                row.cells[column] = above.cells[column]
            if (row.number, table.positions[column]) in table.sheet.struck:
                table.report(row, column, "is struck through; delete it, or remove the line if it counts")
                break
        for at, text in enumerate(row.written):
            if at not in table.positions.values() and key(text) in _CANCELLED:
                table.report(
                    row, at, f"says {text.strip()}; delete the row, or this word if the charge counts"
                )

    def _not_notes(self, rows: list[Row], before: list[Row], after: Row | None) -> Iterator[Row]:
        """Yield those of the rows between two charges that could be charges too."""
        for row in rows:
            content = _content(row)
            if self._is_total(row, content) or self._is_sum(content, before):
                continue
            if self._is_pause(content, before, after):
                continue
            if after and self._opens_cast(content, after):
                after.cells.update(content)
            elif not self._is_note(row, content):
                yield row
            elif after and "cast" in content and not self._has_cast(after):
                cause = "may be a note or the cast of the rows below"
                self._table.report(row, "cast", f"{cause}; delete it, or name the cast in row {after.number}")
            elif before and after and _is_undated(after) and any(map(names_a_day, content.values())):
                self._table.report(row, None, "may begin another day; give the casts' starts their dates")

    def _has_cast(self, row: Row) -> bool:
        position = self._table.positions["cast"]
        merged = (
            row.number in rows and position in positions for rows, positions in self._table.sheet.merges
        )
        return bool(row.cells["cast"].strip()) or any(merged)

    def _is_total(self, row: Row, content: dict[str, str]) -> bool:
        """Whether the row has a label such as Total, no route, and for its charge at most a count."""
        table = self._table
        last = max(table.positions.values())
        labels = [at for at, text in enumerate(row.written[: last + 1]) if _TOTAL.search(folded(text))]
        if not labels or self._names_type(folded(content.get("route", ""))):
            return False
        if content.get("charge", UNCALCULATED) == UNCALCULATED or table.positions["charge"] in labels:
            return True
        count = COUNT.fullmatch(folded(content["charge"]))
        if not count:
            return False
        if count["unit"]:
            return True
        # A bare number may be a charge's id, unless the row begins with the label.
        if split_moment(content.get("cast_start", "")):
            return False
        before_label = "".join(row.written[: labels[0]]).strip()
        begins_with_label = not before_label and labels[0] < table.positions["charge"]
        return begins_with_label or int(count["number"]) < len(table.rows)

    def _is_sum(self, content: dict[str, str], before: list[Row]) -> bool:
        """Whether a row without a label adds up the casting times of two or more charges right above it."""
        total = attempt(_decimal, content.get("casting_time", ""))
        count = COUNT.fullmatch(folded(content.get("charge", "0")))
        if not total or not count or content.keys() & {"route", "cast_start"}:
            return False
        for summed, row in enumerate(reversed(before), start=1):
            total -= attempt(_decimal, row.cells["casting_time"]) or 0
            if total < 0.01:
                return summed > 1 and total > -0.01 and int(count["number"]) in (0, summed)
        return False

    def _is_pause(self, content: dict[str, str], before: list[Row], after: Row | None) -> bool:
        """Whether the row names other work between two casts, such as a tundish change."""
        label = folded(content.get("charge", ""))
        if "route" in content or not _LABEL.fullmatch(label) or re.search(any_of(words.COUNTED), label):
            return False
        if not before or not re.search(r"\d", before[-1].cells["charge"]):
            return False  # Where the charges have no numbers, the label may be one more id.
        casts_above = (row.cells["cast"].strip() for row in reversed(before))
        cast_above = next(filter(None, casts_above), "")
        return not after or after.cells["cast"].strip() not in ("", cast_above)

    def _opens_cast(self, content: dict[str, str], after: Row) -> bool:
        """Whether the row holds only the cells of a cast, and the next charge repeats them or has none."""
        if content.keys() - _OF_CAST or any(map(_is_prose, content.values())):
            return False
        if any(after.cells[column].strip() not in ("", text.strip()) for column, text in content.items()):
            return False
        if "caster" in content and not self._is_caster(content["caster"]):
            return False
        if "caster" in content or "cast" not in content:
            return True
        # A lone text in the cast's column names a cast only if it has a number and a caster follows.
        name = content["cast"]
        return bool(re.search(r"\d", name) and after.cells["caster"].strip() and not names_a_day(name))

    def _is_note(self, row: Row, content: dict[str, str]) -> bool:
        """Whether no cell holds what a charge would have in that column."""
        if self._is_misplaced(row):
            return False
        first_cell = next(iter(content.values()))
        labelled = bool(re.search(r"\D: ?$|\D \D", folded(first_cell)))
        return not any(self._fits(column, text, labelled) for column, text in content.items())

    def _is_misplaced(self, row: Row) -> bool:
        """Whether a whole charge seems to stand in one cell, or in the wrong columns."""
        line = folded(" ".join(row.written))
        delimiters = re.findall(r"[;|\t]|,(?! )", "".join(row.written))
        numbered = re.findall(r"\d\S*", line)
        has_cells = len(delimiters) > 3 or (self._names_caster(line) and len(numbered) > 3)
        return bool(has_cells and self._names_type(line))

    def _fits(self, column: str, text: str, labelled: bool) -> bool:
        """Whether a charge could have this text in this column.

        `labelled` rows begin with words, as in "Approved by:", so that a name may follow.
        """
        dated = names_a_day(text) and not text.strip().isdecimal()
        first_word_has_digit = bool(re.match(r"[^\s:]*\d", folded(text)))
        like_id = first_word_has_digit and not re.match(r"\D*:", folded(text)) and not dated
        if text == UNCALCULATED or (text.startswith("#") and text.isupper()):
            return True
        if column == "charge":
            return like_id or not (labelled or _is_prose(text))
        if column == "cast":
            return key(text) in self._casts or (like_id and len(text.split()) == 1 and not _is_prose(text))
        if column == "caster":
            return bool(self._is_caster(text))
        if column == "route":
            return bool(self._names_type(folded(text))) and not (labelled and ">" not in text)
        if column in ("cast_start", "date"):
            return not labelled and bool(split_moment(text) or _is_number(text))
        return _is_number(text) and not dated


def _content(row: Row) -> dict[str, str]:
    """Return the cells that hold more than a dash or a ruled line."""
    return {column: text for column, text in row.cells.items() if any(map(str.isalnum, text))}


def _is_unit(text: str) -> bool:
    name = key(text).removeprefix("in") or key(text)
    return name in _UNIT_WORDS or bool(_FORMAT.fullmatch(name))


def _is_number(text: str) -> bool:
    return len(text) < 40 and bool(_NUMBER.fullmatch(folded(text)))


def _is_prose(text: str) -> bool:
    return bool(_PROSE.search(folded(text[:200]))) and not split_moment(text)


def _is_undated(row: Row) -> bool:
    moment = split_moment(row.cells["cast_start"])
    return bool(moment and not moment.date and not row.cells.get("date", "").strip())


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))

"""Fill in the cells that a day plan implies: casting times from ends, and what each cast says only once."""

from collections.abc import Iterator, Sequence

from smcc_env.files.cell_formats import Numeric
from smcc_env.files.day_plan.cast_starts import Start, Starts, gap_between
from smcc_env.files.day_plan.casts import Draft
from smcc_env.files.day_plan.durations import Durations
from smcc_env.files.table import Row, Table
from smcc_env.units import format_minutes

_SHORTEST_CASTING = 35  # A time with this much for each of the charges that share it could be their sum.


def casting_from_ends(table: Table, starts: Starts) -> None:
    """Replace the end of each charge's casting by its minutes."""
    seen: set[tuple[str, str, Start]] = set()
    cast = ""
    caster = ""
    for row in table.rows:
        cast = row.cells["cast"].strip() or cast
        caster = row.cells["caster"].strip() or caster
        start = table.read(row, "cast_start", starts.read)
        end = table.read(row, "casting_time", starts.read)
        if not start:
            continue
        minutes = gap_between(start, end) if end else None
        ends_too_early = end is not None and (minutes is None or minutes <= 0)
        if ends_too_early or (cast, caster, start) in seen:
            cause = "each charge needs a start of its own and a later end of the same form, or a casting_time"
            table.report(row, "casting_time", cause)
        seen.add((cast, caster, start))
        row.cells["casting_time"] = Numeric(format_minutes(minutes or 0))
    table.check()


def repeat_in_casts(table: Table, durations: Durations, drafts: Sequence[Draft], times: list[str]) -> None:
    """Repeat a route or casting time that every cast gives in its first row only. Times go with the route."""
    columns = _given_once(drafts, ["route", "processing", *times])
    if "route" not in columns:
        columns = [column for column in columns if column == "casting_time"]
    for column in columns:
        table.doubt(table.header, column, "is given once for each cast, and was repeated for its charges")
        for draft in drafts:
            for row in draft.rows[1:]:
                row.cells[column] = draft.rows[0].cells[column]

    for rows in _merged_casting_times(table):
        _check_shared_casting(table, durations, rows)
    if "casting_time" in columns:
        for draft in drafts:
            _check_shared_casting(table, durations, draft.rows)


def _given_once(drafts: Sequence[Draft], columns: list[str]) -> list[str]:
    """Return those of the columns that no cast fills below its first row, though some cast does in that."""
    first_rows = [draft.rows[0] for draft in drafts if len(draft.rows) > 1]
    later_rows = [row for draft in drafts for row in draft.rows[1:]]
    if not all(any(map(str.isdigit, row.cells["charge"])) for row in later_rows):
        return []  # A row whose charge has no digit may be a note.
    return [
        column
        for column in columns
        if any(row.cells.get(column) for row in first_rows)
        and not any(row.cells[column].strip() for row in later_rows)
    ]


def _merged_casting_times(table: Table) -> Iterator[list[Row]]:
    """Yield the rows of each merged cell in the column of casting times."""
    by_number = {row.number: row for row in table.rows}
    for merge in table.sheet.merges:
        if table.positions["casting_time"] in merge.positions:
            yield [by_number[number] for number in merge.rows if number in by_number]


def _check_shared_casting(table: Table, durations: Durations, rows: list[Row]) -> None:
    """Report a casting time that these rows share, if it could be the sum of theirs."""
    if len(rows) < 2:
        return
    minutes = durations.peek("casting_time", rows[0].cells["casting_time"])
    if minutes and minutes >= len(rows) * _SHORTEST_CASTING:
        cause = f"stands for {len(rows)} charges, and may be the time of each or of all"
        table.report(rows[0], "casting_time", f"{cause}; give each charge its own")

"""Make an instance of a day plan, and say what in the file was passed over."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from smcc_env.errors import InputError
from smcc_env.files import words
from smcc_env.files.axis import refuse_downtime, with_origin
from smcc_env.files.day_plan.cast_starts import Starts
from smcc_env.files.day_plan.casts import Casts, Draft
from smcc_env.files.day_plan.charge_ids import charge_ids
from smcc_env.files.day_plan.charge_ranges import check_ranges
from smcc_env.files.day_plan.durations import Durations
from smcc_env.files.day_plan.headings import Headings, HeadingsWithDue, time_column
from smcc_env.files.day_plan.implied_cells import casting_from_ends, repeat_in_casts
from smcc_env.files.day_plan.other_columns import OtherColumns
from smcc_env.files.day_plan.other_rows import Rows
from smcc_env.files.day_plan.routes import read_route
from smcc_env.files.day_plan.timeline import CastStart, Timeline, read_timeline
from smcc_env.files.errors import blaming
from smcc_env.files.headings import is_one_of, notes
from smcc_env.files.moments import DateOrder
from smcc_env.files.numbers import Numbers
from smcc_env.files.spelling import HOURS, SECONDS
from smcc_env.files.table import Row, Table, read_table
from smcc_env.problem.instance import Cast, Charge, Instance, Plant

_NO_TIME = ("", "-", "–", "—", "/")
_BETWEEN_TIMES = re.compile(r"\s*(?:[-=]*>|[→;/|])\s*|\s+(?=[\d.,–—-])")


class DayTable(NamedTuple):
    """A day plan's table, with its casts and the readers of its times. Its problems are yet to be raised."""

    table: Table
    drafts: list[Draft]
    numbers: Numbers
    starts: Starts

    def given_starts(self) -> list[CastStart]:
        """Return the starts of the casts that have one."""
        return [CastStart(*draft.start, draft.caster or "") for draft in self.drafts if draft.start]


def read_day_plan(
    path: Path, plant: Plant, encoding: str | None, date_order: DateOrder | None, sheet: str | None
) -> Instance:
    """Read a day plan for `plant`, or raise all its problems at once."""
    day_table = read_day_table(path, plant, encoding, date_order, sheet, may_move=False)
    table = day_table.table
    cast_starts = day_table.given_starts()
    timeline = read_timeline(table, day_table.starts, cast_starts) if cast_starts else None
    table.check()
    assert timeline  # Whatever prevents one is a problem, which `check` has raised.

    with blaming(path):
        try:
            instance = _instance(path.stem, plant, day_table.drafts, timeline)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    table.tell()
    return instance


def read_day_table(
    path: Path,
    plant: Plant,
    encoding: str | None,
    date_order: DateOrder | None,
    sheet: str | None,
    may_move: bool,
) -> DayTable:
    """Read the casts of a day plan. If they `may_move`, it can have `due`, and open casters and starts."""
    headings = HeadingsWithDue(plant) if may_move else Headings(plant)
    table = read_table(path, headings.layout, encoding, sheet, partial(_charge_rows, plant, headings))
    possible_times = ["casting_time", *map(time_column, plant.devices)]
    times = [column for column in possible_times if column in table.positions]
    moments = [column for column in ("cast_start", "due") if column in table.positions]
    _check_units(table, [*moments, "processing", *times])

    # What one cell means can depend on the others, so each reader first looks at its whole columns.
    numbers = Numbers(table, [*moments, *times])
    starts = Starts(table, numbers, date_order)
    if is_one_of(table.heading("casting_time"), words.END):
        casting_from_ends(table, starts)
    durations = Durations(table, plant, numbers, times)

    casts = Casts(table, plant, starts, durations, may_move)
    drafts = casts.group()
    repeat_in_casts(table, durations, drafts, times)
    OtherColumns(table, plant, headings, starts, durations).review(drafts)
    check_ranges(table, drafts)

    charges = _Charges(table, plant, durations, charge_ids(table, drafts))
    for draft in drafts:
        casts.read(draft)
        charges.read(draft)
    return DayTable(table, drafts, numbers, starts)


def _charge_rows(plant: Plant, headings: Headings, table: Table) -> list[Row]:
    return Rows(table, plant, headings).charges()


def _instance(name: str, plant: Plant, drafts: list[Draft], timeline: Timeline) -> Instance:
    casts = tuple(
        Cast(id=draft.id, caster=draft.caster or "", start=start, charges=tuple(draft.charges))
        for draft, start in zip(drafts, timeline.starts, strict=True)
    )
    if timeline.clock:
        origin = datetime.combine(timeline.day, time()) if timeline.day else time()
        plan = Instance(name=name, origin=origin, plant=plant.replace(downtime={}), casts=casts)
        return with_origin(plan, plant, timeline.day)
    refuse_downtime(plant, (time, datetime), "is by the clock, but the plan's starts are minutes")
    return Instance(name=name, plant=plant, casts=casts)


def _check_units(table: Table, columns: Iterable[str]) -> None:
    """Stop at a heading in hours or seconds, since every number below it would be a problem too."""
    doubtful = [
        column
        for column in columns
        if notes(table.header.cells.get(column, "")) & (HOURS | SECONDS)
        and any(re.fullmatch(r"[\d.,>\s]*\d\s*", row.cells[column][:80]) for row in table.rows)
    ]
    for column in doubtful:
        table.report(table.header, column, "times must be in minutes, or have their unit in each cell")
    if doubtful:
        table.check()


class _Charges:
    """Reads the cells that belong to one charge."""

    def __init__(self, table: Table, plant: Plant, durations: Durations, ids: dict[int, str]) -> None:
        self._table = table
        self._plant = plant
        self._durations = durations
        self._ids = ids
        self._route = cache(lambda text, caster: read_route(text, plant, caster))
        self._first_row: dict[str, int] = {}

    def read(self, draft: Draft) -> None:
        """Add the charges of the draft's rows to it."""
        for row in draft.rows:
            if charge := self._charge(row, draft.caster):
                draft.charges.append(charge)

    def _charge(self, row: Row, caster: str | None) -> Charge | None:
        """Return a row's charge, or report the row's problems and return `None`."""
        table = self._table
        lacking = [column for column in ("charge", "route", "casting_time") if not is_filled(row, column)]
        if "route" in lacking and len(lacking) > 1:
            cause = f"could be a charge, but has no {' or '.join(map(table.heading, lacking))}"
            table.report(row, None, f"{cause}; complete the row or delete it")
            return None

        earlier_problems = len(table.problems)
        name = self._name(row)
        route = table.read(row, "route", lambda text: self._route(text, caster))
        casting = self._duration(row, "casting_time")
        steps = tuple(self._processing(row, route)) if route else ()
        if not name or not route or not casting or len(table.problems) > earlier_problems:
            return None
        return Charge(id=name, route=route, casting=casting, processing=steps if any(steps) else None)

    def _name(self, row: Row) -> str | None:
        name = self._ids.get(row.number) or self._table.read(row, "charge", str.strip)
        if name:
            first_row = self._first_row.setdefault(name, row.number)
            if first_row != row.number:
                self._table.report(row, "charge", f"charge {name} is also in row {first_row}")
        return name

    def _duration(self, row: Row, column: str) -> float | None:
        return self._table.read(row, column, partial(self._durations.read, row, column))

    def _processing(self, row: Row, route: tuple[str, ...]) -> Iterator[float | None]:
        """Yield each step's minutes: from the `processing` cell, else its type's column, else `None`."""
        table = self._table
        listed: list[float | None] | None = [None] * len(route)
        if is_filled(row, "processing"):
            listed = table.read(row, "processing", partial(self._listed, row, steps=len(route)))
        if listed is None:
            return
        by_type = {
            device_type: self._duration(row, time_column(device_type))
            for device_type in dict.fromkeys(route)
            if is_filled(row, time_column(device_type))
        }
        for device_type, minutes in zip(route, listed, strict=True):
            if not minutes and device_type not in by_type and device_type not in self._plant.processing:
                table.report(row, "route", f"{device_type} has no processing time here or in the plant")
            yield minutes or by_type.get(device_type)

    def _listed(self, row: Row, text: str, steps: int) -> list[float | None]:
        items = _BETWEEN_TIMES.split(text.strip())
        if len(items) != steps:
            raise ValueError(f"{len(items)} times for a route of {steps} steps; join them with >")
        read = partial(self._durations.read, row, "processing")
        return [None if item in _NO_TIME else read(item) for item in items]


def is_filled(row: Row, column: str) -> bool:
    """Return whether a cell holds more than a dash."""
    return row.cells.get(column, "").strip() not in _NO_TIME

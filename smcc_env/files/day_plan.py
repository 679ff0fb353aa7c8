"""Day plans: a spreadsheet with one row per charge."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, time
from functools import cache, partial
from pathlib import Path
from typing import Any

from smcc_env.errors import InputError
from smcc_env.files.axis import refuse_downtime, with_origin
from smcc_env.files.cast_starts import Start, Starts, Timeline
from smcc_env.files.headings import heading_problems, layout, time_column
from smcc_env.files.moments import DateOrder
from smcc_env.files.numbers import Numbers
from smcc_env.files.problems import blaming
from smcc_env.files.routes import casters, read_route, spelled
from smcc_env.files.table import Row, Table, read_table
from smcc_env.instance import Cast, Charge, Instance, Plant
from smcc_env.units import format_minutes, seconds

_NO_TIME = ("", "-", "–", "—", "/")
_BETWEEN_TIMES = re.compile(r"\s*(?:[-=]*>|[→;/|])\s*|\s+")


@dataclass
class _Draft:
    """A cast while it is being read. `shared` has the first row to fill each cast column, and its value."""

    id: str
    rows: list[Row] = field(default_factory=list)
    shared: dict[str, tuple[Row, Any]] = field(default_factory=dict)
    charges: list[Charge] = field(default_factory=list)
    casting_seconds: int = 0

    @property
    def caster(self) -> Any:
        return self.shared["caster"][1]

    @property
    def start(self) -> tuple[Row, Start]:
        return self.shared["cast_start"]


def read_day_plan(
    path: Path, plant: Plant, encoding: str | None, date_order: DateOrder | None, sheet: str | None
) -> Instance:
    """Read a day plan for `plant`, or raise all its problems at once."""
    table = read_table(path, layout(plant), encoding, sheet)
    for column, cause in heading_problems(table):
        table.report(table.header, column, cause)
    times = [column for column in map(time_column, plant.devices) if column in table.header.cells]
    numbers = Numbers(table, ["cast_start", "casting_time", *times])
    starts = Starts(table, numbers, date_order)
    drafts = _group(table)
    caster = cache(partial(spelled, "caster", known=casters(plant)))
    charges = _Charges(table, plant, numbers)
    for draft in drafts:
        _read_shared(table, draft, "caster", caster)
        _read_shared(table, draft, "cast_start", starts.read)
        charges.read(draft)
    timed = {draft.id: (*draft.start, draft.caster or "") for draft in drafts if draft.start[1]}
    timeline = starts.timeline(timed) if timed else None
    if timeline:
        _report_overlaps(table, drafts, timeline)
    table.check()
    assert timeline
    with blaming(path):
        try:
            return _instance(path.stem, plant, drafts, timeline)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _instance(name: str, plant: Plant, drafts: list[_Draft], timeline: Timeline) -> Instance:
    casts = tuple(
        Cast(id=draft.id, caster=draft.caster, start=timeline.starts[draft.id], charges=tuple(draft.charges))
        for draft in drafts
    )
    if timeline.clock:
        plan = Instance(name=name, plant=plant.replace(downtime={}), casts=casts)
        return with_origin(plan, plant, timeline.day)
    refuse_downtime(plant, (time, datetime), "is by the clock, but the plan's starts are minutes")
    return Instance(name=name, plant=plant, casts=casts)


def _group(table: Table) -> list[_Draft]:
    """Sort the rows into casts. A row without a cast belongs to the cast above it."""
    drafts: dict[str, _Draft] = {}
    name = None
    for row in table.rows:
        if name is None or row.cells["cast"].strip():
            name = table.read(row, "cast", str.strip) or f"of row {row.number}"
        drafts.setdefault(name, _Draft(name)).rows.append(row)
    return list(drafts.values())


def _read_shared(table: Table, draft: _Draft, column: str, parse: Callable[[str], Any]) -> None:
    """Read a cell that a cast's rows share: they may repeat it or leave it empty."""
    first, *others = [row for row in draft.rows if row.cells[column].strip()] or draft.rows[:1]
    value = table.read(first, column, parse)
    draft.shared[column] = first, value
    written = first.cells[column].strip()
    for row in others:
        if row.cells[column].strip() != written:
            other = table.read(row, column, parse)
            if value and other and other != value:
                table.report(row, column, f"cast {draft.id} already has {written} in row {first.number}")


def _report_overlaps(table: Table, drafts: list[_Draft], timeline: Timeline) -> None:
    placed = [draft for draft in drafts if draft.caster and draft.id in timeline.starts]
    busy: dict[str, tuple[int, str]] = {}
    for draft in sorted(placed, key=lambda draft: timeline.starts[draft.id]):
        start = seconds(timeline.starts[draft.id])
        until, other = busy.get(draft.caster, (0, ""))
        if start < until:
            early = format_minutes((until - start) / 60)
            cause = f"cast {draft.id} starts on {draft.caster} {early} min before cast {other} ends"
            table.report(draft.start[0], "cast_start", cause)
        busy[draft.caster] = max((until, other), (start + draft.casting_seconds, draft.id))


class _Charges:
    """Reads the cells that belong to one charge."""

    def __init__(self, table: Table, plant: Plant, numbers: Numbers) -> None:
        self._table, self._plant, self._numbers = table, plant, numbers
        self._route = cache(lambda text, caster: read_route(text, plant, caster))
        self._first_row: dict[str, int] = {}

    def read(self, draft: _Draft) -> None:
        """Add the charges of the draft's rows to it."""
        table = self._table
        for row in draft.rows:
            problems = len(table.problems)
            name = table.read(row, "charge", str.strip)
            if name and (first := self._first_row.setdefault(name, row.number)) != row.number:
                table.report(row, "charge", f"charge {name} is also in row {first}")
            route = table.read(row, "route", lambda text: self._route(text, draft.caster))
            casting = table.read(row, "casting_time", self._numbers.duration)
            steps = tuple(self._processing(row, route)) if route else ()
            draft.casting_seconds += seconds(casting or 0)
            if name and route and casting and len(table.problems) == problems:
                processing = steps if any(steps) else None
                draft.charges.append(Charge(id=name, route=route, casting=casting, processing=processing))

    def _processing(self, row: Row, route: tuple[str, ...]) -> Iterator[float | None]:
        """Yield each step's minutes: from the `processing` cell, else its type's column, else `None`."""
        table, listed = self._table, None
        if _filled(row, "processing"):
            listed = table.read(row, "processing", partial(self._listed, steps=len(route)))
            if listed is None:
                return
        by_type = {
            kind: table.read(row, time_column(kind), self._numbers.duration)
            for kind in dict.fromkeys(route)
            if _filled(row, time_column(kind))
        }
        for step, kind in enumerate(route):
            given = listed[step] if listed else None
            if not given and kind not in by_type and kind not in self._plant.processing:
                table.report(row, "route", f"{kind} has no processing time here or in the plant")
            yield given or by_type.get(kind)

    def _listed(self, text: str, steps: int) -> list[float | None]:
        items = _BETWEEN_TIMES.split(text.strip())
        if len(items) != steps:
            raise ValueError(f"{len(items)} times for a route of {steps} steps; join them with >")
        return [None if item in _NO_TIME else self._numbers.duration(item) for item in items]


def _filled(row: Row, column: str) -> bool:
    return row.cells.get(column, "").strip() not in _NO_TIME

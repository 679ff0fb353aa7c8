"""Write a day plan again, with the casters and starts that were chosen for it."""

from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

from smcc_env.files import words
from smcc_env.files.atomic import write_atomically
from smcc_env.files.day_plan.cast_starts import could_be_times
from smcc_env.files.day_plan.headings import Headings
from smcc_env.files.day_plan.open_casts import DayPlanFile
from smcc_env.files.day_plan.reading import is_filled
from smcc_env.files.day_plan.routes import casters
from smcc_env.files.day_plan.timeline import opening_time
from smcc_env.files.errors import remark
from smcc_env.files.headings import is_ignored
from smcc_env.files.moments import split_moment
from smcc_env.files.schedule_file import csv_text
from smcc_env.files.spelling import key, keys
from smcc_env.files.table import listed
from smcc_env.problem.instance import DAY, Charge, Instance
from smcc_env.problem.open_plan import OpenPlan, casting_ends
from smcc_env.units import format_minutes, format_moment, seconds

_PLAIN_MINUTES = (5, 300)
"""A duration outside this range gets its unit, so that it is not taken for hours or seconds."""


def save_moved(source: DayPlanFile, plan: OpenPlan, moved: Instance, path: Path) -> None:
    """Write the `moved` casts of a day plan as CSV, with the due times and the other columns that it had."""
    table = source.table
    midnight = _first_midnight(source, plan, moved)
    spell = _spelling(moved, midnight)
    kept = [at for at in table.unread() if not _goes_stale(source, at)]
    has_processing = any(charge.processing for charge in moved.charges)
    has_due = "due" in table.positions

    casts = list(zip(moved.casts, plan.casts, source.drafts, strict=True))
    if moved.origin is not None and source.day is None:  # The order of the rows shows where midnight is.
        casts.sort(key=lambda alike: alike[0].start)
    rows = []
    for cast, open_cast, draft in casts:
        for charge, due, row in zip(cast.charges, open_cast.due, draft.rows, strict=True):
            cells = [cast.id, cast.caster, spell(cast.start), charge.id, ">".join(charge.route)]
            cells.append(_duration(charge.casting))
            if has_processing:
                cells.append(_processing(charge))
            if has_due:
                cells.append(spell(due) if due is not None and is_filled(row, "due") else "")
            rows.append(cells + [row.at(at) for at in kept])

    needs_unit = moved.origin is None and could_be_times([spell(cast.start) for cast in moved.casts])
    header = ["cast", "caster", "cast_start (min)" if needs_unit else "cast_start"]
    header += ["charge", "route", "casting_time"] + ["processing"] * has_processing + ["due"] * has_due
    header += [_kept_heading(table.header.at(at)) for at in kept]
    write_atomically(path, csv_text(header, rows, guarded=False))
    remark(path, list(_remarks(source, moved, kept, midnight)))


def _first_midnight(source: DayPlanFile, plan: OpenPlan, moved: Instance) -> float:
    """Return the minute from which the written plan counts its hours, and its plant's windows of minutes."""
    casts = sorted(moved.casts, key=lambda cast: cast.start)
    midnight = casts[0].start // DAY * DAY
    if isinstance(moved.origin, datetime):
        return midnight
    deviations = (
        abs(due - end)
        for cast, open_cast in zip(moved.casts, plan.casts, strict=True)
        for due, end in zip(open_cast.due, casting_ends(cast.start, cast.charges), strict=True)
        if due is not None
    )
    clocks = [cast.start - midnight for cast in casts]
    is_clear = clocks[-1] >= DAY or opening_time(clocks, [cast.caster for cast in casts]) == clocks[0]
    has_far_due = "due" in source.table.positions and max(deviations) >= DAY / 2
    if has_far_due or not is_clear:
        return midnight - DAY  # The reader takes hours from 24 on as they are written.
    return midnight


def _spelling(moved: Instance, midnight: float) -> Callable[[float], str]:
    """Return the function that writes a minute in the form that the plan had."""

    def by_the_clock(minute: float) -> str:
        second = seconds(minute - midnight)
        hours, rest = divmod(second if second >= 0 else second % seconds(DAY), 3600)
        return f"{hours:02}:{rest // 60:02}:{rest % 60:02}".removesuffix(":00")

    if moved.origin is None:
        return format_minutes
    if isinstance(moved.origin, datetime):
        return lambda minute: format_moment(minute, moved.origin)
    return by_the_clock


def _duration(minutes: float) -> str:
    low, high = _PLAIN_MINUTES
    return format_minutes(minutes) + ("" if low <= minutes <= high else " min")


def _processing(charge: Charge) -> str:
    return ">".join(_duration(step) if isinstance(step, float) else "" for step in charge.processing or ())


def _goes_stale(source: DayPlanFile, at: int) -> bool:
    """Return whether a column that was not read holds times of day, or says again what another did."""
    [column] = Headings(source.plant).columns([source.table.header.at(at)])
    cells = {row.at(at) for row in source.table.rows}
    return column in ("cast_start", "casting_time", "caster", "date") or any(map(_is_time_of_day, cells))


def _is_time_of_day(text: str) -> bool:
    return ":" in text and split_moment(text) is not None


def _kept_heading(heading: str) -> str:
    """Mark a heading that the reader might now take for a near miss of a type's time."""
    names_a_time = any(word in key(heading) for word in keys(words.TIME))
    return f"{heading} (ignore)" if names_a_time and not is_ignored(heading) else heading


def _remarks(source: DayPlanFile, moved: Instance, kept: list[int], midnight: float) -> Iterator[str]:
    table = source.table
    if stale := [repr(table.heading(at)) for at in table.unread() if at not in kept]:
        yield f"left out the {listed('column', stale)}, which may no longer hold"
    if any(source.plant.downtime.get(caster) for caster in casters(source.plant)):
        yield "other commands refuse a caster with downtime, so give them the JSON instance"
    window_starts = (start for windows in source.plant.downtime.values() for start, _ in windows)
    has_minutes = any(isinstance(start, float) for start in window_starts)
    if has_minutes and moved.origin is not None and midnight != source.days * DAY:
        yield "it begins on another day, which shifts the plant's windows of minutes; use the JSON instance"

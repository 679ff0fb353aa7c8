"""Read a day plan whose casts may move."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time
from pathlib import Path

from smcc_env.errors import InputError
from smcc_env.files.axis import days_before, downtime_until, lead_time, origin_of, refuse_downtime
from smcc_env.files.day_plan.casts import Draft
from smcc_env.files.day_plan.due_times import CastTimes, read_times
from smcc_env.files.day_plan.reading import read_day_table
from smcc_env.files.errors import blaming
from smcc_env.files.moments import DateOrder
from smcc_env.files.table import Table
from smcc_env.problem.instance import DAY, Plant
from smcc_env.problem.open_plan import OpenCast, OpenPlan
from smcc_env.problem.plants import caster_type
from smcc_env.units import MAX_MINUTES, seconds


@dataclass(frozen=True)
class DayPlanFile:
    """What a day plan has beside its casts.

    Attributes:
        table: Its cells.
        drafts: Its casts' rows.
        plant: The plant as it was given, whose downtime may be by the clock.
        day: The date of its first day, if it has dates.
        days: How many days lie between minute 0 and its first day.
    """

    table: Table
    drafts: list[Draft]
    plant: Plant
    day: date | None
    days: int

    def with_daily_downtime(self, plan: OpenPlan) -> OpenPlan:
        """Repeat the plant's clock windows on all days to which the plan's casts might move."""
        if not any(
            isinstance(start, time) for windows in self.plant.downtime.values() for start, _ in windows
        ):
            return plan
        loose = plan.loosely()
        last = max(plan.rules.earliest, *(cast.end for cast in loose.casts))
        windows = (window for device in plan.plant.downtime for window in plan.plant.windows(device))
        last = max([last, *(end for start, end in windows if start < last)])
        casting = sum(cast.end - cast.start + plan.rules.setup for cast in loose.casts)
        steps = lead_time(plan.plant.replace(downtime={}), loose.charges)
        horizon = min(last + casting + steps + 2 * DAY, MAX_MINUTES - 3 * DAY)
        return replace(plan, plant=downtime_until(self.plant, self.day, self.days, horizon), horizon=horizon)


def read_open_day_plan(
    path: Path,
    plant: Plant,
    encoding: str | None,
    date_order: DateOrder | None,
    sheet: str | None,
    any_caster: bool,
) -> tuple[OpenPlan, DayPlanFile]:
    """Read a day plan for `plant`, or raise all its problems at once. It lacks its daily downtime as yet."""
    day_table = read_day_table(path, plant, encoding, date_order, sheet, may_move=True)
    drafts = day_table.drafts
    timeline, times = read_times(day_table, date_order)
    origin = None
    days = 0
    on_axis = plant
    with blaming(path):
        try:
            if timeline.clock:
                days = _days_before(plant, drafts, times, timeline.day)
                origin = origin_of(timeline.day, days)
                on_axis = downtime_until(plant, timeline.day, days, horizon=0)
            else:
                refuse_downtime(plant, (time, datetime), "is by the clock, but the plan's times are minutes")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        casts = (_cast(plant, *cast, days * DAY, any_caster) for cast in zip(drafts, times, strict=True))
        plan = OpenPlan(path.stem, origin, on_axis, tuple(casts))
        plan.loosely()  # It checks the routes against the casters.
    day_table.table.tell()
    return plan, DayPlanFile(day_table.table, drafts, plant, timeline.day, days)


def _days_before(plant: Plant, drafts: list[Draft], times: list[CastTimes], day: date | None) -> int:
    starts = []
    ends = []
    for draft, (start, due) in zip(drafts, times, strict=True):
        length = sum(charge.casting for charge in draft.charges)
        if start is None:
            start = min(minute for minute in due if minute is not None) - length
        starts.append(start)
        ends.append(start + length)
    charges = (charge for draft in drafts for charge in draft.charges)
    return days_before(plant, charges, min(starts), max(ends), day)


def _cast(plant: Plant, draft: Draft, times: CastTimes, midnight: float, any_caster: bool) -> OpenCast:
    """Return a cast on the axis on which the plan's first day begins at `midnight`."""

    def on_axis(minute: float | None) -> float | None:
        return None if minute is None else seconds(minute + midnight) / 60

    if draft.caster is None:
        casters = plant.devices[caster_type(plant)]
    else:
        casters = plant.devices[plant.type_of[draft.caster]] if any_caster else (draft.caster,)
    casting = dict.fromkeys(casters, tuple(charge.casting for charge in draft.charges))
    due = tuple(map(on_axis, times.due))
    return OpenCast(draft.id, tuple(draft.charges), casting, due, draft.caster, on_axis(times.start))

"""Read any instance file as a plan whose casts may move."""

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime, time
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from smcc_env.core.arguments import MAX_WEIGHT
from smcc_env.errors import InputError, brief
from smcc_env.files import hong
from smcc_env.files.day_plan.open_casts import DayPlanFile, read_open_day_plan
from smcc_env.files.instance_file import read_instance
from smcc_env.files.loading import check_same_plant, format_of
from smcc_env.files.moments import DateOrder
from smcc_env.files.plan_clock import WHOLE_DAY, PlanClock
from smcc_env.files.plant_file import read_plant
from smcc_env.files.text import FilePath
from smcc_env.problem.instance import Instance, Plant
from smcc_env.problem.open_plan import LooseInstance, OpenPlan, Rules, open_up
from smcc_env.units import MAX_MINUTES, seconds

_MINUTES = re.compile(r"(?:0|[1-9]\d*)(?:\.\d+)?")
_MOST_MINUTES = MAX_MINUTES // 10
"""The largest setup and the latest `earliest`, which leave room for the casts."""


@dataclass(frozen=True)
class PlanOptions:
    """What the planner asks for. `None` stands for the default of the file's format."""

    any_caster: bool = False
    setup: float = Rules.setup
    longest_wait: float | None = None
    earliest: float | str | time | datetime = 0.0
    waiting_weight: float = Rules.waiting_weight

    def __post_init__(self) -> None:
        _check_number("the setup", self.setup, _MOST_MINUTES)
        _check_number("the waiting weight", self.waiting_weight, MAX_WEIGHT)
        if self.longest_wait not in (None, math.inf):
            _check_number("the longest wait", self.longest_wait, MAX_MINUTES)


class PlanFile(NamedTuple):
    """A plan, the files that it was read from, and what is needed to write a day plan again."""

    plan: OpenPlan
    paths: list[Path]
    day_plan: DayPlanFile | None = None


def load_open_plan(
    path: FilePath,
    options: PlanOptions,
    *,
    plant: Plant | FilePath | None = None,
    transport: float | None = None,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
) -> PlanFile:
    """Read a file as `load_instance` does, but with its due times, and with casts that may still clash."""
    path = Path(path)
    file_format = format_of(path, plant, {"transport": transport}, date_order, sheet)
    if file_format == "day plan":
        assert plant is not None
        plan, day_plan = read_open_day_plan(
            path, read_plant(plant), encoding, date_order, sheet, options.any_caster
        )
        return PlanFile(day_plan.with_daily_downtime(_with_rules(plan, options, path)), [path], day_plan)

    paths = [path]
    if file_format == "hong":
        plan = hong.read_open_hong(path, hong.AUTHORS_TRANSPORT if transport is None else transport, encoding)
        paths += hong.companions(path)
        if options.longest_wait is None:
            options = replace(options, longest_wait=hong.AUTHORS_LONGEST_WAIT)
    else:
        plan = open_up(read_instance(path, LooseInstance), options.any_caster)
    if plant is not None:
        check_same_plant(path, plan.plant, read_plant(plant))
    return PlanFile(_with_rules(plan, options, path), paths)


def open_plan_of(instance: Instance, options: PlanOptions) -> OpenPlan:
    """Return the plan in which an instance's casts may move."""
    return _with_rules(open_up(instance, options.any_caster), options, instance.name)


def _with_rules(plan: OpenPlan, options: PlanOptions, source: object) -> OpenPlan:
    try:
        earliest = _earliest_minute(plan, options.earliest)
    except ValueError as error:
        raise InputError(f"{source}: the earliest start: {error}") from None
    longest_wait = math.inf if options.longest_wait is None else options.longest_wait
    rules = Rules(
        setup=seconds(options.setup) / 60,
        longest_wait=longest_wait if longest_wait == math.inf else seconds(longest_wait) / 60,
        earliest=seconds(earliest) / 60,
        waiting_weight=float(options.waiting_weight),
    )
    return replace(plan, rules=rules)


def _earliest_minute(plan: OpenPlan, earliest: object) -> float:
    """Read minutes, a date-time or a clock time.

    A clock time is the last such before the plan ends, but at most half a day after its first cast starts.
    """
    if isinstance(earliest, str) and _MINUTES.fullmatch(earliest.strip()):
        earliest = float(earliest)
    if isinstance(earliest, str | time | datetime):
        loose = plan.loosely()
        reading = PlanClock(loose).read(str(earliest))
        second = reading.second
        if not reading.dated:
            first_start = seconds(min(cast.start for cast in loose.casts))
            latest = min(seconds(max(cast.end for cast in loose.casts)), first_start + WHOLE_DAY // 2)
            second = latest - (latest - second) % WHOLE_DAY
        earliest = max(0, second) / 60
    return _check_number("it", earliest, _MOST_MINUTES)


def _check_number(name: str, value: object, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise InputError(f"{name} must be a number from 0 to {most:,.0f}, not {brief(value)}")
    return float(value)

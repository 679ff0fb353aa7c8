"""A scenario: the overruns and breakdowns of one day, and its file."""

import json
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from math import ceil
from pathlib import Path
from typing import Annotated, Any, Self

from frozendict import frozendict
from pydantic import AfterValidator, Field

from smcc_env.errors import InputError, unknown
from smcc_env.files.atomic import write_atomically
from smcc_env.files.documents import read_json, read_toml, without_header
from smcc_env.files.errors import blaming, refuse
from smcc_env.files.text import FilePath
from smcc_env.frozen import Frozen
from smcc_env.problem.instance import DAY, ByName, Instance, Window
from smcc_env.units import MAX_MINUTES, format_minutes, seconds

FORMAT = "smcc-scenario"
_READERS = {".json": read_json, ".toml": read_toml}
_MINUTE = timedelta(minutes=1)


def _forwards(window: tuple[Any, Any]) -> tuple[Any, Any]:
    """A clock window may pass midnight."""
    start, end = window
    if start == end or (end < start and not isinstance(start, time)):
        start, end = (format_minutes(each) if isinstance(each, float) else each for each in window)
        raise ValueError(f"{start} to {end} must end after it starts")
    return window


_Overrun = Annotated[
    float,
    Field(strict=True, allow_inf_nan=False, ge=-MAX_MINUTES, le=MAX_MINUTES),
    AfterValidator(lambda minutes: seconds(minutes) / 60),
]


class Scenario(Frozen):
    """What will happen, whatever the policy does. All that it leaves out goes to plan.

    `overruns` has, by charge, the minutes added to each step. `breakdowns` has windows `(start, end)` by
    device: minutes as in the instance's schedules, clock times, or date-times.
    """

    overruns: ByName[tuple[_Overrun, ...]] = frozendict()
    breakdowns: ByName[tuple[Annotated[Window, AfterValidator(_forwards)], ...]] = frozendict()

    def fitted(self, instance: Instance, source: object = "scenario") -> Self:
        """Return the scenario with its windows in minutes, once it is checked against `instance`."""
        problems, breakdowns = list(self._misfits(instance)), {}
        for device, windows in self.breakdowns.items():
            try:
                breakdowns[device] = tuple(_in_minutes(instance, *window) for window in windows)
            except InputError as error:
                problems.append(f"breakdowns.{device}: {error}")
        refuse([f"{source}: {problem}" for problem in problems])
        return self if breakdowns == self.breakdowns else self.replace(breakdowns=breakdowns)

    def _misfits(self, instance: Instance) -> Iterator[str]:
        steps, types = {charge.id: len(charge.route) for charge in instance.charges}, instance.plant.type_of
        for charge, overruns in self.overruns.items():
            if charge not in steps:
                yield f"overruns: {unknown('charge', charge, steps)}"
            elif len(overruns) > steps[charge]:
                yield f"overruns.{charge}: has {len(overruns)} items for {steps[charge]} steps before casting"
        casting = {types[cast.caster] for cast in instance.casts}
        for device, windows in self.breakdowns.items():
            if device not in types:
                yield f"breakdowns: {unknown('device', device, types)}"
            elif windows and types[device] in casting:
                yield f"breakdowns.{device}: a caster cannot break down"


def _in_minutes(instance: Instance, start: Any, end: Any) -> tuple[float, float]:
    if isinstance(start, float):
        return start, end
    if instance.origin is None:
        raise InputError(f"{start} is a time of day, but {instance.name} has only minutes; give minutes")
    if isinstance(start, time):
        first, last = _occurrence(instance, start, end)
    elif isinstance(instance.origin, datetime):
        first, last = ((moment - instance.origin) / _MINUTE for moment in (start, end))
    else:
        raise InputError(f"{start} has a date, but {instance.name} has none; give clock times")
    if last <= 0 or last > MAX_MINUTES:
        raise InputError(f"{start} to {end} is far from the plan; check the date")
    return max(first, 0.0), last


def _occurrence(instance: Instance, start: time, end: time) -> tuple[float, float]:
    """Return the one time that a clock window meets the plan, or else the nearest."""
    origin = instance.clock(0)
    first, last = ((datetime.combine(origin.date(), moment) - origin) / _MINUTE for moment in (start, end))
    length, casts = (last - first) % DAY, instance.casts
    opens = min(cast.start - _lead(instance, cast.charges[0]) for cast in casts)
    closes = max(cast.end for cast in casts)
    first += DAY * ceil((opens - length - first) / DAY)
    if first + DAY < closes:
        dated = isinstance(instance.origin, datetime)
        one, other = (
            f"{instance.clock(minute):%Y-%m-%d %H:%M}" if dated else f"minute {format_minutes(minute)}"
            for minute in (first, first + DAY)
        )
        remedy = "date-times" if dated else "minutes"
        raise InputError(f"the plan passes {start} more than once ({one}, {other}); give {remedy}")
    if first - closes > opens - (first + length - DAY):
        first -= DAY
    return first, first + length


def _lead(instance: Instance, charge: Any) -> float:
    return sum(max(instance.processing(charge, index).values()) for index in range(len(charge.route)))


def load_scenario(path: FilePath, instance: Instance | None = None) -> Scenario:
    """Read a JSON or TOML scenario. Given its instance, check it and turn its windows into minutes."""
    read = _READERS.get(Path(path).suffix.lower())
    if read is None:
        raise InputError(f"{path}: a scenario file must end in .json or .toml")
    body = without_header(read(path), FORMAT, path)
    with blaming(path, body):
        scenario = Scenario.model_validate(body)
    return scenario if instance is None else scenario.fitted(instance, path)


def save_scenario(scenario: Scenario, path: FilePath) -> None:
    """Write a scenario as JSON, with a line for each charge and device."""
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"{path}: a scenario is written as JSON, so the name must end in .json")

    def text(value: Any) -> str:
        if isinstance(value, tuple):
            return f"[{', '.join(map(text, value))}]"
        return (
            format_minutes(value) if isinstance(value, float) else json.dumps(str(value), ensure_ascii=False)
        )

    def table(name: str) -> str:
        rows = ",".join(f"\n  {text(key)}: {text(value)}" for key, value in getattr(scenario, name).items())
        return f'"{name}": {{{rows}}}'

    header = f'"format": "{FORMAT}", "version": 1'
    write_atomically(path, f"{{{header},\n {table('overruns')},\n {table('breakdowns')}}}\n")

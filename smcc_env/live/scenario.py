"""A scenario: the overruns and breakdowns of one day, and its file."""

import json
from collections.abc import Collection, Iterable, Iterator
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Self

from frozendict import frozendict
from pydantic import AfterValidator, BeforeValidator, Field

from smcc_env.errors import InputError, unknown
from smcc_env.files.atomic import write_atomically
from smcc_env.files.documents import read_json, read_toml, without_header
from smcc_env.files.errors import blaming, refuse, remark
from smcc_env.files.slips import overrun_slips, window_slips
from smcc_env.files.spelling import matcher
from smcc_env.files.text import FilePath
from smcc_env.frozen import Frozen
from smcc_env.live.scenario_windows import WindowPlacer
from smcc_env.problem.instance import ByName, Instance, Window
from smcc_env.problem.windows import listed_windows
from smcc_env.units import MAX_MINUTES, format_minutes, seconds

FORMAT = "smcc-scenario"
_READERS = {".json": read_json, ".toml": read_toml}
_MOVE_THE_CAST = (
    "move the cast to a later start or to another caster in the day plan, "
    "and if it has begun, make a new cast of its remaining charges"
)
_MOST_UNKNOWN = 10


def _forwards(window: tuple[Any, Any]) -> tuple[object, object]:
    """A clock window may pass midnight."""
    start, end = window
    if start == end or (end < start and not isinstance(start, time)):
        start, end = (format_minutes(bound) if isinstance(bound, float) else bound for bound in window)
        raise ValueError(f"{start} to {end} must end after it starts")
    return window


def _listed_overruns(minutes: object) -> object:
    return [minutes] if type(minutes) in (int, float) else minutes


_Overrun = Annotated[
    float,
    Field(strict=True, allow_inf_nan=False, ge=-MAX_MINUTES, le=MAX_MINUTES),
    AfterValidator(lambda minutes: seconds(minutes) / 60),
]
_Overruns = Annotated[tuple[_Overrun, ...], BeforeValidator(_listed_overruns)]
_Windows = Annotated[
    tuple[Annotated[Window, AfterValidator(_forwards)], ...], BeforeValidator(listed_windows)
]


class Scenario(Frozen):
    """What will go wrong on one day, whatever the policy does. All that it leaves out goes to plan.

    Attributes:
        overruns: By charge, the minutes added to each step before casting. A negative number ends the step
            early. A lone number is for the first step.
        breakdowns: By device, the windows `(start, end)` in which no operation can start. Both ends are
            minutes as in the instance's schedules, clock times, or date-times. A lone pair is one window.

    Example:
        >>> from smcc_env.live import Scenario
        >>> Scenario(overruns={"H502": [15]}, breakdowns={"5RH-1": [("22:30", "23:45")]}).overruns["H502"]
        (15.0,)
    """

    overruns: ByName[_Overruns] = frozendict()
    breakdowns: ByName[_Windows] = frozendict()

    def fitted(self, instance: Instance, source: object = "scenario", *, now: float | None = None) -> Self:
        """Check the scenario against an instance, and put it in that instance's terms.

        Args:
            instance: The instance whose day this is.
            source: What an error calls the scenario, such as its file.
            now: The minute from which the day goes on. If the plan passes a window of clock times twice,
                the first that ends after this minute is meant.

        Returns:
            The scenario with its windows in minutes, and its names spelled as in the instance.

        Raises:
            InputError: If a charge or device is unknown, if a charge has more overruns than steps, if a
                caster breaks down, or if a window has no single place in the plan.
        """
        steps = {charge.id: len(charge.route) for charge in instance.charges}
        types = instance.plant.type_of
        problems = [
            *_unknown("overruns", "charge", map(matcher(steps), self.overruns), steps),
            *_unknown("breakdowns", "device", map(matcher(types), self.breakdowns), types),
        ]
        overruns = _fitted_overruns(self, steps, problems)
        placer = WindowPlacer(instance, now)
        breakdowns = _fitted_breakdowns(self, instance, placer, problems)
        refuse([f"{source}: {problem}" for problem in problems])
        remark(source, placer.remarks)
        if overruns == self.overruns and breakdowns == self.breakdowns:
            return self
        return self.replace(overruns=overruns, breakdowns=breakdowns)


class KnownBreakdowns(Scenario):
    """A scenario whose breakdowns happen on every day, while all else is drawn."""


def _fitted_overruns(
    scenario: Scenario, steps: dict[str, int], problems: list[str]
) -> dict[str, tuple[float, ...]]:
    """Return the overruns under the instance's own ids, and add what is wrong to `problems`."""
    charge_of = matcher(steps)
    overruns = {}
    for name, minutes in scenario.overruns.items():
        charge = charge_of(name)
        if charge in overruns:
            problems.append(f"overruns.{name}: charge {charge} is listed twice")
        elif charge in steps and len(minutes) > steps[charge]:
            problems.append(
                f"overruns.{name}: has {len(minutes)} items for {steps[charge]} steps before casting"
            )
        overruns[charge] = minutes
    return overruns


def _fitted_breakdowns(
    scenario: Scenario, instance: Instance, placer: WindowPlacer, problems: list[str]
) -> dict[str, tuple[tuple[float, float], ...]]:
    """Return the breakdowns in minutes under the plant's own names, and add what is wrong to `problems`."""
    types = instance.plant.type_of
    casting_types = {types[cast.caster] for cast in instance.casts}
    device_of = matcher(types)
    breakdowns: dict[str, tuple[tuple[float, float], ...]] = {}
    for name, windows in scenario.breakdowns.items():
        device = device_of(name)
        if types.get(device) in casting_types and windows:
            problems.append(f"breakdowns.{name}: a caster cannot break down here; {_MOVE_THE_CAST}")
        try:
            placed = tuple(placer.in_minutes(*window) for window in windows)
            breakdowns[device] = breakdowns.get(device, ()) + placed
        except InputError as error:
            problems.append(f"breakdowns.{name}: {error}")
    return breakdowns


def _unknown(field: str, what: str, names: Iterable[str], known: Collection[str]) -> Iterator[str]:
    """Many unknown names have one cause: the scenario of another instance."""
    strangers = [name for name in names if name not in known]
    yield from (f"{field}: {unknown(what, name, known)}" for name in strangers[:_MOST_UNKNOWN])
    more = len(strangers) - _MOST_UNKNOWN
    if more > 0:
        yield f"{field}: {more:,} more unknown {what}s; is this the scenario of another instance?"


def load_scenario(path: FilePath, instance: Instance | None = None) -> Scenario:
    """Read a scenario file.

    Values that look like slips are read as written, and go to the logger `smcc_env` as one line.

    Args:
        path: A JSON or TOML file.
        instance: If given, the scenario is checked against this instance, and its windows become minutes.

    Returns:
        The scenario.

    Raises:
        InputError: If the file cannot be read, or does not fit `instance`.
    """
    read = _READERS.get(Path(path).suffix.lower())
    if read is None:
        raise InputError(f"{path}: a scenario file must end in .json or .toml")
    body = without_header(read(path), FORMAT, path)
    with blaming(path, body):
        scenario = Scenario.model_validate(body)
    remark(path, [*overrun_slips(scenario.overruns), *window_slips("breakdowns", scenario.breakdowns)])
    return scenario if instance is None else scenario.fitted(instance, path)


def save_scenario(scenario: Scenario, path: FilePath) -> None:
    """Write a scenario as JSON, with a line for each charge and device.

    Args:
        scenario: The scenario to write.
        path: The file to write. An existing file is replaced, and missing folders are made.

    Raises:
        InputError: If `path` does not end in `.json`.
    """
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"{path}: a scenario is written as JSON, so the name must end in .json")

    def text(value: object) -> str:
        if isinstance(value, tuple):
            return f"[{', '.join(map(text, value))}]"
        if isinstance(value, float):
            return format_minutes(value)
        return json.dumps(str(value), ensure_ascii=False)

    def table(name: str) -> str:
        rows = ",".join(f"\n  {text(key)}: {text(value)}" for key, value in getattr(scenario, name).items())
        return f'"{name}": {{{rows}}}'

    header = f'"format": "{FORMAT}", "version": 1'
    write_atomically(path, f"{{{header},\n {table('overruns')},\n {table('breakdowns')}}}\n")

"""The problem data: immutable, checked on construction, and shaped like the JSON format."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Annotated, Any, Self, TypeVar

from frozendict import frozendict
from pydantic import AfterValidator, BeforeValidator, Field, WrapSerializer, model_validator

from smcc_env.errors import InputError, brief, unknown
from smcc_env.frozen import Frozen
from smcc_env.units import MAX_MINUTES, format_minutes, seconds

MAX_CHARGES = 100_000
MAX_DEVICES = 1_000
DAY = 24 * 60


def _to_the_second(minutes: float) -> float:
    return seconds(minutes) / 60


def _positive(minutes: float) -> float:
    if minutes == 0:
        raise ValueError("must be at least one second")
    return minutes


def _moment(value: Any) -> time | datetime:
    """Read a clock time or a date-time. Pydantic alone would also take a number or a bare date."""
    moment = value
    if isinstance(value, str):
        text = re.sub(r"(?<![\d:])(?=\d:)", "0", value.strip())
        with suppress(ValueError):
            if re.match(r"\d\d:\d\d", text):
                moment = time() if text in ("24:00", "24:00:00") else time.fromisoformat(text)
            elif ":" in text:
                moment = datetime.fromisoformat(text)
    if not isinstance(moment, time | datetime):
        raise ValueError(
            f"{brief(value)} is no clock time such as '08:30' or date-time such as '2026-03-14 08:30'"
        )
    if moment.tzinfo:
        raise ValueError(f"{value} has a time zone; give the plant's local time")
    return moment


def _window(window: Any) -> Any:
    if not isinstance(window, list | tuple) or len(window) != 2:
        raise ValueError(f"a window is a pair [start, end], not {brief(window)}")
    if all(isinstance(end, Real) and not isinstance(end, bool) for end in window):
        if not all(0 <= end <= MAX_MINUTES for end in window):
            raise ValueError(f"{window[0]} to {window[1]} must lie between 0 and {MAX_MINUTES:,} minutes")
        return tuple(map(float, window))
    start, end = (end if isinstance(end, Real) else _moment(end) for end in window)
    if type(start) is not type(end) or isinstance(start, bool):
        raise ValueError(f"{start} and {end} must both be minutes, both clock times or both date-times")
    if start == end == time() and str(window[1]).startswith("24"):
        raise ValueError("a clock window must be shorter than a day; give date-times")
    return start, end


_Value = TypeVar("_Value")
Name = Annotated[str, Field(min_length=1)]
Minutes = Annotated[
    float, Field(strict=True, allow_inf_nan=False, ge=0, le=MAX_MINUTES), AfterValidator(_to_the_second)
]
Duration = Annotated[Minutes, AfterValidator(_positive)]
Window = Annotated[
    tuple[Minutes, Minutes] | tuple[time, time] | tuple[datetime, datetime], BeforeValidator(_window)
]
ByName = Annotated[
    Mapping[Name, _Value],
    AfterValidator(lambda value: frozendict(value)),
    WrapSerializer(lambda value, dump: dump(dict(value))),
]


def _refuse(problems: Iterator[str]) -> None:
    if lines := list(problems):
        raise InputError("\n".join(lines))


def _repeated(names: Iterator[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


class Transport(Frozen):
    """Minutes between devices. An entry holds both ways unless the reverse is listed too."""

    default: Minutes = 0
    times: tuple[tuple[Name, Name, Minutes], ...] = ()

    @cached_property
    def _listed(self) -> dict[tuple[str, str], float]:
        reverse = {(target, source): minutes for source, target, minutes in self.times}
        return reverse | {(source, target): minutes for source, target, minutes in self.times}

    def between(self, source: str, target: str) -> float:
        """Return the minutes from `source` to `target`: 0 from a device to itself."""
        return 0.0 if source == target else self._listed.get((source, target), self.default)


class Plant(Frozen):
    """Devices by type, standard minutes by type, transport, and downtime windows by device.

    A window is `(start, end)` in minutes. A plant on its own may also give clock times or
    date-times; `on_axis` turns them into the minutes that an instance needs.
    """

    devices: ByName[Annotated[tuple[Name, ...], Field(min_length=1)]]
    processing: ByName[Duration] = frozendict()
    transport: Transport = Transport()
    downtime: ByName[tuple[Window, ...]] = frozendict()

    @cached_property
    def type_of(self) -> Mapping[str, str]:
        """The type of each device, in the plant's order."""
        return frozendict({name: kind for kind, names in self.devices.items() for name in names})

    def windows(self, device: str) -> list[tuple[float, float]]:
        """Return the device's downtime in minutes, ascending, with overlapping windows joined."""
        joined: list[tuple[float, float]] = []
        for start, end in sorted(_in_minutes(window, None) for window in self.downtime.get(device, ())):
            if joined and start <= joined[-1][1]:
                joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
            else:
                joined.append((start, end))
        return joined

    def on_axis(self, midnight: float, day: date | None = None) -> Self:
        """Return the plant with its downtime in minutes, for a plan whose first `day` begins at `midnight`.

        Minutes and clock times count from that midnight. What lies before time 0 is dropped.
        """
        downtime = {}
        for device, windows in self.downtime.items():
            spans = (_in_minutes(window, day) for window in windows)
            downtime[device] = [(max(a + midnight, 0), b + midnight) for a, b in spans if b + midnight > 0]
        return self.replace(downtime=downtime)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _refuse(self._problems())
        return self

    def _problems(self) -> Iterator[str]:
        if not self.devices:
            yield "devices: must not be empty"
        if len(self.type_of) > MAX_DEVICES:
            yield f"{len(self.type_of):,} devices; the limit is {MAX_DEVICES:,}"
        for name in _repeated(name for names in self.devices.values() for name in names):
            yield f"device {name!r} is listed twice"
        for kind in self.processing:
            if kind not in self.devices:
                yield f"processing: {unknown('type', kind, self.devices)}"
        listed: dict[tuple[str, str], float] = {}
        for source, target, minutes in self.transport.times:
            for name in (source, target):
                if name not in self.type_of:
                    yield f"transport: {unknown('device', name, self.type_of)}"
            if source == target and minutes:
                yield f"transport from {source!r} to itself must be 0"
            if listed.setdefault((source, target), minutes) != minutes:
                yield f"transport from {source!r} to {target!r} is listed with two different times"
        for name, windows in self.downtime.items():
            if name not in self.type_of:
                yield f"downtime: {unknown('device', name, self.type_of)}"
            for window in windows:
                start, end = _in_minutes(window, date.min)
                if end <= start:
                    yield f"downtime of {name!r}: {window[0]} to {window[1]} must end after it starts"


def _in_minutes(window: tuple[Any, Any], day: date | None) -> tuple[float, float]:
    """Return a downtime window in minutes after the midnight that begins `day`."""
    start, end = window
    if isinstance(start, datetime):
        if day is None:
            raise InputError(f"downtime from {start} has a date, but the plan has none; use clock times")
        midnight, minute = datetime.combine(day, time()), timedelta(minutes=1)
        return (start - midnight) / minute, (end - midnight) / minute
    if isinstance(start, time):
        start, end = (moment.hour * 60 + moment.minute + moment.second / 60 for moment in window)
        return start, end + DAY if end < start else end
    return start, end


class Charge(Frozen):
    """One ladle of steel: the types it visits before the caster, and its casting minutes.

    `processing` has one item per step: minutes, or minutes per eligible device. Without it, or where an
    item is `None`, the plant's standard time holds.
    """

    id: Name
    route: Annotated[tuple[Name, ...], Field(min_length=1)]
    casting: Duration
    processing: tuple[Duration | ByName[Duration] | None, ...] | None = None


class Cast(Frozen):
    """Charges poured back to back on `caster` from minute `start`."""

    id: Name
    caster: Name
    start: Minutes
    charges: Annotated[tuple[Charge, ...], Field(min_length=1)]

    @property
    def end(self) -> float:
        """The minute at which the last charge is poured."""
        return (seconds(self.start) + sum(seconds(charge.casting) for charge in self.charges)) / 60


class Instance(Frozen):
    """A plant and its casts. `origin`, if given, is the date-time or clock time of minute 0."""

    name: str = "instance"
    origin: Annotated[datetime | time, BeforeValidator(_moment)] | None = None
    plant: Plant
    casts: Annotated[tuple[Cast, ...], Field(min_length=1)]

    @cached_property
    def charges(self) -> tuple[Charge, ...]:
        """All charges, cast by cast."""
        return tuple(charge for cast in self.casts for charge in cast.charges)

    def processing(self, charge: Charge, index: int) -> Mapping[str, float]:
        """Return the minutes on each device that can do `charge.route[index]`."""
        kind = charge.route[index]
        given = charge.processing[index] if charge.processing else None
        if isinstance(given, Mapping):
            return given
        return dict.fromkeys(self.plant.devices[kind], given or self.plant.processing[kind])

    @cached_property
    def least_ladle_time(self) -> float:
        """The total ladle time in minutes if every charge took its fastest route through an empty plant."""
        known: dict[Any, int] = {}
        total = 0
        for cast in self.casts:
            for charge in cast.charges:
                if (key := (charge.route, charge.processing, cast.caster)) not in known:
                    known[key] = self._fastest(charge, cast.caster)
                total += known[key]
        return total / 60

    def _fastest(self, charge: Charge, caster: str) -> int:
        """Return the least seconds from the end of the charge's first step to its caster."""
        between = self.plant.transport.between
        leaving = dict.fromkeys(self.processing(charge, 0), 0)
        for step in (*(self.processing(charge, k) for k in range(1, len(charge.route))), {caster: 0}):
            leaving = {
                target: seconds(minutes) + min(t + seconds(between(at, target)) for at, t in leaving.items())
                for target, minutes in step.items()
            }
        return leaving[caster]

    def clock(self, minutes: float) -> datetime:
        """Return the date-time of a minute. Without a date in `origin`, only the time of day has meaning."""
        origin = self.origin
        if not isinstance(origin, datetime):
            origin = datetime.combine(date(2000, 1, 1), origin or time())
        return origin + timedelta(seconds=seconds(minutes))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.charges) > MAX_CHARGES:
            raise InputError(f"{len(self.charges):,} charges; the limit is {MAX_CHARGES:,}")
        _refuse(self._problems())
        return self

    def _problems(self) -> Iterator[str]:
        plant = self.plant
        for name in _repeated(cast.id for cast in self.casts):
            yield f"cast {name}: the id is used twice"
        for name in _repeated(charge.id for charge in self.charges):
            yield f"charge {name}: the id is used twice"
        for device, windows in plant.downtime.items():
            if not all(isinstance(start, float) for start, _ in windows):
                yield f"downtime of {device!r}: an instance needs minutes, not clock times"
        for cast in self.casts:
            if cast.caster not in plant.type_of:
                yield f"cast {cast.id}: {unknown('caster', cast.caster, plant.type_of)}"
            elif plant.downtime.get(cast.caster):
                yield f"cast {cast.id}: caster {cast.caster!r} has downtime, but casting times are fixed"
        for first, second in pairwise(sorted(self.casts, key=lambda cast: (cast.caster, cast.start))):
            if first.caster == second.caster and second.start < first.end:
                yield (
                    f"cast {second.id}: starts on {second.caster} at {format_minutes(second.start)}, "
                    f"before cast {first.id} ends at {format_minutes(first.end)}"
                )
        caster_types = {plant.type_of.get(cast.caster) for cast in self.casts}
        for charge in self.charges:
            for problem in self._route_problems(charge, caster_types):
                yield f"charge {charge.id}: {problem}"

    def _route_problems(self, charge: Charge, caster_types: set[str | None]) -> Iterator[str]:
        steps = (None,) * len(charge.route) if charge.processing is None else charge.processing
        if len(steps) != len(charge.route):
            yield f"processing has {len(steps)} items for a route of {len(charge.route)} steps"
            return
        for step, (kind, given) in enumerate(zip(charge.route, steps, strict=True), start=1):
            if kind not in self.plant.devices:
                yield unknown("type", kind, (each for each in self.plant.devices if each not in caster_types))
            elif kind in caster_types:
                yield f"{kind} is a caster type; a route lists only the steps before casting"
            elif given is None:
                if kind not in self.plant.processing:
                    yield f"step {step} has no processing time, and the plant has none for {kind}"
            elif isinstance(given, Mapping):
                if not given:
                    yield f"step {step} has no eligible device"
                for device in given:
                    if self.plant.type_of.get(device) != kind:
                        yield f"step {step}: {unknown(f'{kind} device', device, self.plant.devices[kind])}"

"""The problem data: immutable, checked on construction, and shaped like the JSON format."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Self, TypeVar

from frozendict import frozendict
from pydantic import AfterValidator, BeforeValidator, Field, WrapSerializer, model_validator

from smcc_env.errors import InputError, unknown
from smcc_env.frozen import Frozen
from smcc_env.problem.windows import Moment, listed_windows, read_moment, read_window
from smcc_env.units import MAX_MINUTES, format_moment, on_clock, seconds

MAX_CHARGES = 100_000
MAX_DEVICES = 1_000
DAY = 24 * 60


def _to_the_second(minutes: float) -> float:
    return seconds(minutes) / 60


def _positive(minutes: float) -> float:
    if minutes == 0:
        raise ValueError("must be at least one second")
    return minutes


_Value = TypeVar("_Value")
Name = Annotated[str, Field(min_length=1)]
Minutes = Annotated[
    float, Field(strict=True, allow_inf_nan=False, ge=0, le=MAX_MINUTES), AfterValidator(_to_the_second)
]
Duration = Annotated[Minutes, AfterValidator(_positive)]
Window = Annotated[
    tuple[Minutes, Minutes] | tuple[time, time] | tuple[datetime, datetime], BeforeValidator(read_window)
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
    """The minutes that a ladle travels between two devices.

    Attributes:
        default: The minutes of any trip that `times` does not list.
        times: Entries `(from, to, minutes)`. An entry holds both ways unless the reverse is listed too.
    """

    default: Minutes = 0
    times: tuple[tuple[Name, Name, Minutes], ...] = ()

    @cached_property
    def _listed(self) -> dict[tuple[str, str], float]:
        reverse = {(target, source): minutes for source, target, minutes in self.times}
        return reverse | {(source, target): minutes for source, target, minutes in self.times}

    def between(self, source: str, target: str) -> float:
        """Look up one trip.

        Args:
            source: The device that the ladle leaves.
            target: The device that the ladle goes to.

        Returns:
            The minutes of the trip, which are 0 from a device to itself.
        """
        return 0.0 if source == target else self._listed.get((source, target), self.default)


class Plant(Frozen):
    """The devices of a steel plant and their times. `load_plant` gives the built-in plants.

    Attributes:
        devices: The names of the devices, by type. The casters are the type `CC`, or else the last type.
        processing: The standard minutes of a step, by type.
        transport: The minutes between devices.
        downtime: By device, the windows `(start, end)` in which the device does nothing. The plant of an
            instance gives minutes. A plant on its own may also give clock times or date-times.

    Example:
        >>> from smcc_env import Plant
        >>> Plant(devices={"LD": ["LD1", "LD2"], "CC": ["CC1"]}, processing={"LD": 35}).type_of["LD2"]
        'LD'
    """

    devices: ByName[Annotated[tuple[Name, ...], Field(min_length=1)]]
    processing: ByName[Duration] = frozendict()
    transport: Transport = Transport()
    downtime: ByName[Annotated[tuple[Window, ...], BeforeValidator(listed_windows)]] = frozendict()

    @cached_property
    def type_of(self) -> Mapping[str, str]:
        """The type of each device, in the plant's order."""
        return frozendict(
            {name: device_type for device_type, names in self.devices.items() for name in names}
        )

    def windows(self, device: str) -> list[tuple[float, float]]:
        """List the downtime of one device.

        Args:
            device: The name of the device.

        Returns:
            The windows `(start, end)` in minutes, ascending, with overlapping windows joined.

        Raises:
            InputError: If a window has dates. `on_axis` turns such windows into minutes.
        """
        joined: list[tuple[float, float]] = []
        for start, end in sorted(_in_minutes(window, None) for window in self.downtime.get(device, ())):
            if joined and start <= joined[-1][1]:
                joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
            else:
                joined.append((start, end))
        return joined

    def on_axis(self, midnight: float, day: date | None = None) -> Self:
        """Place the downtime on the time axis of a plan.

        Args:
            midnight: The minute at which the plan's first day begins. Windows in minutes and in clock times
                count from that midnight.
            day: The date of the plan's first day, if the plan has dates.

        Returns:
            A copy of the plant with its downtime in minutes. What lies before minute 0 is dropped.

        Raises:
            InputError: If a window has dates, but `day` is not given.
        """
        downtime = {}
        for device, windows in self.downtime.items():
            spans = (_in_minutes(window, day) for window in windows)
            downtime[device] = [
                (max(start + midnight, 0), end + midnight) for start, end in spans if end + midnight > 0
            ]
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
        for device_type in self.processing:
            if device_type not in self.devices:
                yield f"processing: {unknown('type', device_type, self.devices)}"
        yield from self._transport_problems()
        yield from self._downtime_problems()

    def _transport_problems(self) -> Iterator[str]:
        listed: dict[tuple[str, str], float] = {}
        for source, target, minutes in self.transport.times:
            for name in (source, target):
                if name not in self.type_of:
                    yield f"transport: {unknown('device', name, self.type_of)}"
            if source == target and minutes:
                yield f"transport from {source!r} to itself must be 0"
            if listed.setdefault((source, target), minutes) != minutes:
                yield f"transport from {source!r} to {target!r} is listed with two different times"

    def _downtime_problems(self) -> Iterator[str]:
        for name, windows in self.downtime.items():
            if name not in self.type_of:
                yield f"downtime: {unknown('device', name, self.type_of)}"
            for window in windows:
                start, end = _in_minutes(window, date.min)
                if end <= start:
                    yield f"downtime of {name!r}: {window[0]} to {window[1]} must end after it starts"


def _in_minutes(window: tuple[Moment, Moment], day: date | None) -> tuple[float, float]:
    """Return a downtime window in minutes after the midnight that begins `day`."""
    start = _after_midnight(window[0], day)
    end = _after_midnight(window[1], day)
    if isinstance(window[0], time) and end < start:
        end += DAY
    return start, end


def _after_midnight(moment: Moment, day: date | None) -> float:
    if isinstance(moment, datetime):
        if day is None:
            raise InputError(f"downtime from {moment} has a date, but the plan has none; use clock times")
        return (moment - datetime.combine(day, time())) / timedelta(minutes=1)
    if isinstance(moment, time):
        return moment.hour * 60 + moment.minute + moment.second / 60
    return moment


class Charge(Frozen):
    """One ladle of steel, which is a job in the words of the flow shop.

    Attributes:
        id: A name that no other charge of the instance has.
        route: The device types that the charge visits before the caster, in order. A type may repeat.
        casting: The charge's minutes on the caster.
        processing: An item for each step of the route: its minutes, or its minutes by eligible device.
            Without this field, or where an item is `None`, the plant's standard time holds.
    """

    id: Name
    route: Annotated[tuple[Name, ...], Field(min_length=1)]
    casting: Duration
    processing: tuple[Duration | ByName[Duration] | None, ...] | None = None


class Cast(Frozen):
    """Charges that one caster pours back to back, from a fixed time.

    Attributes:
        id: A name that no other cast of the instance has.
        caster: The device that pours the cast.
        start: The minute at which the first charge starts casting.
        charges: The charges, in casting order.
    """

    id: Name
    caster: Name
    start: Minutes
    charges: Annotated[tuple[Charge, ...], Field(min_length=1)]

    @property
    def end(self) -> float:
        """The minute at which the last charge is poured."""
        return (seconds(self.start) + sum(seconds(charge.casting) for charge in self.charges)) / 60


class Instance(Frozen):
    """One scheduling problem: a plant, and the casts that it must pour.

    An instance and its parts are immutable. They are checked when they are made, and raise a `ValueError`
    that lists all that is wrong. `replace(...)` gives a checked copy with some fields changed.

    Attributes:
        name: What reports call the instance.
        origin: The date-time or clock time of minute 0. If it is given, schedules, charts and messages
            show clock times.
        plant: The devices and their times, with any downtime in minutes.
        casts: The casts. Those on one caster must not overlap.

    Example:
        >>> from smcc_env import Cast, Charge, Instance, load_plant
        >>> charges = [Charge(id=name, route=["LD", "RH"], casting=48) for name in ("A1", "A2")]
        >>> cast = Cast(id="A", caster="4CC", start=300, charges=charges)
        >>> Instance(plant=load_plant("baosteel"), casts=[cast]).casts[0].end
        396.0
    """

    name: str = "instance"
    origin: Annotated[datetime | time, BeforeValidator(read_moment)] | None = None
    plant: Plant
    casts: Annotated[tuple[Cast, ...], Field(min_length=1)]

    @cached_property
    def charges(self) -> tuple[Charge, ...]:
        """All charges, cast by cast."""
        return tuple(charge for cast in self.casts for charge in cast.charges)

    def processing(self, charge: Charge, index: int) -> Mapping[str, float]:
        """Look up the processing times of one step.

        Args:
            charge: A charge of this instance.
            index: The step's place in `charge.route`, from 0.

        Returns:
            The minutes on each device that can do the step.
        """
        device_type = charge.route[index]
        minutes = charge.processing[index] if charge.processing else None
        if isinstance(minutes, Mapping):
            return minutes
        return dict.fromkeys(self.plant.devices[device_type], minutes or self.plant.processing[device_type])

    @cached_property
    def least_ladle_time(self) -> float:
        """The total ladle time in minutes if every charge took its fastest route through an empty plant."""
        fastest: dict[Hashable, int] = {}  # Most charges are alike.
        total = 0
        for cast in self.casts:
            for charge in cast.charges:
                key = (charge.route, charge.processing, cast.caster)
                if key not in fastest:
                    fastest[key] = self._fastest(charge, cast.caster)
                total += fastest[key]
        return total / 60

    def _fastest(self, charge: Charge, caster: str) -> int:
        """Return the least seconds from the end of the charge's first step to its caster."""
        between = self.plant.transport.between
        later_steps = [self.processing(charge, index) for index in range(1, len(charge.route))]
        later_steps.append({caster: 0})
        leaving = dict.fromkeys(self.processing(charge, 0), 0)  # The soonest second, by device.
        for step in later_steps:
            arriving = {
                target: min(second + seconds(between(source, target)) for source, second in leaving.items())
                for target in step
            }
            leaving = {device: arriving[device] + seconds(minutes) for device, minutes in step.items()}
        return leaving[caster]

    def clock(self, minutes: float) -> datetime:
        """Tell the time of a minute.

        Args:
            minutes: The minutes after minute 0.

        Returns:
            The date-time. If `origin` has no date, only the time of day has a meaning.
        """
        return on_clock(minutes, self.origin)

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
        yield from self._caster_clashes()
        caster_types = {plant.type_of.get(cast.caster) for cast in self.casts}
        for charge in self.charges:
            for problem in self._route_problems(charge, caster_types):
                yield f"charge {charge.id}: {problem}"

    def _caster_clashes(self) -> Iterator[str]:
        for cast in self.casts:
            if self.plant.downtime.get(cast.caster):
                yield f"cast {cast.id}: caster {cast.caster!r} has downtime, but casting times are fixed"
        for first, second in pairwise(sorted(self.casts, key=lambda cast: (cast.caster, cast.start))):
            if first.caster == second.caster and second.start < first.end:
                starts = format_moment(second.start, self.origin)
                ends = format_moment(first.end, self.origin)
                cause = f"starts on {second.caster} at {starts}, before cast {first.id} ends at {ends}"
                yield f"cast {second.id}: {cause}"

    def _route_problems(self, charge: Charge, caster_types: set[str | None]) -> Iterator[str]:
        steps = (None,) * len(charge.route) if charge.processing is None else charge.processing
        if len(steps) != len(charge.route):
            yield f"processing has {len(steps)} items for a route of {len(charge.route)} steps"
            return
        for step, (device_type, minutes) in enumerate(zip(charge.route, steps, strict=True), start=1):
            if device_type not in self.plant.devices:
                yield unknown(
                    "type", device_type, (name for name in self.plant.devices if name not in caster_types)
                )
            elif device_type in caster_types:
                yield f"{device_type} is a caster type; a route lists only the steps before casting"
            elif minutes is None:
                if device_type not in self.plant.processing:
                    yield f"step {step} has no processing time, and the plant has none for {device_type}"
            elif isinstance(minutes, Mapping):
                if not minutes:
                    yield f"step {step} has no eligible device"
                for device in minutes:
                    if self.plant.type_of.get(device) != device_type:
                        cause = unknown(f"{device_type} device", device, self.plant.devices[device_type])
                        yield f"step {step}: {cause}"

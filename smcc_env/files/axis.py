"""Choose where minute 0 lies for a plan that does not say."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, time, timedelta
from math import ceil

from smcc_env.errors import InputError
from smcc_env.problem.instance import DAY, Charge, Instance, Plant, Window
from smcc_env.units import MAX_MINUTES

_ANY_DAY = date(2000, 1, 1)


def lead_time(plant: Plant, charges: Iterable[Charge]) -> float:
    """Return minutes such that no policy starts anything longer than that before the first cast.

    At worst all operations run one after another, and each downtime window wastes its own length and a gap
    just too short for an operation. The plant's downtime must be in minutes.
    """
    steps = [minutes for charge in charges for minutes in _longest_steps(plant, charge)]
    trip = max([plant.transport.default, *(minutes for _, _, minutes in plant.transport.times)])
    windows = [end - start for device in plant.downtime for start, end in plant.windows(device)]
    return sum(steps) + len(steps) * trip + sum(windows) + len(windows) * max(steps)


def _longest_steps(plant: Plant, charge: Charge) -> Iterator[float]:
    """Yield the minutes of each of a charge's steps on its slowest device."""
    processing = charge.processing or [None] * len(charge.route)
    for device_type, minutes in zip(charge.route, processing, strict=True):
        if isinstance(minutes, Mapping):
            yield max(minutes.values())
        else:
            yield minutes or plant.processing[device_type]


def with_origin(plan: Instance, plant: Plant, day: date | None) -> Instance:
    """Move a plan whose minute 0 is the midnight of its first `day` far enough on for any policy.

    `plant` is the plan's plant with its downtime, which may be in any of the three forms.
    """
    end = max(cast.end for cast in plan.casts)
    days = days_before(plant, plan.charges, min(cast.start for cast in plan.casts), end, day)
    first = day or _ANY_DAY
    return plan.replace(
        origin=origin_of(day, days),
        plant=_daily(plant, first, days=int(end // DAY) + 1).on_axis(days * DAY, first),
        casts=[cast.replace(start=cast.start + days * DAY) for cast in plan.casts],
    )


def days_before(plant: Plant, charges: Iterable[Charge], start: float, end: float, day: date | None) -> int:
    """Return how many days before its first `day` a plan's minute 0 must lie.

    The plan's casts `start` and `end` so many minutes after the midnight that begins that day.
    """
    if day is None:
        refuse_downtime(plant, datetime, "has a date, but the plan has only clock times")
    first = day or _ANY_DAY
    plant = _daily(plant, first, days=int(end // DAY) + 1)
    last = max([end, *_window_ends(plant, first)])
    latest = int((MAX_MINUTES - last) // DAY)
    if latest < 0:
        raise InputError(f"the plan and its downtime span more than the limit of {MAX_MINUTES:,} minutes")
    # From the earliest origin that there can be, every window that could matter is on the axis.
    lead = lead_time(plant.on_axis(latest * DAY, first), charges)
    days_needed = max(ceil((lead - start) / DAY), 0)
    return min(days_needed, latest)


def origin_of(day: date | None, days: int) -> datetime | time:
    """Return the midnight that lies so many days before a plan's first `day`."""
    return datetime.combine(day - timedelta(days), time()) if day else time()


def downtime_until(plant: Plant, day: date | None, days: int, horizon: float) -> Plant:
    """Put the downtime on the axis of `origin_of`, with each clock window on every day up to `horizon`."""
    first = day or _ANY_DAY
    return _daily(plant, first - timedelta(days), days=ceil(horizon / DAY)).on_axis(days * DAY, first)


def refuse_downtime(plant: Plant, form: type | tuple[type, ...], cause: str) -> None:
    """Refuse downtime of a form that cannot be placed on the plan's axis."""
    for device, windows in plant.downtime.items():
        for start, _ in windows:
            if isinstance(start, form):
                raise InputError(f"the downtime of {device!r} from {start} {cause}")


def _daily(plant: Plant, first: date, days: int) -> Plant:
    """Repeat each clock window on the plan's days and the day before, as date-times."""
    dates = [first + timedelta(days=offset) for offset in range(-1, days)]
    downtime = {
        device: [dated for window in windows for dated in _on_dates(window, dates)]
        for device, windows in plant.downtime.items()
    }
    return plant.replace(downtime=downtime)


def _on_dates(window: Window, dates: list[date]) -> list[Window]:
    """Return a clock window once for each date, and any other window as it is."""
    start, end = window
    if not isinstance(start, time) or not isinstance(end, time):
        return [window]
    overnight = timedelta(days=1 if end < start else 0)
    return [(datetime.combine(day, start), datetime.combine(day + overnight, end)) for day in dates]


def _window_ends(plant: Plant, first: date) -> Iterator[float]:
    """Yield the minute at which each window ends. `_daily` has left no clock times."""
    midnight = datetime.combine(first, time())
    for windows in plant.downtime.values():
        for _, end in windows:
            assert not isinstance(end, time)
            yield (end - midnight) / timedelta(minutes=1) if isinstance(end, datetime) else end

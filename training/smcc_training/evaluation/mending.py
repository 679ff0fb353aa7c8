"""Fit the morning's plan to a day plan that has been edited since."""

from bisect import insort
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from smcc_env import Charge, Instance, Operation, Schedule
from smcc_env.files.operation_rows import casting_starts
from smcc_env.units import seconds

_HALF_A_DAY = 12 * 3600


class Mended(NamedTuple):
    """A plan for the edited day, with the charges that are planned anew and those that are left out."""

    plan: Schedule
    replanned: list[str]
    dropped: list[str]


class _Slot(NamedTuple):
    """Where and at which second a step starts."""

    device: str
    start: int


def mend(morning: Schedule, begun: Collection[str]) -> Mended | None:
    """Keep the steps of each charge that the edit has not touched, and fit the others in between.

    `morning` has the edited instance. Return `None` if it is the plan of another day.
    """
    instance = morning.instance
    casters = {charge.id: cast.caster for cast in instance.casts for charge in cast.charges}
    castings = {name: _Slot(casters[name], second) for (name, _), second in casting_starts(instance).items()}
    devices = _Devices(instance)
    slots = {}
    for charge in instance.charges:
        route = morning.by_charge.get(charge.id, [])
        if _still_holds(instance, charge, route, castings[charge.id], charge.id in begun):
            slots[charge.id] = [_Slot(step.device, seconds(step.start)) for step in route[:-1]]
            for step in route[:-1]:
                devices.occupy(step.device, seconds(step.start), seconds(step.end))
    if not slots:
        return None

    touched = [charge for charge in instance.charges if charge.id not in slots]
    for charge in sorted(touched, key=lambda charge: -castings[charge.id].start):
        # A ladle that is under way may have left for the device that it was to have.
        route = morning.by_charge.get(charge.id, []) if charge.id in begun else []
        slots[charge.id] = devices.fit(charge, castings[charge.id], {step.device for step in route})
    placements = [(slot.device, slot.start / 60) for charge in instance.charges for slot in slots[charge.id]]
    return Mended(
        plan=Schedule.from_starts(instance, placements),
        replanned=[charge.id for charge in touched],
        dropped=[name for name in morning.by_charge if name not in castings],
    )


def _still_holds(
    instance: Instance, charge: Charge, route: Sequence[Operation], casting: _Slot, has_begun: bool
) -> bool:
    """A charge that has begun keeps its steps even if it is cast later, since its steel is made."""
    if len(route) != len(charge.route) + 1:
        return False
    for index, step in enumerate(route[:-1]):
        standard = instance.processing(charge, index).get(step.device)
        if standard is None or seconds(standard) != seconds(step.end) - seconds(step.start):
            return False
    last_step, old_casting = route[-2:]
    trip = instance.plant.transport.between(last_step.device, casting.device)
    is_in_time = seconds(last_step.end) + seconds(trip) <= casting.start
    moved_by = abs(casting.start - seconds(old_casting.start))
    return is_in_time and (moved_by == 0 or (has_begun and moved_by < _HALF_A_DAY))


class _Devices:
    """The seconds in which each device is taken."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._taken: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for device in instance.plant.downtime:
            for start, end in instance.plant.windows(device):
                self.occupy(device, seconds(start), seconds(end))

    def occupy(self, device: str, start: int, end: int) -> None:
        """Mark a device as taken."""
        insort(self._taken[device], (start, end))

    def fit(self, charge: Charge, casting: _Slot, preferred: Collection[str]) -> list[_Slot]:
        """Give each step the latest free slot, from the last step to the first."""
        between = self._instance.plant.transport.between
        slots = [casting]
        for index in reversed(range(len(charge.route))):
            following = slots[0]
            minutes = self._instance.processing(charge, index)
            offers = []
            for device in minutes:
                latest_end = following.start - seconds(between(device, following.device))
                offers.append(_Slot(device, self._latest_start(device, latest_end, seconds(minutes[device]))))
            best = max(offers, key=lambda offer: (offer.device in preferred, offer.start))
            self.occupy(best.device, best.start, best.start + seconds(minutes[best.device]))
            slots.insert(0, best)
        return slots[:-1]

    def _latest_start(self, device: str, latest_end: int, duration: int) -> int:
        for start, end in reversed(self._taken[device]):
            if start < latest_end and end > latest_end - duration:
                latest_end = start
        return latest_end - duration

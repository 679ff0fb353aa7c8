"""The problem of `smcc plan`: casts whose casters and starts are still to be chosen."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, time
from itertools import accumulate, pairwise
from statistics import median_low

from smcc_env.problem.instance import Cast, Charge, Instance, Plant
from smcc_env.units import MAX_MINUTES, seconds


class LooseInstance(Instance):
    """An instance whose casts are yet to move, and so may overlap each other or their caster's downtime."""

    def _caster_clashes(self) -> Iterator[str]:
        return iter(())


@dataclass(frozen=True)
class Rules:
    """The limits of a plan in minutes, and what a minute of waiting costs beside one early or late."""

    setup: float = 30.0
    longest_wait: float = math.inf
    earliest: float = 0.0
    waiting_weight: float = 1.5


@dataclass(frozen=True)
class OpenCast:
    """A cast that may move.

    Attributes:
        id: The cast's name.
        charges: The charges, in casting order. Their own casting times do not count.
        casting: The minutes of each charge, on each caster that may pour the cast.
        due: The minute at which each charge's casting should end. At least one charge has one.
        caster: The caster that the planner gave it, if any.
        start: The start that the planner gave it, if any.
    """

    id: str
    charges: tuple[Charge, ...]
    casting: Mapping[str, tuple[float, ...]]
    due: tuple[float | None, ...]
    caster: str | None = None
    start: float | None = None

    @property
    def usual_caster(self) -> str:
        """The planner's caster, or else the first that may pour the cast."""
        return self.caster or next(iter(self.casting))

    def wanted_start(self, caster: str) -> float:
        """Return the start at which the cast, on this caster, is least early and late in all."""
        ends = accumulate(map(seconds, self.casting[caster]))
        starts = [seconds(due) - end for due, end in zip(self.due, ends, strict=True) if due is not None]
        return median_low(starts) / 60

    def placed(self, caster: str, start: float) -> Cast:
        """Return the cast on one of its casters."""
        charges = tuple(
            charge if charge.casting == minutes else charge.replace(casting=minutes)
            for charge, minutes in zip(self.charges, self.casting[caster], strict=True)
        )
        return Cast(id=self.id, caster=caster, start=start, charges=charges)


@dataclass(frozen=True)
class OpenPlan:
    """A plant, the casts that it must pour, and the rules for placing them.

    Unlike in an `Instance`, casters may have downtime. The plant's downtime is known up to `horizon`.
    """

    name: str
    origin: datetime | time | None
    plant: Plant
    casts: tuple[OpenCast, ...]
    rules: Rules = Rules()
    horizon: float = MAX_MINUTES

    def placed(self, places: Iterable[tuple[str, float]]) -> Instance:
        """Return the instance with these casters and starts. It leaves out those casters' downtime."""
        casts = tuple(cast.placed(*place) for cast, place in zip(self.casts, places, strict=True))
        in_use = {cast.caster for cast in casts}
        downtime = {name: windows for name, windows in self.plant.downtime.items() if name not in in_use}
        plant = self.plant.replace(downtime=downtime)
        return Instance(name=self.name, origin=self.origin, plant=plant, casts=casts)

    def as_given(self) -> Instance | None:
        """Return the planner's own instance, or `None` if a cast has no place or two casts overlap."""
        given = []
        for cast in self.casts:
            if cast.caster is None or cast.start is None:
                return None
            given.append(cast.placed(cast.caster, cast.start))
        by_caster = sorted(given, key=lambda cast: (cast.caster, cast.start))
        if any(first.caster == then.caster and then.start < first.end for first, then in pairwise(by_caster)):
            return None
        return self.placed((cast.caster, cast.start) for cast in given)

    def loosely(self) -> LooseInstance:
        """Return the instance in which each cast starts when it wants to, whatever the others do."""
        casts = []
        for cast in self.casts:
            caster = cast.usual_caster
            casts.append(cast.placed(caster, max(0.0, cast.wanted_start(caster))))
        return LooseInstance(name=self.name, origin=self.origin, plant=self.plant, casts=tuple(casts))


def open_up(instance: Instance, any_caster: bool = False) -> OpenPlan:
    """Let an instance's casts move. Each charge is due when the instance has it end."""
    plant = instance.plant
    casts = []
    for cast in instance.casts:
        casters = plant.devices[plant.type_of[cast.caster]] if any_caster else (cast.caster,)
        casting = dict.fromkeys(casters, tuple(charge.casting for charge in cast.charges))
        due = tuple(casting_ends(cast.start, cast.charges))
        casts.append(OpenCast(cast.id, cast.charges, casting, due, cast.caster, cast.start))
    return OpenPlan(instance.name, instance.origin, plant, tuple(casts))


def casting_ends(start: float, charges: Iterable[Charge]) -> list[float]:
    """Return the minute at which each charge of a cast is poured."""
    elapsed = accumulate(seconds(charge.casting) for charge in charges)
    return [(seconds(start) + second) / 60 for second in elapsed]

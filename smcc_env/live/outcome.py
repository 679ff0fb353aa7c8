"""What happened when a plan was carried out."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from smcc_env.core.arguments import check_detour_weight
from smcc_env.live.scenario import Scenario
from smcc_env.live.so_far import SoFar
from smcc_env.live.terms import Terms
from smcc_env.problem.schedule import Operation, Schedule
from smcc_env.units import format_minutes, seconds


class Totals(NamedTuple):
    """The cost of a day and its parts: minutes, and the number of cast breaks."""

    cost: float
    waiting: float
    detour: float
    caster_delay: float
    breaks: int


class Diversion(NamedTuple):
    """A recalled ladle that went elsewhere: it was bound for `device` until the minute `at`."""

    charge: str
    step: int
    device: str
    at: float


@dataclass(frozen=True, repr=False)
class Outcome(Schedule):
    """A schedule of the operations as they really ran. `validate_outcome` checks it.

    Attributes:
        instance: The plant and its casts.
        operations: What ran, with the real devices and times.
        arrivals: For each operation, the minute at which the ladle reached the device.
        plan: The schedule that was to be carried out.
        scenario: The overruns and breakdowns of this day.
        terms: The times and costs that the day ran by.
        detour_weight: The weight of detour in the cost.
        totals: The named tuple `(cost, waiting, detour, caster_delay, breaks)`. See also `lateness`.
        so_far: For a day taken up in its middle, the minute `now` and the `operations` that had started.
        env: The id of the environment that the day was played in. It is `None` in a pickle of release 1.2.
        diversions: The recalled ladles that went to another device. Each is the named tuple
            `(charge, step, device, at)`, with the device that it was bound for and the minute of the recall.
            A ladle that was diverted twice for one step has only the last.
    """

    arrivals: tuple[float, ...] = field(repr=False)
    plan: Schedule
    scenario: Scenario
    terms: Terms
    detour_weight: float
    totals: Totals
    so_far: SoFar | None = field(default=None, kw_only=True)
    env: str | None = field(default=None, kw_only=True, compare=False)
    diversions: tuple[Diversion, ...] = field(default=(), kw_only=True)

    @property
    def detour(self) -> float:
        """The minutes by which the routes taken are longer than the fastest, by standard times."""
        return self.totals.detour

    @property
    def excess(self) -> float:
        """Waiting plus detour, in minutes. Overruns are no part of it."""
        return (seconds(self.totals.waiting) + seconds(self.totals.detour)) / 60

    @cached_property
    def lateness(self) -> float:
        """The minutes by which charges were cast later than planned, summed over the charges."""
        late = 0
        for charge, route in self.by_charge.items():
            planned = self.plan.by_charge[charge]
            if len(route) == len(planned):
                late += max(0, seconds(route[-1].start) - seconds(planned[-1].start))
        return late / 60

    @cached_property
    def postponement(self) -> float:
        """That of the plan: nothing starts before time 0 unless the plan does."""
        return self.plan.postponement

    def cost(self, detour_weight: float | None = None) -> float:
        """Return the day's cost.

        Args:
            detour_weight: The weight of detour, if it is not to be the episode's.

        Returns:
            The cost in minutes.
        """
        weight = self.detour_weight if detour_weight is None else check_detour_weight(detour_weight)
        return self.totals.cost + (weight - self.detour_weight) * self.totals.detour

    @property
    def breaks(self) -> tuple[tuple[Operation, Operation], ...]:
        """The castings before and after each cast break."""
        breaks = []
        for cast in self.instance.casts:
            routes = ((self.by_charge.get(charge.id, []), len(charge.route)) for charge in cast.charges)
            poured = [route[-1] for route, steps in routes if len(route) > steps]
            for before, after, charge in zip(poured, poured[1:], cast.charges, strict=False):
                late = seconds(after.start) - seconds(before.end)
                if late > self.terms.slowdown * seconds(charge.casting) + 1e-6:
                    breaks.append((before, after))
        return tuple(breaks)

    def figures(self) -> list[str]:
        """Put the totals into words.

        Returns:
            A few words for each total, such as "waiting 88 min".
        """
        cost, waiting, detour, delay, breaks = self.totals
        minutes = {"waiting": waiting, "detour": detour, "caster delay": delay}
        if self.terms.lateness_weight:
            minutes["lateness"] = self.lateness
        return [
            f"cost {format_minutes(round(cost, 1))}",
            *(f"{name} {value:.1f} min".replace(".0 ", " ") for name, value in minutes.items()),
            f"{breaks} break{'' if breaks == 1 else 's'}",
        ]

    def summary(self) -> str:
        """Put the totals into words.

        Returns:
            One line.
        """
        return ", ".join(self.figures())

    def __repr__(self) -> str:
        played_in = f", in {self.env}" if self.env else ""
        return f"<Outcome of {self.instance.name}: {self.summary()}{played_in}>"

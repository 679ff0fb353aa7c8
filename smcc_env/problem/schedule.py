"""A schedule: one row per operation, and the totals that reports show."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

from smcc_env.core.arguments import check_detour_weight
from smcc_env.problem.instance import Cast, Charge, Instance
from smcc_env.units import format_minutes, seconds


class Operation(NamedTuple):
    """One step of one charge, on one device.

    Attributes:
        charge: The id of the charge.
        cast: The id of the charge's cast.
        step: The step's place in the route, from 1. The last step is casting.
        device: The device that does the step.
        start: The minute at which the step starts.
        end: The minute at which the step ends.
        waiting: The minutes that the ladle waits before this step: the start, less the previous step's end,
            less the transport. A first step has none.
    """

    charge: str
    cast: str
    step: int
    device: str
    start: float
    end: float
    waiting: float


@dataclass(frozen=True)
class Schedule:
    """A device and a time for every operation of an instance, and the totals that follow.

    A schedule holds whatever it is given. `validate` checks it.

    Attributes:
        instance: The instance that the schedule is for.
        operations: The operations, casting included. Solvers list them charge by charge and step by step.

    Example:
        >>> from smcc_baselines import heuristic
        >>> from smcc_env import load_instance
        >>> heuristic("H13").solve(load_instance("examples/toy.json")).schedule.summary()
        'waiting 30 min, transport 60 min, ladle time 230 min'
    """

    instance: Instance = field(repr=False)
    operations: tuple[Operation, ...] = field(repr=False)

    @classmethod
    def from_starts(cls, instance: Instance, placements: Iterable[tuple[str, float]]) -> Self:
        """Build a schedule from its decisions. The ends, the castings and the waiting follow from them.

        Args:
            instance: The instance to schedule.
            placements: The device and the start minute of each step before casting, charge by charge in the
                order of `instance.charges`, and step by step.

        Returns:
            The schedule, which is not checked.

        Raises:
            KeyError: If a device cannot do its step.
        """
        remaining = iter(placements)
        operations = []
        for cast in instance.casts:
            pouring = seconds(cast.start)
            for charge in cast.charges:
                route = [next(remaining) for _ in charge.route]
                operations += _operations_of(instance, cast, charge, route, pouring)
                pouring += seconds(charge.casting)
        return cls(instance, tuple(operations))

    @cached_property
    def by_charge(self) -> dict[str, list[Operation]]:
        """Each charge's operations, first step first."""
        routes: dict[str, list[Operation]] = {}
        for operation in sorted(self.operations, key=lambda operation: operation.step):
            routes.setdefault(operation.charge, []).append(operation)
        return routes

    @cached_property
    def waiting(self) -> float:
        """Total waiting in minutes: the objective (2)."""
        return sum(seconds(operation.waiting) for operation in self.operations) / 60

    @cached_property
    def transport(self) -> float:
        """Total transport in minutes."""
        between = self.instance.plant.transport.between
        trips = (trip for route in self.by_charge.values() for trip in pairwise(route))
        return sum(seconds(between(before.device, after.device)) for before, after in trips) / 60

    @cached_property
    def ladle_time(self) -> float:
        """Total minutes from the end of each charge's first step to the start of its casting."""
        begun = (route for route in self.by_charge.values() if len(route) > 1)
        return sum(seconds(route[-1].start) - seconds(route[0].end) for route in begun) / 60

    @property
    def excess(self) -> float:
        """The minutes of ladle time above the instance's least: waiting plus detour."""
        return (seconds(self.ladle_time) - seconds(self.instance.least_ladle_time)) / 60

    @property
    def detour(self) -> float:
        """The minutes of excess that are not waiting: longer trips, and slower devices."""
        return (seconds(self.excess) - seconds(self.waiting)) / 60

    def cost(self, detour_weight: float = 0.0) -> float:
        """Weigh waiting and detour together.

        Args:
            detour_weight: What a minute of detour costs, in minutes of waiting. 0 is the paper's objective.

        Returns:
            Waiting + `detour_weight` x detour, in minutes.

        Raises:
            InputError: If the weight is negative or not a finite number.
        """
        weight = check_detour_weight(detour_weight)
        return self.waiting + weight * self.detour if weight else self.waiting

    @cached_property
    def postponement(self) -> float:
        """The minutes by which all casts (and any downtime) must move for nothing to start before 0 (13)."""
        return max(0.0, -min(operation.start for operation in self.operations))

    @property
    def feasible(self) -> bool:
        """Whether nothing starts before time 0."""
        return self.postponement == 0

    def summary(self) -> str:
        """Put the totals in words.

        Returns:
            One line with the waiting, the transport, the ladle time and any postponement.
        """
        waiting = format_minutes(self.waiting)
        transport = format_minutes(self.transport)
        ladle_time = format_minutes(self.ladle_time)
        line = f"waiting {waiting} min, transport {transport} min, ladle time {ladle_time} min"
        if not self.feasible:
            line += f"; infeasible: postpone all casts by {format_minutes(self.postponement)} min"
        return line

    def __repr__(self) -> str:
        return f"<Schedule of {self.instance.name}: {self.summary()}>"


def _operations_of(
    instance: Instance, cast: Cast, charge: Charge, route: list[tuple[str, float]], pouring: int
) -> list[Operation]:
    """Return a charge's operations, from each step's device and start minute, and its casting's second."""
    steps = [
        (device, seconds(minute), instance.processing(charge, index)[device])
        for index, (device, minute) in enumerate(route)
    ]
    steps.append((cast.caster, pouring, charge.casting))
    between = instance.plant.transport.between
    operations = []
    previous_device = None
    previous_end = 0
    for step, (device, start, minutes) in enumerate(steps, start=1):
        waiting = 0
        if previous_device is not None:
            waiting = start - previous_end - seconds(between(previous_device, device))
        end = start + seconds(minutes)
        operations.append(Operation(charge.id, cast.id, step, device, start / 60, end / 60, waiting / 60))
        previous_device = device
        previous_end = end
    return operations

"""Plans that have each ladle at its caster early."""

from dataclasses import dataclass
from numbers import Real

from smcc_env import InputError, Instance, Result, Schedule, Solver
from smcc_env.errors import brief

MOST = 24 * 60


@dataclass(frozen=True)
class Slack:
    """A solver whose plans have each ladle at its caster some minutes before it is cast.

    No charge can begin more than `Terms.notice` ahead of its plan, so a larger margin has to be planned.
    The minutes count as waiting in the plan. On the command line, `greedy+20` is `Slack(greedy, 20)`.

    Attributes:
        solver: Plans as if every trip to a caster took longer by `minutes`.
        minutes: The slack, from 0 to a day.
    """

    solver: Solver
    minutes: float

    def __post_init__(self) -> None:
        is_number = isinstance(self.minutes, Real) and not isinstance(self.minutes, bool)
        if not is_number or not 0 <= self.minutes <= MOST:
            raise InputError(f"slack must be from 0 to {MOST:,} minutes, not {brief(self.minutes)}")

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Plan an instance.

        Args:
            instance: What to plan.
            seed: Goes to the solver.
            time_limit: Goes to the solver.

        Returns:
            A schedule of `instance` itself. It has no bound, and is never called optimal.
        """
        farther = _with_longer_trips(instance, self.minutes)
        plan = self.solver.solve(farther, seed=seed, time_limit=time_limit).schedule
        steps = (step for charge in instance.charges for step in plan.by_charge[charge.id][:-1])
        return Result(Schedule.from_starts(instance, ((step.device, step.start) for step in steps)))


def _with_longer_trips(instance: Instance, minutes: float) -> Instance:
    """Return the instance with every trip to a caster longer by `minutes`."""
    plant = instance.plant
    casters = {cast.caster for cast in instance.casts}
    times = [
        (source, target, trip)
        for source, target, trip in plant.transport.times
        if source not in casters and target not in casters
    ]
    for device in plant.type_of:
        if device not in casters:
            for caster in sorted(casters):
                times.append((device, caster, plant.transport.between(device, caster) + minutes))
    transport = plant.transport.replace(times=times)
    return instance.replace(plant=plant.replace(transport=transport))

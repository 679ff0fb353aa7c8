"""What every way of scheduling has in common: an instance goes in, a result comes out."""

from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from smcc_env.problem.instance import Instance
from smcc_env.problem.schedule import Schedule


@dataclass(frozen=True)
class Result:
    """A schedule, and what the solver could prove about the instance.

    `bound` is a lower bound on the waiting of any feasible schedule, in minutes. `status` is "optimal" or
    "infeasible" when that is proven, "time limit" when the time ran out first, and otherwise "heuristic".
    """

    schedule: Schedule
    status: Literal["heuristic", "optimal", "time limit", "infeasible"] = "heuristic"
    bound: float | None = None


@runtime_checkable
class Solver(Protocol):
    """Anything that schedules an instance."""

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Schedule `instance`. `time_limit` is in seconds; one-pass solvers ignore it."""

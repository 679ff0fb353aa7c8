"""Solve, and let no schedule through unchecked."""

from dataclasses import dataclass

from smcc_env import Dispatcher, InputError, Instance, Result, Solver
from smcc_env.files.errors import refuse
from smcc_env.primitives import plan_faults


@dataclass(frozen=True)
class WeightedResult(Result):
    """The result of a solver that minimises cost. Its status and bound say nothing of waiting alone."""

    detour_weight: float = 0.0


def checked(name: str, policy: Solver, instance: Instance, seed: int, time_limit: float | None) -> Result:
    """Solve, and refuse a schedule that breaks any constraint but (13), which it reports itself."""
    return check(name, solved(name, policy, instance, seed, time_limit), instance)


def solved(name: str, policy: Solver, instance: Instance, seed: int, time_limit: float | None) -> Result:
    """Solve, and name the policy in any complaint."""
    try:
        result = policy.solve(instance, seed=seed, time_limit=time_limit)
    except InputError as error:
        raise InputError("\n".join(f"{name}: {line}" for line in str(error).splitlines())) from None
    weight = 0 if isinstance(policy, Dispatcher) else getattr(policy, "detour_weight", 0)
    if weight and isinstance(result, Result):
        return WeightedResult(result.schedule, result.status, result.bound, weight)
    return result


def check(name: str, result: Result, instance: Instance) -> Result:
    """Return a result whose schedule is of `instance`, and breaks no constraint but (13)."""
    if not isinstance(result, Result) or result.schedule.instance != instance:
        raise InputError(f"{instance.name}: {name} must return a Result with a schedule of this instance")
    faults = plan_faults(result.schedule)
    refuse([f"{instance.name}: {name} made an invalid schedule: {fault}" for fault in faults])
    return result


def weight_of(result: Result) -> float:
    """Return the detour weight of the cost that a result's status and bound speak of."""
    return result.detour_weight if isinstance(result, WeightedResult) else 0.0

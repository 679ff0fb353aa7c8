"""The episode that rebuilds a schedule, for imitation."""

from typing import Any, NamedTuple

import numpy as np

from smcc_env.core.arrays import NONE, Array, view
from smcc_env.errors import InputError
from smcc_env.problem.instance import Instance
from smcc_env.problem.schedule import Schedule
from smcc_env.problem.validator import plan_faults
from smcc_env.static.batch import Batch
from smcc_env.units import seconds


class Demonstration(NamedTuple):
    """An episode for imitation or offline learning. Each array has a row for each step.

    Attributes:
        observations: What was seen before each step, of shape (steps, actions * columns). For a graph, it is
            a dictionary of arrays of shape (steps, items).
        masks: Which actions were legal, of shape (steps, actions).
        actions: The action that was taken.
        rewards: The reward of that action.
    """

    observations: Any
    masks: Array
    actions: Array
    rewards: Array

    @property
    def next_observations(self) -> Any:
        """What was seen after each step. After the last, that is all 0."""
        if isinstance(self.observations, dict):
            return {name: _shifted(array, 0) for name, array in self.observations.items()}
        return _shifted(self.observations, 0)

    @property
    def next_masks(self) -> Array:
        """What was legal after each step. After the last, the environment masks nothing."""
        return _shifted(self.masks, True)


def _shifted(steps: Array, last: int) -> Array:
    return np.concatenate([steps[1:], np.full_like(steps[:1], last)])


class _Plan(NamedTuple):
    """What a schedule says of each operation, numbered as in the simulator."""

    instance: Instance
    columns: list[int]  # its device's number within the type
    successors: list[int]  # the next operation on that device, or NONE
    starts: list[int]


def demonstrate(schedule: Schedule, **env_arguments: Any) -> Demonstration:
    """Find the actions that rebuild a schedule in `SMCC-v0`.

    Each step takes the first offered operation whose successor on its device is placed, and gives it that
    device. Every operation then lands no earlier than in the schedule, so the episode costs no more. If no
    such operation is on offer, the first goes ahead, and the episode must then give exactly the schedule.

    Args:
        schedule: A valid schedule, from any source.
        **env_arguments: Arguments of `SMCCEnv`, such as `choices` or `lookahead`.

    Returns:
        The episode of `SMCCEnv(instance=schedule.instance, **env_arguments)`.

    Raises:
        InputError: If the schedule is not valid, or too few operations are on offer to rebuild it. The
            message then says how many `choices` would do.

    Example:
        >>> from smcc_baselines import heuristic
        >>> from smcc_env import demonstrate, load_instance
        >>> schedule = heuristic("H13").solve(load_instance("examples/toy.json")).schedule
        >>> schedule.waiting, float(demonstrate(schedule).rewards.sum())
        (30.0, -30.0)
    """
    if not isinstance(schedule, Schedule):
        raise InputError(f"demonstrate needs a Schedule, not a {type(schedule).__name__}")
    for name in ("problem", "instance"):
        if name in env_arguments:
            raise InputError(f"the schedule brings its own instance: leave out {name}=")
    faults = plan_faults(schedule)
    if faults:
        raise InputError(f"{schedule.instance.name}: the schedule is not valid: {faults[0]}")
    arguments = {
        name: value for name, value in env_arguments.items() if name not in ("strict", "render_mode")
    }
    plan = _plan(schedule)
    batch = Batch(1, instance=schedule.instance, **arguments)
    demonstration = _rebuild(batch, plan)
    if demonstration is not None:
        return demonstration
    order = "" if batch.arguments["order"] == "sweep" else "order='sweep', "
    raise InputError(
        f"{schedule.instance.name}: the schedule cannot be rebuilt with order={batch.arguments['order']!r} "
        f"and choices={batch.choices}; {order}choices={_least_choices(plan)} would do"
    )


def _plan(schedule: Schedule) -> _Plan:
    instance = schedule.instance
    operations = [operation for charge in instance.charges for operation in schedule.by_charge[charge.id]]
    column_of = {name: i for names in instance.plant.devices.values() for i, name in enumerate(names)}
    columns = [column_of[operation.device] for operation in operations]
    starts = [seconds(operation.start) for operation in operations]
    successors = [NONE] * len(operations)
    earliest_on: dict[str, int] = {}
    for op in sorted(range(len(operations)), key=lambda op: starts[op], reverse=True):
        device = operations[op].device
        successors[op] = earliest_on.get(device, NONE)
        earliest_on[device] = op
    return _Plan(instance, columns, successors, starts)


def _first_in_turn(offered: list[int], devices: Array, plan: _Plan) -> int | None:
    """Return the first choice whose successor on its device is placed, or that has none."""
    for choice, op in enumerate(offered):
        successor = plan.successors[op]
        if successor == NONE or devices[successor] != NONE:
            return choice
    return None


def _rebuild(batch: Batch, plan: _Plan) -> Demonstration | None:
    """Play the plan, and return the episode unless it went astray.

    Where no offered operation has its successor placed, the first goes ahead of it. That counts only if every
    operation ends up exactly as planned, as it does in a schedule that this environment built.
    """
    batch.restart_on({0: plan.instance})
    sim = view(batch.sims, 0)
    ready = sim.head["ready"]
    steps = []
    all_in_turn = True
    observations, masks = batch.show()
    while ready[0] > 0:
        offered = sim.queue["op"][: ready[0]][::-1][: batch.choices].tolist()
        choice = _first_in_turn(offered, sim.ops["device"], plan)
        if choice is None:
            all_in_turn = False
            choice = 0
        action = choice * batch.width + plan.columns[offered[choice]]
        step = batch.step(np.array([action]))
        steps.append((observations, masks, action, step.rewards[0]))
        observations = batch.complete(step.observations)
        masks = step.masks
    gains = sim.ops["start"] - plan.starts
    astray = gains < 0 if all_in_turn else gains != 0
    if astray.any():
        return None
    seen, legal, actions, rewards = zip(*steps, strict=True)
    if batch.graphs:
        observations = {name: np.concatenate([graph[name] for graph in seen]) for name in observations}
    else:
        observations = np.concatenate(seen)
    return Demonstration(observations, np.concatenate(legal), np.array(actions), np.array(rewards))


def _least_choices(plan: _Plan) -> int:
    """Return the fewest choices that rebuild a schedule. With one for each charge, all do."""
    choices = 1
    while True:
        batch = Batch(1, instance=plan.instance, choices=choices)
        demonstration = _rebuild(batch, plan)
        if demonstration is not None:
            return int(demonstration.actions.max()) // batch.width + 1
        choices = min(2 * choices, len(plan.instance.charges))

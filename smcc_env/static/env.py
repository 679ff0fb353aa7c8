"""`SMCC-v0`: one episode builds one schedule, backwards, an operation a step."""

from collections.abc import Sequence

import gymnasium

from smcc_env.core.batch import Decision
from smcc_env.core.env import BaseEnv
from smcc_env.problem.generator import PlantLike, Problem
from smcc_env.problem.schedule import Schedule
from smcc_env.static.batch import Batch
from smcc_env.static.sources import InstanceLike
from smcc_env.static.states import State


# skrl recognises an environment only by its direct bases, so Gymnasium's class is named again.
class SMCCEnv(BaseEnv[State, Schedule], gymnasium.Env):
    """`SMCC-v0`: pick a device for each operation, so that the steel waits as little as possible.

    An episode builds one schedule backwards. Action i is the i-th device of the operation's type. The
    observation, reshaped to `(actions, len(columns))`, has a row for each action. The reward is minus the
    minutes of waiting that the step adds.

    Args:
        problem: A name such as `"S2-R8"`, a `Problem`, or a list of them. Each reset draws a new instance.
            The default is `"S2-R8"`, or `"day"` if there is a `plant`.
        instance: An `Instance`, a path, or a list of them to draw from, instead of a problem.
        plant: The plant on which problems are drawn and day plans are read: `"paper"`, `"baosteel"`, a file
            or a `Plant`.
        order: The order in which operations are placed: `"sweep"`, `"seq1"`, `"seq2"` or `"seq3"`.
        lookahead: Whether the observation has the look-ahead columns too.
        detour_weight: What a minute of detour costs in the reward, beside a minute of waiting. 0 is the
            paper's problem, and 1 minimises ladle time.
        choices: The number of ready operations among which the agent picks. Action c x devices + i puts the
            c-th operation on its i-th device. More than 1 needs the order `"sweep"`.
        observation: `"rows"`, or `"graph"` for the whole state as a dictionary of arrays.
        window: The number of charges that a graph keeps, those nearest to the decision. By default, all.
        max_operations: The room for operations in a graph, casting included. By default, just enough.
        max_plant_devices: The room for devices in a graph, casters included. By default, just enough.
        max_downtimes: The room for windows of downtime in a graph. By default, just enough.
        max_devices: The least number of actions for each choice. Raise it to give `reset` a wider plant.
        strict: Whether a masked action raises an error. Otherwise the lowest legal action replaces it.
        render_mode: `"rgb_array"` or `"ansi"`, for a Gantt chart from `render`.

    Attributes:
        columns: The names of the columns in a row of the observation.

    Raises:
        InputError: If an argument is out of range, two arguments conflict, or a file cannot be read.

    Example:
        >>> import gymnasium
        >>> import smcc_env
        >>> env = gymnasium.make("SMCC-v0", instance="examples/toy.json")
        >>> observation, info = env.reset(seed=0)
        >>> env.unwrapped.decision
        Decision(charge='A2', step=3, devices=('RH1', 'RH2'))
        >>> observation, reward, finished, _, info = env.step(0)
    """

    def __init__(
        self,
        problem: Problem | str | Sequence[Problem | str] | None = None,
        *,
        instance: InstanceLike | Sequence[InstanceLike] | None = None,
        plant: PlantLike | None = None,
        order: str = "sweep",
        lookahead: bool = False,
        detour_weight: float = 0.0,
        choices: int = 1,
        observation: str = "rows",
        window: int | None = None,
        max_operations: int | None = None,
        max_plant_devices: int | None = None,
        max_downtimes: int | None = None,
        max_devices: int = 1,
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        batch = Batch(
            count=1,
            problem=problem,
            instance=instance,
            plant=plant,
            order=order,
            lookahead=lookahead,
            max_devices=max_devices,
            detour_weight=detour_weight,
            choices=choices,
            observation=observation,
            window=window,
            max_operations=max_operations,
            max_plant_devices=max_plant_devices,
            max_downtimes=max_downtimes,
        )
        super().__init__(batch, strict, render_mode)

    @property
    def time_unit(self) -> float:
        """The minutes that 1 stands for in this episode's observations: the mean processing time."""
        return self._batch.time_unit(0)

    @property
    def decisions(self) -> tuple[Decision, ...]:
        """The operations that the next step can place: as many as `choices`, or as are ready."""
        return self._batch.decisions(0)

"""`SMCC-v0`: one episode builds one schedule, backwards, an operation a step."""

from collections.abc import Sequence

from smcc_env.core.batch import Decision
from smcc_env.core.env import BaseEnv
from smcc_env.problem.generator import PlantLike, Problem
from smcc_env.problem.schedule import Schedule
from smcc_env.static.batch import Batch
from smcc_env.static.sources import InstanceLike
from smcc_env.static.states import State


class SMCCEnv(BaseEnv[State, Schedule]):
    """Steelmaking and continuous casting: pick the device for each operation, and wait as little as possible.

    Action i is the i-th device of the operation's type. The observation, reshaped to
    `(actions, len(columns))`, has a row for each. The reward is minus the minutes of waiting added.

    Args:
        problem: a name such as `"S2-R8"`, a `Problem`, or a list to draw from. Each reset draws an instance.
        instance: an instance, a path, or a list to draw from, instead of a problem.
        plant: the plant on which problems are drawn and day plans are read.
        order: `sweep`, `seq1`, `seq2` or `seq3`.
        lookahead: add the look-ahead columns to the observation.
        detour_weight: the reward is minus the waiting added, less this times the detour. 1 is ladle time.
        choices: pick the operation too, among this many. Action c x devices + i is the c-th on device i.
        observation: `rows`, or `graph` for the whole state as a dictionary of arrays.
        window: keep only this many charges in the graph, those nearest to the decision.
        max_operations, max_plant_devices, max_downtimes: the room in the graph; by default, just enough.
        max_devices: have at least this many actions a choice, for larger plants given to `reset`.
        strict: raise on a masked action, instead of taking the lowest legal one.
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
        graph = (observation, window, max_operations, max_plant_devices, max_downtimes)
        batch = Batch(
            1, problem, instance, plant, order, lookahead, max_devices, detour_weight, choices, *graph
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

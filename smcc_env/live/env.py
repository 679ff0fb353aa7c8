"""`SMCC-Live`: one episode carries out one plan, forwards in time, on a day that goes wrong."""

from collections.abc import Sequence

import gymnasium

from smcc_env.core.env import BaseEnv
from smcc_env.live.batch import LiveBatch
from smcc_env.live.outcome import Outcome
from smcc_env.live.planner import PlanLike, ScenarioLike
from smcc_env.live.simulator.observation import UNIT
from smcc_env.live.so_far import Moment, SoFarLike
from smcc_env.live.state import LiveState
from smcc_env.live.terms import Delays, Terms
from smcc_env.problem.generator import PlantLike, Problem
from smcc_env.problem.schedule import Schedule
from smcc_env.static.sources import InstanceLike


# skrl recognises an environment only by its direct bases, so Gymnasium's class is named again.
class SMCCLiveEnv(BaseEnv[LiveState, Outcome], gymnasium.Env):
    """Carry out a plan while overruns and breakdowns come to light: send each ladle on, or hold it.

    Action i is the i-th device of the step's type, and the last action holds. The observation, reshaped to
    `(actions, len(columns))`, has a row for each action. The reward is minus the cost since the last
    decision. `reset` takes `instance`, `plan`, `scenario`, `so_far` and `now` as options for one episode.

    Args:
        problem: What each reset draws an instance from, as in `SMCCEnv`.
        instance: Given instances instead, as in `SMCCEnv`.
        plant: Another plant than the paper's, as in `SMCCEnv`.
        plan: A schedule, its file, or a solver that plans each instance. The default is `greedy`'s plan.
        delays: `"none"`, `"normal"`, `"rough"` or `Delays`: how each reset draws a scenario.
        scenario: A scenario or its file, instead of drawn ones.
        terms: The times and costs that a day runs by. Those left out take the version's defaults.
        lookahead: Add the look-ahead columns to the observation.
        detour_weight: The weight of detour in the cost.
        max_devices: The least number of actions that name a device.
        strict: Raise on a masked action, instead of taking the planned device.
        render_mode: `"rgb_array"` or `"ansi"`.
        version: 2 for `SMCC-Live-v2`, and so on. `gymnasium.make` sets it from the id. Without it, this is
            v0, with a warning.
        so_far: Begin in the middle of the day, after the operations in this file. An `Outcome` or any other
            schedule is cut at `now`. The first reward then includes the cost of the past.
        now: With `so_far`, the time to go on from: a minute, a clock time or a date-time.

    Raises:
        InputError: If an argument is not valid, or if `so_far` cannot have happened.

    Example:
        >>> import gymnasium, smcc_env
        >>> env = gymnasium.make("SMCC-Live-v2", problem="S1-R8", delays="rough")
        >>> observation, info = env.reset(seed=0)
        >>> observation.reshape(env.action_space.n, -1).shape
        (4, 34)
    """

    _batch: LiveBatch
    time_unit = UNIT / 60
    """The minutes that 1 stands for in observations."""

    def __init__(
        self,
        problem: Problem | str | Sequence[Problem | str] | None = None,
        *,
        instance: InstanceLike | Sequence[InstanceLike] | None = None,
        plant: PlantLike | None = None,
        plan: PlanLike | None = None,
        delays: Delays | str = "normal",
        scenario: ScenarioLike | None = None,
        terms: Terms | None = None,
        lookahead: bool = False,
        detour_weight: float = 1.0,
        max_devices: int = 1,
        strict: bool = False,
        render_mode: str | None = None,
        version: int | None = None,
        so_far: SoFarLike | None = None,
        now: Moment | None = None,
    ) -> None:
        batch = LiveBatch(
            count=1,
            problem=problem,
            instance=instance,
            plant=plant,
            plan=plan,
            delays=delays,
            scenario=scenario,
            terms=terms,
            lookahead=lookahead,
            detour_weight=detour_weight,
            max_devices=max_devices,
            version=version,
            so_far=so_far,
            now=now,
        )
        super().__init__(batch, strict, render_mode)

    def set_delays(self, delays: Delays | str) -> None:
        """Draw the next days with other delays.

        The day under way keeps its delays, in its observations and in the futures that `set_state` draws.
        A given `scenario` still replaces the drawn ones.

        Args:
            delays: `"none"`, `"normal"`, `"rough"` or `Delays`.

        Raises:
            InputError: If the delays are not valid. Nothing has changed then.
        """
        self._batch.set_delays(delays)

    @property
    def plan(self) -> Schedule:
        """The plan of this episode."""
        return self._batch.plan(0)

    @property
    def now(self) -> float:
        """The minute of the present decision."""
        return self._batch.now(0)

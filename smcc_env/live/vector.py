"""The batched `SMCC-Live` behind `gymnasium.make_vec`: one compiled call steps all days."""

from gymnasium.vector import VectorEnv

from smcc_env.core.vector import BaseVectorEnv
from smcc_env.live.batch import LiveBatch
from smcc_env.live.terms import Delays


# skrl recognises an environment only by its direct bases, so Gymnasium's class is named again.
class SMCCLiveVectorEnv(BaseVectorEnv, VectorEnv):
    """Many days at once. After a reset with seed s, episode i is that of `SMCCLiveEnv` with seed s + i.

    Args:
        num_envs: The number of days.
        autoreset_mode: Any of Gymnasium's three modes.
        max_episode_steps: Cut each episode short after so many steps.
        strict: Raise on a masked action, instead of taking the planned device.
        render_mode: `"rgb_array"` or `"ansi"`.
        **arguments: The other arguments of `SMCCLiveEnv`.
    """

    _batch: LiveBatch
    _make_batch = LiveBatch
    _own_attributes = ("now", "plan")
    _setters = ("set_problem", "set_delays")

    def set_delays(self, delays: Delays | str) -> None:
        """Draw each environment's next days with other delays. The days under way keep theirs.

        Args:
            delays: `"none"`, `"normal"`, `"rough"` or `Delays`.

        Raises:
            InputError: If the delays are not valid. Nothing has changed then.
        """
        self._batch.set_delays(delays)

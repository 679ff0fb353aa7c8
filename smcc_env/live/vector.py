"""The batched `SMCC-Live` behind `gymnasium.make_vec`: one compiled call steps all days."""

from smcc_env.core.vector import BaseVectorEnv
from smcc_env.live.batch import LiveBatch


class SMCCLiveVectorEnv(BaseVectorEnv):
    """Many days at once. After a reset with seed s, episode i is that of `SMCCLiveEnv` with seed s + i.

    Args:
        num_envs: The number of days.
        autoreset_mode: Any of Gymnasium's three modes.
        max_episode_steps: Cut each episode short after so many steps.
        strict: Raise on a masked action, instead of taking the planned device.
        render_mode: `"rgb_array"` or `"ansi"`.
        **arguments: The other arguments of `SMCCLiveEnv`.
    """

    _make_batch = LiveBatch
    _own_attributes = ("now", "plan")

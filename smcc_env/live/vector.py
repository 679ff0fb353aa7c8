"""The batched `SMCC-Live-v0` behind `gymnasium.make_vec`: one compiled call steps all days."""

from smcc_env.core.vector import BaseVectorEnv
from smcc_env.live.batch import LiveBatch


class SMCCLiveVectorEnv(BaseVectorEnv):
    """`num_envs` days at once. Reset with seed s, episode i is that of `SMCCLiveEnv` with seed s + i.

    It takes `SMCCLiveEnv`'s arguments, any of Gymnasium's three `autoreset_mode`s, and `max_episode_steps`.
    """

    _make_batch, _own_attributes = LiveBatch, ("now", "plan")

"""The batched `SMCC-v0` behind `gymnasium.make_vec`: one compiled call steps all episodes."""

from smcc_env.core.vector import BaseVectorEnv
from smcc_env.static.batch import Batch


class SMCCVectorEnv(BaseVectorEnv):
    """`num_envs` episodes at once. Reset with seed s, episode i is that of `SMCCEnv` with seed s + i.

    It takes `SMCCEnv`'s arguments, any of Gymnasium's three `autoreset_mode`s, `max_episode_steps`, and a
    number of `threads`.
    """

    _make_batch, _own_attributes = Batch, ("decisions",)

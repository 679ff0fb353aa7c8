"""The batched `SMCC-v0` behind `gymnasium.make_vec`: one compiled call steps all episodes."""

from gymnasium.vector import VectorEnv

from smcc_env.core.vector import BaseVectorEnv
from smcc_env.static.batch import Batch


# skrl recognises an environment only by its direct bases, so Gymnasium's class is named again.
class SMCCVectorEnv(BaseVectorEnv, VectorEnv):
    """Many episodes of `SMCC-v0` that step in one compiled call. `gymnasium.make_vec` returns this.

    After a reset with seed s, episode i is that of an `SMCCEnv` with seed s + i.

    Args:
        num_envs: The number of episodes that run at once.
        autoreset_mode: Any of Gymnasium's three modes.
        max_episode_steps: The number of steps after which an episode is truncated. By default, no limit.
        strict: Whether a masked action raises an error. Otherwise the lowest legal action replaces it.
        render_mode: `"rgb_array"` or `"ansi"`, for Gantt charts from `render`.
        **arguments: The other arguments of `SMCCEnv`, and `threads`: the number of cores on which a large
            batch may step. Threads do not change the results.

    Attributes:
        columns: The names of the columns in a row of the observation.
        arguments: The arguments that give observations, actions and rewards their meaning.

    Raises:
        InputError: If an argument is out of range, two arguments conflict, or a file cannot be read.

    Example:
        >>> import gymnasium
        >>> import smcc_env
        >>> envs = gymnasium.make_vec("SMCC-v0", 256, problem="S2-R8")
        >>> observations, info = envs.reset(seed=0)
        >>> observations.shape
        (256, 36)
    """

    _make_batch = Batch
    _own_attributes = ("decisions",)

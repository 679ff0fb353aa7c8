"""The batched environment as a Stable-Baselines3 `VecEnv`. Importing this module imports torch."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from smcc_env.simulator.arrays import Array
from smcc_env.vector import SMCCVectorEnv

__all__ = ["SMCCVecEnv"]


class SMCCVecEnv(VecEnv):
    """`num_envs` episodes for Stable-Baselines3 and MaskablePPO. It takes `SMCCEnv`'s arguments.

    Masks come from `action_masks()`. A step's info is empty unless its action was invalid or its episode
    ended, because a full dictionary for each would take longer than the step.
    """

    def __init__(self, num_envs: int = 1, **arguments: Any) -> None:
        self._envs = SMCCVectorEnv(num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
        self.columns, self.schedule = self._envs.columns, self._envs.schedule
        self.num_envs, self.arguments = num_envs, self._envs.arguments
        super().__init__(num_envs, self._envs.single_observation_space, self._envs.single_action_space)

    def reset(self) -> Array:
        instances = [options.get("instance") for options in self._options]
        observations, _ = self._envs.reset(seed=self._seeds, options={"instance": instances})
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, _, info = self._envs.step(self._actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for i in np.flatnonzero(info["invalid_action"]):
            infos[i]["invalid_action"] = True
        for i in np.flatnonzero(ended):
            names = (name for name in info["final_info"] if name[0] != "_" and name != "action_mask")
            infos[i] = {name: info["final_info"][name][i].item() for name in names}
            infos[i] |= {"terminal_observation": info["final_obs"][i], "TimeLimit.truncated": False}
        return observations, rewards.astype(np.float32), ended, infos

    def action_masks(self) -> Array:
        """Return which actions are legal now, as (num_envs, actions)."""
        return self._envs.action_masks()

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name == "action_masks":
            masks = list(self.action_masks())
            return masks if indices is None else [masks[i] for i in self._get_indices(indices)]
        if method_name == "schedule":
            return [self._envs.schedule(i) for i in self._get_indices(indices)]
        raise AttributeError(f"the environments of a batch have no method {method_name!r} of their own")

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"the environments of a batch have no attribute {attr_name!r} of their own")

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[Array | None]:
        return self._envs.render() or [None] * self.num_envs

    def close(self) -> None:
        self._envs.close()

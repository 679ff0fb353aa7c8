"""Wrappers for the batches of `gymnasium.make_vec`."""

from typing import Any

from gymnasium.vector import VectorEnv, VectorWrapper

from smcc_env.core.arrays import Array
from smcc_env.core.vector import BaseVectorEnv
from smcc_env.errors import InputError
from smcc_env.twins import Groups

__all__ = ["Twins"]


class Twins(VectorWrapper):
    """Each `size` neighbours play the same instances, and get their reward less the group's mean.

    That takes the instance's luck out of a policy gradient. Infos keep the true totals, and so does a
    `RecordEpisodeStatistics` inside this wrapper; one outside it adds up the relative rewards.

    A group takes the seed of its first episode, and must agree in every option of a reset.

    Live twins also share the scenario, and are compared at equal times of the day. One that finishes early
    idles on an observation of zeros, so that the group ends in one step.

    Raises:
        InputError: if `size` is below 2 or does not divide the batch, or the batch is not one of ours.
    """

    def __init__(self, envs: VectorEnv[Any, Any, Any], size: int = 8) -> None:
        if not isinstance(batch := getattr(envs, "unwrapped", None), BaseVectorEnv):
            raise InputError(
                f"Twins needs a batch from gymnasium.make_vec with no vectorization_mode, not a "
                f"{type(envs).__name__}; for SMCCVecEnv, use smcc_env.sb3.Twins"
            )
        super().__init__(envs)
        self._groups, self.size, self.autoreset_mode = Groups(batch, size), size, batch.autoreset_mode

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        given = dict(options or {})
        for name, values in given.items():
            self._groups.check(name, values)
        seeds: Any = self._groups.seeds(seed)
        result = self.env.reset(seed=seeds, options=options)
        self._groups.begin(given.get("reset_mask", True))
        return result

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        observations, rewards, ended, cut, info = self.env.step(actions)
        return observations, self._groups.relative(rewards, ended, ended | cut), ended, cut, info

    def action_masks(self) -> Array:
        """Return which actions are legal now, as (num_envs, actions)."""
        batch: Any = self.unwrapped
        return batch.action_masks()

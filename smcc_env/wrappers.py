"""Wrappers for the batches of `gymnasium.make_vec`."""

from typing import Any

from gymnasium.vector import VectorEnv, VectorWrapper

from smcc_env.core.arrays import Array
from smcc_env.core.vector import BaseVectorEnv
from smcc_env.errors import InputError
from smcc_env.twins import Groups

__all__ = ["Twins"]


class Twins(VectorWrapper):
    """Makes groups of episodes play the same instances, and rewards each episode against its group.

    An episode gets its reward less the mean of its group, which takes the instance's luck out of a policy
    gradient. Infos keep the true totals, and so does a `RecordEpisodeStatistics` inside this wrapper. Outside
    this wrapper, it would add up the relative rewards.

    Live twins also share the scenario, and are compared at equal times of the day. A twin that finishes early
    idles on an observation of zeros, so that the group ends in one step.

    Args:
        envs: A batch from `gymnasium.make_vec`, perhaps wrapped.
        size: How many neighbouring episodes make a group.

    Raises:
        InputError: If `size` is below 2 or does not divide the batch, or the batch is not one of ours.

    Example:
        >>> import gymnasium
        >>> from smcc_env.wrappers import Twins
        >>> envs = Twins(gymnasium.make_vec("SMCC-v0", 16, problem="S1-R8"), size=8)
        >>> observations, info = envs.reset(seed=0)
        >>> bool((observations[0] == observations[7]).all())
        True
    """

    def __init__(self, envs: VectorEnv[Any, Any, Any], size: int = 8) -> None:
        batch = getattr(envs, "unwrapped", None)
        if not isinstance(batch, BaseVectorEnv):
            raise InputError(
                f"Twins needs a batch from gymnasium.make_vec with no vectorization_mode, not a "
                f"{type(envs).__name__}; for SMCCVecEnv, use smcc_env.sb3.Twins"
            )
        super().__init__(envs)
        self._groups = Groups(batch, size)
        self.size = size
        self.autoreset_mode = batch.autoreset_mode

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """Begin new episodes.

        Args:
            seed: As for the batch. A group takes the seed of its first episode.
            options: As for the batch. The episodes of a group must agree in every option.

        Returns:
            The observations and the info.

        Raises:
            InputError: If an option differs within a group.
        """
        by_name = dict(options or {})  # A wrapper may take `reset_mask` out of the options.
        for name, values in by_name.items():
            self._groups.check(name, values)
        seeds: Any = self._groups.seeds(seed)
        result = self.env.reset(seed=seeds, options=options)
        self._groups.begin(by_name.get("reset_mask", True))
        return result

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        """Take an action in each episode.

        Args:
            actions: An action for each episode.

        Returns:
            What the batch returns, but with each reward less the mean of its group.

        Raises:
            InputError: If episodes were copied between groups, so that twins no longer end together.
        """
        observations, rewards, ended, cut, info = self.env.step(actions)
        return observations, self._groups.relative(rewards, ended, ended | cut), ended, cut, info

    def action_masks(self) -> Array:
        """Return which actions are legal now, as booleans of shape (num_envs, actions)."""
        batch: Any = self.unwrapped
        return batch.action_masks()

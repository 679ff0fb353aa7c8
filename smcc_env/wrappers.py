"""Wrappers for the batches of `gymnasium.make_vec`."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.wrappers.vector import RecordEpisodeStatistics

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
    idles, so that the group ends in one step. It is shown one legal action, to hold, and whatever it does is
    ignored. `info["idle"]` marks those steps, and the episode lengths of a `RecordEpisodeStatistics` inside
    this wrapper leave them out. Their rewards still belong to the return, since the other twins go on.

    Args:
        envs: A batch from `gymnasium.make_vec`, perhaps wrapped.
        size: How many neighbouring episodes make a group.
        credit: In the live environment, give the last info of each day a `credit` for each of its steps.
            That is what the decision earned in hindsight, in minutes, and can serve as its advantage.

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

    def __init__(self, envs: VectorEnv[Any, Any, Any], size: int = 8, *, credit: bool = False) -> None:
        batch = getattr(envs, "unwrapped", None)
        if not isinstance(batch, BaseVectorEnv):
            raise InputError(
                f"Twins needs a batch from gymnasium.make_vec with no vectorization_mode, not a "
                f"{type(envs).__name__}; for SMCCVecEnv, use smcc_env.sb3.Twins"
            )
        super().__init__(envs)
        self._groups = Groups(batch, size, credit)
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
        self._groups.begin(_as_array(by_name.get("reset_mask", True)))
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
        self._groups.before_step(self._monitors())
        observations, rewards, ended, cut, info = self.env.step(actions)
        done = _as_array(ended | cut)
        relative = self._groups.relative(_as_array(rewards), _as_array(ended), done)
        if credits := self._groups.credits(_as_array(ended), done):
            _add_credits(info.get("final_info", info), credits, self.num_envs)
        return observations, _like(rewards, relative), ended, cut, info

    def action_masks(self) -> Array:
        """Return which actions are legal now, as booleans of shape (num_envs, actions)."""
        batch: Any = self.unwrapped
        return batch.action_masks()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each environment, such as `set_problem` or `render`.

        Args:
            name: A method or an attribute of the single environment.
            *args: The method's arguments.
            **kwargs: The method's keyword arguments.

        Returns:
            The result, or the attribute's value, for each environment.
        """
        batch: Any = self.unwrapped
        return batch.call(name, *args, **kwargs)

    def _monitors(self) -> list[RecordEpisodeStatistics[Any, Any]]:
        monitors = []
        layer = self.env
        while isinstance(layer, VectorWrapper):
            if isinstance(layer, RecordEpisodeStatistics):
                monitors.append(layer)
            layer = layer.env
        return monitors


def _add_credits(info: dict[str, Any], credits: dict[int, Array], count: int) -> None:
    info["credit"] = np.full(count, None, object)
    info["_credit"] = np.zeros(count, bool)
    for index, of_a_day in credits.items():
        info["credit"][index] = of_a_day
        info["_credit"][index] = True


def _as_array(values: Any) -> Array:
    """Undo what an inner wrapper such as `NumpyToTorch` has done."""
    return np.asarray(values.cpu() if hasattr(values, "cpu") else values)


def _like(original: Any, values: Array) -> Any:
    """Return values as the kind of array that `original` is, on its device."""
    if isinstance(original, np.ndarray):
        return values
    if hasattr(original, "new_tensor"):  # Torch does not follow the array API standard.
        return original.new_tensor(values)
    return original.__array_namespace__().asarray(values, device=original.device)

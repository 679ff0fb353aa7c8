"""A batched environment as a Stable-Baselines3 `VecEnv`. Importing this module imports torch."""

# ruff: noqa: SLF001

import time
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvIndices,
    VecEnvStepReturn,
    VecEnvWrapper,
)

from smcc_env import upgrades
from smcc_env.core.arguments import check_options
from smcc_env.core.arrays import Array
from smcc_env.core.batch import Setup
from smcc_env.core.sources import USE_SET_PROBLEM, Sources
from smcc_env.errors import InputError
from smcc_env.live.terms import Delays
from smcc_env.sb3_credit import CreditCallback
from smcc_env.sb3_misuse import warn_of_misuse, wrappers_of
from smcc_env.twins import Groups
from smcc_env.versions import RECOMMENDED

__all__ = ["CreditCallback", "SMCCVecEnv", "Twins"]

_LIVE_ARGUMENTS = {"plan", "delays", "scenario", "terms", "version", "so_far", "now"}


def _info_of_one(info: dict[str, Array], index: int, *skipped: str) -> dict[str, Any]:
    """Return one environment's part of a batch's info, in which `_name` says who has a value for `name`."""
    part = {}
    for name, values in info.items():
        if not name.startswith("_") and name not in skipped and info[f"_{name}"][index]:
            part[name] = values[index].item() if values.ndim == 1 else values[index]
    return part


class SMCCVecEnv(VecEnv):
    """A batch of episodes for Stable-Baselines3 and MaskablePPO. Use it in place of `make_vec_env`.

    `env_method("set_problem", ...)` and `env_method("set_delays", ...)` change all its environments at once.

    It keeps the episode statistics that a `Monitor` would. A step's info is empty unless its action was
    masked or its episode ended, because filling every info would take longer than the step. Under `Twins`,
    every info also has `idle`.

    Args:
        num_envs: The number of episodes that run at once.
        env_id: The id of the environment.
        **arguments: Those of the environment's batch, such as `SMCCVectorEnv`, except `autoreset_mode`.

    Attributes:
        columns: The names of the columns in a row of the observation.
        arguments: The arguments that give observations, actions and rewards their meaning.
        schedule: `schedule(i)` returns the last schedule that environment i finished.

    Raises:
        TypeError: If an argument is for another environment than `env_id`.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from smcc_env.sb3 import SMCCVecEnv
        >>> model = PPO("MlpPolicy", SMCCVecEnv(8, problem="S1-R8"), n_steps=8, seed=0, device="cpu")
        >>> model.learn(64).num_timesteps
        64
    """

    sources = Sources()
    """The problems or instances that the next episodes are drawn from."""

    def __init__(self, num_envs: int = 1, *, env_id: str = "SMCC-v0", **arguments: Any) -> None:
        live_only = arguments.keys() & _LIVE_ARGUMENTS
        if live_only and env_id == "SMCC-v0":
            raise TypeError(f"SMCC-v0 takes no {min(live_only)}; add env_id={RECOMMENDED.id!r}")
        envs: Any = gymnasium.make_vec(
            env_id, num_envs, "vector_entry_point", autoreset_mode=AutoresetMode.SAME_STEP, **arguments
        )
        self._envs = envs
        self.num_envs = num_envs
        self.columns = envs.columns
        self.arguments = envs.arguments
        self.schedule = envs.schedule
        super().__init__(num_envs, envs.single_observation_space, envs.single_action_space)
        self.metadata = envs.attribute_of(0, "metadata")
        self._returns = np.zeros(num_envs)
        self._lengths = np.zeros(num_envs, np.int64)
        self._made = time.time()

    def reset(self) -> Any:
        if len(self._options) != self.num_envs:
            raise InputError(f"there are {len(self._options)} options for {self.num_envs} environments")
        names = self._envs.reset_options
        by_environment = [check_options(options, *names) for options in self._options]
        by_name = {name: [options.get(name) for options in by_environment] for name in names}
        observations, info = self._envs.reset(seed=self._seeds, options=by_name)
        self.reset_infos = [_info_of_one(info, index, "idle") for index in range(self.num_envs)]
        self._returns[:] = 0
        self._lengths[:] = 0
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, cut, info = self._envs.step(self._actions)
        self._returns += rewards
        done = ended | cut
        infos: list[dict[str, Any]]
        if "idle" in info:
            self._lengths += ~info["idle"]
            infos = [{"idle": idle} for idle in info["idle"].tolist()]
        else:
            self._lengths += 1
            infos = [{} for _ in range(self.num_envs)]
        for i in info["invalid_action"].nonzero()[0]:
            infos[i]["invalid_action"] = True
        for i in done.nonzero()[0]:
            infos[i] = _info_of_one(info["final_info"], i, "action_mask") | {
                "terminal_observation": info["final_obs"][i],
                "TimeLimit.truncated": not ended[i],
                "episode": self._close_episode(i),
            }
            self.reset_infos[i] = _info_of_one(info, i, "final_obs", "final_info", "idle")
        return observations, rewards.astype(np.float32), done, infos

    def _close_episode(self, index: int) -> dict[str, float]:
        """Return what `Monitor` says of an episode, and begin to count the next."""
        total = float(self._returns[index])
        length = int(self._lengths[index])
        self._returns[index] = 0
        self._lengths[index] = 0
        return {"r": round(total, 6), "l": length, "t": round(time.time() - self._made, 6)}

    def action_masks(self) -> Array:
        """Return which actions are legal now, as booleans of shape (num_envs, actions)."""
        return self._envs.action_masks()

    def set_problem(self, *args: Any, **kwargs: Any) -> None:
        """Draw each environment's next episodes from other problems or instances.

        Args:
            *args: Those of `SMCCVectorEnv.set_problem`.
            **kwargs: Those of `SMCCVectorEnv.set_problem`.
        """
        self._envs.set_problem(*args, **kwargs)

    def set_delays(self, delays: Delays | str) -> None:
        """Draw each live environment's next days with other delays.

        Args:
            delays: As in `SMCCLiveVectorEnv.set_delays`.
        """
        self._envs.call("set_delays", delays)

    def copy_episodes(self, sources: ArrayLike, *, future: int | None = None) -> Any:
        """Replace the episodes by copies of each other, with their episode statistics.

        Args:
            sources: Episode i becomes a copy of episode `sources[i]`.
            future: As in `SMCCVectorEnv.copy_episodes`.

        Returns:
            The observations of the copies.
        """
        observations = self._envs.copy_episodes(sources, future=future)
        self._returns = self._returns[np.asarray(sources)]
        self._lengths = self._lengths[np.asarray(sources)]
        return observations

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name == "action_masks" and indices is None:  # MaskablePPO asks at every step
            return list(self.action_masks())
        if method_name in self._envs._setters and self._names_all(indices):
            return list(self._envs.call(method_name, *args, **kwargs))
        return [method(*args, **kwargs) for method in self._attributes(method_name, indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        try:
            return self._attributes(attr_name, indices)
        except AttributeError:
            return [getattr(self._envs, attr_name) for _ in self._get_indices(indices)]

    def has_attr(self, attr_name: str) -> bool:
        """Say whether a single environment has an attribute. `get_attr` also finds those of the batch.

        Args:
            attr_name: The name of the attribute.

        Returns:
            Whether each environment has it.
        """
        try:
            return bool(self._attributes(attr_name, None))
        except AttributeError:
            return False

    def _attributes(self, name: str, indices: VecEnvIndices) -> list[Any]:
        places = range(self.num_envs)
        return [self._envs.attribute_of(places[i], name) for i in self._get_indices(indices)]

    def _names_all(self, indices: VecEnvIndices) -> bool:
        places = range(self.num_envs)
        return {places[i] for i in self._get_indices(indices)} == set(places)

    @property
    def _setup(self) -> Setup:
        return self._envs._setup

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if attr_name == "sources":
            raise AttributeError(USE_SET_PROBLEM)
        raise AttributeError(
            f"the environments of a batch have no attribute {attr_name!r} of their own; "
            f"env_method can call {' or '.join(self._envs._setters)}"
        )

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[Array | None]:
        return self._envs.render() if self.render_mode == "rgb_array" else [None] * self.num_envs

    def close(self) -> None:
        self._envs.close()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgrades.sb3_env(state))


class Twins(VecEnvWrapper):
    """Makes groups of episodes play the same instances, and rewards each episode against its group.

    This is `smcc_env.wrappers.Twins` for Stable-Baselines3. Infos and episode statistics keep the true
    totals. A `VecMonitor` is not needed, and belongs inside this wrapper: outside, it would replace the
    totals by sums of relative rewards. `VecNormalize` belongs outside.

    Twins are for training with on-policy algorithms. This wrapper warns when an off-policy algorithm learns
    on it, and when `evaluate_policy` or an `EvalCallback` would score copies of one instance on it.

    Args:
        venv: An `SMCCVecEnv`, perhaps wrapped.
        size: How many neighbouring episodes make a group.
        credit: In the live environment, give the last info of each day a `credit` for each of its steps.
            `CreditCallback` has a model learn from it.

    Raises:
        InputError: If `size` is below 2 or does not divide the batch, or the batch is no `SMCCVecEnv`.
    """

    def __init__(self, venv: VecEnv, size: int = 8, *, credit: bool = False) -> None:
        batch = getattr(venv, "unwrapped", None)
        if not isinstance(batch, SMCCVecEnv):
            raise InputError(
                f"Twins needs an SMCCVecEnv, not a {type(venv).__name__}; "
                "for a batch from gymnasium.make_vec, use smcc_env.wrappers.Twins"
            )
        super().__init__(venv)
        self._groups = Groups(batch._envs, size, credit)
        self.size = size
        self.credit = bool(credit)

    def reset(self) -> Any:
        warn_of_misuse(self)
        batch = self.unwrapped  # It holds what `seed` and `set_options` have left for this reset.
        self._groups.check("options", batch._options)
        batch._seeds = self._groups.seeds(batch._seeds)
        observations = self.venv.reset()
        self._groups.begin()
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        monitors = [layer for layer in wrappers_of(self.venv) if isinstance(layer, VecMonitor)]
        self._groups.before_step(monitors)
        observations, rewards, done, infos = self.venv.step_wait()
        ended = done.copy()
        ended[done] = [not infos[i]["TimeLimit.truncated"] for i in done.nonzero()[0]]
        relative = self._groups.relative(rewards, ended, done)
        for index, credits in self._groups.credits(ended, done).items():
            infos[index]["credit"] = credits
        return observations, relative, done, infos

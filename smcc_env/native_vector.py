"""What every batched environment does alike: autoreset, seeds, step limits and infos."""

import operator
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np
from gymnasium import Space, spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from smcc_env.arguments import check_count, check_options, check_render_mode
from smcc_env.batch import Step
from smcc_env.env import METADATA, own_seed, rendered
from smcc_env.errors import InputError
from smcc_env.instance import Instance
from smcc_env.schedule import Schedule
from smcc_env.simulator.arrays import Array
from smcc_env.simulator.episodes import FINISHED


class Episodes(Protocol):
    """The simulators behind a batched environment. `Batch` is one, and documents each member."""

    @property
    def count(self) -> int: ...
    @property
    def columns(self) -> tuple[str, ...]: ...
    @property
    def totals(self) -> tuple[str, ...]: ...
    @property
    def options(self) -> tuple[str, ...]: ...
    @property
    def arguments(self) -> Mapping[str, Any]: ...
    def spaces(self) -> tuple[Space[Any], spaces.Discrete]: ...
    def reset(self, which: Array, seeds: Mapping[int, int], options: Mapping[int, Any]) -> None: ...
    def restart(self, which: Array) -> None: ...
    def show(self) -> tuple[Any, Array]: ...
    def step(self, actions: Array) -> Step: ...
    def refresh(self, rows: Array, masks: Array, which: Array) -> None: ...
    def complete(self, rows: Array, which: Array | None = None) -> Any: ...
    def masks(self) -> Array: ...
    def keep_finished(self, which: Array) -> Array: ...
    def instance(self, index: int) -> Instance: ...
    def schedule(self, index: int) -> Schedule: ...
    def partial_schedule(self, index: int) -> Schedule: ...


class NativeVectorEnv(VectorEnv[Any, Array, Array]):
    """Gymnasium's vector interface over `Episodes`. It behaves as `SyncVectorEnv` does over single ones."""

    metadata: dict[str, Any] = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        batch: Episodes,
        autoreset_mode: AutoresetMode | str,
        max_episode_steps: int | None,
        strict: bool,
        render_mode: str | None,
    ) -> None:
        self.num_envs = count = batch.count
        self.render_mode = check_render_mode(render_mode)
        self._batch, self._mode, self._strict = batch, AutoresetMode(autoreset_mode), strict
        unlimited = max_episode_steps in (None, -1)  # `gymnasium.make` takes -1 for no limit
        self._limit = None if unlimited else check_count("max_episode_steps", max_episode_steps)
        self.metadata = METADATA | {"autoreset_mode": self._mode}
        self.columns, self.arguments, self.reset_options = batch.columns, batch.arguments, batch.options
        self.single_observation_space, self.single_action_space = batch.spaces()
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)
        self._all, self._none = np.ones(count, bool), np.zeros(count, bool)
        self._steps = np.zeros(count, np.int64)  # counted only under a limit
        self._seeds: dict[int, int] = {}  # empty until the first reset
        self._over: Array | None = self._all  # the episodes that wait for a reset, if there are any

    @property
    def np_random_seed(self) -> Any:
        """The seed that replays the episodes: a number, or one for each environment."""
        seeds = tuple(self._seeds.values())
        if not seeds:
            return super().np_random_seed
        return seeds[0] if seeds == tuple(range(seeds[0], seeds[0] + len(seeds))) else seeds

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin new episodes. Options: `reset_mask`, and the single environment's, once or as a list."""
        options = dict(check_options(options, *self.reset_options, "reset_mask"))
        which = self._reset_mask(options.pop("reset_mask", True))
        if not self._seeds and not which.all():
            raise ResetNeeded("the first reset() must reset every environment")
        given: dict[int, dict[str, Any]] = {}
        for name, values in options.items():
            for index, value in enumerate(self._one_each(name, values)):
                if which[index] and value is not None:
                    given.setdefault(index, {})[name] = value
        seeds = self._new_seeds(seed, which)
        self._batch.reset(which, seeds, given)
        self._seeds |= seeds
        self._steps[which] = 0
        self._await_reset(self._awaiting() & ~which)
        observations, masks = self._batch.show()
        return observations, self._info(masks, ~self._all)

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        """Take an action in each episode."""
        batch = self._batch
        rows, masks, rewards, ended, invalid, outcomes = batch.step(self._checked(actions))
        fresh, self._over = self._over, None
        done, cut, any_done = ended, self._none.copy(), outcomes & FINISHED
        if self._limit is not None:
            self._steps += 1
            if fresh is not None:  # one that was cut short has taken a step, which does not count
                rewards[fresh] = ended[fresh] = invalid[fresh] = self._steps[fresh] = 0
            cut = self._steps >= self._limit
            any_done = bool((done := ended | cut).any())
        info = self._info(masks, invalid)
        if any_done:
            totals = self._totals(ended) if self._limit is None or ended.any() else {}
            if self._mode == AutoresetMode.SAME_STEP:
                fresh, self._steps[done] = done, 0
                info["invalid_action"] = invalid & ~done
                info |= {
                    "final_obs": self._final(rows, done),
                    "_final_obs": done.copy(),
                    "final_info": self._info(masks & done[:, None], invalid & done, done) | totals,
                    "_final_info": done.copy(),
                }
            else:
                info |= totals
                self._over = done.copy()
        if fresh is not None:
            batch.restart(fresh)
            batch.refresh(rows, masks, fresh)
        return batch.complete(rows), rewards, ended, cut, info

    def action_masks(self) -> Array:
        """Return which actions are legal now, as (num_envs, actions)."""
        return self._batch.masks()

    def schedule(self, index: int) -> Schedule:
        """Return the schedule of the last episode that environment `index` finished."""
        return self._batch.schedule(index)

    def render(self) -> Any:
        """Draw each episode's operations so far."""
        return tuple(map(self._render, range(self.num_envs))) if self.render_mode else None

    def attribute_of(self, index: int, name: str) -> Any:
        """Return what a single environment in place `index` would have under `name`."""
        match name:
            case "observation_space" | "action_space":
                return getattr(self, f"single_{name}")
            case "arguments" | "columns" | "render_mode" | "spec":
                return getattr(self, name)
            case "metadata":
                return METADATA
            case "np_random_seed":
                return self._seeds[index] if self._seeds else self.np_random_seed + index
            case "instance":
                return self._batch.instance(index)
            case "action_masks":
                return lambda: self.action_masks()[index]
            case "schedule":
                return partial(self.schedule, index)
            case "render":
                return partial(self._render, index)
        raise AttributeError(f"the environments of a batch have no {name!r} of their own")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Return an attribute of each environment, or the result of a method, as `SyncVectorEnv` does."""
        found = (self.attribute_of(index, name) for index in range(self.num_envs))
        return tuple(each(*args, **kwargs) if callable(each) else each for each in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return an attribute of each environment."""
        return self.call(name)

    def _render(self, index: int) -> Any:
        return rendered(self._batch.partial_schedule(index), self.render_mode) if self.render_mode else None

    def _awaiting(self) -> Array:
        return ~self._all if self._over is None else self._over.copy()

    def _await_reset(self, which: Array) -> None:
        self._over = which if which.any() else None

    def _reset_mask(self, mask: Any) -> Array:
        try:
            which = np.asarray(mask)
        except ValueError:
            which = np.asarray(mask, object)
        if which.shape not in ((), self._all.shape) or which.dtype.kind not in "biuf":
            raise InputError(f"reset_mask must be {self.num_envs} booleans, not {which.dtype} {which.shape}")
        return self._all & which.astype(bool)

    def _new_seeds(self, seed: Any, which: Array) -> dict[int, int]:
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(int(seed), int(seed) + self.num_envs)
        seeds = {} if self._seeds else dict(enumerate(range(first := own_seed(self), first + self.num_envs)))
        for index, each in enumerate(self._one_each("seed", seed)):
            if which[index] and each is not None:
                try:
                    seeds[index] = operator.index(each)
                except TypeError:
                    raise InputError(f"a seed must be a whole number, not {each!r}") from None
        return seeds

    def _checked(self, actions: Any) -> Array:
        if self._over is not None and (self._mode != AutoresetMode.NEXT_STEP or not self._seeds):
            raise ResetNeeded(f"reset() environment {self._over.argmax()} before the next step")
        actions = np.asarray(actions)
        if actions.shape != (self.num_envs,) or actions.dtype.kind not in "iu":
            raise InputError(f"expected {self.num_envs} whole actions, not {actions.dtype} {actions.shape}")
        if self._strict:
            masks = self.action_masks() | self._awaiting()[:, None]
            for index, action in np.argwhere((actions[:, None] == np.arange(masks.shape[1])) & ~masks):
                raise InputError(f"action {action} is masked in environment {index}")
        return actions

    def _totals(self, ended: Array) -> dict[str, Array]:
        names = self._batch.totals
        totals = dict(zip(names, self._batch.keep_finished(ended) * ended, strict=True))
        return totals | {f"_{name}": ended.copy() for name in names}

    def _final(self, rows: Array, done: Array) -> Array:
        """Return the last observations of the episodes that are done, to be indexed by environment."""
        last = np.zeros_like(rows)
        last[done] = rows[done]
        last = self._batch.complete(last, done)
        if not isinstance(last, dict):
            return last
        each = np.full(self.num_envs, None, object)
        for index in np.flatnonzero(done):
            each[index] = {name: array[index].copy() for name, array in last.items()}
        return each

    def _info(self, masks: Array, invalid: Array, present: Array | None = None) -> dict[str, Any]:
        present = self._all if present is None else present
        return {
            "action_mask": masks,
            "_action_mask": present.copy(),
            "invalid_action": invalid,
            "_invalid_action": present.copy(),
        }

    def _one_each(self, name: str, value: Any) -> Sequence[Any]:
        if not isinstance(value, list | tuple | range | np.ndarray):
            return [value] * self.num_envs
        if len(value) != self.num_envs:
            raise InputError(f"{name} has {len(value)} items for {self.num_envs} environments")
        return list(value)

"""The batched environment behind `gymnasium.make_vec`: one compiled call steps all episodes."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from smcc_env.batch import Batch, call
from smcc_env.env import METADATA, check_options, check_render_mode, rendered
from smcc_env.errors import InputError
from smcc_env.schedule import Schedule
from smcc_env.simulator.arrays import Array
from smcc_env.simulator.episodes import FINISHED, OVER, show_all


class SMCCVectorEnv(VectorEnv[Array, Array, Array]):
    """`num_envs` episodes at once. Reset with seed s, episode i is that of `SMCCEnv` with seed s + i.

    It takes `SMCCEnv`'s arguments, any of Gymnasium's three `autoreset_mode`s, and a number of `threads`.
    """

    metadata: dict[str, Any] = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        strict: bool = False,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        self.num_envs, self.render_mode = num_envs, check_render_mode(render_mode)
        self._mode, self._strict = AutoresetMode(autoreset_mode), strict
        self.metadata = METADATA | {"autoreset_mode": self._mode}
        self._batch = Batch(num_envs, **arguments)
        self.columns: tuple[str, ...] = self._batch.columns
        self.arguments = self._batch.arguments
        self.single_observation_space, self.single_action_space = self._batch.spaces()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._all = np.ones(num_envs, bool)
        self._started = np.zeros(num_envs, bool)
        self._over: Array | None = self._all  # the episodes that wait for a reset, if there are any

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Begin new episodes. Options: `instance` (one, or a list with one each) and `reset_mask`."""
        batch, options = self._batch, check_options(options, "instance", "reset_mask")
        which = np.array(self._one_each("reset_mask", options.get("reset_mask", True)), dtype=bool)
        if not (self._started | which).all():
            raise gymnasium.error.ResetNeeded("the first reset() must reset every environment")
        instances = self._one_each("instance", options.get("instance"))
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        seeds = self._one_each("seed", seed)
        given = {i: each for i, each in enumerate(instances) if which[i] and each is not None}
        batch.restart_on(given)
        for i, each in enumerate(seeds):
            if which[i] and (each is not None or not self._started[i]):
                batch.seed(i, int(self.np_random.integers(2**63)) if each is None else each)
        batch.restart(which & [each is None for each in instances])
        batch.has_finished[which] = False
        self._started = self._all
        over = batch.sims.head["ready"][:, 0] == 0
        self._over = over if over.any() else None
        observations, masks = batch.show()
        return observations, self._info(masks, ~self._all)

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Put the next operation of each episode on a device."""
        batch = self._batch
        observations, masks, rewards, ended, invalid, outcomes = batch.step(self._checked(actions))
        info = self._info(masks, invalid)
        fresh, self._over = self._over if outcomes & OVER else None, None
        if outcomes & FINISHED:
            batch.keep_finished(ended)
            totals = dict(zip(batch.totals, batch.ledger.totals * ended, strict=True))
            totals |= {f"_{name}": ended.copy() for name in batch.totals}
            if self._mode == AutoresetMode.SAME_STEP:
                fresh = ended
                info = self._info(masks, invalid & ~ended) | {
                    "final_obs": np.zeros_like(observations),
                    "_final_obs": ended.copy(),
                    "final_info": self._info(masks & ended[:, None], invalid & ended, ended) | totals,
                    "_final_info": ended.copy(),
                }
            else:
                info |= totals
                self._over = ended.copy()
        if fresh is not None:
            batch.restart(fresh)
            call(show_all, batch.sims, observations, masks, fresh)
        batch.look_ahead(observations)
        return observations, rewards, ended, np.zeros(self.num_envs, bool), info

    def action_masks(self) -> Array:
        """Return which actions are legal now, as (num_envs, actions)."""
        return self._batch.masks()

    def schedule(self, index: int) -> Schedule:
        """Return the schedule of the last episode that environment `index` finished."""
        return self._batch.schedule(index)

    def render(self) -> Any:
        """Draw each episode's operations so far."""
        if self.render_mode is None:
            return None
        return tuple(
            rendered(self._batch.partial_schedule(i), self.render_mode) for i in range(self.num_envs)
        )

    def _checked(self, actions: Any) -> Array:
        if self._over is not None and (self._mode != AutoresetMode.NEXT_STEP or not self._started[0]):
            raise gymnasium.error.ResetNeeded(
                f"reset() environment {self._over.argmax()} before the next step"
            )
        actions = np.asarray(actions)
        if actions.shape != (self.num_envs,) or actions.dtype.kind not in "iu":
            raise InputError(f"expected {self.num_envs} whole actions, not {actions.dtype} {actions.shape}")
        if self._strict:
            masked = (actions[:, None] == np.arange(self._batch.width)) & ~self.action_masks()
            for index, action in np.argwhere(masked):
                raise InputError(f"action {action} is masked in environment {index}")
        return actions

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

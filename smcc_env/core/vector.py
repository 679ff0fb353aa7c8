"""What every batched environment does alike: autoreset, seeds and step limits."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from smcc_env import upgrades
from smcc_env.core.arguments import check_count, check_options, check_render_mode, check_seed
from smcc_env.core.arrays import FINISHED, Array
from smcc_env.core.batch import BaseBatch, InstanceArgument, ProblemArgument, Setup, Step
from smcc_env.core.env import METADATA, default_seed, rendered, row_of
from smcc_env.core.infos import final_info, mark_idle, step_info, totals_info
from smcc_env.core.sources import Sources, forget_cached_sources
from smcc_env.errors import InputError
from smcc_env.problem.generator import PlantLike
from smcc_env.problem.schedule import Schedule


class BaseVectorEnv(VectorEnv[Any, Array, Array]):
    """Gymnasium's vector interface over a batch. It behaves as `SyncVectorEnv` does over single ones."""

    metadata: dict[str, Any] = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}
    _make_batch: Callable[..., BaseBatch]
    _own_attributes: tuple[str, ...]
    """What this kind of single environment has beyond the other, as methods of its batch."""
    _setters: tuple[str, ...] = ("set_problem",)
    """The methods that change all environments at once."""
    sources = Sources()
    """The problems or instances that the next episodes are drawn from. `set_problem` changes them."""

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        strict: bool = False,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        batch = self._make_batch(num_envs, **arguments)
        count = batch.count
        self.num_envs = count
        self.render_mode = check_render_mode(render_mode)
        self._batch = batch
        self._mode = AutoresetMode(autoreset_mode)
        self._strict = strict
        unlimited = max_episode_steps in (None, -1)  # `gymnasium.make` takes -1 for no limit
        self._limit = None if unlimited else check_count("max_episode_steps", max_episode_steps)
        self.metadata = METADATA | {"autoreset_mode": self._mode}
        self.columns = batch.columns
        self.arguments = batch.arguments
        self.reset_options = batch.options
        self.single_observation_space, self.single_action_space = batch.spaces()
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)
        self._all = np.ones(count, bool)
        self._none = np.zeros(count, bool)
        self._steps = np.zeros(count, np.int64)  # counted only under a limit
        self._seeds: dict[int, int] = {}  # empty until the first reset
        self._over: Array | None = self._all  # the episodes that wait for a reset, if there are any

    @cached_property
    def autoreset_mode(self) -> AutoresetMode:
        """When an episode that has ended makes way for the next."""
        return self._mode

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
        """Begin new episodes.

        Args:
            seed: A number s gives environment i the seed s + i. A list gives each environment its own.
            options: Those of the single environment, each as one value for all or as a list with a value for
                each environment. `reset_mask` holds booleans, and resets only where they are true.

        Returns:
            The observations and the info.

        Raises:
            InputError: If an option is unknown, or a list has the wrong length.
            ResetNeeded: If the first reset leaves an environment out.
        """
        options = dict(check_options(options, *self.reset_options, "reset_mask"))
        which = self._reset_mask(options.pop("reset_mask", True))
        if not self._seeds and not which.all():
            raise ResetNeeded("the first reset() must reset every environment")
        options_by_episode: dict[int, dict[str, object]] = {}
        for name, values in options.items():
            for index, value in enumerate(self._one_each(name, values)):
                if which[index] and value is not None:
                    options_by_episode.setdefault(index, {})[name] = value
        seeds = self._new_seeds(seed, which)
        self._batch.reset(which, seeds, options_by_episode)
        self._seeds |= seeds
        self._steps[which] = 0
        self._await_reset(self._awaiting() & ~which)
        observations, masks = self._batch.show()
        info = step_info(masks, ~self._all, self._all)
        if self._batch.together > 1:
            mark_idle(info, ~self._all)
        return observations, info

    def step(self, actions: ArrayLike) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        """Take an action in each episode.

        Args:
            actions: An action for each episode.

        Returns:
            The observations, the rewards, which episodes have finished, which were truncated, and the info.

        Raises:
            InputError: If an action is not in the action space, or is masked in a `strict` batch.
            ResetNeeded: If an episode waits for a reset that `autoreset_mode` does not give it.
        """
        batch = self._batch
        idle = self._idle() if batch.together > 1 else None
        step = batch.step(self._checked(actions))
        rows, masks, rewards, ended, invalid, outcomes = step
        restarting = self._over  # With NEXT_STEP, this step only resets those that were done in the last.
        self._over = None
        cut = self._none.copy() if self._limit is None else self._count_step(step, restarting, self._limit)
        info = step_info(masks, invalid, self._all)
        if outcomes & FINISHED or self._limit is not None:
            done = ended | cut
            if done.any() and self._mode == AutoresetMode.SAME_STEP:
                info |= final_info(batch, step, done)
                self._steps[done] = 0
                restarting = done
            elif done.any():
                info |= totals_info(batch, ended)
                self._over = done
        if idle is not None:
            mark_idle(info, idle)
        if restarting is not None:
            batch.restart(restarting)
            batch.refresh(rows, masks, restarting)
        return batch.complete(rows), rewards, ended, cut, info

    def action_masks(self) -> Array:
        """Return which actions are legal now, as booleans of shape (num_envs, actions)."""
        return self._batch.masks()

    def set_problem(
        self,
        problem: ProblemArgument = None,
        *,
        instance: InstanceArgument = None,
        plant: PlantLike | None = None,
    ) -> None:
        """Draw each environment's next episodes from other problems or instances. Those under way go on.

        Args:
            problem: As in `SMCCEnv.set_problem`.
            instance: As in `SMCCEnv.set_problem`.
            plant: As in `SMCCEnv.set_problem`.

        Raises:
            InputError: If they do not fit the batch. Nothing has changed then.
        """
        self._batch.set_problem(problem, instance, plant)

    def copy_episodes(self, sources: ArrayLike, *, future: int | None = None) -> Any:
        """Replace the episodes by copies of each other, as a beam search does.

        Args:
            sources: Episode i becomes a copy of episode `sources[i]`, with its count of steps.
            future: A seed. Live day i then draws what is still to come anew, from this seed + i.

        Returns:
            The observations of the copies.

        Raises:
            InputError: If `sources` does not name an episode for each environment.
            ResetNeeded: If the batch was never reset.
        """
        self._check_begun()
        sources = np.asarray(sources)
        count = self._batch.count
        if sources.shape != (count,) or sources.dtype.kind not in "iu":
            raise InputError(f"expected {count} whole sources, not {sources.dtype} {sources.shape}")
        if not ((sources >= 0) & (sources < count)).all():
            raise InputError(f"every source must be one of 0 to {count - 1}")
        self._batch.copy_episodes(sources, future)
        self._steps = self._steps[sources]
        self._await_reset(self._awaiting()[sources])
        return self._batch.show()[0]

    def get_state(self) -> tuple[Any, ...]:
        """Return the state of each episode."""
        return self.call("get_state")

    def set_state(self, state: Any, *, future: int | None = None) -> Any:
        """Take the episodes back to states.

        Args:
            state: One state for all episodes, or a list with a state for each. `None` in the list leaves
                that episode as it is.
            future: As in `copy_episodes`.

        Returns:
            The observations.

        Raises:
            InputError: If a state does not fit this batch.
            ResetNeeded: If the batch was never reset.
        """
        self._check_begun()
        listed = self._one_each("state", state)
        states = {index: saved for index, saved in enumerate(listed) if saved is not None}
        self._batch.set_states(states, future)
        awaiting = self._awaiting()
        awaiting[list(states)] = self._batch.over()[list(states)]
        self._await_reset(awaiting)
        return self._batch.show()[0]

    def schedule(self, index: int) -> Schedule:
        """Fetch the schedule of a finished episode.

        Args:
            index: The number of an environment.

        Returns:
            The schedule of the last episode that this environment finished.

        Raises:
            RuntimeError: If it has finished none since the last call of `reset`.
        """
        return self._batch.schedule(index)

    def render(self) -> Any:
        """Return a Gantt chart of each episode's operations so far, according to `render_mode`."""
        return tuple(map(self._render, range(self._batch.count))) if self.render_mode else None

    def attribute_of(self, index: int, name: str) -> Any:
        """Look up an attribute of one environment.

        Args:
            index: The number of the environment.
            name: An attribute or a method of the single environment, such as `instance`.

        Returns:
            What a single environment in that place would have under this name.

        Raises:
            AttributeError: If the environments of a batch have no such attribute.
        """
        match name:
            case "observation_space" | "action_space":
                return getattr(self, f"single_{name}")
            case "arguments" | "columns" | "render_mode" | "spec":
                return getattr(self, name)
            case "metadata":
                return METADATA
            case "np_random_seed":
                return self._seeds[index] if self._seeds else self.np_random_seed + index
            case _ if name in ("instance", "time_unit", *self._own_attributes):
                return getattr(self._batch, name)(index)
            case "decision":
                return self._batch.decisions(index)[0]
            case "sources":
                return tuple(self._setup.sources)
            case "_setup":
                return self._setup
            case _ if name in self._setters:
                return getattr(self, name) if self._batch.count == 1 else partial(_refuse_for_one, name)
            case "get_state":
                return partial(self._batch.get_state, index)
            case "set_state":
                return partial(self._set_one, index)
            case "action_masks":
                return lambda: self.action_masks()[index]
            case "schedule":
                return partial(self.schedule, index)
            case "render":
                return partial(self._render, index)
        raise AttributeError(f"the environments of a batch have no {name!r} of their own")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each environment, as `SyncVectorEnv` does.

        Args:
            name: A method or an attribute of the single environment.
            *args: The method's arguments.
            **kwargs: The method's keyword arguments.

        Returns:
            The result, or the attribute's value, for each environment.
        """
        if name in self._setters:
            return (getattr(self, name)(*args, **kwargs),) * self._batch.count
        values = (self.attribute_of(index, name) for index in range(self._batch.count))
        return tuple(value(*args, **kwargs) if callable(value) else value for value in values)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Look up an attribute of each environment.

        Args:
            name: An attribute of the single environment, such as `time_unit`.

        Returns:
            Its value for each environment.
        """
        return self.call(name)

    @property
    def _setup(self) -> Setup:
        return self._batch.setup()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgrades.vector_env(state))
        forget_cached_sources(self)

    def _set_one(self, index: int, state: Any, *, future: int | None = None) -> Any:
        states = [state if i == index else None for i in range(self._batch.count)]
        return row_of(self.set_state(states, future=future), index)

    def _check_begun(self) -> None:
        if not self._seeds:
            raise ResetNeeded("there are no episodes yet: call reset()")

    def _render(self, index: int) -> Any:
        return rendered(self._batch.partial_schedule(index), self.render_mode) if self.render_mode else None

    def _awaiting(self) -> Array:
        return ~self._all if self._over is None else self._over.copy()

    def _idle(self) -> Array:
        """Return which twins will idle in the next step. One that is cut short resets in it instead."""
        idle = self._batch.idle()
        return idle if self._over is None else idle & ~self._over

    def _await_reset(self, which: Array) -> None:
        self._over = which if which.any() else None

    def _reset_mask(self, mask: Any) -> Array:
        try:
            which = np.asarray(mask)
        except ValueError:
            which = np.asarray(mask, object)
        if which.shape not in ((), self._all.shape) or which.dtype.kind not in "biuf":
            raise InputError(f"reset_mask must be {len(self._all)} booleans, not {which.dtype} {which.shape}")
        return self._all & which.astype(bool)

    def _new_seeds(self, seed: object, which: Array) -> dict[int, int]:
        count = self._batch.count
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(int(seed), int(seed) + count)
        seeds = {}
        if not self._seeds:
            first = default_seed(self)
            seeds = {index: first + index for index in range(count)}
        for index, chosen in enumerate(self._one_each("seed", seed)):
            if which[index] and chosen is not None:
                seeds[index] = check_seed(chosen)
        return seeds

    def _checked(self, actions: ArrayLike) -> Array:
        if self._over is not None and (self._mode != AutoresetMode.NEXT_STEP or not self._seeds):
            raise ResetNeeded(f"reset() environment {self._over.argmax()} before the next step")
        actions = np.asarray(actions)
        if self._strict and actions.shape == self._all.shape:
            self._refuse_masked(actions)
        return actions

    def _refuse_masked(self, actions: Array) -> None:
        allowed = self.action_masks() | (self._awaiting() | self._batch.idle())[:, None]
        taken = actions[:, None] == np.arange(self._batch.actions)
        refused = np.argwhere(taken & ~allowed)
        if len(refused):
            index, action = refused[0]
            raise InputError(f"action {action} is masked in environment {index}")

    def _count_step(self, step: Step, restarting: Array | None, limit: int) -> Array:
        """Return which episodes have reached the limit of steps."""
        self._steps += 1
        if restarting is not None:  # One that was cut short has taken a step, which does not count.
            for array in (step.rewards, step.ended, step.invalid, self._steps):
                array[restarting] = 0
        return self._steps >= limit

    def _one_each(self, name: str, value: object) -> Sequence[Any]:
        """Return a value for each environment, from a list of them or from one for all."""
        if not isinstance(value, list | tuple | range | np.ndarray):
            return [value] * self._batch.count
        if len(value) != self._batch.count:
            raise InputError(f"{name} has {len(value)} items for {self._batch.count} environments")
        return list(value)


def _refuse_for_one(setter: str, *args: object, **kwargs: object) -> None:
    raise InputError(
        f"{setter} holds for all environments of a batch, so leave out indices; for environments that "
        "differ, put single ones into a DummyVecEnv or a SyncVectorEnv"
    )

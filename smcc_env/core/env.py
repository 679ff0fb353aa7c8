"""What every single environment does alike: reset, step, states and pickling."""

from collections.abc import Mapping
from functools import cached_property
from operator import index
from typing import Any, Generic, TypeVar

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import VectorEnv
from numpy import empty

from smcc_env.core.arguments import RENDER_MODES, check_options, check_render_mode
from smcc_env.core.arrays import FELL_BACK, FINISHED, OVER, Array, view
from smcc_env.core.batch import BOOL, FLOAT, BaseBatch, Decision, InstanceArgument, ProblemArgument, Setup
from smcc_env.core.compiling import bind
from smcc_env.core.sources import Sources, forget_cached_sources
from smcc_env.drawing import gantt_image, gantt_text
from smcc_env.errors import InputError
from smcc_env.problem.generator import PlantLike
from smcc_env.problem.instance import Instance
from smcc_env.problem.schedule import Schedule

_State = TypeVar("_State")
_Schedule = TypeVar("_Schedule", bound=Schedule)
METADATA = {"render_modes": list(RENDER_MODES), "render_fps": 4}


def default_seed(env: gymnasium.Env[Any, Any] | VectorEnv[Any, Any, Any]) -> int:
    """Return the seed of a first reset that is given none: `np_random_seed`, so that this replays it."""
    seed = env.np_random_seed
    if seed is None or seed == -1:  # The user has set `np_random`, whose seed is not known.
        return int(env.np_random.integers(2**63))
    return seed


def row_of(observations: Any, row: int = 0) -> Any:
    """Return one of a batch's observations."""
    if isinstance(observations, dict):
        return {name: array[row] for name, array in observations.items()}
    return observations[row]


def rendered(schedule: Schedule, render_mode: str) -> str | Array:
    """Draw a schedule as text or as an image."""
    return gantt_text(schedule) if render_mode == "ansi" else gantt_image(schedule)


class BaseEnv(gymnasium.Env[Any, int], Generic[_State, _Schedule]):
    """Gymnasium's interface over a batch of one."""

    metadata = METADATA
    sources = Sources()
    """The problems or instances that the next episodes are drawn from. `set_problem` changes them."""

    def __init__(self, batch: BaseBatch, strict: bool, render_mode: str | None) -> None:
        self.render_mode = check_render_mode(render_mode)
        self._batch = batch
        self._strict = strict
        self._seeded = False
        self.columns: tuple[str, ...] = batch.columns
        self.observation_space, self.action_space = batch.spaces()  # type: ignore[assignment]
        self._attach()

    def _attach(self) -> None:
        """Keep at hand what each step needs."""
        batch = self._batch
        self._plain = not (batch.lookahead or batch.graphs)
        self._actions = batch.actions
        self._length = batch.actions * len(batch.columns)
        self._arrays = batch.arrays
        self._sim = view(batch.arrays, 0)
        self._step = bind(batch.loops.step_one, self._sim, 0, empty(1, FLOAT), empty(1, BOOL))

    def _show(self) -> tuple[Any, Array]:
        if self._arrays is not self._batch.arrays:
            self._attach()
        observations, masks = self._batch.show()
        return row_of(observations), masks[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode.

        Args:
            seed: Fixes the instances that this reset and the later ones draw.
            options: `instance` picks the instance, as an `Instance` or a path. A live environment has more
                options, such as `plan` and `scenario`. Options hold for this episode only.

        Returns:
            The first observation, and an info with `action_mask` and `invalid_action`.

        Raises:
            InputError: If an option is unknown, or the instance does not fit the environment's spaces.
        """
        options = check_options(options, *self._batch.options)
        options = {name: value for name, value in options.items() if value is not None}
        super().reset(seed=seed)
        if seed is None and not self._seeded:
            seed = default_seed(self)
        seeds = {} if seed is None else {0: seed}
        self._batch.reset(np.ones(1, bool), seeds, {0: options} if options else {})
        self._seeded = True
        observation, mask = self._show()
        return observation, {"action_mask": mask, "invalid_action": False}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Take an action, and go on to the next decision.

        Args:
            action: The number of the action. Unless the environment is `strict`, a masked action is replaced
                by a legal one.

        Returns:
            The observation, the reward, whether the episode has finished, `False`, and the info. The info
            has the next `action_mask`, and `invalid_action` says whether this action was replaced. The last
            info of an episode adds its totals in minutes, such as `waiting`.

        Raises:
            InputError: If the action is not in the action space, or is masked in a `strict` environment.
            ResetNeeded: If no episode is under way.
        """
        try:
            action = index(action)
        except TypeError:
            raise InputError(f"an action must be a whole number, not a {type(action).__name__}") from None
        if not 0 <= action < self._actions:
            raise InputError(f"action {action} is not one of 0 to {self._actions - 1}")
        if self._strict and not self.action_masks()[action]:
            raise InputError(f"action {action} is masked{self._meaning(action)}")
        observation = empty(self._length, FLOAT)
        mask = empty(self._actions, BOOL)
        reward, outcome = self._step(self._sim, action, observation, mask)
        if not self._plain:
            observation = row_of(self._batch.complete_single(observation[None]))
        info: dict[str, Any] = {"action_mask": mask, "invalid_action": False}
        if not outcome:
            return observation, reward, False, False, info
        if outcome == OVER:
            raise ResetNeeded("there is no episode under way: call reset()")
        info["invalid_action"] = bool(outcome & FELL_BACK)
        finished = bool(outcome & FINISHED)
        if finished:
            totals = self._batch.keep_finished(np.ones(1, bool))
            info |= zip(self._batch.totals, totals[:, 0].tolist(), strict=True)
        return observation, reward, finished, False, info

    def _meaning(self, action: int) -> str:
        """Return the end of the message that refuses a masked action."""
        decisions = self._batch.decisions(0)
        choice = action * self._batch.arguments.get("choices", 1) // self._actions
        if choice >= len(decisions):
            return f": the choice is among only {len(decisions)}"
        return f" for step {decisions[choice].step} of charge {decisions[choice].charge}"

    def set_problem(
        self,
        problem: ProblemArgument = None,
        *,
        instance: InstanceArgument = None,
        plant: PlantLike | None = None,
    ) -> None:
        """Draw the next episodes from other problems or instances. The episode under way goes on as it is.

        Args:
            problem: A name such as `"S2-R8"`, a `Problem`, or a list of them.
            instance: An `Instance`, a path, or a list of them, instead of a problem.
            plant: The plant to put them on. The default is the one that the environment was made with.

        Raises:
            InputError: If they do not fit the environment's spaces, or its given plan, scenario or `so_far`.
                Nothing has changed then.
        """
        self._batch.set_problem(problem, instance, plant)
        self._attach()  # The simulator may have moved to larger arrays.

    def get_state(self) -> _State:
        """Return a copy of the episode as it stands, to come back to any number of times."""
        return self._batch.get_state(0)

    def set_state(self, state: _State, *, future: int | None = None) -> Any:
        """Go back to a state. The instances that later resets draw do not change.

        Args:
            state: What `get_state` returned, here or in an environment with the same actions and rewards.
            future: A seed from which a live day draws anew all that had not yet come to light. A search that
                leaves it out sees what is coming. `SMCC-v0` hides nothing, so there it has no effect.

        Returns:
            The observation of that state.

        Raises:
            InputError: If the state does not fit this environment.
        """
        self._batch.set_states({0: state}, future)
        return self._show()[0]

    def action_masks(self) -> Array:
        """Return which actions are legal now, as an array of booleans."""
        return self._batch.masks()[0]

    @cached_property
    def arguments(self) -> Mapping[str, Any]:
        """The arguments that give another environment the same observations, actions and rewards."""
        return self._batch.arguments

    @property
    def _setup(self) -> Setup:
        return self._batch.setup()

    @property
    def instance(self) -> Instance:
        """The instance of this episode."""
        return self._batch.instance(0)

    @property
    def decision(self) -> Decision:
        """The operation that the next step decides. With `choices`, it is the first operation on offer.

        It is a named tuple of the `charge`, the `step` counted from 1, and the `devices` that the actions
        stand for.
        """
        return self._batch.decisions(0)[0]

    def schedule(self) -> _Schedule:
        """Return the schedule of the episode that has just finished. That of a live day is an `Outcome`.

        Raises:
            RuntimeError: If no episode has finished since the last reset.
        """
        return self._batch.schedule(0)  # type: ignore[return-value]

    def render(self) -> Any:
        """Return a Gantt chart of the operations so far, as pixels or as text according to `render_mode`."""
        return rendered(self._batch.partial_schedule(0), self.render_mode) if self.render_mode else None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_arrays", "_sim", "_step")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        forget_cached_sources(self)
        self._attach()

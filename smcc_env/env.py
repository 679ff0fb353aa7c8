"""`SMCC-v0`: one episode builds one schedule, backwards, an operation a step."""

from collections.abc import Sequence
from operator import index
from typing import Any

import gymnasium
import numpy as np
from numpy import empty

from smcc_env import states
from smcc_env.arguments import RENDER_MODES, check_options, check_render_mode
from smcc_env.batch import BOOL, FLOAT, Batch, Decision
from smcc_env.errors import InputError
from smcc_env.generator import PlantLike, Problem
from smcc_env.instance import Instance
from smcc_env.schedule import Schedule
from smcc_env.simulator.arrays import Array, Sim, view
from smcc_env.simulator.compiling import bind
from smcc_env.simulator.episodes import FELL_BACK, FINISHED, OVER
from smcc_env.sources import InstanceLike
from smcc_env.states import State

METADATA = {"render_modes": list(RENDER_MODES), "render_fps": 4}


def own_seed(env: Any) -> int:
    """Return the seed of a first reset that is given none: `np_random_seed`, so that this replays it."""
    return int(env.np_random.integers(2**63)) if env.np_random_seed == -1 else env.np_random_seed


def row_of(observations: Any, row: int = 0) -> Any:
    """Return one of a batch's observations."""
    if isinstance(observations, dict):
        return {name: array[row] for name, array in observations.items()}
    return observations[row]


def rendered(schedule: Schedule, render_mode: str) -> Any:
    """Draw a schedule as text or as an image."""
    from smcc_env.drawing import gantt_image, gantt_text

    return gantt_text(schedule) if render_mode == "ansi" else gantt_image(schedule)


class SMCCEnv(gymnasium.Env[Any, int]):
    """Steelmaking and continuous casting: pick the device for each operation, and wait as little as possible.

    Action i is the i-th device of the operation's type. The observation, reshaped to
    `(actions, len(columns))`, has a row for each. The reward is minus the minutes of waiting added.

    Args:
        problem: a name such as `"S2-R8"`, a `Problem`, or a list to draw from. Each reset draws an instance.
        instance: an instance, a path, or a list to draw from, instead of a problem.
        plant: the plant on which problems are drawn and day plans are read.
        order: `sweep`, `seq1`, `seq2` or `seq3`.
        lookahead: add the look-ahead columns to the observation.
        detour_weight: the reward is minus the waiting added, less this times the detour. 1 is ladle time.
        choices: pick the operation too, among this many. Action c x devices + i is the c-th on device i.
        observation: `rows`, or `graph` for the whole state as a dictionary of arrays.
        window: keep only this many charges in the graph, those nearest to the decision.
        max_operations, max_plant_devices, max_downtimes: the room in the graph; by default, just enough.
        max_devices: have at least this many actions a choice, for larger plants given to `reset`.
        strict: raise on a masked action, instead of taking the lowest legal one.
    """

    metadata = METADATA

    def __init__(
        self,
        problem: Problem | str | Sequence[Problem | str] | None = None,
        *,
        instance: InstanceLike | Sequence[InstanceLike] | None = None,
        plant: PlantLike | None = None,
        order: str = "sweep",
        lookahead: bool = False,
        detour_weight: float = 0.0,
        choices: int = 1,
        observation: str = "rows",
        window: int | None = None,
        max_operations: int | None = None,
        max_plant_devices: int | None = None,
        max_downtimes: int | None = None,
        max_devices: int = 1,
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self.render_mode = check_render_mode(render_mode)
        self._batch = batch = Batch(
            1,
            problem,
            instance,
            plant,
            order,
            lookahead,
            max_devices,
            detour_weight=detour_weight,
            choices=choices,
            observation=observation,
            window=window,
            max_operations=max_operations,
            max_plant_devices=max_plant_devices,
            max_downtimes=max_downtimes,
        )
        self._strict, self._seeded, self._plain = strict, False, not (lookahead or batch.graphs)
        self._actions, self._length = batch.actions, batch.actions * len(batch.columns)
        self.columns: tuple[str, ...] = batch.columns
        self.arguments, self.sources = batch.arguments, tuple(batch.sources)
        self.observation_space, self.action_space = batch.spaces()  # type: ignore[assignment]
        self._attach()

    def _attach(self) -> None:
        self._sim: Sim = view(self._batch.sims, 0)
        self._step = bind(self._batch.loops.step_one, self._sim, 0, empty(1, FLOAT), empty(1, BOOL))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode on a fresh instance, or on `options["instance"]`."""
        instance = check_options(options, "instance").get("instance")
        super().reset(seed=seed)
        seeds = {0: seed} if seed is not None else {} if self._seeded else {0: own_seed(self)}
        self._batch.reset(np.ones(1, bool), seeds, {} if instance is None else {0: {"instance": instance}})
        self._seeded = True
        if instance is not None:
            self._attach()
        observations, masks = self._batch.show()
        return row_of(observations), {"action_mask": masks[0], "invalid_action": False}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Put an operation on a device."""
        try:
            action = index(action)
        except TypeError:
            raise InputError(f"an action must be a whole number, not a {type(action).__name__}") from None
        if not 0 <= action < self._actions:
            raise InputError(f"action {action} is not one of 0 to {self._actions - 1}")
        if self._strict and not self.action_masks()[action]:
            raise InputError(f"action {action} is masked{self._meaning(action)}")
        observation, mask = empty(self._length, FLOAT), empty(self._actions, BOOL)
        reward, outcome = self._step(self._sim, action, observation, mask)
        if not self._plain:
            observation = row_of(self._batch.complete(observation[None]))
        info: dict[str, Any] = {"action_mask": mask, "invalid_action": False}
        if not outcome:
            return observation, reward, False, False, info
        if outcome == OVER:
            raise gymnasium.error.ResetNeeded("there is no episode under way: call reset()")
        info["invalid_action"] = bool(outcome & FELL_BACK)
        if finished := bool(outcome & FINISHED):
            totals = self._batch.keep_finished(np.ones(1, bool))
            info |= zip(self._batch.totals, totals[:, 0].tolist(), strict=True)
        return observation, reward, finished, False, info

    def _meaning(self, action: int) -> str:
        decisions, choice = self.decisions, action // self._batch.width
        if choice >= len(decisions):
            return f": the choice is among only {len(decisions)}"
        return f" for step {decisions[choice].step} of charge {decisions[choice].charge}"

    def get_state(self) -> State:
        """Return a copy of the episode as it stands, for `set_state`."""
        return states.save(self._batch, 0)

    def set_state(self, state: State) -> Any:
        """Go back to a state, and return its observation. What later resets draw does not change."""
        states.check(self._batch, state)
        states.restore(self._batch, 0, state)
        return row_of(self._batch.show()[0])

    def action_masks(self) -> Array:
        """Return which actions are legal now."""
        return self._batch.masks()[0]

    @property
    def instance(self) -> Instance:
        """The instance of this episode."""
        return self._batch.instance(0)

    @property
    def time_unit(self) -> float:
        """The minutes that 1 stands for in this episode's observations: the mean processing time."""
        return self._batch.time_unit(0)

    @property
    def decision(self) -> Decision:
        """The operation that the next step places, and the devices of its type. With choices, the first."""
        return self.decisions[0]

    @property
    def decisions(self) -> tuple[Decision, ...]:
        """The operations that the next step can place: as many as `choices`, or as are ready."""
        return self._batch.decisions(0)

    def schedule(self) -> Schedule:
        """Return the schedule of the episode that has just finished."""
        return self._batch.schedule(0)

    def render(self) -> Any:
        """Draw the operations placed so far."""
        return rendered(self._batch.partial_schedule(0), self.render_mode) if self.render_mode else None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_sim", "_step")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._attach()

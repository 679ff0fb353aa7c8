"""`SMCC-Live-v0`: one episode carries out one plan, forwards in time, on a day that goes wrong."""

import operator
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np

from smcc_env.arguments import check_options, check_render_mode
from smcc_env.batch import Decision, InstanceLike
from smcc_env.env import METADATA, own_seed, rendered
from smcc_env.errors import InputError
from smcc_env.generator import PlantLike, Problem
from smcc_env.instance import Instance
from smcc_env.live.batch import LiveBatch, LiveState
from smcc_env.live.outcome import Outcome
from smcc_env.live.planner import PlanLike, ScenarioLike
from smcc_env.live.simulator.arrays import Day, view
from smcc_env.live.simulator.episodes import step_one
from smcc_env.live.simulator.observation import UNIT
from smcc_env.live.terms import Delays, Terms
from smcc_env.schedule import Schedule
from smcc_env.simulator.arrays import Array
from smcc_env.simulator.compiling import bind
from smcc_env.simulator.episodes import FELL_BACK, FINISHED, OVER


class SMCCLiveEnv(gymnasium.Env[Array, int]):
    """Carry out a plan while overruns and breakdowns come to light: send each ladle on, or hold it.

    Action i is the i-th device of the step's type, and the last action holds. The observation, reshaped to
    `(actions, len(columns))`, has a row for each. The reward is minus the cost since the last decision.

    Args:
        problem: as in `SMCCEnv`, and so are `instance`, `plant` and `max_devices`.
        plan: a schedule, its file, or a solver that plans each instance. The default is `greedy`'s plan.
        delays: "none", "normal", "rough" or `Delays`: how each reset draws a scenario.
        scenario: a scenario or its file, instead of drawn ones.
        terms: the times and costs that a day runs by.
        lookahead: add the look-ahead columns to the observation.
        detour_weight: the weight of detour in the cost.
        strict: raise on a masked action, instead of taking the planned device.
    """

    metadata = METADATA
    time_unit = UNIT / 60
    """The minutes that 1 stands for in observations."""

    def __init__(
        self,
        problem: Problem | str | Sequence[Problem | str] | None = None,
        *,
        instance: InstanceLike | Sequence[InstanceLike] | None = None,
        plant: PlantLike | None = None,
        plan: PlanLike | None = None,
        delays: Delays | str = "normal",
        scenario: ScenarioLike | None = None,
        terms: Terms | None = None,
        lookahead: bool = False,
        detour_weight: float = 1.0,
        max_devices: int = 1,
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self.render_mode = check_render_mode(render_mode)
        self._batch = batch = LiveBatch(
            1, problem, instance, plant, plan, delays, scenario, terms, lookahead, detour_weight, max_devices
        )
        self._strict, self._seeded, self._actions = strict, False, batch.actions
        self.columns: tuple[str, ...] = batch.columns
        self.arguments = batch.arguments
        self._length = self._actions * len(self.columns)
        self.observation_space, self.action_space = batch.spaces()  # type: ignore[assignment]
        self._attach()

    def _attach(self) -> None:
        self._day: Day = view(self._batch.days, 0)
        self._step = bind(step_one, self._day, 0, np.empty(1, np.float32), np.empty(1, bool))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Begin a day. Options, for this episode only: `instance`, `plan` and `scenario`."""
        options = check_options(options, *self._batch.options)
        super().reset(seed=seed)
        seeds = {0: seed} if seed is not None else {} if self._seeded else {0: own_seed(self)}
        self._batch.reset(np.ones(1, bool), seeds, {0: options})
        self._seeded = True
        self._attach()
        observations, masks = self._batch.show()
        return observations[0], {"action_mask": masks[0], "invalid_action": False}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Send the ladle or hold it, and run on to the next decision."""
        try:
            action = operator.index(action)
        except TypeError:
            raise InputError(f"an action must be a whole number, not a {type(action).__name__}") from None
        if not 0 <= action < self._actions:
            raise InputError(f"action {action} is not one of 0 to {self._actions - 1}")
        if self._strict and not self.action_masks()[action]:
            charge, step, _ = self.decision
            raise InputError(f"action {action} is masked for step {step} of charge {charge}")
        observation, mask = np.empty(self._length, np.float32), np.empty(self._actions, bool)
        reward, outcome = self._step(self._day, action, observation, mask)
        if self._batch.lookahead:
            self._batch.complete(observation[None])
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

    def action_masks(self) -> Array:
        """Return which actions are legal now."""
        return self._batch.masks()[0]

    def get_state(self) -> LiveState:
        """Return a copy of the episode, to come back to any number of times."""
        return self._batch.get_state(0)

    def set_state(self, state: LiveState, *, future: int | None = None) -> Array:
        """Go back to a state, and return its observation.

        With a seed as `future`, all that had not yet come to light is drawn anew from `delays`. A search
        that leaves it out sees what is coming.
        """
        self._batch.set_states({0: state}, future)
        self._attach()
        return self._batch.show()[0][0]

    @property
    def instance(self) -> Instance:
        """The instance of this episode."""
        return self._batch.instance(0)

    @property
    def plan(self) -> Schedule:
        """The plan of this episode."""
        return self._batch.plan(0)

    @property
    def now(self) -> float:
        """The minute of the present decision."""
        return self._batch.now(0)

    @property
    def decision(self) -> Decision:
        """The step that the next action is for, and the devices of its type."""
        return self._batch.decision(0)

    def schedule(self) -> Outcome:
        """Return what happened in the episode that has just finished."""
        return self._batch.schedule(0)

    def render(self) -> Any:
        """Draw what has happened so far."""
        return rendered(self._batch.partial_schedule(0), self.render_mode) if self.render_mode else None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_day", "_step")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._attach()

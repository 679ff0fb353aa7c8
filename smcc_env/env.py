"""`SMCC-v0`: one episode builds one schedule, backwards, an operation a step."""

import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from smcc_env.batch import Batch, InstanceLike, bind
from smcc_env.errors import InputError, unknown
from smcc_env.generator import PlantLike, Problem
from smcc_env.instance import Instance
from smcc_env.schedule import Schedule
from smcc_env.simulator.arrays import Array, Sim, view
from smcc_env.simulator.encoding import label
from smcc_env.simulator.episodes import FELL_BACK, FINISHED, OVER, step_one

METADATA = {"render_modes": ["rgb_array", "ansi"], "render_fps": 4}


class Decision(NamedTuple):
    """The operation that the next step places. Action i puts it on `devices[i]`."""

    charge: str
    step: int
    devices: tuple[str, ...]


def check_render_mode(render_mode: str | None) -> str | None:
    """Return a known render mode."""
    if render_mode not in (None, "rgb_array", "ansi"):
        raise InputError(unknown("render mode", str(render_mode), ("rgb_array", "ansi")))
    return render_mode


def check_options(options: dict[str, Any] | None, *known: str) -> dict[str, Any]:
    """Return the options of a reset, all of which must be known."""
    for name in options or ():
        if name not in known:
            raise InputError(unknown("reset option", name, known))
    return options or {}


def rendered(schedule: Schedule, render_mode: str) -> Any:
    """Draw a schedule as text or as an image."""
    from smcc_env.drawing import gantt_image, gantt_text

    return gantt_text(schedule) if render_mode == "ansi" else gantt_image(schedule)


class SMCCEnv(gymnasium.Env[Array, int]):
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
        max_devices: have at least this many actions, for larger plants given to `reset`.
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
        max_devices: int = 1,
        strict: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self.render_mode = check_render_mode(render_mode)
        self._batch = Batch(
            1, problem, instance, plant, order, lookahead, max_devices, detour_weight=detour_weight
        )
        self._strict, self._seeded = strict, False
        self._width = self._batch.width
        self.columns: tuple[str, ...] = self._batch.columns
        self.arguments = self._batch.arguments
        self._length = self._width * len(self.columns)
        self.observation_space, self.action_space = self._batch.spaces()  # type: ignore[assignment]
        self._attach()

    def _attach(self) -> None:
        self._sim: Sim = view(self._batch.sims, 0)
        self._step = bind(step_one, self._sim, 0, np.empty(1, np.float32), np.empty(1, bool))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Begin an episode on a fresh instance, or on `options["instance"]`."""
        instance = check_options(options, "instance").get("instance")
        super().reset(seed=seed)
        batch = self._batch
        if seed is not None or not self._seeded:
            batch.seed(0, int(self.np_random.integers(2**63)) if seed is None else seed)
            self._seeded = True
        if instance is None:
            batch.restart(np.ones(1, bool))
        else:
            batch.restart_on({0: instance})
            self._attach()
        batch.has_finished[0] = False
        observations, masks = batch.show()
        return observations[0], {"action_mask": masks[0], "invalid_action": False}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Put the next operation on a device."""
        try:
            action = operator.index(action)
        except TypeError:
            raise InputError(f"an action must be a whole number, not a {type(action).__name__}") from None
        if not 0 <= action < self._width:
            raise InputError(f"action {action} is not one of 0 to {self._width - 1}")
        if self._strict and not self.action_masks()[action]:
            charge, step, _ = self.decision
            raise InputError(f"action {action} is masked for step {step} of charge {charge}")
        observation, mask = np.empty(self._length, np.float32), np.empty(self._width, bool)
        reward, outcome = self._step(self._sim, action, observation, mask)
        if self._batch.lookahead:
            self._batch.look_ahead(observation[None])
        info: dict[str, Any] = {"action_mask": mask, "invalid_action": False}
        if not outcome:
            return observation, reward, False, False, info
        if outcome == OVER:
            raise gymnasium.error.ResetNeeded("there is no episode under way: call reset()")
        info["invalid_action"] = bool(outcome & FELL_BACK)
        if finished := bool(outcome & FINISHED):
            self._batch.keep_finished(np.ones(1, bool))
            info |= zip(self._batch.totals, self._batch.ledger.totals[:, 0].tolist(), strict=True)
        return observation, reward, finished, False, info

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
        return float(self._sim.head["unit"][0]) / 60

    @property
    def decision(self) -> Decision:
        """The operation that the next step places, and the devices of its type."""
        ready = self._sim.head["ready"][0]
        if ready == 0:
            raise gymnasium.error.ResetNeeded("there is no episode under way: call reset()")
        entry, instance = self._sim.queue[ready - 1], self.instance
        return Decision(*label(instance, entry["op"]), list(instance.plant.devices.values())[entry["type"]])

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

"""The simulators behind an environment. A single environment has a batch of one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Discrete, Space
from numpy import empty

from smcc_env.core.arrays import BOUND, Array, in_range
from smcc_env.core.compiling import call
from smcc_env.errors import InputError
from smcc_env.problem.generator import PlantLike, Problem
from smcc_env.problem.instance import Instance
from smcc_env.problem.schedule import Schedule
from smcc_env.problem.solver import Solver

if TYPE_CHECKING:
    from smcc_env.live.conditions import Conditions

ProblemArgument = Problem | str | Sequence[Problem | str] | None
InstanceArgument = Instance | str | PathLike[str] | Sequence[Instance | str | PathLike[str]] | None

FLOAT = np.dtype(np.float32)
BOOL = np.dtype(bool)
WHOLE = np.dtype(np.int64)
"""Looking these and `empty` up in NumPy would be a twentieth of a single environment's step."""


class Decision(NamedTuple):
    """An operation that the next step can place. Its i-th action puts it on `devices[i]`."""

    charge: str
    step: int
    devices: tuple[str, ...]


class Step(NamedTuple):
    """What a step of a batch returns, in new arrays."""

    observations: Array
    masks: Array
    rewards: Array
    ended: Array
    invalid: Array
    outcomes: int
    """The union of FELL_BACK, FINISHED and OVER over all episodes."""


class Setup(NamedTuple):
    """What is needed to score a model as it was trained."""

    stamp: dict[str, Any]
    """The arguments that give its observations and actions their meaning."""
    sources: Sequence[Problem | Instance]
    """What its next episodes are drawn from."""
    conditions: "Conditions | dict[str, float]"
    """What decides the cost of its next episodes on a given instance. `SMCC-v0` has only `detour_weight`."""
    planner: Solver | None = None
    """In a live environment, the solver that makes the plans, unless that is `greedy`."""


class BaseBatch(ABC):
    """`count` simulators, each with so many `actions`."""

    count: int
    actions: int
    columns: tuple[str, ...]
    lookahead: bool
    arguments: Mapping[str, Any]
    options: tuple[str, ...]
    """The names of the options that a reset takes."""
    totals: tuple[str, ...]
    """The names of the figures in an episode's last info."""
    loops: ModuleType
    """The module with the compiled `step_one`, `step_all` and `show_all`."""
    graphs: Any = None
    together = 1
    """So many neighbours are twins, and end their episodes in one step. `Twins` sets it."""

    @property
    @abstractmethod
    def arrays(self) -> Any:
        """The state of all simulators. A reset or a state that needs more room replaces it."""

    @abstractmethod
    def setup(self) -> Setup:
        """Describe the environment."""

    @abstractmethod
    def set_problem(
        self, problem: ProblemArgument, instance: InstanceArgument, plant: PlantLike | None
    ) -> None:
        """Draw the next episodes from other sources, or refuse and change nothing."""

    @abstractmethod
    def reset(self, which: Array, seeds: Mapping[int, int], options: Mapping[int, Mapping[str, Any]]) -> None:
        """Begin episodes wherever `which` is set, with these seeds and options by episode."""

    @abstractmethod
    def restart(self, which: Array) -> None:
        """Begin an episode on a fresh instance wherever `which` is set."""

    @abstractmethod
    def complete(self, rows: Array, which: Array | None = None) -> Any:
        """Return the observations that a step's rows belong to. Only those where `which` is set count."""

    @abstractmethod
    def masks(self) -> Array:
        """Return the legal actions (count, actions); all where the episode is over, unless it is a twin."""

    @abstractmethod
    def over(self) -> Array:
        """Return which episodes have no step left."""

    @abstractmethod
    def keep_finished(self, which: Array) -> Array:
        """Keep the schedules of the episodes that have just finished. Return the `totals` (totals, count)."""

    @abstractmethod
    def get_state(self, index: int) -> Any:
        """Return a copy of an episode."""

    @abstractmethod
    def set_states(self, states: Mapping[int, Any], future: int | None) -> None:
        """Make episodes copies of states, or refuse and change nothing. See `set_state` for `future`."""

    @abstractmethod
    def copy_episodes(self, sources: Array, future: int | None) -> None:
        """Make episode i a copy of episode `sources[i]`. Each goes on to draw its own instances."""

    @abstractmethod
    def instance(self, index: int) -> Instance:
        """Return the instance of a present episode."""

    @abstractmethod
    def time_unit(self, index: int) -> float:
        """Return the minutes that 1 stands for in an episode's observations."""

    @abstractmethod
    def decisions(self, index: int) -> tuple[Decision, ...]:
        """Return the operations that an episode's next step can be for."""

    @abstractmethod
    def partial_schedule(self, index: int) -> Schedule:
        """Return the operations of a present episode so far."""

    @abstractmethod
    def schedule(self, index: int) -> Schedule:
        """Return the schedule of a simulator's last finished episode."""

    def complete_single(self, rows: Array) -> Any:
        """`complete`, for the rows of a single environment, which steps by `step_one`."""
        return self.complete(rows)

    def idle(self) -> Array:
        """Return which episodes are over, and wait for a twin that is not. Their next action is ignored."""
        return np.zeros(self.count, bool)

    def spaces(self) -> tuple[Space[Any], Discrete]:
        """Return new observation and action spaces of one environment.

        The former carries the stamp, which thus ends up in every model that Stable-Baselines3 saves.
        """
        space: Any = self.graphs.space() if self.graphs else self._rows()
        space.smcc_arguments = self.setup().stamp
        return space, Discrete(self.actions)

    def show(self) -> tuple[Any, Array]:
        """Return new observations (count, actions * columns) or graphs, and masks (count, actions)."""
        rows, masks = self._blank()
        self.refresh(rows, masks, self._all)
        return self.complete(rows), masks

    def refresh(self, rows: Array, masks: Array, which: Array) -> None:
        """Fill in rows and masks again wherever `which` is set."""
        call(self.loops.show_all, self.arrays, rows, masks, which)

    def step(self, actions: Array) -> Step:
        """Step the episodes that are not over. `complete` must then make observations of the rows."""
        count = self.count
        if actions.shape != (count,) or actions.dtype.kind not in "iu":
            raise InputError(f"expected {count} whole actions, not {actions.dtype} {actions.shape}")
        actions = actions.astype(WHOLE)
        if not call(in_range, actions, self.actions):
            raise InputError(f"every action must be one of 0 to {self.actions - 1}")
        rows, masks = self._blank()
        rewards = empty(count)
        ended = empty(count, BOOL)
        invalid = empty(count, BOOL)
        outcomes = self._step_all(actions, (rows, masks, rewards, ended, invalid))
        return Step(rows, masks, rewards, ended, invalid, outcomes)

    def _step_all(self, actions: Array, results: tuple[Array, ...]) -> int:
        return call(self.loops.step_all, self.arrays, actions, results)

    @cached_property
    def _all(self) -> Array:
        return np.ones(self.count, bool)

    def _blank(self) -> tuple[Array, Array]:
        rows = empty((self.count, self.actions * len(self.columns)), FLOAT)
        masks = empty((self.count, self.actions), BOOL)
        return rows, masks

    def _rows(self) -> Box:
        return Box(-BOUND, BOUND, (self.actions * len(self.columns),), np.float32)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("memory", "buffers", "loops", "_all")
        }

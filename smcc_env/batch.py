"""The core that all three environments share: a batch of simulators and what their episodes come from."""

import operator
from collections.abc import Sequence
from functools import lru_cache, reduce
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from frozendict import frozendict
from gymnasium import spaces

from smcc_env.checks import check_detour_weight
from smcc_env.errors import InputError, unknown
from smcc_env.files import load_instance
from smcc_env.generator import PlantLike, Problem, catalogue_of, get_problem, instance_from_key, stack
from smcc_env.instance import Instance
from smcc_env.schedule import Schedule
from smcc_env.simulator import episodes
from smcc_env.simulator.arrays import NONE, ORDERS, Array, allocate, overwrite, size_of, view
from smcc_env.simulator.compiling import entry_point
from smcc_env.simulator.encoding import decode, encode
from smcc_env.simulator.episodes import ORIGIN, PLACEMENT, TOTALS, WEIGHTED_TOTALS, Catalogue, Ledger
from smcc_env.simulator.lookahead import LOOKAHEAD_COLUMNS, allocate_outlooks
from smcc_env.simulator.observation import BOUND, COLUMNS
from smcc_env.simulator.recipes import RECIPE
from smcc_env.simulator.threads import look_ahead_in_parts, on_threads, step_in_parts

InstanceLike = Instance | str | PathLike[str]
PRESENT, FINISHED = 0, 1

_ENTRY_POINTS: dict[Any, Any] = {}


def call(function: Any, *arguments: Any) -> Any:
    """Call a compiled function whose arguments always have the same types."""
    return (_ENTRY_POINTS.get(function) or bind(function, *arguments))(*arguments)


def bind(function: Any, *arguments: Any) -> Any:
    """Return the function that `call` would use for arguments like these."""
    if function not in _ENTRY_POINTS:
        _ENTRY_POINTS[function] = entry_point(function, *arguments)
    return _ENTRY_POINTS[function]


def listed(value: Any) -> list[Any]:
    """Return the items of a list or tuple, or the one value."""
    return list(value) if isinstance(value, list | tuple) else [value]


def columns_of(lookahead: bool) -> tuple[str, ...]:
    """Return the names of an observation's columns."""
    return COLUMNS + LOOKAHEAD_COLUMNS if lookahead else COLUMNS


@lru_cache(maxsize=4)
def _drawn(problem: Problem, key: int) -> Instance:
    return instance_from_key(problem, key, f"{problem.name}-{key:x}")


class Step(NamedTuple):
    """What a step of a batch returns, in new arrays."""

    observations: Array
    masks: Array
    rewards: Array
    ended: Array
    invalid: Array
    outcomes: int


class Batch:
    """`count` simulators. The other arguments are the environment's."""

    def __init__(
        self,
        count: int,
        problem: Problem | str | Sequence[Problem | str] | None = None,
        instance: InstanceLike | Sequence[InstanceLike] | None = None,
        plant: PlantLike | None = None,
        order: str = "sweep",
        lookahead: bool = False,
        max_devices: int = 1,
        threads: int = 1,
        detour_weight: float = 0.0,
    ) -> None:
        if order not in ORDERS:
            raise InputError(unknown("order", str(order), ORDERS))
        if problem is not None and instance is not None:
            raise InputError("give either problem= or instance=, not both")
        if not listed(problem) or not listed(instance):
            raise InputError("the list of problems or instances is empty")
        if count < 1:
            raise InputError(f"there must be at least one environment, not {count}")
        if threads < 1:
            raise InputError(f"there must be at least one thread, not {threads}")
        self.weight = check_detour_weight(detour_weight)
        self.totals = WEIGHTED_TOTALS if self.weight else TOTALS
        self.threads = min(threads, count)
        self.count, self.plant, self.order, self.lookahead = count, plant, ORDERS.index(order), lookahead
        self.sources: Sequence[Problem | Instance]
        if instance is None:
            self.sources = problems = [get_problem(each, plant) for each in listed(problem)]
            self.catalogue = catalogue_of(problems, max_devices)
        else:
            self.sources = instances = [self._load(each) for each in listed(instance)]
            sims, unused = stack([encode(each) for each in instances], max_devices), np.int64(NONE)
            recipes = np.zeros(len(instances), RECIPE)
            self.catalogue = Catalogue(sims, recipes, np.full((1, 1, 1), unused), np.full((1, 1), unused))
        size = size_of(self.catalogue.sims)
        self.width = size.width
        self.columns = columns_of(lookahead)
        self.arguments: frozendict[str, Any] = frozendict(
            order=order, lookahead=bool(lookahead), max_devices=size.width, detour_weight=self.weight
        )
        self.sims, self.outlooks = allocate(size, count), allocate_outlooks(size, self.threads)
        self.ledger = Ledger(
            streams=np.zeros((count, 2), np.uint64),
            origins=np.zeros((count, 2), ORIGIN),
            finished=np.zeros((count, size.operations), PLACEMENT),
            totals=np.zeros((len(self.totals), count)),
        )
        self.has_finished = np.zeros(count, bool)
        self._given: dict[int, Instance] = {}

    def spaces(self) -> tuple[spaces.Box, spaces.Discrete]:
        """Return the observation and action spaces of one environment."""
        shape = (self.width * len(self.columns),)
        return spaces.Box(-BOUND, BOUND, shape, np.float32), spaces.Discrete(self.width)

    def seed(self, index: int, seed: int) -> None:
        """Fix the instances that one simulator draws from now on."""
        self.ledger.streams[index, 0] = operator.index(seed) % 2**64

    def restart(self, which: Array) -> None:
        """Begin an episode on a fresh instance wherever `which` is set."""
        call(episodes.restart, self.sims, self.ledger, self.catalogue, self.order, self.weight, which)

    def restart_on(self, given: dict[int, InstanceLike]) -> None:
        """Begin episodes on the given instances, by simulator."""
        instances = {index: self._load(each) for index, each in given.items()}
        sims = {index: encode(instance) for index, instance in instances.items()}
        for index, sim in sims.items():
            if (width := size_of(sim).width) > self.width:
                raise InputError(
                    f"{instances[index].name} has {width} devices of one type, but the environment has "
                    f"{self.width} actions; make it with max_devices={width}"
                )
        size = size_of(self.sims).joined(*map(size_of, sims.values()))
        if size != size_of(self.sims):
            smaller, self.sims = self.sims, allocate(size, self.count)
            self.outlooks = allocate_outlooks(size, self.threads)
            overwrite(self.sims, smaller)
            finished = np.zeros((self.count, size.operations), PLACEMENT)
            finished[:, : self.ledger.finished.shape[1]] = self.ledger.finished
            self.ledger = self.ledger._replace(finished=finished)
        for index, sim in sims.items():
            overwrite(view(self.sims, index), sim)
            call(episodes.start, view(self.sims, index), self.order, self.weight)
            self.ledger.origins["source"][index, PRESENT] = NONE
        self._given |= instances

    def show(self) -> tuple[Array, Array]:
        """Return new arrays of observations (count, width * columns) and masks (count, width)."""
        observations = np.empty((self.count, self.width * len(self.columns)), np.float32)
        masks = np.empty((self.count, self.width), bool)
        call(episodes.show_all, self.sims, observations, masks, np.ones(self.count, bool))
        self.look_ahead(observations)
        return observations, masks

    def step(self, actions: Array) -> Step:
        """Step the episodes that are not over. `look_ahead` must then complete the observations."""
        count, width = self.count, self.width
        arrays = (
            np.empty((count, width * len(self.columns)), np.float32),
            np.empty((count, width), bool),
            np.empty(count),
            np.empty(count, bool),
            np.empty(count, bool),
        )
        actions = actions.astype(np.int64)
        if not call(episodes.in_range, actions, width):
            raise InputError(f"every action must be one of 0 to {width - 1}")
        if self.threads == 1:
            return Step(*arrays, call(episodes.step_all, self.sims, actions, *arrays))
        outcomes = np.empty(self.threads, np.int64)
        on_threads(self.threads, call, step_in_parts, self.sims, actions, *arrays, outcomes)
        return Step(*arrays, reduce(operator.or_, outcomes.tolist()))

    def look_ahead(self, observations: Array) -> None:
        """Fill in the look-ahead columns, if there are any."""
        if self.lookahead and self.threads == 1:
            call(episodes.look_ahead_all, self.sims, self.outlooks[0], observations)
        elif self.lookahead:
            on_threads(self.threads, call, look_ahead_in_parts, self.sims, self.outlooks, observations)

    def masks(self) -> Array:
        """Return the legal actions (count, width); all, where the episode is over."""
        return (self.sims.slots["duration"] > 0) | (self.sims.head["ready"] == 0)

    def keep_finished(self, which: Array) -> None:
        """Keep the schedules and totals of the episodes that have just finished."""
        call(episodes.keep_finished, self.sims, self.ledger, which)
        self.has_finished |= which

    def instance(self, index: int, episode: int = PRESENT) -> Instance:
        """Return the instance of a simulator's present or last finished episode."""
        if self.sims.head["operations"][index, 0] == 0:
            raise RuntimeError("there is no instance yet: call reset() first")
        row, key = self.ledger.origins[index, episode].item()
        source = self._given[index] if row == NONE else self.sources[row]
        return source if isinstance(source, Instance) else _drawn(source, key)

    def partial_schedule(self, index: int) -> Schedule:
        """Return what a simulator has placed so far."""
        return decode(self.instance(index), self.sims.ops[index])

    def schedule(self, index: int) -> Schedule:
        """Return the schedule of a simulator's last finished episode."""
        if not self.has_finished[index]:
            raise RuntimeError("there is no schedule yet: no episode has finished since the last reset()")
        return decode(self.instance(index, FINISHED), self.ledger.finished[index])

    def _load(self, instance: InstanceLike) -> Instance:
        if isinstance(instance, Instance):
            return instance
        if not isinstance(instance, str | PathLike):
            raise InputError(f"an instance must be an Instance or a path, not {type(instance).__name__}")
        return load_instance(instance, self.plant)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays can be read-only views of shared memory, and compiled code would write to them.
        vars(self).update(state)
        self.sims = type(self.sims)(*map(np.array, self.sims))
        self.ledger = Ledger(*map(np.array, self.ledger))
        self.outlooks, self.has_finished = np.array(self.outlooks), np.array(self.has_finished)

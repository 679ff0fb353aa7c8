"""The core that all three environments share: a batch of simulators."""

import operator
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from frozendict import frozendict
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy import empty

from smcc_env.arguments import check_count
from smcc_env.checks import check_detour_weight
from smcc_env.errors import InputError, unknown
from smcc_env.generator import PlantLike, Problem
from smcc_env.graph import Graphs
from smcc_env.instance import MAX_CHARGES, Instance
from smcc_env.schedule import Schedule
from smcc_env.simulator import choices as with_choices
from smcc_env.simulator import episodes
from smcc_env.simulator.arrays import NONE, ORDERS, Array, Sim, allocate, overwrite, size_of, view
from smcc_env.simulator.compiling import call
from smcc_env.simulator.encoding import decode, encode, labels
from smcc_env.simulator.episodes import ORIGIN, PLACEMENT, TOTALS, WEIGHTED_TOTALS, Ledger
from smcc_env.simulator.lookahead import LOOKAHEAD_COLUMNS, allocate_outlooks
from smcc_env.simulator.observation import BOUND, COLUMNS
from smcc_env.sources import InstanceLike, gather, instance_of, loaded
from smcc_env.threads import in_parts

OBSERVATIONS = ("rows", "graph")
PRESENT, FINISHED = 0, 1
FLOAT, BOOL, WHOLE = map(np.dtype, (np.float32, bool, np.int64))
"""Looking these and `empty` up in NumPy would be a twentieth of a single environment's step."""
STEPS_PER_THREAD, LOOKS_PER_THREAD = 512, 32
"""Waking a thread takes longer than fewer steps or look-aheads than these."""


def columns_of(lookahead: bool) -> tuple[str, ...]:
    """Return the names of an observation's columns."""
    return COLUMNS + LOOKAHEAD_COLUMNS if lookahead else COLUMNS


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


class Batch:
    """`count` simulators, with `actions` = `choices` x `width`. The other arguments are the environment's."""

    options = ("instance",)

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
        *,
        choices: int = 1,
        observation: str = "rows",
        window: int | None = None,
        max_operations: int | None = None,
        max_plant_devices: int | None = None,
        max_downtimes: int | None = None,
    ) -> None:
        if order not in ORDERS:
            raise InputError(unknown("order", str(order), ORDERS))
        self.choices = check_count("choices", choices, MAX_CHARGES)
        if self.choices > 1 and order != "sweep":
            raise InputError(f"choices={choices} needs order='sweep', not {order!r}")
        if observation not in OBSERVATIONS:
            raise InputError(unknown("observation", str(observation), OBSERVATIONS))
        if count < 1:
            raise InputError(f"there must be at least one environment, not {count}")
        if threads < 1:
            raise InputError(f"there must be at least one thread, not {threads}")
        self.weight = check_detour_weight(detour_weight)
        self.totals = WEIGHTED_TOTALS if self.weight else TOTALS
        self.threads = min(threads, count)
        self.count, self.plant, self.order, self.lookahead = count, plant, ORDERS.index(order), lookahead
        self.sources, self.catalogue = gather(problem, instance, plant, max_devices)
        size = size_of(self.catalogue.sims)._replace(choices=self.choices)
        self.width, self.actions, self.columns = size.width, self.choices * size.width, columns_of(lookahead)
        self.graphs = self._graphs(
            observation,
            window=window,
            max_operations=max_operations,
            max_plant_devices=max_plant_devices,
            max_downtimes=max_downtimes,
        )
        self.arguments: Mapping[str, Any] = frozendict(
            order=order,
            lookahead=bool(lookahead),
            detour_weight=self.weight,
            max_devices=self.width,
            choices=self.choices,
            observation=observation,
            **({"window": self.graphs.window, **self.graphs.limits} if self.graphs else {}),
        )
        self._adopt(allocate(size, count))
        self.ledger = Ledger(
            streams=np.zeros((count, 2), np.uint64),
            origins=np.zeros((count, 2), ORIGIN),
            finished=np.zeros((count, size.operations), PLACEMENT),
            totals=np.zeros((len(self.totals), count)),
        )
        self.has_finished = np.zeros(count, bool)
        self.given: dict[int, Problem | Instance] = {}

    def _graphs(self, observation: str, **sizes: Any) -> Graphs | None:
        if observation == "graph":
            return Graphs(self.sources, self.width, self.choices, self._rows(), **sizes)
        for name, value in sizes.items():
            if value is not None:
                raise InputError(f"{name}={value!r} needs observation='graph'")
        return None

    def _adopt(self, sims: Sim) -> None:
        self.sims, self.size = sims, size_of(sims)
        self.memory = [array.reshape(self.count, array[0].size).view(np.uint8) for array in sims]
        self.buffers = [(array.ravel().data, array.shape[1]) for array in self.memory]  # quicker to slice
        self.outlooks = allocate_outlooks(self.size, self.threads)
        self.loops: Any = episodes if self.choices == 1 else with_choices
        self._all = np.ones(self.count, bool)

    def _rows(self) -> spaces.Box:
        return spaces.Box(-BOUND, BOUND, (self.actions * len(self.columns),), np.float32)

    def spaces(self) -> tuple[spaces.Space[Any], spaces.Discrete]:
        """Return new observation and action spaces of one environment.

        The former carries the arguments, which thus end up in every model that Stable-Baselines3 saves.
        """
        space: Any = self.graphs.space() if self.graphs else self._rows()
        space.smcc_arguments = dict(self.arguments)
        return space, spaces.Discrete(self.actions)

    def reset(self, which: Array, seeds: Mapping[int, int], options: Mapping[int, Mapping[str, Any]]) -> None:
        """Begin episodes wherever `which` is set, on fresh instances unless their options give one."""
        drawing = which.copy()
        if options:
            self.restart_on({index: own["instance"] for index, own in options.items()})
            drawing[list(options)] = False
        for index, seed in seeds.items():
            self.seed(index, seed)
        if drawing.any():
            self.restart(drawing)
        self.has_finished[which] = False

    def seed(self, index: int, seed: int) -> None:
        """Fix the instances that one simulator draws from now on."""
        self.ledger.streams[index, 0] = operator.index(seed) % 2**64

    def restart(self, which: Array) -> None:
        """Begin an episode on a fresh instance wherever `which` is set."""
        call(episodes.restart, self.sims, self.ledger, self.catalogue, self.order, self.weight, which)
        if self.choices > 1:
            call(with_choices.offer_all, self.sims, which)

    def restart_on(self, given: dict[int, InstanceLike]) -> None:
        """Begin episodes on the given instances, by simulator."""
        instances = {index: loaded(each, self.plant) for index, each in given.items()}
        sims = {index: encode(instance) for index, instance in instances.items()}
        for index, sim in sims.items():
            if (width := size_of(sim).width) > self.width:
                raise InputError(
                    f"{instances[index].name} has {width} devices of one type, but the environment has "
                    f"{self.width} actions; make it with max_devices={width}"
                )
            if self.graphs:
                self.graphs.check(instances[index])
        size = self.size.joined(*map(size_of, sims.values()))
        if size != self.size:
            smaller = self.sims
            self._adopt(allocate(size, self.count))
            overwrite(self.sims, smaller)
            finished = np.zeros((self.count, size.operations), PLACEMENT)
            finished[:, : self.ledger.finished.shape[1]] = self.ledger.finished
            self.ledger = self.ledger._replace(finished=finished)
        for index, sim in sims.items():
            overwrite(view(self.sims, index), sim)
            call(episodes.start, view(self.sims, index), self.order, self.weight)
            self.ledger.origins["source"][index, PRESENT] = NONE
        if self.choices > 1:
            call(with_choices.offer_all, self.sims, np.isin(np.arange(self.count), list(sims)))
        self.given |= instances

    def show(self) -> tuple[Any, Array]:
        """Return new observations (count, actions * columns) or graphs, and masks (count, actions)."""
        rows = empty((self.count, self.actions * len(self.columns)), FLOAT)
        masks = empty((self.count, self.actions), BOOL)
        self.refresh(rows, masks, self._all)
        return self.complete(rows), masks

    def refresh(self, rows: Array, masks: Array, which: Array) -> None:
        """Fill in rows and masks again wherever `which` is set."""
        call(self.loops.show_all, self.sims, rows, masks, which)

    def step(self, actions: Array) -> Step:
        """Step the episodes that are not over. `complete` must then make observations of the rows."""
        count, loop = self.count, self.loops.step_all
        arrays = (
            empty((count, self.actions * len(self.columns)), FLOAT),
            empty((count, self.actions), BOOL),
            empty(count),
            empty(count, BOOL),
            empty(count, BOOL),
        )
        actions = actions.astype(WHOLE)
        if not call(episodes.in_range, actions, self.actions):
            raise InputError(f"every action must be one of 0 to {self.actions - 1}")
        if self.threads == 1 or (parts := self._parts(STEPS_PER_THREAD)) == 1:
            return Step(*arrays, call(loop, self.sims, actions, *arrays))

        def step_part(_: int, own: slice) -> int:
            return call(loop, view(self.sims, own), actions[own], *(array[own] for array in arrays))

        return Step(*arrays, reduce(operator.or_, in_parts(step_part, count, parts)))

    def complete(self, rows: Array, which: Array | None = None) -> Any:
        """Return the observations that a step's rows belong to. Only those where `which` is set count."""
        if self.lookahead and (which is None or self.sims.head["ready"][which].any()):
            self.look_ahead(rows)
        return (
            self.graphs.describe(self.sims, rows, self._all if which is None else which)
            if self.graphs
            else rows
        )

    def look_ahead(self, rows: Array) -> None:
        """Fill in the look-ahead columns, if there are any."""
        if not self.lookahead:
            return
        loop = self.loops.look_ahead_all
        if self.threads == 1 or (parts := self._parts(LOOKS_PER_THREAD)) == 1:
            call(loop, self.sims, self.outlooks[0], rows)
            return

        def look_part(part: int, own: slice) -> None:
            call(loop, view(self.sims, own), self.outlooks[part], rows[own])

        in_parts(look_part, self.count, parts)

    def _parts(self, least: int) -> int:
        return max(1, min(self.threads, self.count * self.choices // least))

    def masks(self) -> Array:
        """Return the legal actions (count, actions); all, where the episode is over."""
        return (self.sims.slots["duration"] > 0) | (self.sims.head["ready"] == 0)

    def over(self) -> Array:
        """Return which episodes have no step left."""
        return self.sims.head["ready"][:, 0] == 0

    def keep_finished(self, which: Array) -> Array:
        """Keep the schedules of the episodes that have just finished. Return the `totals` (totals, count)."""
        call(episodes.keep_finished, self.sims, self.ledger, which)
        self.has_finished |= which
        return self.ledger.totals

    def origin(self, index: int, episode: int = PRESENT) -> tuple[Problem | Instance, int]:
        """Return the source and the key of a simulator's present or last finished episode."""
        if self.sims.head["operations"][index, 0] == 0:
            raise RuntimeError("there is no instance yet: call reset() first")
        row, key = self.ledger.origins[index, episode].item()
        return self.given[index % self.count] if row == NONE else self.sources[row], key

    def instance(self, index: int, episode: int = PRESENT) -> Instance:
        """Return the instance of a simulator's present or last finished episode."""
        return instance_of(*self.origin(index, episode))

    def time_unit(self, index: int) -> float:
        """Return the minutes that 1 stands for in a simulator's observations."""
        return float(self.sims.head["unit"][index, 0]) / 60

    def decisions(self, index: int) -> tuple[Decision, ...]:
        """Return the operations that a simulator's next step can place."""
        ready = self.sims.head["ready"][index, 0]
        if ready == 0:
            raise ResetNeeded("there is no episode under way: call reset()")
        entries, instance = self.sims.queue[index, :ready][::-1][: self.choices], self.instance(index)
        devices = list(instance.plant.devices.values())
        kinds = (devices[kind] for kind in entries["type"])
        return tuple(map(Decision, *labels(instance, entries["op"]), kinds))

    def partial_schedule(self, index: int) -> Schedule:
        """Return what a simulator has placed so far."""
        return decode(self.instance(index), self.sims.ops[index])

    def schedule(self, index: int) -> Schedule:
        """Return the schedule of a simulator's last finished episode."""
        if not self.has_finished[index]:
            raise RuntimeError("there is no schedule yet: no episode has finished since the last reset()")
        return decode(self.instance(index, FINISHED), self.ledger.finished[index])

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("memory", "buffers", "loops")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays can be read-only views of shared memory, and compiled code would write to them.
        vars(self).update(state)
        self._adopt(Sim(*map(np.array, self.sims)))
        self.ledger, self.has_finished = Ledger(*map(np.array, self.ledger)), np.array(self.has_finished)

"""The simulators behind `SMCC-v0`."""

# ruff: noqa: SLF001

import operator
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
from frozendict import frozendict
from gymnasium.error import ResetNeeded

from smcc_env import upgrades
from smcc_env.core.arguments import check_count, check_detour_weight, check_seed
from smcc_env.core.arrays import NONE, Array, duplicate, overwrite, view
from smcc_env.core.batch import BaseBatch, Decision, InstanceArgument, ProblemArgument, Setup
from smcc_env.core.compiling import call
from smcc_env.errors import InputError, brief, unknown
from smcc_env.problem.generator import PlantLike, Problem
from smcc_env.problem.instance import MAX_CHARGES, Instance
from smcc_env.problem.schedule import Schedule
from smcc_env.static.graph import Graphs
from smcc_env.static.simulator import choice_loops, episodes, loops
from smcc_env.static.simulator.arrays import ORDERS, Sim, Size, allocate, size_of
from smcc_env.static.simulator.encoding import decode, encode, labels
from smcc_env.static.simulator.episodes import (
    LAST,
    ORIGIN,
    PLACEMENT,
    PRESENT,
    TOTALS,
    WEIGHTED_TOTALS,
    Catalogue,
    Ledger,
)
from smcc_env.static.simulator.lookahead import LOOKAHEAD_COLUMNS, allocate_outlooks
from smcc_env.static.simulator.observation import COLUMNS
from smcc_env.static.sources import InstanceLike, Source, gather, instance_of, loaded, width_needed
from smcc_env.static.states import LAYOUT, State, check, cropped
from smcc_env.static.threads import in_parts

OBSERVATIONS = ("rows", "graph")
STEPS_PER_THREAD = 512
LOOKS_PER_THREAD = 32
"""Waking a thread takes longer than fewer steps or look-aheads than these."""


def columns_of(lookahead: bool) -> tuple[str, ...]:
    """Return the names of an observation's columns."""
    return COLUMNS + LOOKAHEAD_COLUMNS if lookahead else COLUMNS


def _check_arguments(count: int, order: str, choices: int, observation: str, threads: int) -> None:
    if order not in ORDERS:
        raise InputError(unknown("order", str(order), ORDERS))
    if check_count("choices", choices, MAX_CHARGES) > 1 and order != "sweep":
        raise InputError(f"choices={choices} needs order='sweep', not {order!r}")
    if observation not in OBSERVATIONS:
        raise InputError(unknown("observation", str(observation), OBSERVATIONS))
    if count < 1:
        raise InputError(f"there must be at least one environment, not {count}")
    if threads < 1:
        raise InputError(f"there must be at least one thread, not {threads}")


def _refuse_graph_arguments(arguments: Mapping[str, int | None]) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise InputError(f"{name}={brief(value)} needs observation='graph'")


class Batch(BaseBatch):
    """`count` simulators, with `actions` = `choices` x `width`. The other arguments are the environment's.

    An episode comes from a row of `sources`, which the `catalogue` holds in the simulator's form, or from an
    instance or a state that was `given` to its simulator. The `ledger` says which.
    """

    options = ("instance",)
    retired: Sequence[Source] = ()
    """Former sources that episodes still come from. In the ledger, their rows follow those of `sources`."""

    def __init__(
        self,
        count: int,
        problem: Problem | str | Sequence[Problem | str] | None = None,
        instance: InstanceLike | Sequence[InstanceLike] | None = None,
        plant: PlantLike | None = None,
        order: str = "sweep",
        lookahead: bool = False,
        max_devices: int = 1,
        detour_weight: float = 0.0,
        choices: int = 1,
        observation: str = "rows",
        window: int | None = None,
        max_operations: int | None = None,
        max_plant_devices: int | None = None,
        max_downtimes: int | None = None,
        threads: int = 1,
    ) -> None:
        _check_arguments(count, order, choices, observation, threads)
        self.count = count
        self.threads = min(threads, count)
        self.plant = plant
        self.order = ORDERS.index(order)
        self.choices = int(choices)
        self.lookahead = bool(lookahead)
        self.columns = columns_of(lookahead)
        self.weight = check_detour_weight(detour_weight)
        self.totals = WEIGHTED_TOTALS if self.weight else TOTALS

        self.sources, self.catalogue = gather(problem, instance, plant, max_devices)
        self.given: dict[int, Source] = {}
        size = size_of(self.catalogue.sims)._replace(choices=self.choices)
        self.width = size.width
        self.actions = self.choices * size.width

        graph_arguments = {
            "window": window,
            "max_operations": max_operations,
            "max_plant_devices": max_plant_devices,
            "max_downtimes": max_downtimes,
        }
        if observation == "graph":
            self.graphs = Graphs(self.sources, self.width, self.choices, self._rows(), **graph_arguments)
        else:
            _refuse_graph_arguments(graph_arguments)
        self.arguments = frozendict(
            order=order,
            lookahead=self.lookahead,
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

    def _adopt(self, sims: Sim) -> None:
        """Take `sims` as the simulators, and keep at hand their bytes and the loops that run them."""
        self.sims = sims
        self.size = size_of(sims)
        self.memory = [array.reshape(self.count, array[0].size).view(np.uint8) for array in sims]
        self.buffers = [(array.ravel().data, array.shape[1]) for array in self.memory]  # quicker to slice
        self.outlooks = allocate_outlooks(self.size, self.threads)
        self.loops = choice_loops if self.choices > 1 else loops

    @property
    def arrays(self) -> Sim:
        return self.sims

    def setup(self) -> Setup:
        return Setup(dict(self.arguments), self.sources, {"detour_weight": self.weight})

    def set_problem(
        self, problem: ProblemArgument, instance: InstanceArgument, plant: PlantLike | None
    ) -> None:
        self.draw_from(*self.fitting_sources(problem, instance, plant))

    def fitting_sources(
        self, problem: ProblemArgument, instance: InstanceArgument, plant: PlantLike | None
    ) -> tuple[Sequence[Source], Catalogue]:
        """Return the sources that `set_problem` is given, and their catalogue, if they fit the spaces."""
        if problem is None and instance is None and plant is None:
            raise InputError("set_problem needs a problem, an instance or a plant")
        plant = self.plant if plant is None else plant
        sources, catalogue = gather(problem, instance, plant, self.width)
        for source in sources:
            self._check_fits_spaces(source, width_needed(source))
        return sources, catalogue

    def draw_from(self, sources: Sequence[Source], catalogue: Catalogue) -> None:
        """Replace the sources. The present and the last finished episodes keep theirs."""
        rows = self.ledger.origins["source"]
        is_drawn = rows != NONE
        rows_in_use, places = np.unique(rows[is_drawn], return_inverse=True)
        self.retired = [self._source_in(row) for row in rows_in_use]
        rows[is_drawn] = len(sources) + places
        self.sources = sources
        self.catalogue = catalogue
        self._make_room(size_of(catalogue.sims))

    def _source_in(self, row: int) -> Source:
        return self.sources[row] if row < len(self.sources) else self.retired[row - len(self.sources)]

    def reset(
        self, which: Array, seeds: Mapping[int, int], options: Mapping[int, Mapping[str, InstanceLike]]
    ) -> None:
        drawing = which.copy()
        if options:
            self.restart_on({index: option["instance"] for index, option in options.items()})
            drawing[list(options)] = False
        for index, seed in seeds.items():
            self.seed(index, seed)
        if drawing.any():
            self.restart(drawing)
        self.has_finished[which] = False

    def seed(self, index: int, seed: int) -> None:
        """Fix the instances that one simulator draws from now on."""
        self.ledger.streams[index, 0] = check_seed(seed) % 2**64

    def restart(self, which: Array) -> None:
        call(self.loops.restart, self.sims, self.ledger, self.catalogue, self.order, self.weight, which)

    def restart_on(self, given: Mapping[int, InstanceLike]) -> None:
        """Begin episodes on the given instances, by simulator."""
        instances = {index: loaded(instance, self.plant) for index, instance in given.items()}
        sims = {index: encode(instance) for index, instance in instances.items()}
        for index, sim in sims.items():
            self._check_fits_spaces(instances[index], size_of(sim).width)
        self._make_room(*map(size_of, sims.values()))
        for index, sim in sims.items():
            overwrite(view(self.sims, index), sim)
            call(self.loops.start, view(self.sims, index), self.order, self.weight)
            self.ledger.origins["source"][index, PRESENT] = NONE
        self.given |= instances

    def _check_fits_spaces(self, source: Source, width: int) -> None:
        if width > self.width:
            raise InputError(
                f"{source.name} has {width} devices of one type, but the environment has "
                f"{self.width} actions; make it with max_devices={width}"
            )
        if self.graphs:
            self.graphs.check(source)

    def _make_room(self, *needed: Size) -> None:
        """If the arrays are too small, move the episodes under way and the finished schedules into larger."""
        size = self.size.joined(*needed)
        if size == self.size:
            return
        smaller = self.sims
        self._adopt(allocate(size, self.count))
        overwrite(self.sims, smaller)
        finished = np.zeros((self.count, size.operations), PLACEMENT)
        finished[:, : self.ledger.finished.shape[1]] = self.ledger.finished
        self.ledger = self.ledger._replace(finished=finished)

    def _step_all(self, actions: Array, results: tuple[Array, ...]) -> int:
        parts = 1 if self.threads == 1 else self._parts(STEPS_PER_THREAD)
        if parts == 1:
            return super()._step_all(actions, results)

        def step_part(part: int, stretch: slice) -> int:
            part_results = tuple(array[stretch] for array in results)
            return call(self.loops.step_all, view(self.sims, stretch), actions[stretch], part_results)

        return reduce(operator.or_, in_parts(step_part, self.count, parts))

    def complete(self, rows: Array, which: Array | None = None) -> Array | dict[str, Array]:
        if self.lookahead and (which is None or self.sims.head["ready"][which].any()):
            self._look_ahead(rows)
        if self.graphs:
            return self.graphs.describe(self.sims, rows, self._all if which is None else which)
        return rows

    def _look_ahead(self, rows: Array) -> None:
        parts = 1 if self.threads == 1 else self._parts(LOOKS_PER_THREAD)
        if parts == 1:
            call(self.loops.look_ahead_all, self.sims, self.outlooks[0], rows)
            return

        def look_part(part: int, stretch: slice) -> None:
            call(self.loops.look_ahead_all, view(self.sims, stretch), self.outlooks[part], rows[stretch])

        in_parts(look_part, self.count, parts)

    def _parts(self, least_work: int) -> int:
        """Return how many threads can each be given at least so much work."""
        return max(1, min(self.threads, self.count * self.choices // least_work))

    def masks(self) -> Array:
        return (self.sims.slots["duration"] > 0) | (self.sims.head["ready"] == 0)

    def over(self) -> Array:
        return self.sims.head["ready"][:, 0] == 0

    def keep_finished(self, which: Array) -> Array:
        call(episodes.keep_finished, self.sims, self.ledger, which)
        self.has_finished |= which
        return self.ledger.totals

    def get_state(self, index: int) -> State:
        try:
            source, key = self.origin(index)
        except RuntimeError:
            raise ResetNeeded("there is no state yet: call reset() first") from None
        index %= self.count
        memory = tuple([buffer[index * size : (index + 1) * size].tobytes() for buffer, size in self.buffers])
        return State(LAYOUT, self.arguments, self.size, memory, source, key)

    def set_states(self, states: Mapping[int, State], future: int | None) -> None:
        for state in states.values():
            check(state, self.arguments, self.size, self.graphs)
        for index, state in states.items():
            if state._size == self.size:
                for (buffer, size), saved in zip(self.buffers, state._memory, strict=True):
                    buffer[index * size : (index + 1) * size] = saved
            else:
                overwrite(view(self.sims, index), cropped(state, self.sims))
            self.ledger.origins[index, PRESENT] = (NONE, state._key)
            self.given[index] = state._source
            self.has_finished[index] = False
            if self.sims.head["ready"][index, 0] == 0:
                self.keep_finished(np.arange(self.count) == index)

    def copy_episodes(self, sources: Array, future: int | None) -> None:
        copies = np.flatnonzero(sources != np.arange(self.count))
        originals = sources[copies]
        ledger = self.ledger
        for array in (*self.memory, ledger.origins, ledger.totals.T, self.has_finished):
            array[copies] = array[originals]
        finished = self.has_finished[copies]
        ledger.finished[copies[finished]] = ledger.finished[originals[finished]]
        pairs = zip(copies.tolist(), originals.tolist(), strict=True)
        self.given |= {copy: self.given[original] for copy, original in pairs if original in self.given}

    def origin(self, index: int, episode: int = PRESENT) -> tuple[Source, int]:
        """Return the source and the key of a simulator's present or last finished episode."""
        if self.sims.head["operations"][index, 0] == 0:
            raise RuntimeError("there is no instance yet: call reset() first")
        row, key = self.ledger.origins[index, episode].item()
        source = self.given[index % self.count] if row == NONE else self._source_in(row)
        return source, key

    def instance(self, index: int, episode: int = PRESENT) -> Instance:
        """Return the instance of a simulator's present or last finished episode."""
        return instance_of(*self.origin(index, episode))

    def time_unit(self, index: int) -> float:
        return float(self.sims.head["unit"][index, 0]) / 60

    def decisions(self, index: int) -> tuple[Decision, ...]:
        ready = self.sims.head["ready"][index, 0]
        if ready == 0:
            raise ResetNeeded("there is no episode under way: call reset()")
        offered = self.sims.queue[index, :ready][::-1][: self.choices]
        instance = self.instance(index)
        charges, steps = labels(instance, offered["op"])
        devices_by_type = list(instance.plant.devices.values())
        devices = [devices_by_type[device_type] for device_type in offered["type"]]
        return tuple(map(Decision, charges, steps, devices))

    def partial_schedule(self, index: int) -> Schedule:
        return decode(self.instance(index), self.sims.ops[index])

    def schedule(self, index: int) -> Schedule:
        if not self.has_finished[index]:
            raise RuntimeError("there is no schedule yet: no episode has finished since the last reset()")
        return decode(self.instance(index, LAST), self.ledger.finished[index])

    def __setstate__(self, state: upgrades.Attributes) -> None:
        vars(self).update(upgrades.batch(state, ORDERS))
        self._adopt(duplicate(self.sims))
        self.ledger = duplicate(self.ledger)
        self.has_finished = self.has_finished.copy()

"""Spend a budget on the coarse and the fine search."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smcc_baselines.planning.arrays import Candidate, encode_plan, new_score
from smcc_baselines.planning.building import Sketch
from smcc_baselines.planning.refining import begin_refining, refine
from smcc_baselines.planning.sketching import anneal_sketch, new_sketch
from smcc_baselines.search import WARMTH, Budget, rounds
from smcc_baselines.starts import start_from
from smcc_env import InputError, Schedule
from smcc_env.primitives import PLACEMENT, Array, call, decode, duplicate, new_stream
from smcc_env.problem.open_plan import OpenPlan
from smcc_env.units import MAX_MINUTES, seconds


class _Heat(NamedTuple):
    """The first and the last temperature, in mean processing times."""

    hot: float
    cold: float

    def at(self, progress: float) -> float:
        return self.hot * (self.cold / self.hot) ** progress


class _Coarse(NamedTuple):
    """The settings of the coarse search."""

    share: float  # of the budget
    heat: _Heat
    sketches: int  # that cool side by side
    hint_share: float


FEW_CHARGES = 45
THOROUGH = _Coarse(share=0.9, heat=_Heat(0.5, 0.025), sketches=24, hint_share=0.55)
"""For few charges, building is cheap, and the coarse search does nearly all the work."""
ROUGH = _Coarse(share=0.25, heat=_Heat(5.0, 0.3), sketches=1, hint_share=0.0)
"""For more, it only spreads the casts."""
SELECTIONS = 45
"""So many times in a cooling, a copy of the best sketch replaces the worst."""
STRETCHES = (0.0, 0.02, 0.05, 0.08, 0.12, 0.17, 0.25, 0.35, 0.5, 0.7, 1.0, 2.0)
"""The shares by which the distances between casts are lengthened, to give an overloaded plant more time."""
FINE_HEAT = _Heat(0.3, 0.015)
PENALTY = 5.0
"""What a second of fault costs at least. That rises while most of a search's plans have faults."""
MOST_PENALTY = 1e4


@dataclass
class _Penalty:
    """The cost of a second of fault."""

    least: float
    value: float

    def adapt(self, has_fault: bool) -> None:
        changed = self.value * (1.1 if has_fault else 0.9)
        self.value = min(max(changed, self.least), MOST_PENALTY * self.least)

    def cost_of(self, sketch: Sketch) -> float:
        return float(sketch.score["cost"][0] + self.value * sketch.score["fault"][0])


class Stages:
    """The searches of one plan."""

    def __init__(self, plan: OpenPlan, seed: int) -> None:
        self._plan = plan
        self._seed = seed
        self._sim, self._orders = encode_plan(plan)
        self._stream = new_stream(seed)
        self._unit = float(self._sim.head["unit"][0])
        self._charges = len(self._orders.charges)
        self._coarse = THOROUGH if self._charges <= FEW_CHARGES else ROUGH

    def candidate(self, schedule: Schedule) -> Candidate:
        """Score a schedule whose casts keep their setups and avoid downtime."""
        start = Candidate(new_score(), start_from(schedule, self._sim, 0.0).placements)
        return self.fine(start, Budget(0, 0))

    def schedule(self, candidate: Candidate) -> Schedule:
        """Return the schedule of a candidate that has no cast before 0. Its instance has the new places."""
        orders = self._orders
        placements = candidate.placements
        first_castings = orders.charges["casting"][orders.casts["first"]]
        if placements["end"].max() > seconds(MAX_MINUTES):
            raise InputError(
                f"{self._plan.name}: the casts would end after the limit of {MAX_MINUTES:,} minutes"
            )
        names = list(self._plan.plant.type_of)
        places = [(names[first["device"]], int(first["start"]) / 60) for first in placements[first_castings]]
        return decode(self._plan.placed(places), placements)

    def coarse_part(self, budget: Budget) -> Budget:
        """Return the coarse search's part of a budget. The longer its moves take, the fewer it gets."""
        part = budget.part(self._coarse.share)
        return Budget(part.seconds, part.moves * min(1, FEW_CHARGES / self._charges))

    def coarse(self, budget: Budget) -> Candidate:
        """Return the best plan that annealing over sketches finds."""
        penalty = self._new_penalty()
        first = min(self._stretched(self._first_casters(), self._orders.casts["wanted"]), key=penalty.cost_of)
        sketches = [duplicate(first) for _ in range(self._coarse.sketches)]
        best = self._built(first)
        selections = 1
        for count, progress, _ in rounds(budget):
            if best.is_perfect:
                break
            moves = math.ceil(count / len(sketches))
            temperature = self._unit * self._coarse.heat.at(progress)
            for sketch in sketches:
                self._anneal(sketch, best, moves, temperature, penalty.value)
            faulty = sum(bool(sketch.score["fault"][0]) for sketch in sketches)
            penalty.adapt(faulty > len(sketches) / 2)
            if progress * SELECTIONS >= selections:
                selections += 1
                sketches.sort(key=penalty.cost_of)
                sketches[-1] = duplicate(sketches[0])
        return best

    def fine(self, start: Candidate, budget: Budget) -> Candidate:
        """Return the best plan that annealing from a complete plan finds. It is never worse than `start`."""
        work, state = begin_refining(self._sim, self._orders, start, self._seed)
        best = Candidate(state.best_score, work.best)
        penalty = self._new_penalty()
        for count, progress, expected in rounds(budget):
            if best.is_perfect:
                break
            repairable = max(FINE_HEAT.cold, WARMTH * math.sqrt(expected / self._charges))
            temperature = self._unit * _Heat(min(FINE_HEAT.hot, repairable), FINE_HEAT.cold).at(progress)
            call(refine, self._sim, self._orders, work, state, count, temperature, penalty.value)
            penalty.adapt(bool(state.score["fault"][0]))
        return best

    def spread_out(self, crowded: Candidate) -> Candidate:
        """Return the best of a plan and of others with its casts further apart, or even one at a time.

        It starts nothing too early, since postponing can always mend that.
        """
        orders = self._orders
        first_castings = crowded.placements[orders.charges["casting"][orders.casts["first"]]]
        casters = np.searchsorted(orders.casters, first_castings["device"])
        starts = first_castings["start"]
        lengths = orders.lengths[np.arange(len(casters)), casters] + orders.charges["lead"].max()
        by_start = np.argsort(starts, kind="stable")
        in_a_row = np.empty_like(starts)
        in_a_row[by_start] = starts.min() + np.cumsum(lengths[by_start]) - lengths[by_start]
        sketches = [*self._stretched(casters, starts), self._sketch(casters, in_a_row)]
        candidates = [self._built(sketch) for sketch in sketches]
        if crowded.placements["start"].min() >= orders.rules["earliest"][0]:
            candidates.append(crowded)
        return min(candidates, key=lambda candidate: candidate.rank)

    def _new_penalty(self) -> _Penalty:
        least = PENALTY * max(1.0, self._plan.rules.waiting_weight / 1.5)
        return _Penalty(least, least)

    def _anneal(
        self, sketch: Sketch, best: Candidate, moves: int, temperature: float, penalty: float
    ) -> None:
        arrays = (self._sim, self._orders, sketch, best, self._stream)
        call(anneal_sketch, *arrays, moves, temperature, penalty, self._coarse.hint_share)

    def _built(self, sketch: Sketch) -> Candidate:
        """Score a sketch, and return its plan."""
        built = Candidate(new_score(), np.zeros(len(self._sim.ops), PLACEMENT))
        sketch.score[:] = new_score()
        self._anneal(sketch, built, moves=1, temperature=0.0, penalty=0.0)
        return built

    def _stretched(self, casters: Array, starts: Array) -> Iterator[Sketch]:
        tick = self._orders.rules["tick"][0]
        ticks_from_middle = (starts - np.median(starts)) / tick
        for share in STRETCHES:
            yield self._sketch(casters, starts + tick * np.rint(share * ticks_from_middle).astype(np.int64))

    def _sketch(self, casters: Array, starts: Array) -> Sketch:
        """Return a scored sketch, with all casts as much later as it takes for nothing to start too early."""
        rules = self._orders.rules[0]
        delay = 0
        while True:
            sketch = new_sketch(self._sim, self._orders, casters, starts + delay)
            too_early = rules["earliest"] - self._built(sketch).placements["start"].min()
            if too_early <= 0:
                return sketch
            delay += max(too_early, delay // (2 * rules["tick"]) * rules["tick"])

    def _first_casters(self) -> Array:
        """Take the casts by the start that they want. One without a caster gets that which is free first."""
        plan = self._plan
        names = list(plan.plant.type_of)
        number_of = {names[device]: number for number, device in enumerate(self._orders.casters)}
        wanted = self._orders.casts["wanted"] / 60
        free = dict.fromkeys(number_of, -math.inf)
        casters = np.zeros(len(wanted), np.int64)
        for index in np.argsort(wanted, kind="stable"):
            cast = plan.casts[index]
            caster = cast.caster or min(cast.casting, key=free.__getitem__)
            free[caster] = max(free[caster], wanted[index]) + sum(cast.casting[caster]) + plan.rules.setup
            casters[index] = number_of[caster]
        return casters

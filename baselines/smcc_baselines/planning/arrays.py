"""An open plan as compiled code takes it, beside the simulator. Times are seconds."""

import math
from typing import NamedTuple

import numpy as np

from smcc_baselines.workspace import simulator_for
from smcc_env.primitives import NEVER, NONE, Array, Sim, below, inlined, record, uniform
from smcc_env.problem.open_plan import OpenPlan
from smcc_env.units import seconds

RULES = record(
    setup="i8",
    longest_wait="i8",
    earliest="i8",
    waiting_weight="f8",
    tick="i8",  # casts move by multiples of this
)
CAST = record(
    first="i8",  # its charges
    count="i8",
    home="i8",  # the caster that the planner gave it, or NONE
    wanted="i8",  # the start at which it is least early and late
)
CHARGE = record(
    casting="i8",  # the number of that operation
    due="i8",
    has_due="i8",  # 1 or 0
    lead="i8",  # no schedule starts it later than this long before its casting
)
SCORE = record(
    cost="f8",
    fault="i8",  # the seconds by which waits are too long, and starts too early
)


class Orders(NamedTuple):
    """What is to be poured, and under which rules."""

    rules: Array  # (1,) RULES
    casts: Array  # (casts,) CAST
    charges: Array  # (charges,) CHARGE
    casters: Array  # (casters,): their numbers as devices
    casting: Array  # (charges, casters)
    lengths: Array  # (casts, casters): 0 if the caster may not pour the cast
    charge_of: Array  # (operations,)
    cast_of: Array  # (operations,)
    quickest: Array  # (operations,): the least processing time


class Candidate(NamedTuple):
    """A complete plan. Its casts keep their setups, but it may have faults."""

    score: Array  # (1,) SCORE
    placements: Array  # (operations,) PLACEMENT

    @property
    def rank(self) -> tuple[int, float]:
        """Of two ranks, the lower is the better."""
        return int(self.score["fault"][0]), float(self.score["cost"][0])

    @property
    def has_fault(self) -> bool:
        """Whether a wait is too long, or a start too early."""
        return bool(self.score["fault"][0])

    @property
    def is_perfect(self) -> bool:
        """Whether it has no fault and costs nothing."""
        return self.rank <= (0, 0)


def new_score(cost: float = math.inf, fault: int = NEVER) -> Array:
    """Return a score, by default one that any plan beats."""
    return np.array([(cost, fault)], SCORE)


def tick_of_plan(plan: OpenPlan) -> int:
    """Return the most seconds that divide every time of the plan. Some optimum has only such times."""
    plant = plan.plant
    rules = plan.rules
    times = {rules.setup, rules.earliest, plant.transport.default, *plant.processing.values()}
    times.update(minutes for _, _, minutes in plant.transport.times)
    times.update(edge for device in plant.downtime for window in plant.windows(device) for edge in window)
    if rules.longest_wait < math.inf:
        times.add(rules.longest_wait)
    for cast in plan.casts:
        times.update(*cast.casting.values(), filter(None, (cast.start, *cast.due)))
        for step in (step for charge in cast.charges for step in charge.processing or () if step):
            times.update([step] if isinstance(step, float) else step.values())
    return math.gcd(*map(seconds, times))


def encode_plan(plan: OpenPlan) -> tuple[Sim, Orders]:
    """Return a simulator that also knows the casters' downtime, and the orders."""
    sim = simulator_for(plan.loosely())
    usable = {caster for cast in plan.casts for caster in cast.casting}
    casters = {name: number for number, name in enumerate(plan.plant.type_of) if name in usable}

    casts = np.zeros(len(plan.casts), CAST)
    casts["count"] = [len(cast.charges) for cast in plan.casts]
    casts["first"] = np.cumsum(casts["count"]) - casts["count"]
    casts["home"] = [list(casters).index(cast.caster) if cast.caster else NONE for cast in plan.casts]
    casts["wanted"] = [seconds(cast.wanted_start(cast.usual_caster)) for cast in plan.casts]
    casting = np.array(
        [
            [seconds(cast.casting[caster][place]) if caster in cast.casting else 0 for caster in casters]
            for cast in plan.casts
            for place in range(len(cast.charges))
        ],
        np.int64,
    )

    is_casting = sim.ops["type"] == NONE
    charge_of = np.cumsum(is_casting) - is_casting
    quickest = np.where(sim.processing > 0, sim.processing.astype(np.int64), NEVER).min(axis=1)
    quickest[is_casting] = 0
    due = [minute for cast in plan.casts for minute in cast.due]
    charges = np.zeros(len(due), CHARGE)
    charges["casting"] = np.flatnonzero(is_casting)
    charges["due"] = [seconds(minute or 0) for minute in due]
    charges["has_due"] = [minute is not None for minute in due]
    charges["lead"] = np.bincount(charge_of, quickest + _shortest_trips(sim))
    return sim, Orders(
        rules=_encode_rules(plan),
        casts=casts,
        charges=charges,
        casters=np.array(list(casters.values()), np.int64),
        casting=casting,
        lengths=np.add.reduceat(casting, casts["first"]),
        charge_of=charge_of,
        cast_of=np.repeat(np.arange(len(casts)), casts["count"])[charge_of],
        quickest=quickest,
    )


def _shortest_trips(sim: Sim) -> Array:
    """Return seconds that the trip after each operation takes at least."""
    types = sim.ops["type"]
    shortest = sim.transport[~np.eye(len(sim.devices), dtype=bool)].min()
    may_stay = types == np.roll(types, -1)
    return np.where((types == NONE) | may_stay, 0, shortest)


def _encode_rules(plan: OpenPlan) -> Array:
    rules = np.zeros(1, RULES)
    rules["setup"] = seconds(plan.rules.setup)
    rules["longest_wait"] = NEVER if plan.rules.longest_wait == math.inf else seconds(plan.rules.longest_wait)
    rules["earliest"] = seconds(plan.rules.earliest)
    rules["waiting_weight"] = plan.rules.waiting_weight
    rules["tick"] = tick_of_plan(plan)
    return rules


@inlined
def draw_shift(stream: Array, tick: int, reach: float) -> int:
    """Draw whole ticks in either direction, up to about `reach` seconds. Short shifts are the likelier."""
    share = uniform(stream)
    shift = tick * (1 + int(share * share * reach / tick))
    return shift if below(stream, 2) else -shift


@inlined
def wait_after(sim: Sim, op: int) -> int:
    """Return how long a charge waits between a step and the next."""
    placed = sim.ops[op]
    successor = sim.ops[op + 1]
    return successor.start - placed.end - sim.transport[placed.device, successor.device]


@inlined
def beats(cost: float, fault: int, score: Array) -> bool:
    """Tell whether a plan is better than that of the score. Faults count first."""
    return (fault, cost) < (score[0].fault, score[0].cost)

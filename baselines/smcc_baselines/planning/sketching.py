"""The coarse search: annealing over sketches. A move may change any cast, so each builds the plan anew."""

import math

import numpy as np

from smcc_baselines.annealing import note
from smcc_baselines.planning.arrays import Candidate, Orders, beats, draw_shift, new_score
from smcc_baselines.planning.building import HINT, PLACE, Built, Sketch, build
from smcc_env.primitives import NEVER, NONE, Array, Sim, below, compiled, inlined, uniform

# How far a move reaches, in mean processing times.
NUDGE = 0.2
JUMP = 4.0
OFFSET = 1.0
NEIGHBOURS = 4
"""A cast trades places only with those that are at most so far from it in the order of starts."""
LOYALTY = 2.5
"""Leaving the planner's caster costs so many temperatures, so that a cast seldom leaves for nothing."""
TIE_BREAK = 1e-3
"""The seconds that it is charged in the choice of the best plan."""


def new_sketch(sim: Sim, orders: Orders, casters: Array, starts: Array) -> Sketch:
    """Return a sketch without hints. It has no score until it is annealed."""
    places = np.zeros(len(orders.casts), PLACE)
    places["caster"] = casters
    places["start"] = starts
    hints = np.zeros(len(sim.ops), HINT)
    hints["action"] = NONE
    return Sketch(
        score=new_score(),
        places=places,
        hints=hints,
        former_places=places.copy(),
        latest_first=np.argsort(-starts, kind="stable"),
        lateness=np.zeros(len(orders.charges), np.int64),
        queue=np.zeros(len(orders.charges) + 1, np.int64),
    )


@inlined
def _change_hint(sim: Sim, orders: Orders, sketch: Sketch, stream: Array, op: int) -> None:
    hint = sketch.hints[op]
    if below(stream, 5) < 3:
        action = below(stream, sim.types[sim.ops[op].type].count)
        is_new = action != hint.action and (hint.action == NONE or below(stream, 2) == 0)
        hint.action = action if is_new and sim.processing[op, action] else NONE
    elif hint.offset and below(stream, 2):
        hint.offset = 0
    else:
        hint.offset = int(OFFSET * sim.head[0].unit * (2 * uniform(stream) - 1))


@inlined
def _change_caster(orders: Orders, sketch: Sketch, stream: Array, cast: int, other: int) -> bool:
    """Give a cast any caster, or trade with the other cast. Return whether that has changed anything."""
    place = sketch.places[cast]
    former = place.caster
    caster = below(stream, len(orders.casters))
    if caster == former or not orders.lengths[cast, caster]:
        return False
    place.caster = caster
    if below(stream, 8) == 0:
        place.start = orders.casts[cast].wanted
    elif below(stream, 2):  # Keep the cast's middle, and not its start.
        tick = orders.rules[0].tick
        place.start += (orders.lengths[cast, former] - orders.lengths[cast, caster]) // (2 * tick) * tick
    if other != cast and sketch.places[other].caster == caster and orders.lengths[other, former]:
        sketch.places[other].caster = former
    return True


@inlined
def _trade_places(orders: Orders, sketch: Sketch, stream: Array, cast: int, other: int) -> None:
    place = sketch.places[cast]
    other_place = sketch.places[other]
    place.start, other_place.start = other_place.start, place.start
    if below(stream, 2) and orders.lengths[cast, other_place.caster] and orders.lengths[other, place.caster]:
        place.caster, other_place.caster = other_place.caster, place.caster


@inlined
def _leap(sim: Sim, orders: Orders, sketch: Sketch, stream: Array, cast: int) -> None:
    """Put a cast just after the next downtime of some device, or else where it wants to be.

    Small shifts would never get it past a long downtime.
    """
    place = sketch.places[cast]
    device = below(stream, len(sim.devices))
    lead = 0 if device == orders.casters[place.caster] else orders.charges[orders.casts[cast].first].lead
    start = orders.casts[cast].wanted
    first_window = sim.devices[device].first_window
    for index in range(first_window, first_window + sim.devices[device].windows):  # latest first
        if sim.downtime[index].end + lead > place.start:
            start = sim.downtime[index].end + lead
    place.start = start


@inlined
def _shift_side(sketch: Sketch, stream: Array, position: int, shift: int) -> None:
    """Shift the cast at a position in the order of starts, with all later ones or with all earlier ones."""
    order = sketch.latest_first
    for index in range(position + 1) if below(stream, 2) else range(position, len(order)):
        sketch.places[order[index]].start += shift


@inlined
def _stretch(sketch: Sketch, cast: int, tick: int, share: float) -> None:
    """Lengthen every cast's distance from this one by a share."""
    pivot = sketch.places[cast].start
    for place in sketch.places:
        place.start += tick * round(share * (place.start - pivot) / tick)


@inlined
def _change_casts(sim: Sim, orders: Orders, sketch: Sketch, stream: Array) -> None:
    tick = orders.rules[0].tick
    unit = sim.head[0].unit
    count = len(orders.casts)
    position = below(stream, count)
    lowest = max(0, position - NEIGHBOURS)
    cast = sketch.latest_first[position]
    other = sketch.latest_first[lowest + below(stream, min(count, position + NEIGHBOURS + 1) - lowest)]

    draw = uniform(stream)
    if draw < 0.25 and _change_caster(orders, sketch, stream, cast, other):
        return
    shift = draw_shift(stream, tick, unit * (NUDGE if below(stream, 4) else JUMP))
    if draw < 0.7:
        sketch.places[cast].start += shift
    elif draw < 0.8 and other != cast:
        _trade_places(orders, sketch, stream, cast, other)
    elif draw < 0.93:
        _shift_side(sketch, stream, position, shift)
    elif draw < 0.97:
        _leap(sim, orders, sketch, stream, cast)
    else:
        _stretch(sketch, cast, tick, 0.3 * (uniform(stream) - 0.4) * uniform(stream))


@inlined
def _copy_places(target: Array, source: Array) -> None:
    for cast in range(len(source)):
        target[cast] = source[cast]


@inlined
def _casts_away(orders: Orders, places: Array) -> int:
    """Count the casts that are not on the planner's caster."""
    count = 0
    for cast in range(len(places)):
        count += orders.casts[cast].home not in (NONE, places[cast].caster)
    return count


@inlined
def _keep_if_best(sim: Sim, best: Candidate, cost: float, built: Built) -> None:
    if beats(cost, built.fault, best.score):
        best.score[0].cost = cost
        best.score[0].fault = built.fault
        for op in range(len(best.placements)):
            note(best.placements, sim, op)
            best.placements[op].start += built.slide
            best.placements[op].end += built.slide


@compiled
def anneal_sketch(
    sim: Sim,
    orders: Orders,
    sketch: Sketch,
    best: Candidate,
    stream: Array,
    moves: int,
    temperature: float,
    penalty: float,
    hint_share: float,
) -> None:
    """Try `moves` moves at one temperature, on cost + `penalty` x fault. The first scores a new sketch.

    `hint_share` of the moves change the hint of one operation, and the others change casts.
    """
    score = sketch.score[0]
    for _ in range(moves):
        _copy_places(sketch.former_places, sketch.places)
        op = below(stream, len(sim.ops))
        if sim.ops[op].type == NONE:
            op -= 1 + below(stream, 2) * (not sim.ops[op - 1].first)
        action = sketch.hints[op].action
        offset = sketch.hints[op].offset
        if score.fault != NEVER:
            if uniform(stream) < hint_share:
                _change_hint(sim, orders, sketch, stream, op)
            else:
                _change_casts(sim, orders, sketch, stream)

        away = _casts_away(orders, sketch.places)
        leaving = away - _casts_away(orders, sketch.former_places)
        allowed = -temperature * (math.log(uniform(stream)) + LOYALTY * leaving)
        most = score.cost + penalty * score.fault + allowed
        built = build(sim, orders, sketch, penalty, most)
        if built.fault != NEVER and built.cost + penalty * built.fault <= most:
            score.cost = built.cost
            score.fault = built.fault
            for place in sketch.places:
                place.start += built.slide
            _keep_if_best(sim, best, built.cost + TIE_BREAK * away, built)
        else:
            _copy_places(sketch.places, sketch.former_places)
            sketch.hints[op].action = action
            sketch.hints[op].offset = offset

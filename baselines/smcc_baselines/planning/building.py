"""Build a whole plan from a sketch: pour the casts, then place the steps backwards by *fit*."""

from typing import NamedTuple

from smcc_baselines.annealing import move_to
from smcc_baselines.planning.arrays import Orders, wait_after
from smcc_env.primitives import NEVER, NONE, Array, Sim, clear, clear_of_downtime, fit, inlined, link, record

PLACE = record(caster="i8", start="i8")
HINT = record(
    action="i8",  # the device within its type, or NONE for the one that seems best
    offset="i8",  # seconds that are added to its priority
)
_OP_BITS = 24
"""An entry of the queue is a priority, with the operation's number in so many low bits."""


class Sketch(NamedTuple):
    """The choices from which a plan is built, and room to build it."""

    score: Array  # (1,) SCORE
    places: Array  # (casts,) PLACE
    hints: Array  # (operations,) HINT
    former_places: Array  # (casts,) PLACE: before the move under trial
    latest_first: Array  # (casts,)
    lateness: Array  # (charges,)
    queue: Array  # (charges + 1,): a heap of the ready operations


class Built(NamedTuple):
    """A plan in the simulator, which is meant to be later by `slide` as a whole."""

    cost: float
    fault: int  # NEVER if it was given up
    slide: int


@inlined
def _sort_casts(sketch: Sketch) -> None:
    """An insertion sort, since a move changes the order but little."""
    order = sketch.latest_first
    for index in range(1, len(order)):
        cast = order[index]
        position = index
        while position > 0 and sketch.places[order[position - 1]].start < sketch.places[cast].start:
            order[position] = order[position - 1]
            position -= 1
        order[position] = cast


@inlined
def _pour(sim: Sim, orders: Orders, sketch: Sketch) -> int:
    """Place the castings, and return a time by which some step must start.

    A cast that is too close to the next one on its caster, or meets downtime, moves earlier.
    """
    _sort_casts(sketch)
    first_start = NEVER
    for cast in sketch.latest_first:
        place = sketch.places[cast]
        device = orders.casters[place.caster]
        length = orders.lengths[cast, place.caster]
        end = min(place.start + length, sim.devices[device].busy_from - orders.rules[0].setup)
        place.start = clear_of_downtime(sim, device, end, length) - length
        sim.devices[device].busy_from = place.start

        time = place.start
        for number in range(orders.casts[cast].first, orders.casts[cast].first + orders.casts[cast].count):
            charge = orders.charges[number]
            first_start = min(first_start, time - charge.lead)
            casting = sim.ops[charge.casting]
            casting.device = device
            casting.start = time
            time += orders.casting[number, place.caster]
            casting.end = time
            sketch.lateness[number] = time - charge.due
    return first_start


@inlined
def _deviation(orders: Orders, sketch: Sketch, slide: int) -> int:
    """Return earliness + tardiness, if the whole plan were later by `slide`."""
    total = 0
    for charge in range(len(orders.charges)):
        total += orders.charges[charge].has_due * abs(sketch.lateness[charge] + slide)
    return total


@inlined
def _best_slide(sim: Sim, orders: Orders, sketch: Sketch, first_start: int) -> tuple[int, int]:
    """Choose between staying and sliding the plan to the earliest start. Return the slide and its deviation.

    A plan cannot slide past downtime, which stays where it is.
    """
    if len(sim.downtime):
        return 0, _deviation(orders, sketch, 0)
    slide = orders.rules[0].earliest - first_start
    deviation = _deviation(orders, sketch, slide)
    if slide < 0:
        staying = _deviation(orders, sketch, 0)
        if staying <= deviation:
            return 0, staying
    return slide, deviation


@inlined
def _entry(sim: Sim, orders: Orders, sketch: Sketch, op: int) -> int:
    priority = sim.ops[op + 1].start - orders.quickest[op] + sketch.hints[op].offset
    return (priority << _OP_BITS) + op


@inlined
def _sift_down(queue: Array, size: int, position: int, entry: int) -> None:
    """Put an entry into the heap, at `position` or below. `queue[size]` must be lower than any entry."""
    child = 2 * position + 1
    while child < size:
        child += queue[child + 1] > queue[child]
        if queue[child] < entry:
            break
        queue[position] = queue[child]
        position = child
        child = 2 * position + 1
    queue[position] = entry


@inlined
def _place(sim: Sim, op: int, hinted: int) -> None:
    """Fit a step on the hinted device, or else on that where it starts and ends latest."""
    devices = sim.types[sim.ops[op].type]
    successor = sim.ops[op + 1]
    best_merit = -NEVER
    best = (0, 0, 0, 0, 0)
    for action in range(devices.count) if hinted == NONE else range(hinted, hinted + 1):
        duration = sim.processing[op, action]
        if duration:
            device = devices.first + action
            ideal_end = successor.start - sim.transport[device, successor.device]
            end, earlier, later = fit(sim, device, ideal_end, duration)
            merit = end + 2 * (end - duration)
            if merit > best_merit:
                best_merit = merit
                best = (device, end - duration, end, earlier, later)
    link(sim, op, *best)


@inlined
def _room_before(sim: Sim, op: int, most: int) -> int:
    """Return how much earlier a step can start on its device, up to `most`."""
    placed = sim.ops[op]
    room = most if placed.earlier == NONE else min(most, placed.start - sim.ops[placed.earlier].end)
    is_clear = (
        clear_of_downtime(sim, placed.device, placed.end, placed.end - placed.start + room) == placed.end
    )
    return room if is_clear else 0


@inlined
def _share_wait(sim: Sim, op: int, casting: int, excess: int, longest_wait: int) -> int:
    """Start a step up to `excess` earlier, so that its charge waits at later steps. Return by how much."""
    possible = 0
    for step in range(casting - 1, op - 1, -1):
        spare = max(0, longest_wait - wait_after(sim, step))
        possible = _room_before(sim, step, min(excess, possible + spare))
    shift = possible
    while shift > 0:
        spare = max(0, longest_wait - wait_after(sim, op))
        move_to(sim, op, sim.ops[op].start - shift)
        shift -= spare
        op += 1
    return possible


@inlined
def build(sim: Sim, orders: Orders, sketch: Sketch, penalty: float, most: float) -> Built:
    """Build the sketch's plan. Give up once cost + `penalty` x fault is unlikely to stay within `most`."""
    rules = orders.rules[0]
    clear(sim)
    first_start = _pour(sim, orders, sketch)
    _, deviation = _best_slide(sim, orders, sketch, first_start)
    if deviation > most:
        return Built(0.0, NEVER, 0)

    queue = sketch.queue
    ready = len(orders.charges)
    queue[ready] = -NEVER
    for charge in range(ready - 1, -1, -1):
        _sift_down(queue, ready, charge, _entry(sim, orders, sketch, orders.charges[charge].casting - 1))

    waiting = 0
    fault = 0
    while ready:
        op = queue[0] & (2**_OP_BITS - 1)
        _place(sim, op, sketch.hints[op].action)
        wait = wait_after(sim, op)
        waiting += wait
        if wait > rules.longest_wait:
            excess = wait - rules.longest_wait
            casting = orders.charges[orders.charge_of[op]].casting
            fault += excess - _share_wait(sim, op + 1, casting, excess, rules.longest_wait)
        if deviation + rules.waiting_weight * waiting + penalty * fault > most:
            return Built(0.0, NEVER, 0)
        if sim.ops[op].first:
            first_start = min(first_start, sim.ops[op].start)
            ready -= 1
            entry = queue[ready]
            queue[ready] = -NEVER
        else:
            entry = _entry(sim, orders, sketch, op - 1)
        _sift_down(queue, ready, 0, entry)

    slide, deviation = _best_slide(sim, orders, sketch, first_start)
    fault += max(0, rules.earliest - first_start - slide)
    return Built(rules.waiting_weight * waiting + deviation, fault, slide)

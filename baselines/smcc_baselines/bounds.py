"""Lower bounds on total waiting, for instances too large to solve exactly.

Dropping charges only frees devices, so the bounds of disjoint parts of an instance add up. A part is bounded
by CP-SAT and by prices (Lagrangian relaxation): let devices take any number of operations at once, but at a
price for each tick, and send every charge its own cheapest way. In a real schedule no tick is sold twice, so
what the charges then pay in waiting and prices, less the price of all ticks, is at most the real waiting.
"""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smcc_baselines.clock import now
from smcc_baselines.cpsat import prove
from smcc_baselines.cpsat_model import load_cp_model, tick_of
from smcc_baselines.starts import check_start
from smcc_env import Cast, Instance, Schedule
from smcc_env.core.arguments import check_time_limit
from smcc_env.primitives import Array, compiled, inlined, record
from smcc_env.units import seconds

__all__ = ["lower_bound"]

Ints = NDArray[np.int64]

_WAITING = 1 << 16
"""The cost of one tick of waiting. Prices are whole numbers on this scale, so that a bound is exact."""
_NEVER = 1 << 60
_MOST_CELLS = 5_000_000
_ROUNDS_PER_CHARGE = 60
_MEMORY = 0.9
"""The share of the trend in demand that a round keeps."""
# The size of the steps that prices take, in the first and in the last round.
_FIRST_STEP = 0.3
_LAST_STEP = 0.01

_WAY = record(  # how a charge does one operation
    choice="i8",  # among its eligible devices
    early="i8",  # the ticks by which it is earlier than its latest start
)


def lower_bound(schedule: Schedule, *, time_limit: float) -> float:
    """Prove a lower bound on the waiting of a schedule's instance. This needs the extra `cpsat`.

    Args:
        schedule: A valid schedule. The instance is cut into parts around its spells of waiting, so a better
            schedule tends to give a better bound.
        time_limit: The seconds that it may take, apart from loading OR-Tools and compiling.

    Returns:
        Minutes of waiting that no feasible schedule of the same instance can undercut.

    Raises:
        InputError: If OR-Tools is not installed, the limit is negative, or the schedule is not valid.
    """
    check_time_limit(time_limit)
    check_start(schedule)
    load_cp_model()
    parts = sorted(_parts(schedule), key=lambda part: len(part.operations))
    deadline = now() + time_limit
    total = 0
    rows_left = sum(len(part.operations) for part in parts)
    # Small parts go first, because they tend to leave time over.
    for part in parts:
        began = now()
        if began >= deadline:
            break
        share = (deadline - began) * len(part.operations) / rows_left
        bound = _priced_bound(part, share)
        if bound < seconds(part.waiting):
            bound = max(bound, seconds(prove(part, began + share).bound or 0))
        total += bound
        rows_left -= len(part.operations)
    if total < seconds(schedule.waiting):
        total = max(total, seconds(prove(schedule, deadline).bound or 0))
    return total / 60


def _spells(schedule: Schedule) -> list[list[float]]:
    """Return the start and the end of each period in which the plant holds a charge that waits somewhere."""
    stays = [
        (route[0].start, route[-1].start)
        for route in schedule.by_charge.values()
        if any(operation.waiting for operation in route)
    ]
    spells: list[list[float]] = []
    for start, end in sorted(stays):
        if spells and start < spells[-1][1]:
            spells[-1][1] = max(spells[-1][1], end)
        else:
            spells.append([start, end])
    return spells


def _parts(schedule: Schedule) -> Iterator[Schedule]:
    """Yield each spell of waiting, with the charges that are in the plant around it, as a schedule."""
    routes = schedule.by_charge
    spells = _spells(schedule)
    if not spells:
        return
    starts, ends = np.transpose(spells)
    casts: list[list[Cast]] = [[] for _ in spells]
    for charge in schedule.instance.charges:
        first, *_, casting = routes[charge.id]
        shared = np.minimum(ends, casting.start) - np.maximum(starts, first.start)
        if shared.max() > 0:
            alone = Cast(id=charge.id, caster=casting.device, start=casting.start, charges=(charge,))
            casts[shared.argmax()].append(alone)
    for members in filter(None, casts):
        rows = tuple(row._replace(cast=cast.id) for cast in members for row in routes[cast.id])
        yield Schedule(schedule.instance.replace(casts=members), rows)


class _Routes(NamedTuple):
    """An instance in ticks that count backwards. Operations are numbered charge by charge, casting too."""

    first: Ints  # (charges + 1,): the charge's first operation
    spread: Ints  # (charges,): the ticks between its quickest and its slowest way
    choices: Ints  # (operations,): the number of eligible devices
    latest: Ints  # (operations,): the start if the rest of the way is the quickest
    device: Ints  # (operations, choices)
    duration: Ints  # (operations, choices)
    trip: Ints  # (devices, devices)


def _encode(schedule: Schedule, tick: int, origin: int) -> _Routes:
    instance = schedule.instance
    numbers = {name: number for number, name in enumerate(instance.plant.type_of)}
    between = instance.plant.transport.between
    trip = [[seconds(between(source, target)) // tick for target in numbers] for source in numbers]
    steps: list[dict[int, int]] = []  # each operation's duration by device
    first = [0]
    spread = []
    latest = []
    for charge in instance.charges:
        casting = schedule.by_charge[charge.id][-1]
        times = (instance.processing(charge, index).items() for index in range(len(charge.route)))
        route = [{numbers[name]: seconds(minutes) // tick for name, minutes in step} for step in times]
        route.append({numbers[casting.device]: 0})
        # For each step, the ticks from its start to the next one's, on every pair of devices.
        legs = [
            [step[source] + trip[source][target] for source in step for target in following]
            for step, following in pairwise(route)
        ]
        pour = origin - seconds(casting.start) // tick
        casting_first = list(accumulate(map(min, reversed(legs)), initial=pour))
        steps += route
        first.append(len(steps))
        spread.append(sum(max(leg) - min(leg) for leg in legs))
        latest += casting_first[::-1]
    choices = [len(step) for step in steps]
    device = np.zeros((len(steps), max(choices)), np.int64)
    duration = np.zeros_like(device)
    for operation, step in enumerate(steps):
        device[operation, : len(step)] = list(step)
        duration[operation, : len(step)] = list(step.values())
    return _Routes(
        first=np.array(first),
        spread=np.array(spread),
        choices=np.array(choices),
        latest=np.array(latest),
        device=device,
        duration=duration,
        trip=np.array(trip),
    )


def _longest_step(instance: Instance) -> int:
    """Return the longest processing time in seconds."""
    steps = (instance.processing(charge, k) for charge in instance.charges for k in range(len(charge.route)))
    return seconds(max(max(step.values()) for step in steps))


def _capacity(instance: Instance, tick: int, origin: int, ticks: int) -> Ints:
    """Return (devices, ticks): 0 where a device is down, and 1 elsewhere."""
    capacity = np.ones((len(instance.plant.type_of), ticks), np.int64)
    for number, name in enumerate(instance.plant.type_of):
        for window in instance.plant.windows(name):
            down, up = (max(0, origin - seconds(edge) // tick) for edge in window)
            capacity[number, up:down] = 0
    return capacity


def _priced_bound(schedule: Schedule, time_limit: float) -> int:
    """Return a bound in seconds, from prices that rise where demand exceeds capacity (subgradient steps)."""
    began = now()
    tick = tick_of(schedule)
    margin = _longest_step(schedule.instance) // tick
    starts = [seconds(operation.start) // tick for operation in schedule.operations]
    origin = max(starts) + margin
    routes = _encode(schedule, tick, origin)
    # Ticks beyond the priced ones are free, and a charge may go there with all its steps.
    priced = origin - min(starts) + margin
    first_steps = routes.first[:-1]
    castings = routes.first[1:] - 1
    slowest_ways = routes.latest[first_steps] - routes.latest[castings] + routes.spread
    ticks = priced + int(slowest_ways.max()) + 1
    charges = len(routes.spread)
    devices = len(routes.trip)
    most_steps = int(np.diff(routes.first).max())
    operations, most_choices = routes.device.shape
    if (devices + most_steps * most_choices) * ticks > _MOST_CELLS:
        return 0

    capacity = _capacity(schedule.instance, tick, origin, priced)
    price = np.zeros((devices, priced), np.int64)
    trend = np.zeros((devices, priced))
    paid = np.zeros((devices, ticks), np.int64)
    demand = np.zeros((devices, ticks), np.int64)
    table = np.zeros((most_steps, most_choices, ticks), np.int64)
    way = np.zeros(operations, _WAY)

    goal = seconds(schedule.waiting) // tick * _WAITING
    rounds = _ROUNDS_PER_CHARGE * charges
    best = 0
    worth = 0  # of all capacity, at the present prices
    for done in range(rounds):
        demand[:] = 0
        best = max(best, _send_charges(routes, paid, priced, table, way, demand) - worth)
        time_spent = (now() - began) / time_limit if time_limit else 1
        progress = max(done / rounds, time_spent)
        steepness = _follow_demand(trend, demand, capacity, price)
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress * (goal - best) / max(steepness, 1e-3)
        worth = _reprice(price, trend, step, float(_WAITING * charges), capacity, paid)
        if progress >= 1 or best > goal - _WAITING:
            break
    whole_ticks = (best + _WAITING - 1) // _WAITING
    return whole_ticks * tick


@compiled
def _send_charges(routes: _Routes, paid: Ints, priced: int, table: Ints, way: Array, demand: Ints) -> int:
    """Send each charge its cheapest way, add its use of devices to `demand`, and return the total cost.

    `paid[device, tick]` sums the prices up to the tick. `way` has a `_WAY` for each operation.
    """
    total = 0
    for charge in range(len(routes.spread)):
        first = routes.first[charge]
        casting = routes.first[charge + 1] - 1
        # Waiting pays only up to the cost of the last round's way, or until all ticks are free.
        waiting = min(_cost(routes, first, casting, paid, way) // _WAITING, priced - routes.latest[casting])
        width = routes.spread[charge] + max(0, waiting) + 1
        _tabulate(routes, first, casting, paid, table, width)
        total += _trace(routes, first, casting, table, width, way)
        for operation in range(first, casting):
            choice = way[operation].choice
            start = routes.latest[operation] + way[operation].early
            for tick in range(start - routes.duration[operation, choice], start):
                demand[routes.device[operation, choice], tick] += 1
    return total


@inlined
def _detour(routes: _Routes, operation: int, choice: int, following: int) -> int:
    """Return the ticks by which this choice and the next operation's are slower than the quickest pair."""
    trip = routes.trip[routes.device[operation, choice], routes.device[operation + 1, following]]
    return routes.duration[operation, choice] + trip - routes.latest[operation] + routes.latest[operation + 1]


@inlined
def _cost(routes: _Routes, first: int, casting: int, paid: Ints, way: Array) -> int:
    """Return what a charge's way costs in waiting and prices."""
    cost = 0
    for operation in range(first, casting):
        choice = way[operation].choice
        early = way[operation].early
        following = way[operation + 1]
        waiting = early - following.early - _detour(routes, operation, choice, following.choice)
        device = routes.device[operation, choice]
        start = routes.latest[operation] + early
        end = start - routes.duration[operation, choice]
        cost += waiting * _WAITING + paid[device, start] - paid[device, end]
    return cost


@inlined
def _tabulate(routes: _Routes, first: int, casting: int, paid: Ints, table: Ints, width: int) -> None:
    """Set `table[step, choice, early]` to the least cost onwards for a ladle that arrives there so early."""
    for early in range(width):
        table[casting - first, 0, early] = early * _WAITING
    for operation in range(casting - 1, first - 1, -1):
        for choice in range(routes.choices[operation]):
            row = table[operation - first, choice]
            for early in range(width):
                row[early] = _NEVER
            for following in range(routes.choices[operation + 1]):
                detour = _detour(routes, operation, choice, following)
                onwards = table[operation - first + 1, following]
                shifted = row[detour:]
                for early in range(width - detour):
                    shifted[early] = min(shifted[early], onwards[early])
            device = routes.device[operation, choice]
            start = routes.latest[operation]
            end = start - routes.duration[operation, choice]
            to_start = paid[device, start:]
            to_end = paid[device, end:]
            cost = _NEVER
            for early in range(width):
                cost = min(cost + _WAITING, row[early] + to_start[early] - to_end[early])
                row[early] = cost


@inlined
def _trace(routes: _Routes, first: int, casting: int, table: Ints, width: int, way: Array) -> int:
    """Write the table's cheapest way into `way`, and return its cost."""
    least = _NEVER
    choice = 0
    early = 0
    for option in range(routes.choices[first]):
        for ticks in range(width):
            if table[0, option, ticks] < least:
                least = table[0, option, ticks]
                choice = option
                early = ticks
    for operation in range(first, casting):
        row = table[operation - first, choice]
        onwards = table[operation - first + 1]
        while early and row[early] == row[early - 1] + _WAITING:
            early -= 1
        way[operation].choice = choice
        way[operation].early = early
        cost = _NEVER
        for following in range(routes.choices[operation + 1]):
            ticks = way[operation].early - _detour(routes, operation, way[operation].choice, following)
            if ticks >= 0 and onwards[following, ticks] < cost:
                cost = onwards[following, ticks]
                choice = following
                early = ticks
    return least


@compiled
def _follow_demand(trend: NDArray[np.float64], demand: Ints, capacity: Ints, price: Ints) -> float:
    """Average the excess demand into `trend`, and return its squared length where prices can follow it."""
    steepness = 0.0
    for device in range(price.shape[0]):
        for tick in range(price.shape[1]):
            excess = demand[device, tick] - capacity[device, tick]
            trend[device, tick] = _MEMORY * trend[device, tick] + (1 - _MEMORY) * excess
            if price[device, tick] or trend[device, tick] > 0:
                steepness += trend[device, tick] ** 2
    return steepness


@compiled
def _reprice(
    price: Ints, trend: NDArray[np.float64], step: float, highest: float, capacity: Ints, paid: Ints
) -> int:
    """Move the prices along the trend, sum them into `paid`, and return the price of all capacity."""
    worth = 0
    for device in range(price.shape[0]):
        for tick in range(price.shape[1]):
            price[device, tick] = int(min(max(price[device, tick] + step * trend[device, tick], 0), highest))
            paid[device, tick + 1] = paid[device, tick] + price[device, tick]
            worth += price[device, tick] * capacity[device, tick]
        for tick in range(price.shape[1], paid.shape[1] - 1):
            paid[device, tick + 1] = paid[device, tick]
    return worth

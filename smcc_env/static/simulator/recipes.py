"""Drawing an instance straight into a simulator. The suite depends on the order of these draws."""

from smcc_env.core.arrays import NEVER, NONE, Array, Record, record
from smcc_env.core.compiling import compiled, inlined
from smcc_env.core.streams import below
from smcc_env.static.simulator.arrays import Sim

RANGES = ("charges", "cast_size", "casting", "stagger", "cast_gap", "transport")
RECIPE = record(
    **dict.fromkeys(RANGES, ("i8", (2,))),
    lane="i8",  # NONE: keep the plant's transport
    spread="i8",  # in percent
    routes="i8",  # how many there are in the mix; 0: any route
    casters="i8",  # their type
    headroom="i8",  # the casters' common origin is this many seconds for each charge,
    origin="i8",  # plus this
)
MOST_REFINING = 3


@inlined
def _draw(stream: Array, limits: Array) -> int:
    return limits[0] + below(stream, limits[1] - limits[0] + 1)


@inlined
def _draw_transport(sim: Sim, recipe: Record, stream: Array) -> None:
    for source in sim.types:
        for a in range(source.first, source.first + source.count):
            for target in sim.types:
                for b in range(target.first, min(target.first + target.count, a)):
                    lanes = abs((a - source.first) - (b - target.first))
                    minutes = _draw(stream, recipe.transport) + recipe.lane * lanes
                    sim.transport[a, b] = 60 * minutes
                    sim.transport[b, a] = 60 * minutes


@inlined
def _add_step(sim: Sim, type_number: int, first: bool, standard: Array, spread: int, stream: Array) -> None:
    head = sim.head[0]
    op = head.operations
    reach = standard[type_number] * spread // 6000  # `spread` percent of the standard time, in minutes
    head.operations += 1
    sim.ops[op].type = type_number
    sim.ops[op].first = first
    for i in range(sim.processing.shape[1]):
        duration = standard[type_number] if i < sim.types[type_number].count else 0
        if duration > 0 and reach > 0:
            duration += 60 * (below(stream, 2 * reach + 1) - reach)
        sim.processing[op, i] = duration


@inlined
def _add_route(sim: Sim, recipe: Record, routes: Array, standard: Array, stream: Array) -> None:
    if recipe.routes > 0:
        route = routes[below(stream, recipe.routes)]
        for step in range(len(route)):
            if route[step] != NONE:
                _add_step(sim, route[step], step == 0, standard, recipe.spread, stream)
        return
    # The first type, then refining types in proportion to their devices. Row 0 lists one type per device.
    pool = routes[0]
    count = 0
    while count + 1 < len(pool) and pool[count + 1] != NONE:
        count += 1
    _add_step(sim, pool[0], True, standard, recipe.spread, stream)
    refining_steps = 1 + below(stream, MOST_REFINING) if count > 0 else 0
    for _ in range(refining_steps):
        _add_step(sim, pool[1 + below(stream, count)], False, standard, recipe.spread, stream)


@inlined
def _measure(sim: Sim) -> None:
    """Note the shortest and longest processing times, and the mean over steps of each step's longest."""
    head = sim.head[0]
    total = 0
    steps = 0
    head.shortest = NEVER
    head.longest = 0
    for op in range(head.operations):
        if sim.ops[op].type != NONE:
            longest = 0
            for i in range(sim.processing.shape[1]):
                if sim.processing[op, i] > 0:
                    longest = max(longest, sim.processing[op, i])
                    head.shortest = min(head.shortest, sim.processing[op, i])
            head.longest = max(head.longest, longest)
            total += longest
            steps += 1
    head.unit = total / steps


@inlined
def add_casts(sim: Sim, recipe: Record, routes: Array, standard: Array, stream: Array) -> None:
    """Add casts to a simulator that holds a plant with `standard` seconds by type."""
    if recipe.lane != NONE:
        _draw_transport(sim, recipe, stream)
    charges_left = _draw(stream, recipe.charges)
    origin = recipe.origin + charges_left * recipe.headroom
    for window in sim.downtime:
        window.start += origin
        window.end += origin
    # Until the episode begins, a caster's `busy_from` is the time at which it is free.
    casters = sim.types[recipe.casters]
    for caster in range(casters.first, casters.first + casters.count):
        sim.devices[caster].busy_from = origin + 60 * _draw(stream, recipe.stagger)
    head = sim.head[0]
    head.operations = 0
    while charges_left > 0:
        caster = casters.first
        for other in range(casters.first, casters.first + casters.count):
            if sim.devices[other].busy_from < sim.devices[caster].busy_from:
                caster = other
        size = min(_draw(stream, recipe.cast_size), charges_left)
        time = sim.devices[caster].busy_from
        duration = 60 * _draw(stream, recipe.casting)
        for position in range(size):
            _add_route(sim, recipe, routes, standard, stream)
            casting = sim.ops[head.operations]
            casting.type = NONE
            casting.first = position == 0
            casting.device = caster
            casting.start = time
            casting.end = time + duration
            head.operations += 1
            time += duration
        sim.devices[caster].busy_from = time + 60 * _draw(stream, recipe.cast_gap)
        charges_left -= size
    _measure(sim)


@compiled
def draw(sim: Sim, recipe: Record, routes: Array, standard: Array, stream: Array) -> None:
    """`add_casts`, for Python."""
    add_casts(sim, recipe, routes, standard, stream)


@compiled
def measure(sim: Sim) -> None:
    """`_measure`, for Python."""
    _measure(sim)

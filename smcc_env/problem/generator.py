"""Problems, and the instances drawn from them."""

import zlib
from collections.abc import Sequence
from datetime import datetime
from itertools import combinations
from os import PathLike
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from smcc_env.core.arrays import NONE, Array, Record, overwrite, view
from smcc_env.core.streams import new_stream
from smcc_env.errors import InputError, brief, unknown
from smcc_env.files import load_plant
from smcc_env.frozen import Frozen, ascending
from smcc_env.problem.instance import Cast, Charge, Instance, Name, Plant, Transport
from smcc_env.problem.plants import PLANTS, caster_type
from smcc_env.static.simulator.arrays import Sim, allocate, size_of
from smcc_env.static.simulator.encoding import encode_plant, width_of
from smcc_env.static.simulator.episodes import KEY_BITS, Catalogue
from smcc_env.static.simulator.recipes import MOST_REFINING, RANGES, RECIPE, draw
from smcc_env.units import MAX_MINUTES, seconds

PlantLike = Plant | str | PathLike[str]
SPLITS = ("training", "validation", "suite")


_Count = Annotated[int, Field(ge=1, le=20_000)]
_Whole = Annotated[int, Field(ge=0, le=20_000)]
_Counts = Annotated[tuple[_Count, _Count], AfterValidator(ascending)]
_Minutes = Annotated[tuple[_Whole, _Whole], AfterValidator(ascending)]


class Problem(Frozen):
    """A distribution of instances. Times are whole minutes, and a pair is a range with both ends included.

    Attributes:
        name: The name, which also takes part in seeding the draws.
        charges: The number of charges.
        routes: The routes, as device types before the caster. Each charge draws one evenly. If there are
            none, a charge visits the plant's first type and then one to three others, which are drawn in
            proportion to their devices.
        plant: The plant, with its own transport times. `None` is the paper's plant, with transport times
            drawn for each instance.
        transport: The time of a trip, drawn for each pair of devices if `plant` is `None`.
        lane: What such a trip takes longer for each lane crossed. A device's lane is its number in its type.
        cast_size: The number of charges in a cast. The last cast takes what is left.
        casting: The casting time of a charge, drawn once for each cast.
        stagger: The first start of each caster, after a common origin.
        cast_gap: The pause between two casts on a caster.
        spread: The percentage by which processing times may differ by charge and device.

    Raises:
        ValueError: If a field is out of range, or a route does not fit the plant.

    Example:
        >>> from smcc_env import generate, get_problem
        >>> large = get_problem("S2-R8").replace(charges=(500, 500), spread=10)
        >>> len(generate(large).charges)
        500
    """

    name: str = "custom"
    charges: _Counts = (60, 90)
    routes: tuple[Annotated[tuple[Name, ...], Field(min_length=1)], ...] = ()
    plant: Plant | None = None
    transport: _Minutes = (3, 7)
    lane: _Whole = 2
    cast_size: _Counts = (5, 10)
    casting: _Counts = (45, 55)
    stagger: _Minutes = (0, 29)
    cast_gap: _Minutes = (30, 60)
    spread: Annotated[int, Field(ge=0, le=90)] = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        plant = plant_of(self)
        steps = _step_types(plant)
        if not steps:
            raise InputError(f"problem {self.name}: the plant has nothing but casters")
        for step in dict.fromkeys(step for route in _route_table(self) for step in route):
            if step not in steps:
                raise InputError(f"problem {self.name}: {unknown('type', step, steps)}")
            if step not in plant.processing:
                raise InputError(f"problem {self.name}: the plant has no standard processing time for {step}")
        headroom, origin = _headroom(self)
        per_charge = headroom / 60 + self.casting[1] + self.cast_gap[1]
        if origin / 60 + self.stagger[1] + self.charges[1] * per_charge > MAX_MINUTES:
            raise InputError(f"problem {self.name}: its plans could run beyond {MAX_MINUTES:,} minutes")
        return self


def plant_of(problem: Problem) -> Plant:
    """Return a problem's plant, with its downtime in minutes."""
    plant = problem.plant or PLANTS["paper"]
    if not plant.downtime:
        return plant
    starts = [window[0] for windows in plant.downtime.values() for window in windows]
    first_day = min((start.date() for start in starts if isinstance(start, datetime)), default=None)
    return plant.on_axis(0, first_day)


def _step_types(plant: Plant) -> list[str]:
    """Return the device types that a route may visit."""
    return [name for name in plant.devices if name != caster_type(plant)]


def _route_table(problem: Problem) -> Sequence[Sequence[str]]:
    """Return the routes. Without any, return one row: the first type, then each other once a device."""
    if problem.routes:
        return problem.routes
    plant = plant_of(problem)
    first, *others = _step_types(plant)
    return [[first, *(name for name in others for _ in plant.devices[name])]]


def most_steps(problem: Problem) -> int:
    """Return the length of a problem's longest route."""
    return max(map(len, problem.routes), default=1 + MOST_REFINING)


def _headroom(problem: Problem) -> tuple[int, int]:
    """Return the seconds by which each charge, and all downtime, can at worst move the earliest start."""
    plant = plant_of(problem)
    longest = max(plant.processing.values()) * (1 + problem.spread / 100)
    trip = max([plant.transport.default, *(minutes for _, _, minutes in plant.transport.times)])
    if problem.plant is None:
        trip = problem.transport[1] + 2 * problem.lane
    blocked = sum(end - start + longest for name in plant.downtime for start, end in plant.windows(name))
    return 60 * int(np.ceil(most_steps(problem) * (longest + trip))), 60 * int(np.ceil(blocked))


_A = ("LD", "RH", "LF", "IR-UT")
_B = ("LD", "LF", "RH", "IR-UT")
_C = ("LD", "RH", "LF", "RH")
_D = ("LD", "RH", "RH", "RH")
_SIZES = {"S1": (15, 30), "S2": (60, 90), "S3": (120, 180)}
_MIXES = [(_A,), (_B,), (_C,), (_D,), (_A, _B), (_A, _B, _C), (_C, _D), (_A, _B, _C, _D)]
_NAMED = {
    f"{size}-R{number}": Problem(name=f"{size}-R{number}", charges=charges, routes=routes)
    for size, charges in _SIZES.items()
    for number, routes in enumerate(_MIXES, start=1)
}
PROBLEMS = tuple(_NAMED)
"""The names of the paper's 24 problems."""
_NAMED["day"] = Problem(name="day", charges=(66, 66))


def get_problem(problem: Problem | str | None = None, plant: PlantLike | None = None) -> Problem:
    """Look up a problem.

    Args:
        problem: One of `PROBLEMS`, `"day"`, or a `Problem`. The default is `"S2-R8"`, or `"day"` if there is
            a `plant`.
        plant: A plant to put the problem on: `"paper"`, `"baosteel"`, a file or a `Plant`.

    Returns:
        The problem.

    Raises:
        InputError: If the name is unknown.
    """
    if problem is None:
        problem = "S2-R8" if plant is None else "day"
    if not isinstance(problem, Problem):
        if not isinstance(problem, str):
            raise InputError(f"a problem is a name or a Problem(...), not a {type(problem).__name__}")
        if problem not in _NAMED:
            raise InputError(f"unknown problem {brief(problem)}; choose from S1-R1 to S3-R8, or day")
        problem = _NAMED[problem]
    return problem if plant is None else problem.replace(plant=load_plant(plant))


def stack(sims: Sequence[Sim], width: int = 1) -> Sim:
    """Return a batch that holds copies of `sims`, at least `width` wide."""
    sizes = [size_of(sim) for sim in sims]
    wide_enough = sizes[0]._replace(width=width)
    batch = allocate(wide_enough.joined(*sizes), len(sims))
    for index, sim in enumerate(sims):
        overwrite(view(batch, index), sim)
    return batch


def catalogue_of(problems: Sequence[Problem], width: int = 1) -> Catalogue:
    """Return problems in the form from which the simulator draws."""
    plants = [plant_of(problem) for problem in problems]
    tables = [_route_table(problem) for problem in problems]
    sims = [_empty_simulator(problem, plant) for problem, plant in zip(problems, plants, strict=True)]
    batch = stack(sims, width)
    longest = max(len(route) for table in tables for route in table)
    routes = np.full((len(problems), max(map(len, tables)), longest), NONE, dtype=np.int64)
    recipes = np.zeros(len(problems), RECIPE)
    standard = np.zeros(batch.types.shape, dtype=np.int64)
    for row, (problem, plant, table) in enumerate(zip(problems, plants, tables, strict=True)):
        types = list(plant.devices)
        for index, route in enumerate(table):
            routes[row, index, : len(route)] = [types.index(step) for step in route]
        standard[row, : len(types)] = [seconds(plant.processing.get(name, 0)) for name in types]
        _fill_recipe(recipes[row], problem, plant)
    return Catalogue(batch, recipes, routes, standard)


def _empty_simulator(problem: Problem, plant: Plant) -> Sim:
    """Return a simulator that holds the plant, and has room for the problem's largest instance."""
    charges = problem.charges[1]
    operations = charges * (most_steps(problem) + 1)
    return encode_plant(plant, operations, charges, width_of(plant, {caster_type(plant)}))


def _fill_recipe(recipe: Record, problem: Problem, plant: Plant) -> None:
    for name in RANGES:
        recipe[name] = getattr(problem, name)
    recipe["lane"] = problem.lane if problem.plant is None else NONE
    recipe["spread"] = problem.spread
    recipe["routes"] = len(problem.routes)
    recipe["casters"] = list(plant.devices).index(caster_type(plant))
    recipe["headroom"], recipe["origin"] = _headroom(problem)


def generate(
    problem: Problem | str | None = None,
    seed: int = 0,
    *,
    plant: PlantLike | None = None,
    split: str = "training",
) -> Instance:
    """Draw an instance. The same arguments always give the same instance.

    Args:
        problem: A problem or its name, as for `get_problem`.
        seed: The number of the draw, from 0.
        plant: A plant to put the problem on, as for `get_problem`.
        split: `"training"`, `"validation"` or `"suite"`. No two splits share a draw, and environments draw
            only from the first.

    Returns:
        The instance.

    Raises:
        InputError: If the problem or the split is unknown, or the seed is out of range.

    Example:
        >>> from smcc_env import generate
        >>> generate("S1-R8", seed=3, split="validation").name
        'S1-R8-validation-3'
    """
    problem = get_problem(problem, plant)
    if not 0 <= seed < 2**KEY_BITS:
        raise InputError(f"the seed must be from 0 to 2**{KEY_BITS} - 1, not {seed}")
    if split not in SPLITS:
        raise InputError(unknown("split", split, SPLITS))
    name_bits = zlib.crc32(problem.name.encode()) << 29
    key = (SPLITS.index(split) << KEY_BITS) | (name_bits ^ int(seed))
    number = f"{seed:02d}" if split == "suite" else f"{split}-{seed}"
    return instance_from_key(problem, key, f"{problem.name}-{number}")


def instance_from_key(problem: Problem, key: int, name: str) -> Instance:
    """Return the instance that the simulator draws from `key`."""
    sims, recipes, routes, standard = catalogue_of([problem])
    sim = view(sims, 0)
    draw(sim, recipes[0], routes[0], standard[0], new_stream(key))
    plant = plant_of(problem)
    if problem.plant is None:
        plant = plant.replace(transport=_drawn_transport(sim, plant))
    casts = _drawn_casts(sim, plant, with_processing=problem.spread > 0)
    headroom, origin = _headroom(problem)
    origin += headroom * sum(len(cast.charges) for cast in casts)
    return Instance(name=name, plant=plant.on_axis(origin / 60), casts=casts)


def _drawn_transport(sim: Sim, plant: Plant) -> Transport:
    names = list(plant.type_of)
    minutes = (sim.transport / 60).tolist()
    pairs = combinations(range(len(names)), 2)
    times = tuple((names[source], names[target], minutes[source][target]) for source, target in pairs)
    return Transport(times=times)


def _drawn_casts(sim: Sim, plant: Plant, with_processing: bool) -> tuple[Cast, ...]:
    """Read the casts out of a simulator, in which each charge is its steps and then its casting."""
    devices = list(plant.type_of)
    types = list(plant.devices)

    def by_device(step: str, durations: Array) -> dict[str, float]:
        return dict(zip(plant.devices[step], (durations / 60).tolist(), strict=False))

    casts: list[tuple[str, float, list[Charge]]] = []  # The caster, the start and the charges of each.
    route: list[str] = []
    ops = sim.ops[: sim.head["operations"][0]][["type", "first", "device", "start", "end"]]
    for op, (type_number, begins_cast, device, start, end) in enumerate(ops.tolist()):
        if type_number != NONE:
            route.append(types[type_number])
            continue
        if begins_cast:
            charges: list[Charge] = []
            casts.append((devices[device], start / 60, charges))
        durations = sim.processing[op - len(route) : op]
        charge = Charge(
            id=f"C{len(casts)}-{len(charges) + 1}",
            route=tuple(route),
            casting=(end - start) / 60,
            processing=tuple(map(by_device, route, durations)) if with_processing else None,
        )
        charges.append(charge)
        route = []
    return tuple(
        Cast(id=f"C{number}", caster=caster, start=start, charges=tuple(charges))
        for number, (caster, start, charges) in enumerate(casts, start=1)
    )


def suite(problem: str) -> tuple[Instance, ...]:
    """Fetch a problem's instances in the benchmark suite. They never change.

    Args:
        problem: One of `PROBLEMS`.

    Returns:
        Its 10 instances.

    Raises:
        InputError: If the problem is not in the suite.
    """
    if problem not in PROBLEMS:
        raise InputError(f"unknown problem {brief(problem)}; the suite has S1-R1 to S3-R8")
    return tuple(generate(problem, seed, split="suite") for seed in range(10))

"""Problems on random plants, for policies that are to serve any plant."""

import random
from itertools import combinations, permutations
from typing import NamedTuple

from smcc_env import Plant, Problem, Transport, load_plant

_Devices = dict[str, tuple[str, ...]]


class _Family(NamedTuple):
    """What random plants are drawn from."""

    most_devices: int = 4
    casters: tuple[int, int] = (2, 4)
    refining_steps: tuple[tuple[int, ...], ...] = ((0, 1, 2, 3), (1, 2), (1, 2, 3), (2, 3), (3,), (2, 3, 4))
    """A plant draws one of these, and each of its routes one of the numbers in that."""
    load: tuple[float, float] = (0.6, 1.05)
    """That of the busiest type."""


_UNEVEN = _Family()
_LARGE = _Family(most_devices=6, casters=(2, 6), load=(0.4, 0.95))
_SHORT_ROUTES = _Family(
    most_devices=5, casters=(1, 3), refining_steps=((0, 1), (1,), (1, 2)), load=(0.45, 0.95)
)


def random_problem(rng: random.Random, family: _Family = _UNEVEN) -> Problem:
    """Return a problem on a plant whose types differ in their numbers of devices."""
    types = [f"T{number}" for number in range(rng.randint(2, 5))]
    counts = {name: rng.randint(1, family.most_devices) for name in types}
    counts["CC"] = rng.randint(*family.casters)
    counts[types[0]] = rng.randint(2, family.most_devices)
    processing = {name: rng.randint(15, 40) for name in types}
    processing[types[0]] = rng.randint(25, 55)
    devices = _named_devices(counts)
    routes = _random_routes(rng, types, devices, rng.choice(family.refining_steps))
    busiest = max(
        sum(route.count(name) for route in routes) * processing[name] / counts[name] for name in types
    )
    casting = busiest / len(routes) * counts["CC"] / rng.uniform(*family.load)
    transport = _random_transport(rng, devices)
    downtime = {}
    if rng.random() < 0.25:
        for device in rng.sample([device for name in types for device in devices[name]], 2):
            start = rng.randint(0, round(8 * casting))
            downtime[device] = ((start, start + rng.randint(20, 120)),)
    return Problem(
        name="random",
        plant=Plant(devices=devices, processing=processing, transport=transport, downtime=downtime),
        charges=(10, 40),
        routes=routes,
        cast_size=(3, 10),
        casting=(round(0.9 * casting), round(1.1 * casting)),
        spread=rng.choice([0, 0, 10, 20, 30]),
    )


def _named_devices(counts: dict[str, int]) -> _Devices:
    return {name: tuple(f"{name}-{number}" for number in range(count)) for name, count in counts.items()}


def _random_routes(
    rng: random.Random, types: list[str], devices: _Devices, lengths: tuple[int, ...]
) -> tuple[tuple[str, ...], ...]:
    """Each route has the first type, and then others in proportion to their devices."""
    refining = [name for name in types[1:] for _ in devices[name]]
    count = rng.choice([2, 4, 12])
    return tuple((types[0], *rng.choices(refining, k=rng.choice(lengths))) for _ in range(count))


def _random_transport(rng: random.Random, devices: _Devices) -> Transport:
    names = [device for of_type in devices.values() for device in of_type]
    shortest = rng.randint(0, 6)
    reach = rng.choice([0, 3, 6, 10, 14])
    trips = [(source, target, shortest + rng.randint(0, reach)) for source, target in permutations(names, 2)]
    if rng.random() >= 0.3:  # Most plants take the same time both ways.
        trips = [(source, target, minutes) for source, target, minutes in trips if source < target]
    return Transport(times=tuple(trips))


def random_day(rng: random.Random) -> Problem:
    """Return a problem of up to a whole day: on a random plant, or as often on the paper's with other sizes.

    Without the latter, a live policy takes any plant with the paper's times for the paper's own.
    """
    if rng.random() < 0.5:
        return random_problem(rng).replace(charges=(15, 70))
    paper = load_plant("paper")
    counts = _counts_unlike_baosteel(rng)
    devices = _named_devices(dict(zip(paper.devices, counts, strict=True)))
    processing = {
        name: round(minutes * rng.uniform(0.85, 1.15)) for name, minutes in paper.processing.items()
    }
    lanes = {name: lane for names in devices.values() for lane, name in enumerate(names)}
    trips = tuple((a, b, rng.randint(3, 7) + 2 * abs(lanes[a] - lanes[b])) for a, b in combinations(lanes, 2))
    # A charge has two refining steps on average, and draws their types in proportion to the devices.
    converters, *refiners, casters = counts
    converting, *refining = processing.values()
    busiest = max(converting / converters, 2 * max(refining) / sum(refiners))
    casting = casters * busiest / rng.uniform(0.55, 0.9)
    return Problem(
        name="random",
        plant=Plant(devices=devices, processing=processing, transport=Transport(times=trips)),
        charges=(15, 70),
        cast_size=(4, 10),
        casting=(round(0.9 * casting), round(1.1 * casting)),
    )


def any_day(rng: random.Random) -> Problem:
    """Return a `random_day`, or as often a large plant or short routes, with casts that may be long."""
    if rng.random() < 0.5:
        return random_day(rng)
    problem = random_problem(rng, rng.choice([_LARGE, _SHORT_ROUTES]))
    return problem.replace(charges=(20, 80), cast_size=rng.choice([(2, 6), (5, 10), (10, 20)]))


def _counts_unlike_baosteel(rng: random.Random) -> list[int]:
    """Draw the number of devices for each of the paper's types. Training never sees those of `baosteel`."""
    held_out = [len(names) for names in load_plant("baosteel").devices.values()]
    while True:
        counts = [rng.randint(least, most) for least, most in ((2, 4), (1, 4), (1, 3), (1, 3), (2, 4))]
        if counts != held_out:
            return counts

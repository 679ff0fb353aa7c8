"""The problems that a run trains on: the named ones, and some on random plants."""

import random
from itertools import permutations

from smcc_env import Plant, Problem, Transport
from smcc_training.learning.config import TrainConfig

MOST_DEVICES = 4


def training_problems(config: TrainConfig) -> list[Problem]:
    """Return the problems to draw from. With random plants, the named ones are repeated to make up half."""
    named, rng = config.named_problems(), random.Random(config.seed)
    repeats = max(1, round(config.random_plants / len(named)))
    return named * repeats + [random_problem(rng) for _ in range(config.random_plants)]


def random_problem(rng: random.Random) -> Problem:
    """Return a problem on an uneven plant whose busiest type is loaded between 60% and 105%."""
    kinds = [f"T{number}" for number in range(rng.randint(2, 5))]
    counts = {kind: rng.randint(1, MOST_DEVICES) for kind in kinds} | {"CC": rng.randint(2, 4)}
    counts[kinds[0]] = rng.randint(2, MOST_DEVICES)
    devices = {kind: tuple(f"{kind}-{number}" for number in range(count)) for kind, count in counts.items()}
    processing = {kind: rng.randint(15, 40) for kind in kinds} | {kinds[0]: rng.randint(25, 55)}
    refining = [kind for kind in kinds[1:] for _ in devices[kind]]
    lengths = rng.choice([(0, 1, 2, 3), (1, 2), (1, 2, 3), (2, 3), (3,), (2, 3, 4)])
    routes = [
        (kinds[0], *rng.choices(refining, k=rng.choice(lengths))) for _ in range(rng.choice([2, 4, 12]))
    ]
    busiest = max(
        sum(route.count(kind) for route in routes) * processing[kind] / counts[kind] for kind in kinds
    )
    casting = busiest / len(routes) * counts["CC"] / rng.uniform(0.6, 1.05)

    names = [name for own in devices.values() for name in own]
    shortest, reach = rng.randint(0, 6), rng.choice([0, 3, 6, 10, 14])
    trips = [(a, b, shortest + rng.randint(0, reach)) for a, b in permutations(names, 2)]
    one_way = rng.random() < 0.3
    downtime = {}
    if rng.random() < 0.25:
        for name in rng.sample(names[: -counts["CC"]], 2):
            start = rng.randint(0, round(8 * casting))
            downtime[name] = ((start, start + rng.randint(20, 120)),)
    transport = Transport(times=tuple(trip for trip in trips if one_way or trip[0] < trip[1]))
    return Problem(
        name="random",
        plant=Plant(devices=devices, processing=processing, transport=transport, downtime=downtime),
        charges=(10, 40),
        routes=tuple(routes),
        cast_size=(3, 10),
        casting=(round(0.9 * casting), round(1.1 * casting)),
        spread=rng.choice([0, 0, 10, 20, 30]),
    )

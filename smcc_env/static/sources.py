"""What episodes come from: problems to draw from, or instances."""

from collections.abc import Sequence
from functools import lru_cache
from os import PathLike

import numpy as np

from smcc_env.core.arguments import listed
from smcc_env.core.arrays import NONE
from smcc_env.errors import InputError
from smcc_env.files import load_instance
from smcc_env.problem.generator import PlantLike, Problem, catalogue_of, get_problem, instance_from_key, stack
from smcc_env.problem.instance import Instance
from smcc_env.static.simulator.arrays import size_of
from smcc_env.static.simulator.encoding import encode
from smcc_env.static.simulator.episodes import Catalogue
from smcc_env.static.simulator.recipes import RECIPE

InstanceLike = Instance | str | PathLike[str]
Source = Problem | Instance


def loaded(instance: InstanceLike, plant: PlantLike | None) -> Instance:
    """Return an instance, or the one at a path."""
    if isinstance(instance, Instance):
        return instance
    if not isinstance(instance, str | PathLike):
        raise InputError(f"an instance must be an Instance or a path, not {type(instance).__name__}")
    return load_instance(instance, plant)


def gather(
    problem: Problem | str | Sequence[Problem | str] | None,
    instance: InstanceLike | Sequence[InstanceLike] | None,
    plant: PlantLike | None,
    width: int,
) -> tuple[Sequence[Source], Catalogue]:
    """Return the sources that an environment's arguments name, and their catalogue, at least `width` wide."""
    problems = listed(problem)
    instances = listed(instance)
    if problem is not None and instance is not None:
        raise InputError("give either problem= or instance=, not both")
    if not problems or not instances:
        raise InputError("the list of problems or instances is empty")
    if instance is None:
        problems = [get_problem(problem_like, plant) for problem_like in problems]
        return problems, catalogue_of(problems, width)
    instances = [loaded(instance_like, plant) for instance_like in instances]
    return instances, _catalogue_of_instances(instances, width)


def _catalogue_of_instances(instances: Sequence[Instance], width: int) -> Catalogue:
    """Return a catalogue of whole instances. Nothing is drawn, so its other arrays only have to exist."""
    return Catalogue(
        sims=stack([encode(instance) for instance in instances], width),
        recipes=np.zeros(len(instances), RECIPE),
        routes=np.full((1, 1, 1), NONE, np.int64),
        standard=np.full((1, 1), NONE, np.int64),
    )


def width_needed(source: Source) -> int:
    """Return how many devices of one type the episodes of a source can choose from."""
    sims = encode(source) if isinstance(source, Instance) else catalogue_of([source]).sims
    return size_of(sims).width


@lru_cache(maxsize=4)
def _drawn(problem: Problem, key: int) -> Instance:
    return instance_from_key(problem, key, f"{problem.name}-{key:x}")


def instance_of(source: Source, key: int) -> Instance:
    """Return an instance, or the one that `key` draws from a problem."""
    return source if isinstance(source, Instance) else _drawn(source, key)

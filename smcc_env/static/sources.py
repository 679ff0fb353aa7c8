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
from smcc_env.static.simulator.encoding import encode
from smcc_env.static.simulator.episodes import Catalogue
from smcc_env.static.simulator.recipes import RECIPE

InstanceLike = Instance | str | PathLike[str]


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
) -> tuple[Sequence[Problem | Instance], Catalogue]:
    """Return the sources that an environment's arguments name, and their catalogue, at least `width` wide."""
    problems, instances = listed(problem), listed(instance)
    if problem is not None and instance is not None:
        raise InputError("give either problem= or instance=, not both")
    if not problems or not instances:
        raise InputError("the list of problems or instances is empty")
    if instance is None:
        problems = [get_problem(each, plant) for each in problems]
        return problems, catalogue_of(problems, width)
    instances = [loaded(each, plant) for each in instances]
    sims, unused = stack([encode(each) for each in instances], width), np.int64(NONE)
    recipes = np.zeros(len(instances), RECIPE)
    return instances, Catalogue(sims, recipes, np.full((1, 1, 1), unused), np.full((1, 1), unused))


@lru_cache(maxsize=4)
def _drawn(problem: Problem, key: int) -> Instance:
    return instance_from_key(problem, key, f"{problem.name}-{key:x}")


def instance_of(source: Problem | Instance, key: int) -> Instance:
    """Return an instance, or the one that `key` draws from a problem."""
    return source if isinstance(source, Instance) else _drawn(source, key)

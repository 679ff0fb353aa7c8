"""The command that scores a finished run on what it was trained on."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from smcc_env import PROBLEMS, Plant, Problem, get_problem
from smcc_env.files.atomic import write_atomically
from smcc_env.problem.plants import PLANTS
from smcc_training.environments import get_environment
from smcc_training.learning.config import TrainConfig

PLANT_FILE = "plant.json"


def how_to_compare_all(folder: Path, configs: Sequence[TrainConfig]) -> list[str]:
    """Return the hint for a sweep. Where its settings differ in what they play, it is that of the first."""
    lines = how_to_compare(folder, configs[0], title="Compare them:   ")
    if any(_what_it_plays(config) != _what_it_plays(configs[0]) for config in configs):
        lines.append("The settings differ in problems or conditions. These are those of the first.")
    return lines


def how_to_compare(folder: Path, config: TrainConfig, title: str = "Compare it:     ") -> list[str]:
    """Return the lines of the hint. A plant or conditions that no flag can name are written to `folder`."""
    environment = get_environment(config.env)
    problems = list(dict.fromkeys(config.named_problems()))
    named = [problem.name for problem in problems if _has_a_name(problem, config.plant)]
    words = ["smcc", *environment.command(config, folder)]
    for name in named:
        words += ["--problem", name]
    if config.plant is not None:
        words += ["--plant", _plant_argument(config.plant, folder)]
    words += ["--policy", str(folder)]
    if config.network is not None:
        words += ["--network", config.network]

    lines = [f"{title}{shlex.join(words)}"] if named else []
    if len(named) < len(problems):
        others = ", ".join(problem.name for problem in problems if not _has_a_name(problem, config.plant))
        lines.append(
            f"No command knows the problem {others}. To compare on it, give {words[1]}() in Python "
            "instances from generate(problem, seed, split='suite')."
        )
    return lines + environment.unlike_the_command(config)


def _what_it_plays(config: TrainConfig) -> tuple[object, ...]:
    return config.env, config.named_problems(), config.live.delays, config.live.terms, config.live.break_cost


def _has_a_name(problem: Problem, plant: Plant | None) -> bool:
    """Return whether `--problem` with the problem's name means this problem."""
    names = PROBLEMS if plant is None else (*PROBLEMS, "day")
    return problem.name in names and problem == get_problem(problem.name, plant)


def _plant_argument(plant: Plant, folder: Path) -> str:
    for name, built_in in PLANTS.items():
        if built_in == plant:
            return name
    write_atomically(folder / PLANT_FILE, plant.model_dump_json(indent=1))
    return str(folder / PLANT_FILE)

"""The score of the weights that a training keeps, on instances that had no part in choosing them.

The best of many noisy validations is the luckiest too, so its own figures flatter it.
"""

from typing import Any

from smcc_agents.storage import BEST
from smcc_training.environments import get_environment
from smcc_training.environments.base import Environment, Policy
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.runs import Run
from smcc_training.learning.validation import Figures, Validation, goal_among
from smcc_training.scores.cuts import cut_in
from smcc_training.scores.formatting import format_cut, format_mean

FINAL = "final/"
"""The prefix of its figures, in TensorBoard and among those of the best validation."""
FRESH = 1_000_000
"""The number of the first validation instance that never chooses weights."""
SEEDS_APART = 10_000
"""So many seeds have fresh instances of their own. The spread over a sweep's seeds then includes the luck of
the instances, while two settings still meet the same ones."""


def final_score(validation: Validation[Policy], policy: Policy, seed: int) -> Figures:
    """Measure a policy on twice as many instances as chose it, all of them fresh."""
    count = 2 * validation.count
    first = FRESH + seed % SEEDS_APART * count
    fresh = Validation(validation.environment, validation.tasks, count, first)
    figures = {**fresh.measure(policy), "episodes": fresh.episodes}
    return {FINAL + name: value for name, value in figures.items()}


def final_in(best: Figures) -> Figures:
    """Return the final figures among those of the best weights, without their prefix. There may be none."""
    return {name.removeprefix(FINAL): value for name, value in best.items() if name.startswith(FINAL)}


def describe_final(environment: Environment[Any], best: Figures) -> str:
    """Return the final score in a few lines."""
    figures = final_in(best)
    goal = goal_among(figures)
    lines = [
        f"Final score in {environment.id}, of the weights of step {best['step']:,} "
        f"on {figures['episodes']:,} fresh episodes:",
        f"  mean {goal} {format_mean(figures[goal])}; {environment.aside(figures)}",
    ]
    for reference in environment.references:
        cut = cut_in(figures, environment.cut_name(goal, reference))
        lines.append(f"  vs {reference}: {format_cut(cut)}")
    return "\n".join(lines)


def validation_of(config: TrainConfig) -> Validation[Any]:
    """Return the validation that chooses a run's best weights."""
    environment = get_environment(config.env)
    tasks = [environment.task(problem, config.environment()) for problem in config.named_problems()]
    return Validation(environment, tasks, config.validation_instances)


def score_run(run: Run, config: TrainConfig) -> Figures:
    """Return the figures of a run's best weights. If their file lacks the final score, add it."""
    best = run.best() or {}
    if not best or final_in(best):
        return best
    validation = validation_of(config)
    policy = validation.environment.load(run.folder, config.network)
    scored = {**best, **final_score(validation, policy, config.seed)}
    validation.environment.save(policy, run.folder / BEST, scored)
    return scored

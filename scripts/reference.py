"""Train each method with three seeds, and write their table, learning curves and picture into docs/.

Runs and evaluations are kept in `runs/results/reference`, and made only if absent.
"""

import argparse
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import stable_baselines3
import torch
import yaml
from frozendict import frozendict
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize

from measurements import CROWDED, KEPT, ROOT, kept
from recipes import SEEDS, trained
from results import CUTS, cuts, fill, run_time
from smcc_agents import load_dispatcher, load_sb3, save_dispatcher
from smcc_env import Solver, generate
from smcc_env.files.atomic import write_atomically
from smcc_env.sb3 import SMCCVecEnv
from smcc_training import Evaluation, evaluate, load_config, train
from smcc_training.scores.formatting import Rows, markdown_table
from smcc_training.scores.schedule_scores import BEST_RULE, MEASURES, REFERENCES

DOCS = ROOT / "docs"
STEPS = 1_000_000
POINTS = 8
"""How many snapshots a run leaves."""
DETOUR_WEIGHT = 0.2
VALIDATION = [problem for problem in CROWDED if not problem.startswith("S3")]
INSTANCES = 5


class Method(NamedTuple):
    """A recipe in configs/. One with `changes` on top is a step between two others, and is not drawn."""

    title: str
    recipe: str
    changes: Mapping[str, float] = frozendict()


NO_TWINS = "reference-no-twins.toml"
PLUS_TWINS = {"ppo.twins": 8}
MINUS_CRITIC = PLUS_TWINS | {"ppo.gae_lambda": 1.0}
PLUS_FOCUS = MINUS_CRITIC | {"ppo.focus": 0.5}
METHODS = {
    "no-twins": Method("PPO without twins", NO_TWINS),
    "plus-twins": Method("then twins are added", NO_TWINS, PLUS_TWINS),
    "minus-critic": Method("then the critic is dropped", NO_TWINS, MINUS_CRITIC),
    "plus-focus": Method("then `focus` is added", NO_TWINS, PLUS_FOCUS),
    "twins": Method("PPO with twins", "reference-twins.toml"),
    "ppo": Method("stock PPO", "zoo/ppo.yml"),
    "a2c": Method("stock A2C", "zoo/a2c.yml"),
    "dqn": Method("stock DQN", "zoo/dqn.yml"),
}


class Measured(NamedTuple):
    """A method's CPU seconds for each seed, its snapshots on validation, and the best ones on the suite."""

    seconds: list[float]
    validation: Evaluation
    suite: Evaluation


def stock_model(recipe: str, env_id: str, seed: int) -> BaseAlgorithm:
    """Return the model that RL Zoo's `train` would make of a recipe, but on the faster batch."""
    path = ROOT / "configs" / recipe
    settings = yaml.safe_load(path.read_text("utf-8"))[env_id]
    del settings["n_timesteps"]
    envs = SMCCVecEnv(settings.pop("n_envs"), env_id=env_id, **settings.pop("env_kwargs"))
    envs = VecNormalize(envs, gamma=settings["gamma"], **settings.pop("normalize"))
    settings["learning_rate"] = LinearSchedule(float(settings["learning_rate"].removeprefix("lin_")), 0, 1)
    settings["policy_kwargs"] = eval(settings.get("policy_kwargs", "{}"), {"nn": torch.nn})
    algorithm = getattr(stable_baselines3, path.stem.upper())
    return algorithm(env=envs, seed=seed, device="cpu", **settings)


def train_stock(method: Method, steps: int, seed: int, folder: Path) -> None:
    """Train a stock model, and leave snapshots in `folder`."""
    model = stock_model(method.recipe, "SMCC-v0", seed)
    every = max(1, steps // POINTS // model.n_envs)
    model.learn(steps, CheckpointCallback(every, str(folder), save_vecnormalize=True))


def train_scorer(method: Method, steps: int, seed: int, folder: Path) -> None:
    """Train as `smcc train` does, and leave snapshots in `folder`."""

    def snapshot(step: int) -> None:
        newest = max(folder.glob("run/checkpoints/*.safetensors"))
        save_dispatcher(load_dispatcher(newest), folder / f"{step}_steps.safetensors")

    config = load_config(ROOT / "configs" / method.recipe, method.changes)
    config = config.replace(seed=seed, steps=steps, validate_every=steps // POINTS)
    train(config, folder / "run", on_checkpoint=snapshot)


def snapshots(folder: Path) -> dict[int, Solver]:
    """Return a run's snapshots by step, oldest first."""
    loaders = {".zip": load_sb3, ".safetensors": load_dispatcher}
    by_step: dict[int, Solver] = {}
    for suffix, load in loaders.items():
        for path in folder.glob(f"*_steps{suffix}"):
            step = int(path.stem.split("_")[-2])
            by_step[step] = load(path)
    return dict(sorted(by_step.items()))


def relative_cost(validation: Evaluation, policy: str) -> float:
    """Return a policy's cost over `greedy`'s, averaged over the problems. `smcc train` chooses by it too."""

    def cost(name: str, problem: str) -> float:
        waiting = validation.mean(name, "waiting", [problem])
        detour = validation.mean(name, "detour", [problem])
        return waiting + DETOUR_WEIGHT * detour

    ratios = [cost(policy, problem) / cost("greedy", problem) for problem in validation.problems]
    return float(np.mean(ratios))


def validate(runs: list[dict[int, Solver]]) -> Evaluation:
    """Score the seeds' snapshots on validation instances. Each step is a policy, with a run for each seed."""
    by_step = {str(step): [run[step] for run in runs] for step in runs[0]}
    instances = {p: [generate(p, seed, split="validation") for seed in range(INSTANCES)] for p in VALIDATION}
    return evaluate(by_step, instances)


def best_snapshots(runs: list[dict[int, Solver]], validation: Evaluation) -> list[Solver]:
    """Return each seed's snapshot with the least cost on validation."""
    best = []
    for index, run in enumerate(runs):
        costs = {step: relative_cost(validation, validation.runs[str(step)][index]) for step in run}
        best.append(run[min(costs, key=costs.__getitem__)])
    return best


def measure(name: str, steps: int) -> Measured:
    """Train a method's seeds, score all their snapshots on validation, and each seed's best on the suite."""
    torch.set_num_threads(1)
    method = METHODS[name]
    place = f"reference/{steps}/{name}"
    folders = {seed: KEPT / place / f"seed-{seed}" for seed in SEEDS}
    learn = train_stock if method.recipe.endswith(".yml") else train_scorer
    seconds = [trained(partial(learn, method, steps), seed, folder) for seed, folder in folders.items()]
    runs = [snapshots(folder) for folder in folders.values()]
    validation = kept(f"{place}/validation", lambda: validate(runs))
    best = best_snapshots(runs, validation)
    suite = kept(f"{place}/suite", lambda: evaluate({method.title: best}, CROWDED))
    return Measured(seconds, validation, suite)


def table(methods: dict[str, Measured]) -> Rows:
    """Return all four cuts on the suite, the mean CPU seconds of training, and the run time."""
    rows = [["policy", *CUTS, "training s", "ms"]]
    rules = next(iter(methods.values())).suite
    for rule in REFERENCES:
        rows.append([rule, *cuts(rules, rule), "", run_time(rules, rule)])
    for title, (seconds, _, suite) in methods.items():
        rows.append([title, *cuts(suite, title), f"{np.mean(seconds):.0f}", run_time(suite, title)])
    return rows


def percent(validation: Evaluation, policy: str, measure: str) -> float:
    """Return a policy's minutes in percent of the best rule's, averaged over the problems: 100 less a cut."""
    cut = validation.cut(policy, BEST_RULE, measure=measure)
    assert cut is not None
    return round(100 * (1 - cut.value), 1)


def write_curves(methods: dict[str, Measured], path: Path) -> None:
    """Write a row for each snapshot, and one for each reference."""
    rules = next(iter(methods.values())).validation
    rows = [["policy", "seed", "steps", *(f"{m}_percent_of_best_rule" for m in MEASURES)]]
    rows += [[rule, "", "", *(str(percent(rules, rule, m)) for m in MEASURES)] for rule in REFERENCES]
    for title, (_, validation, _) in methods.items():
        for step, runs in validation.runs.items():
            for seed, run in zip(SEEDS, runs, strict=True):
                rows.append([title, str(seed), step, *(str(percent(validation, run, m)) for m in MEASURES)])
    write_atomically(path, "".join(",".join(row) + "\n" for row in rows))


def draw_curves(methods: dict[str, Measured], path: Path) -> None:
    """Plot both measures over the steps, side by side."""
    figure = Figure((10, 5.5), layout="constrained")
    for axes, measure in zip(figure.subplots(1, 2), MEASURES, strict=True):
        draw_measure(axes, methods, measure)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=110)


def draw_measure(axes: Axes, methods: dict[str, Measured], measure: str) -> None:
    """Plot the mean and the range of each method's seeds, and a line for each reference."""
    in_between = {method.title for method in METHODS.values() if method.changes}
    for title, (_, validation, _) in methods.items():
        if title in in_between:
            continue
        steps = [int(step) / 1e6 for step in validation.runs]
        seeds = [[percent(validation, run, measure) for run in runs] for runs in validation.runs.values()]
        (line,) = axes.plot(steps, np.mean(seeds, 1), marker="o", markersize=4, label=title)
        axes.fill_between(steps, np.min(seeds, 1), np.max(seeds, 1), color=line.get_color(), alpha=0.15, lw=0)
    rules = next(iter(methods.values())).validation
    for rule in REFERENCES:
        level = percent(rules, rule, measure)
        axes.axhline(level, color="black", linewidth=0.6, linestyle="--")
        axes.text(1.01, level, rule, transform=axes.get_yaxis_transform(), va="center", fontsize=9)
    axes.set(title=f"{measure.title()}: lower is better", xlabel="training steps, millions")
    axes.set(ylabel=f"{measure} on validation instances, % of the best rule's", xlim=(0, None))
    # One bad early snapshot must not flatten all other curves.
    axes.set_ylim(0.9 * axes.dataLim.ymin, 1.05 * percent(rules, "H13", measure))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=METHODS, help="some methods; this leaves docs/ alone")
    parser.add_argument("--steps", type=int, default=STEPS, help="another budget; this leaves docs/ alone")
    parser.add_argument("--jobs", type=int, default=1, help="measure so many methods at once")
    arguments = parser.parse_args()
    if arguments.jobs < 1 or arguments.steps < POINTS:
        parser.error(f"--jobs must be at least 1, and --steps at least {POINTS}")
    names = [name for name in METHODS if name in (arguments.only or METHODS)]
    with ProcessPoolExecutor(arguments.jobs, get_context("spawn")) as pool:
        apply = pool.map if arguments.jobs > 1 else map
        titles = [METHODS[name].title for name in names]
        methods = dict(zip(titles, apply(partial(measure, steps=arguments.steps), names), strict=True))
    block = markdown_table(table(methods))
    print(block)
    if len(methods) == len(METHODS) and arguments.steps == STEPS:
        out = DOCS
        fill(out / "results.md", {"reference": block})
    else:
        out = KEPT / f"reference/{arguments.steps}"
    write_curves(methods, out / "learning-curves.csv")
    draw_curves(methods, out / "learning-curves.png")
    print(f"Learning curves: {out / 'learning-curves.png'}")


if __name__ == "__main__":
    main()

"""Train five methods with three seeds each, and write their table, learning curves and picture into docs/.

Runs and evaluations are kept in `runs/results/reference`, and made only if absent.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import stable_baselines3
import torch
import yaml
from matplotlib.figure import Figure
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
METHODS = {
    "twins": ("PPO with twins", "reference-twins.toml"),
    "no-twins": ("PPO without twins", "reference-no-twins.toml"),
    "ppo": ("stock PPO", "zoo/ppo.yml"),
    "a2c": ("stock A2C", "zoo/a2c.yml"),
    "dqn": ("stock DQN", "zoo/dqn.yml"),
}
STEPS, POINTS, DETOUR_WEIGHT = 1_000_000, 8, 0.2
VALIDATION, INSTANCES = [problem for problem in CROWDED if not problem.startswith("S3")], 5


class Measured(NamedTuple):
    """A method's CPU seconds for each seed, its snapshots on validation, and the best ones on the suite."""

    seconds: list[float]
    validation: Evaluation
    suite: Evaluation


def train_stock(recipe: Path, steps: int, seed: int, folder: Path) -> None:
    """Train as RL Zoo's `train` does, but on the faster batch, and leave snapshots in `folder`."""
    settings = yaml.safe_load(recipe.read_text("utf-8"))["SMCC-v0"]
    del settings["n_timesteps"]
    envs = SMCCVecEnv(settings.pop("n_envs"), **settings.pop("env_kwargs"))
    envs = VecNormalize(envs, gamma=settings["gamma"], **settings.pop("normalize"))
    settings["learning_rate"] = LinearSchedule(float(settings["learning_rate"].removeprefix("lin_")), 0, 1)
    settings["policy_kwargs"] = eval(settings.get("policy_kwargs", "{}"), {"nn": torch.nn})
    model = getattr(stable_baselines3, recipe.stem.upper())(env=envs, seed=seed, device="cpu", **settings)
    every = max(1, steps // POINTS // envs.num_envs)
    model.learn(steps, CheckpointCallback(every, str(folder), save_vecnormalize=True))


def train_scorer(recipe: Path, steps: int, seed: int, folder: Path) -> None:
    """Train as `smcc train` does, and leave snapshots in `folder`."""

    def snapshot(step: int) -> None:
        newest = max(folder.glob("run/checkpoints/*.safetensors"))
        save_dispatcher(load_dispatcher(newest), folder / f"{step}_steps.safetensors")

    config = load_config(recipe).replace(seed=seed, steps=steps, validate_every=steps // POINTS)
    train(config, folder / "run", on_checkpoint=snapshot)


def snapshots(folder: Path) -> dict[int, Solver]:
    """Return a run's snapshots by step, oldest first."""
    loaders = {".zip": load_sb3, ".safetensors": load_dispatcher}
    paths = {int(path.stem.split("_")[-2]): path for end in loaders for path in folder.glob(f"*_steps{end}")}
    return {step: loaders[path.suffix](path) for step, path in sorted(paths.items())}


def relative_cost(validation: Evaluation, policy: str) -> float:
    """Return a policy's cost over `greedy`'s, averaged over the problems. `smcc train` chooses by it too."""

    def cost(name: str, problem: str) -> float:
        waiting, detour = (validation.mean(name, field, [problem]) for field in ("waiting", "detour"))
        return waiting + DETOUR_WEIGHT * detour

    return float(np.mean([cost(policy, each) / cost("greedy", each) for each in validation.problems]))


def measure(method: str, steps: int) -> Measured:
    """Train a method's seeds, score all their snapshots on validation, and each seed's best on the suite."""
    torch.set_num_threads(1)
    (title, recipe), name = METHODS[method], f"reference/{steps}/{method}"
    folders = {seed: KEPT / name / f"seed-{seed}" for seed in SEEDS}
    learn = partial(
        train_stock if recipe.endswith(".yml") else train_scorer, ROOT / "configs" / recipe, steps
    )
    seconds = [trained(learn, seed, folder) for seed, folder in folders.items()]
    runs = [snapshots(folder) for folder in folders.values()]
    by_step = {str(step): [run[step] for run in runs] for step in runs[0]}
    instances = {p: [generate(p, seed, split="validation") for seed in range(INSTANCES)] for p in VALIDATION}
    validation = kept(f"{name}/validation", lambda: evaluate(by_step, instances))
    costs = [[relative_cost(validation, run) for run in validation.runs[step]] for step in by_step]
    best = [list(run.values())[index] for run, index in zip(runs, np.argmin(costs, axis=0), strict=True)]
    return Measured(seconds, validation, kept(f"{name}/suite", lambda: evaluate({title: best}, CROWDED)))


def table(methods: dict[str, Measured]) -> Rows:
    """Return all four cuts on the suite, the mean CPU seconds of training, and the run time."""
    rules = next(iter(methods.values())).suite
    rows = [(rule, rules, "") for rule in REFERENCES]
    rows += [(title, each.suite, f"{np.mean(each.seconds):.0f}") for title, each in methods.items()]
    return [["policy", *CUTS, "training s", "ms"]] + [
        [policy, *cuts(suite, policy), seconds, run_time(suite, policy)] for policy, suite, seconds in rows
    ]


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
    """Plot both measures over the steps, as the mean and the range of the seeds."""
    rules = next(iter(methods.values())).validation
    figure = Figure((10, 5.5), layout="constrained")
    for axes, measure in zip(figure.subplots(1, 2), MEASURES, strict=True):
        for title, (_, validation, _) in methods.items():
            steps = [int(step) / 1e6 for step in validation.runs]
            own = [[percent(validation, run, measure) for run in runs] for runs in validation.runs.values()]
            (line,) = axes.plot(steps, np.mean(own, 1), marker="o", markersize=4, label=title)
            axes.fill_between(steps, np.min(own, 1), np.max(own, 1), color=line.get_color(), alpha=0.15, lw=0)
        for rule in REFERENCES:
            axes.axhline(level := percent(rules, rule, measure), color="black", linewidth=0.6, linestyle="--")
            axes.text(1.01, level, rule, transform=axes.get_yaxis_transform(), va="center", fontsize=9)
        axes.set(title=f"{measure.title()}: lower is better", xlabel="training steps, millions")
        axes.set(ylabel=f"{measure} on validation instances, % of the best rule's", xlim=(0, None))
        # One bad early snapshot must not flatten all other curves.
        axes.set_ylim(0.9 * axes.dataLim.ymin, 1.05 * percent(rules, "H13", measure))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=110)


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
        measured = (pool.map if arguments.jobs > 1 else map)(partial(measure, steps=arguments.steps), names)
        methods = {METHODS[name][0]: each for name, each in zip(names, measured, strict=True)}
    print(block := markdown_table(table(methods)))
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

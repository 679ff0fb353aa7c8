"""Train each live method, and write their table and learning curves into docs/.

Runs are kept in `runs/results/live`, and made only if absent. Give the names of some of `METHODS` or `STOCK`
to train only those, which leaves docs/ alone.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from stable_baselines3.common.callbacks import ConvertCallback, EveryNTimesteps
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch.utils.tensorboard import SummaryWriter

from live_settings import S2
from measurements import KEPT
from pages import ROOT, fill
from readme import update_readme
from recipes import Recipe, run_as_printed, trained
from reference import stock_model
from smcc_agents import load_sb3
from smcc_agents.live import load_live_dispatcher
from smcc_baselines import heuristic
from smcc_baselines.live import tune
from smcc_baselines.live.rules import shipped_reroute
from smcc_env import get_problem, suite
from smcc_env.live import LiveDispatcher
from smcc_env.primitives import Array
from smcc_env.primitives.live import LiveBatch, begun
from smcc_env.versions import RECOMMENDED
from smcc_training import load_config, train
from smcc_training.environments.live import live_environment
from smcc_training.scores.cuts import over_instances
from smcc_training.scores.formatting import Rows, format_cut, markdown_table

ENV = RECOMMENDED.id
DAYS = 30
Figures = dict[str, Array]
"""For each measure, its values (problems, runs, instances)."""
CURVE = "validation/cut_vs_reroute"
STOCK_STEPS = 1_000_000
STOCK_DAYS = 48
STOCK_SEED = 10**9
SEED_GAP = 1000
"""SB3 gives its environments the seeds that follow the model's, so runs with close seeds would share days."""


def _command(file: str | None, seed: int, folder: Path) -> None:
    config = load_config(ROOT / file if file else None, {"env": ENV, "seed": seed})
    train(config, folder / "run")


def _example(seed: int, folder: Path) -> None:
    run_as_printed((ROOT / "examples/live_credit.py").read_text("utf-8"), SEED_GAP * seed, folder)


def _cost_of_stock_days(finish: Callable[[LiveBatch], None]) -> float:
    seeds = range(STOCK_SEED, STOCK_SEED + STOCK_DAYS)
    batch = begun(seeds, problem=S2, lookahead=True, version=RECOMMENDED.number)
    finish(batch)
    return float(batch.figures()[0].mean())


def _stock(recipe: str, seed: int, folder: Path) -> None:
    """Validate on few days, and all at once: a model that holds every ladle needs 20,000 steps for a day."""
    model = stock_model(recipe, ENV, SEED_GAP * seed)
    of_rule = _cost_of_stock_days(shipped_reroute(RECOMMENDED).finish)

    def finish(batch: LiveBatch) -> None:
        observations, _ = batch.show()
        while not batch.over().all():
            observations = batch.step(model.predict(observations, deterministic=True)[0]).observations

    def validate(*_: object) -> bool:
        writer.add_scalar(CURVE, 1 - _cost_of_stock_days(finish) / of_rule, model.num_timesteps)
        return True

    with SummaryWriter(str(folder)) as writer:
        model.learn(STOCK_STEPS, EveryNTimesteps(STOCK_STEPS // 4 - model.n_envs, ConvertCallback(validate)))


METHODS = {
    "default": Recipe(f"`smcc train --env {ENV}`", partial(_command, None)),
    "long": Recipe("`configs/live-long.toml`", partial(_command, "configs/live-long.toml")),
    "example": Recipe("`examples/live_credit.py`", _example),
}
STOCK = {
    "ppo": Recipe("stock PPO, one seed", partial(_stock, "zoo/ppo.yml"), [0]),
    "dqn": Recipe("stock DQN, one seed", partial(_stock, "zoo/dqn.yml"), [0]),
}


def best_of(folder: Path) -> LiveDispatcher:
    """Return the policy that a run's validation has kept."""
    if (folder / "run").exists():
        return load_live_dispatcher(folder / "run")
    return load_sb3(next(folder.rglob("best_model.zip")))


def curve_of(folder: Path) -> list[tuple[int, float]]:
    """Return the step of each of a run's validations, and its cost in percent of `reroute`'s."""
    folders = sorted({path.parent for path in folder.rglob("events.out.*")})
    logs = (EventAccumulator(str(path)).Reload() for path in folders)
    log = next(log for log in logs if CURVE in log.Tags()["scalars"])
    return [(point.step, 100 * (1 - point.value)) for point in log.Scalars(CURVE)]


def on_the_suite(policies: list[LiveDispatcher]) -> Figures:
    """Play each policy on the same days of the suite's S2."""
    tasks = {problem: live_environment(RECOMMENDED).task(get_problem(problem), {}) for problem in S2}
    played = [[task.play(policy, suite(name), DAYS) for policy in policies] for name, task in tasks.items()]
    return {name: np.array([[run[name] for run in runs] for runs in played]) for name in played[0][0]}


def table(folders: dict[str, list[Path]], seconds: dict[str, list[float]]) -> Rows:
    """Return each method's means beside those of `tuned`, and the training time of its slowest seed."""
    greedy = heuristic("greedy")
    plans = {problem: [greedy.solve(instance).schedule for instance in suite(problem)] for problem in S2}
    tuned = on_the_suite([tune(plans, version=RECOMMENDED.number)])

    def means(figures: Figures) -> list[str]:
        minutes = [f"{figures[name].mean():,.0f}" for name in ("cost", "waiting", "detour")]
        return [*minutes, f"{figures['breaks'].mean():.2f}"]

    rows = [["run", "cost", "waiting", "detour", "breaks a day", "cost against `tuned`", "training minutes"]]
    rows.append(["`tuned`", *means(tuned), "", ""])
    for title, runs in folders.items():
        figures = on_the_suite(list(map(best_of, runs)))
        cut = over_instances(list(zip(figures["cost"], tuned["cost"], strict=True)))
        rows.append([title, *means(figures), format_cut(cut), f"{max(seconds[title]) / 60:.1f}"])
    return rows


def draw_curves(folders: dict[str, list[Path]], path: Path) -> None:
    """Plot the mean and the range of each method's seeds, in whole and close to the rule."""
    figure = Figure((11, 4.8), layout="constrained")
    whole, close = figure.subplots(1, 2)
    for title, runs in folders.items():
        curves = list(map(curve_of, runs))
        points = np.array([curve[: min(map(len, curves))] for curve in curves])
        steps = points[..., 0].mean(axis=0)
        costs = points[..., 1]
        for axes in (whole, close):
            (line,) = axes.plot(steps, costs.mean(axis=0), "o-", markersize=4, label=title.replace("`", ""))
            axes.fill_between(steps, costs.min(0), costs.max(0), color=line.get_color(), alpha=0.15, lw=0)
    for axes in (whole, close):
        axes.axhline(100, color="black", linewidth=0.6, linestyle="--", label="reroute")
        axes.set(xscale="log", xlabel="training steps")
    whole.set(yscale="log", title="Cost: lower is better", ylabel="cost on validation days, % of reroute's")
    whole.legend(frameon=False)
    close.set(title="The same, close to the rule", ylim=(80, 115))
    figure.savefig(path, dpi=100)


def main() -> None:
    folders = {}
    seconds = {}
    for name in sys.argv[1:] or METHODS | STOCK:
        title, learn, seeds = (METHODS | STOCK)[name]
        folders[title] = [KEPT / f"live/{name}/seed-{seed}" for seed in seeds]
        seconds[title] = [
            trained(learn, seed, folder) for seed, folder in zip(seeds, folders[title], strict=True)
        ]
    if not sys.argv[1:]:
        scored = {method.title: folders[method.title] for method in METHODS.values()}
        fill(ROOT / "docs/live-results.md", {"learning": markdown_table(table(scored, seconds))})
        draw_curves(folders, ROOT / "docs/live-curves.png")
        update_readme()


if __name__ == "__main__":
    main()

"""The evaluations behind docs/results.md. Each is kept in `runs/results`, and measured only if absent."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from smcc_baselines import HEURISTICS
from smcc_env import Instance, Result, Solver, generate, get_problem
from smcc_training import Evaluation, Score, evaluate, get_policy, load_config, resume, save_evaluation, train
from smcc_training.evaluation.judging import chosen_instances

ROOT = Path(__file__).parent.parent
KEPT = ROOT / "runs/results"

MAIN = ("H13", "greedy", "pretrained", "search")
SEEDS = (0, 1, 2)
RECIPES = {
    "ppo": load_config(changes={"steps": 500_000}),
    "rollouts": load_config(ROOT / "configs/pretrained.toml", {"steps": 1_000_000}),
}


@dataclass
class Limited:
    """A solver with a time limit of its own."""

    solver: Solver
    seconds: float

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        return self.solver.solve(instance, seed=seed, time_limit=self.seconds)


def _suite() -> Evaluation:
    solvers = {name: get_policy(name) for name in (*HEURISTICS, "pretrained", "search")}
    solvers |= {name: get_policy(name) for name in ("pretrained@8", "pretrained@64")}
    return evaluate(solvers | {"search 0.3 s": Limited(solvers["search"], 0.3)}, progress=True)


def _seeds() -> Evaluation:
    solvers = {}
    for name, config in RECIPES.items():
        for seed in SEEDS:
            folder = KEPT / f"{name}-{seed}"
            if folder.exists():
                resume(folder, progress=True)
            else:
                train(config.replace(seed=seed), folder, progress=True)
            solvers[folder.name] = get_policy(str(folder))
    return evaluate(solvers, progress=True)


def _beyond() -> Evaluation:
    large = get_problem("S3-R8").replace(name="large", charges=(1000, 1000))
    groups = {
        "R8 with 1,000 charges": [generate(large, seed, split="suite") for seed in range(10)],
        "a day at `baosteel`": chosen_instances([], [], plant="baosteel")["day"],
    }
    return evaluate(MAIN, groups, progress=True)


PARTS: dict[str, Callable[[], Evaluation]] = {
    "suite": _suite,
    "cpsat": lambda: evaluate(["cpsat"], progress=True),
    "seeds": _seeds,
    "beyond": _beyond,
}


def hong(folder: Path) -> Evaluation:
    """Evaluate the public instances in `folder`."""
    return kept("hong", lambda: evaluate(MAIN, chosen_instances([folder], []), progress=True))


def kept(name: str, measure: Callable[[], Evaluation]) -> Evaluation:
    """Return the evaluation that is kept under `name`, after measuring it if there is none."""
    path = KEPT / name / "evaluation.json"
    if not path.exists():
        save_evaluation(measure(), path.parent)
    document = json.loads(path.read_text(encoding="utf-8"))
    scores = (Score(*(row[field] for field in Score._fields)) for row in document["scores"])
    return Evaluation(tuple(document["policies"]), tuple(scores))

"""The evaluations behind docs/results.md. Each is kept in `runs/results`, and measured only if absent."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock

from best_known import keep
from pages import ROOT
from smcc_baselines import HEURISTICS, Search, best_known
from smcc_env import PROBLEMS, Instance, Result, Solver, generate, get_problem
from smcc_training import Evaluation, Score, evaluate, get_policy, save_evaluation
from smcc_training.evaluation.instances import chosen_instances

KEPT = ROOT / "runs/results"

CROWDED = [problem for problem in PROBLEMS if not problem.endswith(("R1", "R2"))]
MAIN = ("pretrained", "pretrained-v1", "search")
SHORT = {"50 ms": 0.05, "200 ms": 0.2}
WEIGHTS = (0.1, 0.25, 1)
FROM_RULES = "search from the rules"


@dataclass
class Recorded:
    """A solver that keeps its results, and may have a time limit of its own."""

    solver: Solver
    seconds: float | None = None
    results: list[Result] = field(default_factory=list)

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        limit = self.seconds if time_limit is None else time_limit
        result = self.solver.solve(instance, seed=seed, time_limit=limit)
        self.results.append(result)
        return result

    def keep_records(self) -> None:
        """Keep every schedule and bound that beats the suite's records."""
        bounds_waiting = not getattr(self.solver, "detour_weight", 0)
        for result in self.results:
            if best_known(result.schedule.instance):
                keep(result.schedule, result.bound if bounds_waiting else None)


def _on_the_suite(policies: Mapping[str, Solver | str], problems: Sequence[str] = CROWDED) -> Evaluation:
    """Evaluate, and let the solvers improve the suite's records."""
    evaluation = evaluate(policies, problems, progress=True)
    with FileLock(KEPT / "records.lock"):
        for policy in policies.values():
            if isinstance(policy, Recorded):
                policy.keep_records()
    return evaluation


def _suite() -> Evaluation:
    names = (*HEURISTICS, "pretrained", "pretrained-v1", "pretrained@8", "pretrained@64")
    policies: dict[str, Solver | str] = {name: name for name in names}
    policies["search"] = Recorded(get_policy("search"))
    return _on_the_suite(policies, PROBLEMS)


def _times() -> Evaluation:
    solvers = {f"search, {name}": Recorded(get_policy("search"), limit) for name, limit in SHORT.items()}
    solvers |= {f"{FROM_RULES}, {name}": Recorded(Search(), limit) for name, limit in SHORT.items()}
    return _on_the_suite(solvers | {FROM_RULES: Recorded(Search())})


def _weights() -> Evaluation:
    solvers = {
        f"search, weight {weight}, 200 ms": Recorded(get_policy("search", detour_weight=weight), 0.2)
        for weight in WEIGHTS
    }
    return _on_the_suite(solvers | {"search, weight 1": Recorded(get_policy("search", detour_weight=1))})


def _beyond() -> Evaluation:
    large = get_problem("S3-R8").replace(name="large", charges=(1000, 1000))
    groups = {
        "1,000 charges": [generate(large, seed, split="suite") for seed in range(10)],
        "`baosteel`": chosen_instances([], [], plant="baosteel")["day"],
    }
    return evaluate(MAIN, groups, progress=True)


PARTS: dict[str, Callable[[], Evaluation]] = {
    "suite": _suite,
    "times": _times,
    "weights": _weights,
    "cpsat": lambda: _on_the_suite({"cpsat": Recorded(get_policy("cpsat"))}, PROBLEMS),
    "beyond": _beyond,
}


def hong(folder: Path) -> Evaluation:
    """Evaluate the public instances in `folder`."""
    return kept(
        "hong",
        lambda: evaluate(MAIN, {"Hong et al.": chosen_instances([folder], [])["files"]}, progress=True),
    )


def is_kept(name: str) -> bool:
    """Return whether an evaluation is kept under `name`."""
    return (KEPT / name / "evaluation.json").exists()


def kept(name: str, measure: Callable[[], Evaluation]) -> Evaluation:
    """Return the evaluation that is kept under `name`, after measuring it if there is none."""
    if not is_kept(name):
        KEPT.mkdir(parents=True, exist_ok=True)
        save_evaluation(measure(), KEPT / name)
    document = json.loads((KEPT / name / "evaluation.json").read_text(encoding="utf-8"))
    scores = (Score(*(row[column] for column in Score._fields)) for row in document["scores"])
    runs = {policy: tuple(names) for policy, names in document["runs"].items()}
    return Evaluation(tuple(document["policies"]), tuple(scores), runs=runs)

"""Run policies on instances, beside all the rules that they are compared with."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import NamedTuple

from smcc_baselines import HEURISTICS, best_known, heuristic
from smcc_baselines.heuristics import RULES
from smcc_env import PROBLEMS, Instance, Schedule, Solver
from smcc_training.cluster.connection import spread
from smcc_training.environments.results import check, solved, weight_of
from smcc_training.evaluation.instances import instance_groups
from smcc_training.evaluation.lineup import line_up
from smcc_training.evaluation.policies import Options
from smcc_training.progress import progress_bar
from smcc_training.scores.evaluation_result import Evaluation
from smcc_training.scores.schedule_scores import Score

MOST_SAMPLES = 6
"""How many problems or files keep a schedule, for reports."""


@dataclass(frozen=True)
class Case:
    """An instance to score. `shown` names the policies whose schedules are kept."""

    problem: str
    instance: Instance
    shown: tuple[str, ...]


class Judged(NamedTuple):
    """Every policy's score on a case, and the schedules that are kept."""

    scores: list[Score]
    schedules: dict[str, Schedule]


@dataclass
class Judge:
    """Scores every policy on a case. It holds all that it needs, so it can be sent to another machine."""

    solvers: Mapping[str, Solver]
    seed: int
    time_limit: float | None
    _warm: bool = False

    def __call__(self, case: Case) -> Judged:
        if not self._warm:
            self._warm_up(case.instance)
        scores = []
        schedules = {}
        for name in self.solvers:
            score, schedule = self._score(name, case)
            scores.append(score)
            if name in case.shown:
                schedules[name] = schedule
        return Judged(scores, schedules)

    def _warm_up(self, instance: Instance) -> None:
        """Solve one cast, since loading code is no part of an instance's run time."""
        for name, solver in self.solvers.items():
            solved(name, solver, instance.replace(casts=instance.casts[:1]), self.seed, 0.01)
        self._warm = True

    def _score(self, name: str, case: Case) -> tuple[Score, Schedule]:
        began = time.perf_counter()
        result = solved(name, self.solvers[name], case.instance, self.seed, self.time_limit)
        seconds = time.perf_counter() - began
        schedule = check(name, result, case.instance).schedule
        weight = weight_of(result)
        score = Score(
            policy=name,
            problem=case.problem,
            instance=case.instance.name,
            waiting=schedule.waiting,
            transport=schedule.transport,
            ladle_time=schedule.ladle_time,
            seconds=seconds,
            postponement=schedule.postponement,
            status=result.status,
            bound=None if weight else result.bound,
            detour=schedule.detour,
            excess=schedule.excess,
            detour_weight=weight,
            cost_bound=result.bound if weight else None,
        )
        return score, schedule


def evaluate(
    policies: object = HEURISTICS,
    problems: object = PROBLEMS,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    detour_weight: float = 0.0,
    trust_zip: bool = False,
    vecnormalize: str | PathLike[str] | None = None,
    order: str | None = None,
    network: str | None = None,
    trust_network: bool = False,
    address: str | None = None,
    progress: bool = False,
) -> Evaluation:
    """Score policies beside the 15 heuristics and `greedy`, as `smcc evaluate` does.

    Args:
        policies: One policy, a list of them, or a mapping from names of your own to policies. A policy is a
            name for `get_policy`, a `Solver`, a function `(observation, env) -> action`, or a model of
            Stable-Baselines3. The runs of several seeds count as one policy: give their folder, a pattern
            such as `runs/ppo-*`, or a list as a value of the mapping. The default is the 17 rules.
        problems: The name of a problem of the suite, an instance or a path; a list of those; or a mapping
            from names of groups to your own instances. The default is the whole suite.
        seed: The seed that each policy gets on each instance.
        time_limit: The seconds that a solver may take for each instance.
        iterations: A repeatable number of moves for `search`, in place of its time limit.
        detour_weight: `search` and `cpsat` minimise waiting + this x detour.
        trust_zip: Whether a name may be a `.zip` of Stable-Baselines3. Loading one runs its code.
        vecnormalize: The statistics of such a zip, as in `load_sb3`.
        order: The order in which such a zip plays, as in `load_sb3`.
        network: The class of your own network, as in `load_dispatcher`.
        trust_network: Whether to import the class that a weights file names, as in `load_dispatcher`.
        address: A Ray cluster over which to spread the instances.
        progress: Whether to show a progress bar.

    Returns:
        All scores. Print the result to see its tables.

    Raises:
        InputError: If a policy or a problem is unknown, or a policy makes a schedule that is not valid.

    Example:
        >>> from smcc_training import evaluate
        >>> evaluation = evaluate("pretrained", "S1-R8")
        >>> evaluation.mean("pretrained"), evaluation.mean("H13"), evaluation.mean("best rule")
        (8.8, 36.4, 23.1)
    """
    options = Options(
        iterations=iterations,
        detour_weight=detour_weight,
        trust_zip=trust_zip,
        vecnormalize=vecnormalize,
        order=order,
        network=network,
        trust_network=trust_network,
        time_limit=time_limit,
    )
    lineup = line_up(policies, options)
    groups = instance_groups(problems)
    options.warn_of_unused(lineup.players.values())
    cases = list(_cases(groups, shown=(*lineup.first_runs(), "H13")))
    rules = {name: heuristic(name) for name in RULES}
    judge = Judge(rules | lineup.players, seed, time_limit)
    verdicts = map(judge, cases) if address is None else spread(judge, cases, address)

    scores = []
    samples = {}
    with progress_bar("evaluating", len(cases), progress) as show:
        for done, (case, judged) in enumerate(zip(cases, verdicts, strict=True), start=1):
            scores += _with_best_known(judged.scores, case.instance)
            if case.shown:
                samples[case.instance.name] = {name: judged.schedules[name] for name in case.shown}
            show(done)
    return Evaluation(lineup.policies, tuple(scores), samples, lineup.runs)


def _with_best_known(scores: list[Score], instance: Instance) -> list[Score]:
    """Add the best known waiting and its bound, if the instance is from the suite."""
    known = best_known(instance)
    if known is None:
        return scores
    return [score._replace(best_known=known.schedule.waiting, known_bound=known.bound) for score in scores]


def _cases(groups: Mapping[str, Sequence[Instance]], shown: tuple[str, ...]) -> Iterator[Case]:
    """Yield all instances. Schedules are kept for the first of a few groups, spread back from the last."""
    stride = max(1, len(groups) // MOST_SAMPLES)
    sampled = list(groups)[::-stride][:MOST_SAMPLES]
    for problem, instances in groups.items():
        kept = MOST_SAMPLES // len(sampled) if problem in sampled else 0
        for index, instance in enumerate(instances):
            yield Case(problem, instance, shown if index < kept else ())

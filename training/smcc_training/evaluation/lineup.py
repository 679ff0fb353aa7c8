"""From what `evaluate` is given to the solvers that it runs."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from smcc_baselines import heuristic
from smcc_baselines.heuristics import RULES
from smcc_env import InputError, Solver
from smcc_env.core.arguments import listed
from smcc_training.environments.static import STATIC
from smcc_training.evaluation.groups import check_seeds, find_runs
from smcc_training.evaluation.policies import Options
from smcc_training.scores.schedule_scores import BEST_RULE


class Lineup(NamedTuple):
    """The policies to compare, the solvers to run, and the solvers' names for each group of runs."""

    policies: tuple[str, ...]
    solvers: dict[str, Solver]
    runs: dict[str, tuple[str, ...]]


def line_up(policies: Any, options: Options) -> Lineup:
    """Return the solvers for one policy, a list of them, or a mapping from names to policies or runs."""
    given = dict(_with_groups(by_name(policies)))
    sources, runs = {}, {}
    for name, policy in given.items():
        if not isinstance(policy, list):
            sources[name] = policy
            continue
        if not policy or len({Path(run).resolve() if _is_name(run) else id(run) for run in policy}) < len(
            policy
        ):
            raise InputError(f"{name}: a group needs at least one run, and each only once")
        check_seeds(name, [str(run) for run in policy if _is_name(run)])
        # A run is scored under its own name, unless that means something else here.
        runs[name] = tuple(
            str(run) if _is_name(run) and given.get(str(run), run) == run else f"{name} #{number}"
            for number, run in enumerate(policy, start=1)
        )
        sources.update(zip(runs[name], policy, strict=True))
    solvers = {name: options.policy(policy, title=name) for name, policy in sources.items()}
    for name in given:
        if name == BEST_RULE or (name in RULES and solvers.get(name) != heuristic(name)):
            raise InputError(f"{name} names a reference rule; give your policy another name")
    return Lineup(tuple(given), solvers, runs)


def _is_name(policy: Any) -> bool:
    return isinstance(policy, str | PathLike)


def by_name(given: Any, what: str = "policy") -> dict[str, Any]:
    """Return one policy or plan, or several, by name: its own, or that of its function or class."""
    named = dict(given) if isinstance(given, Mapping) else {}
    for each in () if isinstance(given, Mapping) else listed(given):
        if _is_name(each):
            name = each = str(each)
        else:
            name = getattr(each, "__name__", type(each).__name__)
        if isinstance(each, list | tuple) or named.setdefault(name, each) != each:
            raise InputError(
                f"more than one {what} is called {name}; give them names of their own, in a mapping"
            )
    if not named:
        raise InputError(f"there is nothing to evaluate or simulate: give at least one {what}")
    return named


def _with_groups(policies: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield each name with its policy, or with the list of its runs."""
    for name, policy in policies.items():
        if isinstance(policy, list | tuple):
            yield name, list(policy)
        elif _is_name(policy) and policy not in STATIC.policies and (groups := find_runs(str(policy))):
            for found, runs in groups.items():
                if name == policy:
                    yield found, runs
                else:
                    yield name if len(groups) == 1 else f"{name}/{Path(found).name}", runs
        else:
            yield name, policy

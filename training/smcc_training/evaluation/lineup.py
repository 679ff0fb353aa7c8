"""From what `evaluate` is given to the solvers that it runs."""

from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from smcc_baselines import heuristic
from smcc_baselines.heuristics import RULES
from smcc_env import InputError, Solver
from smcc_training.evaluation.groups import check_seeds, find_runs
from smcc_training.evaluation.policies import NAMES, Options, as_solver
from smcc_training.evaluation.scores import BEST_RULE


class Lineup(NamedTuple):
    """The policies to compare, the solvers to run, and the solvers' names for each group of runs."""

    policies: tuple[str, ...]
    solvers: dict[str, Solver]
    runs: dict[str, tuple[str, ...]]


def line_up(policies: Any, options: Options) -> Lineup:
    """Return the solvers for one policy, a list of them, or a mapping from names to policies or runs."""
    given = dict(_with_groups(_by_name(policies)))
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
    solvers = {
        name: options.policy(policy) if _is_name(policy) else as_solver(name, policy)
        for name, policy in sources.items()
    }
    for name in given:
        if name == BEST_RULE or (name in RULES and solvers.get(name) != heuristic(name)):
            raise InputError(f"{name} names a reference rule; give your policy another name")
    return Lineup(tuple(given), solvers, runs)


def _is_name(policy: Any) -> bool:
    return isinstance(policy, str | PathLike)


def _by_name(policies: Any) -> Mapping[str, Any]:
    """Name a policy that has no name after its function or class."""
    if isinstance(policies, Mapping):
        return policies
    named: dict[str, Any] = {}
    for policy in policies if isinstance(policies, Iterable) and not _is_name(policies) else [policies]:
        if _is_name(policy):
            name = policy = str(policy)
        else:
            name = getattr(policy, "__name__", type(policy).__name__)
        if isinstance(policy, list | tuple) or named.setdefault(name, policy) != policy:
            raise InputError(f"give your policies names of their own, as in {{'mine': a {name}}}")
    return named


def _with_groups(policies: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield each name with its policy, or with the list of its runs."""
    for name, policy in policies.items():
        if isinstance(policy, list | tuple):
            yield name, list(policy)
        elif _is_name(policy) and policy not in NAMES and (groups := find_runs(str(policy))):
            for found, runs in groups.items():
                if name == policy:
                    yield found, runs
                else:
                    yield name if len(groups) == 1 else f"{name}/{Path(found).name}", runs
        else:
            yield name, policy

"""From the policies that `evaluate` or `simulate` is given to the objects that it runs."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from smcc_baselines import heuristic
from smcc_baselines.heuristics import RULES
from smcc_env import InputError, Solver
from smcc_env.core.arguments import listed
from smcc_training.environments.base import Environment
from smcc_training.environments.static import STATIC
from smcc_training.evaluation.groups import check_models, check_seeds, find_runs
from smcc_training.evaluation.policies import Options
from smcc_training.scores.schedule_scores import BEST_RULE

_Player = TypeVar("_Player")


class Lineup(NamedTuple, Generic[_Player]):
    """The policies to compare. Each is one *player*, a solver or a live dispatcher, or a group of them."""

    policies: tuple[str, ...]
    players: dict[str, _Player]
    runs: dict[str, tuple[str, ...]]
    """The names of each group's players."""

    def runs_of(self, policy: str) -> tuple[str, ...]:
        """Return the names of a policy's players."""
        return self.runs.get(policy, (policy,))

    def first_runs(self) -> list[str]:
        """Return a player's name for each policy: its own, or that of its first run."""
        return [self.runs_of(policy)[0] for policy in self.policies]


def line_up(policies: object, options: Options) -> Lineup[Solver]:
    """Return the solvers for one policy, a list of them, or a mapping from names to policies or runs."""
    lineup = line_up_in(STATIC, by_name(policies), options)
    for name in lineup.policies:
        if name == BEST_RULE or (name in RULES and lineup.players.get(name) != heuristic(name)):
            raise InputError(f"{name} names a reference rule; give your policy another name")
    return lineup


def line_up_in(
    environment: Environment[_Player], policies: Mapping[str, object], options: Options
) -> Lineup[_Player]:
    """Return the players of an environment, for policies or runs by their names."""
    named = dict(_with_groups(policies, built_in=environment.policies))
    sources: dict[str, object] = {}
    runs = {}
    for name, policy in named.items():
        if isinstance(policy, list):
            _check_group(name, policy)
            runs[name] = _run_names(name, policy, named)
            sources.update(zip(runs[name], policy, strict=True))
        else:
            sources[name] = policy
    players = {name: options.policy(policy, environment, title=name) for name, policy in sources.items()}
    for name, of_group in runs.items():
        check_models(name, {run: players[run] for run in of_group})
    return Lineup(tuple(named), players, runs)


def by_name(policies: object, what: str = "policy") -> dict[str, object]:
    """Return one policy or plan, or several, by name: its own, or that of its function or class."""
    named = dict(policies) if isinstance(policies, Mapping) else _named(listed(policies), what)
    if not named:
        raise InputError(f"there is nothing to evaluate or simulate: give at least one {what}")
    return named


def _named(policies: Sequence[object], what: str) -> dict[str, object]:
    named: dict[str, object] = {}
    for policy in policies:
        if _is_name(policy):
            policy = str(policy)
            name = policy
        else:
            name = getattr(policy, "__name__", type(policy).__name__)
        if isinstance(policy, list | tuple) or named.get(name, policy) != policy:
            raise InputError(
                f"more than one {what} is called {name}; give them names of their own, in a mapping"
            )
        named[name] = policy
    return named


def _is_name(policy: object) -> bool:
    return isinstance(policy, str | PathLike)


def _with_groups(policies: Mapping[str, object], built_in: Collection[str]) -> Iterator[tuple[str, object]]:
    """Yield each name with its policy, or with the list of its runs."""
    for name, policy in policies.items():
        if isinstance(policy, list | tuple):
            yield name, list(policy)
        elif groups := _groups_on_disk(name, policy, built_in):
            yield from groups.items()
        else:
            yield name, policy


def _groups_on_disk(name: str, policy: object, built_in: Collection[str]) -> dict[str, list[str]]:
    """Return the groups of runs that a folder or a pattern stands for, under the name that it was given."""
    if not _is_name(policy) or policy in built_in:
        return {}
    groups = find_runs(str(policy))
    if name == policy:
        return groups
    if len(groups) == 1:
        return {name: next(iter(groups.values()))}
    return {f"{name}/{Path(folder).name}": runs for folder, runs in groups.items()}


def _check_group(name: str, runs: Sequence[object]) -> None:
    distinct = {Path(str(run)).resolve() if _is_name(run) else id(run) for run in runs}
    if not runs or len(distinct) < len(runs):
        raise InputError(f"{name}: a group needs at least one run, and each only once")
    check_seeds(name, [str(run) for run in runs if _is_name(run)])


def _run_names(group: str, runs: Sequence[object], policies: Mapping[str, object]) -> tuple[str, ...]:
    """Return the names under which runs are scored: their own, unless that means another policy here."""
    names = []
    for number, run in enumerate(runs, start=1):
        keeps_its_name = _is_name(run) and policies.get(str(run), run) == run
        names.append(str(run) if keeps_its_name else f"{group} #{number}")
    return tuple(names)

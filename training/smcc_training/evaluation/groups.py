"""Groups of runs: one method, trained with several seeds."""

import glob
import re
import sys
import warnings
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from smcc_agents.storage import BEST, RUN_FILE
from smcc_env import InputError

if TYPE_CHECKING:
    from smcc_agents.sb3.dispatchers import LiveModel, StaticModel

SAMPLED = r"(.+)@(\d+)"
_INCIDENTAL = ("seed", "threads", "device")
"""Settings in which the runs of a group may differ."""


def find_runs(name: str) -> dict[str, list[str]]:
    """Return the runs of each policy that `name` stands for, or nothing if it is no group.

    A folder of runs is one policy, and so are the matches of a pattern such as `runs/ppo-*`. A sweep's
    folder has one for each setting. `@N` goes for every run.
    """
    path = Path(name)
    if not name or path.is_file() or (path / BEST).exists() or (path / RUN_FILE).exists():
        return {}
    if path.is_dir():
        return _runs_below(name)
    if sampled := re.fullmatch(SAMPLED, name):
        groups = find_runs(sampled[1])
        suffix = f"@{sampled[2]}"
        return {policy + suffix: [run + suffix for run in runs] for policy, runs in groups.items()}
    matches = sorted(glob.glob(name))  # noqa: PTH207 (Path.glob takes no absolute pattern.)
    return {name: matches} if matches else {}


def _runs_below(name: str) -> dict[str, list[str]]:
    """Return the runs that lie in a folder or in its subfolders, by the folder that holds them."""
    top = Path(name)
    groups: dict[str, list[str]] = {}
    for file in sorted([*top.glob(f"*/{RUN_FILE}"), *top.glob(f"*/*/{RUN_FILE}")]):
        run = file.parent
        group = name if run.parent == top else str(run.parent)
        groups.setdefault(group, []).append(str(run))
    return groups


def check_seeds(policy: str, names: Sequence[str]) -> None:
    """Refuse run folders that are not one setting with different seeds, and warn of unfinished ones."""
    folders = [Path(name if Path(name).exists() else re.sub(r"@\d+$", "", name)) for name in names]
    folders = [folder for folder in folders if (folder / RUN_FILE).exists()]
    if not folders:
        return
    from smcc_training.learning.runs import Run

    first = dict(Run(folders[0]).config())
    seeds: dict[int, Path] = {}
    for folder in folders:
        config = Run(folder).config()
        ignored = {*_INCIDENTAL, "ppo", "rollouts"} - {config.algorithm}  # the other algorithm's table too
        if changed := [key for key, value in config if key not in ignored and value != first[key]]:
            raise InputError(
                f"{policy}: {folders[0]} and {folder} differ in {', '.join(changed)}, so they are not seeds "
                "of one method; give each its own --policy"
            )
        if config.seed in seeds:
            raise InputError(f"{policy}: {seeds[config.seed]} and {folder} have the same seed; leave one out")
        seeds[config.seed] = folder
        done = max(Run(folder).checkpoints(), default=config.steps)
        if done < config.steps:
            warnings.warn(f"{folder}: has trained only {done:,} of its {config.steps:,} steps", stacklevel=2)


def check_models(policy: str, players: Mapping[str, object]) -> None:
    """Warn of SB3 models that seem not to be seeds of one method. They do not record all their settings."""
    module = sys.modules.get("smcc_agents.sb3.dispatchers")  # Whoever has such a model has imported this.
    kinds = (module.StaticModel, module.LiveModel) if module else ()
    models = {name: player for name, player in players.items() if isinstance(player, kinds)}
    for one, other in combinations(models, 2):
        if doubt := _doubt_of_pair(models[one], models[other]):
            warnings.warn(
                f"{policy}: {one} and {other} {doubt}, but count as seeds of one method", stacklevel=2
            )
            return


def _doubt_of_pair(one: "StaticModel | LiveModel", other: "StaticModel | LiveModel") -> str | None:
    first = _method_of(one)
    second = _method_of(other)
    if changed := [name for name in first if first[name] != second[name]]:
        return f"differ in their {' and '.join(changed)}"
    if one.model.start_time and one.model.start_time == other.model.start_time:
        return "are of one run"
    if one.model.seed is not None and one.model.seed == other.model.seed:
        return "have the same seed"
    return None


def _method_of(player: "StaticModel | LiveModel") -> dict[str, object]:
    policy = player.model.policy
    return {
        "network": (type(policy).__name__, [weights.shape for weights in policy.parameters()]),
        "discount": getattr(player.model, "gamma", None),
        "environment": player.arguments,
    }

"""Groups of runs: one method, trained with several seeds."""

import glob
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from smcc_agents.storage import BEST, RUN_FILE
from smcc_env import InputError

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

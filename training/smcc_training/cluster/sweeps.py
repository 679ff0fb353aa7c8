"""Train seeds x settings, and sum the runs up across seeds."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import stats

from smcc_env import InputError
from smcc_env.files.atomic import check_folder
from smcc_env.files.problems import refuse
from smcc_env.primitives import Array
from smcc_training.cluster.connection import connected, require_ray
from smcc_training.cluster.sweep_file import Trial, load_trials
from smcc_training.evaluation.formatting import Rows, format_cut, format_mean
from smcc_training.evaluation.scores import Cut
from smcc_training.learning.runs import RUN_FILE, Run

_REFERENCES = ("H13", "greedy", "follow", "reroute")


def sweep(
    config_path: str | PathLike[str], out: str | PathLike[str], *, address: str | None = None
) -> dict[str, list[Path]]:
    """Train the trials of a sweep file, and return their run folders by setting, one for each seed.

    What `out` holds already is kept: finished trials are skipped, and the others go on from their last
    checkpoints. Trials run on this machine, or on the Ray cluster at `address`.
    """
    trials, out = load_trials(config_path), check_folder(out)
    require_ray()
    if (out / RUN_FILE).exists():
        raise InputError(f"{out}: holds a single run; choose another --out")
    with Run(out).locked():
        refuse(list(_conflicts(trials, out)))
        waiting = [trial for trial in trials if not _finished(trial, out)]
        print(f"{len(trials) - len(waiting)} of {len(trials)} trials are finished already", file=sys.stderr)
        if waiting:
            _train(waiting, out, address)
    folders: dict[str, list[Path]] = {}
    for trial in trials:
        folders.setdefault(trial.setting, []).append(out / trial.name)
    return folders


def _conflicts(trials: Sequence[Trial], out: Path) -> Iterator[str]:
    """Yield a line for each folder that was trained with other settings than the file now gives."""
    for trial in trials:
        run = Run(out / trial.name)
        if not (run.folder / RUN_FILE).exists():
            run.check_unused()
        elif run.checkpoints() or run.best():
            before = dict(run.config())
            if changed := ", ".join(key for key, value in trial.config if value != before[key]):
                yield f"{run.folder}: was trained with another {changed}; undo that, or choose another --out"


def _finished(trial: Trial, out: Path) -> bool:
    return max(Run(out / trial.name).checkpoints(), default=0) >= trial.config.steps


def _train(trials: Sequence[Trial], out: Path, address: str | None) -> None:
    try:
        from smcc_training.cluster.tuning import run_trials
    except ImportError as error:
        raise InputError(f"sweeps need Ray Tune: install smcc-env with the extra 'ray' ({error})") from None
    try:
        with connected(address):
            for trial in trials:
                Run(out / trial.name).save_config(trial.config)
            run_trials(trials, out)
    except KeyboardInterrupt:
        print("Run the same command again to go on from the last checkpoints.", file=sys.stderr)
        raise


def summary_rows(folders: Mapping[str, Sequence[Path]]) -> Rows:
    """Return each setting's best validation figures: interquartile means over seeds, with 95% intervals."""
    bests = {setting: [_best(folder) for folder in own] for setting, own in folders.items()}
    references = [name for name in _REFERENCES if any(f"cut_vs_{name}" in own[0] for own in bests.values())]
    rows = [["setting", "measure", "minutes", *(f"cut vs {name} %" for name in references)]]
    for setting, own in bests.items():
        # A live policy's cuts are in cost, and runs of release 1.0 have no excess.
        prefixes = {"waiting": "", "excess": "excess_"} if "cut_vs_H13" in own[0] else {"cost": ""}
        for measure, prefix in prefixes.items():
            if all(measure in best for best in own):
                minutes = float(_interquartile_mean(np.array([best[measure] for best in own])))
                cuts = (_cell(own, f"{prefix}cut_vs_{name}") for name in references)
                rows.append(["" if prefix else setting, measure, format_mean(minutes), *cuts])
    return rows


def _best(folder: Path) -> Mapping[str, float]:
    if (best := Run(folder).best()) is None:
        raise InputError(f"{folder}: has no best weights; delete the folder to train it again")
    return best


def _cell(bests: Sequence[Mapping[str, float]], key: str) -> str:
    if not (cuts := [best[key] for best in bests if key in best]):
        return format_cut(None)
    low = high = middle = float(_interquartile_mean(np.array(cuts)))
    if len(cuts) > 1:
        sample = stats.bootstrap(
            [cuts], _interquartile_mean, method="percentile", rng=np.random.default_rng(0)
        )
        low, high = sample.confidence_interval
    return format_cut(Cut(middle, low, high))


def _interquartile_mean(values: Array, axis: int = -1) -> Array:
    return stats.trim_mean(values, 0.25, axis=axis)

"""Train seeds x settings, and sum the runs up across seeds."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path

from smcc_agents.storage import BEST, RUN_FILE
from smcc_env import InputError
from smcc_env.files.atomic import check_folder, write_atomically
from smcc_env.files.errors import refuse
from smcc_training.cluster.connection import connected, require_ray
from smcc_training.cluster.mirror import Files
from smcc_training.environments import NAMES, get_environment
from smcc_training.learning.config import STARTS, Settings, TrainConfig
from smcc_training.learning.final_score import final_in, score_run
from smcc_training.learning.runs import Run
from smcc_training.learning.sweep_file import Trial, load_trials
from smcc_training.learning.training import resume
from smcc_training.scores.formatting import Rows
from smcc_training.scores.sweep_table import Figures, sweep_table


def sweep(
    config_path: str | PathLike[str],
    out: str | PathLike[str],
    *,
    env: str | None = None,
    address: str | None = None,
) -> dict[str, list[Path]]:
    """Train every setting of a sweep file with every seed, as `smcc sweep` does. This needs the extra `ray`.

    Args:
        config_path: The sweep file.
        out: The folder for the runs. Trials that it holds already are skipped if they are finished, and
            otherwise go on from their last checkpoints.
        env: The id of the environment, in place of the `env` in the file's table `[train]`.
        address: A Ray cluster to train on. The default is this machine.

    Returns:
        The run folders by setting, one for each seed. `evaluate` takes this mapping as its policies.

    Raises:
        InputError: If the file is wrong, `out` holds runs with other settings, or a trial keeps failing.
    """
    out = check_folder(out)
    trials = load_trials(config_path, _oldest_settings(out), env)
    require_ray()
    if (out / RUN_FILE).exists():
        raise InputError(f"{out}: holds a single run; choose another --out")
    with Run(out).locked():
        refuse(list(_conflicts(trials, out)))
        waiting = [trial for trial in trials if not _finished(trial, out)]
        print(f"{len(trials) - len(waiting)} of {len(trials)} trials are finished already", file=sys.stderr)
        if waiting:
            _train(waiting, out, address)
        for trial in trials:  # Those that an earlier release has finished lack their final score.
            score_run(Run(out / trial.name), trial.config)
    folders: dict[str, list[Path]] = {}
    for trial in trials:
        folders.setdefault(trial.setting, []).append(out / trial.name)
    return folders


def _oldest_settings(out: Path) -> Settings | None:
    """Return the settings of a run by the oldest release that has worked on a sweep. It stored the fewest."""
    stored = [Run(path.parent).stored_settings() for path in sorted(out.glob(f"*/*/{RUN_FILE}"))]
    return min(stored, key=lambda settings: len(settings) + len(settings.get("ppo", ())), default=None)


def _conflicts(trials: Sequence[Trial], out: Path) -> Iterator[str]:
    """Yield a line for each folder that was trained with other settings than the file now gives."""
    for trial in trials:
        run = Run(out / trial.name)
        if not (run.folder / RUN_FILE).exists():
            run.check_unused()
        elif run.checkpoints() or run.best():
            before = dict(run.config())
            changed = ", ".join(key for key, value in trial.config if value != before[key])
            if changed:
                yield f"{run.folder}: was trained with another {changed}; undo that, or choose another --out"


def _finished(trial: Trial, out: Path) -> bool:
    return max(Run(out / trial.name).checkpoints(), default=0) >= trial.config.steps


def _train(trials: Sequence[Trial], out: Path, address: str | None) -> None:
    try:
        from smcc_training.cluster.trials import Needs, run_trials
    except ImportError as error:
        raise InputError(f"sweeps need Ray Tune: install smcc-env with the extra 'ray' ({error})") from None
    try:
        with connected(address):
            for trial in trials:
                run = Run(out / trial.name)
                if not (run.folder / RUN_FILE).exists() or run.config() != trial.config:
                    run.save_config(trial.config)
            configs = {trial.name: trial.config for trial in trials}
            needs = {name: Needs(config.threads, config.device) for name, config in configs.items()}
            train = partial(_train_on_worker, configs, _starts(trials))
            run_trials(needs, train, out, own_code=any(config.network for config in configs.values()))
    except KeyboardInterrupt:
        print("Run the same command again to go on from the last checkpoints.", file=sys.stderr)
        raise


def _starts(trials: Sequence[Trial]) -> dict[str, Files]:
    """Return the files of the weights that trials start from, which only this machine has."""
    starts: dict[str, Files] = {}
    for trial in trials:
        start = trial.config.start_from
        if start is None or start in STARTS or start in starts:
            continue
        path = Path(start)
        files = [path / BEST if path.is_dir() else path]
        run_file = path.parent.parent / RUN_FILE
        if path.parent.name == "checkpoints" and run_file.exists():
            files.append(run_file)
        starts[start] = {_without_root(file): file.read_bytes() for file in files}
    return starts


def _without_root(path: Path) -> str:
    """Return where a worker keeps its copy of a file. The HParams view still tells where that came from."""
    return Path(*path.parts[1:]).as_posix()


def _train_on_worker(
    configs: Mapping[str, TrainConfig],
    starts: Mapping[str, Files],
    name: str,
    folder: Path,
    send: Callable[[int, int], None],
) -> None:
    config = configs[name]
    if config.start_from and config.start_from in starts:
        for relative, content in starts[config.start_from].items():
            write_atomically(Path(relative), content)
        config = config.replace(start_from=_without_root(Path(config.start_from)))
    Run(folder).save_config(config)
    resume(folder, network=config.network, on_checkpoint=lambda step: send(step, config.steps))


def summary_rows(folders: Mapping[str, Sequence[Path]]) -> Rows:
    """Read the final scores of a sweep's runs, and return their table."""
    settings = {setting: [_best(folder) for folder in seeds] for setting, seeds in folders.items()}
    environments = [get_environment(name) for name in NAMES]
    references = {name: environment.cuts for environment in environments for name in environment.references}
    return sweep_table(settings, references)


def _best(folder: Path) -> Figures:
    best = Run(folder).best()
    if best is None:
        raise InputError(f"{folder}: has no best weights; delete the folder to train it again")
    return final_in(best) or best

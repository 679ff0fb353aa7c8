"""Run trials on Ray Tune. Importing this module imports Ray.

Tune's own checkpoints need storage that all nodes share. So a trial trains in a scratch folder instead, and
sends each checkpoint to a `Mirror` on the node that started the sweep. A retry fetches it from there.
"""

import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import chdir
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import ray
from ray import tune
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from smcc_agents.weights import BEST, RUN_FILE, SHIPPED
from smcc_env import InputError
from smcc_env.files.atomic import write_atomically
from smcc_env.files.problems import refuse
from smcc_training.cluster.connection import RETRIES, own_sources
from smcc_training.cluster.mirror import Files, Mirror
from smcc_training.cluster.sweep_file import Trial
from smcc_training.learning.runs import Run
from smcc_training.learning.training import resume

# Runs keep their own logs, Ctrl-C should raise as usual, and the banner would name a scratch folder.
_SWITCHES = {
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "RAY_AIR_NEW_OUTPUT": "0",
}


def run_trials(trials: Sequence[Trial], out: Path) -> None:
    """Train each trial to its end in `out`, on the cluster that this process is connected to."""
    here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    mirror = ray.remote(num_cpus=0, scheduling_strategy=here)(Mirror).remote(out.resolve())  # type: ignore[call-overload]
    by_name = {trial.name: trial for trial in trials}
    needs = {trial.name: _resources(trial, ray.nodes()) for trial in trials}
    sources = own_sources() if any(trial.config.network for trial in trials) else {}
    trainable = tune.with_resources(
        tune.with_parameters(_train, trials=by_name, starts=_starts(trials), sources=sources, mirror=mirror),
        lambda choice: needs[choice["name"]],  # type: ignore[arg-type,return-value]
    )
    with TemporaryDirectory() as storage, patch.dict(os.environ, _SWITCHES):
        analysis = tune.run(
            trainable,
            config={"name": tune.grid_search(list(by_name))},
            storage_path=storage,
            trial_dirname_creator=lambda trial: trial.trial_id,
            max_failures=RETRIES,
            raise_on_failed_trial=False,
            reuse_actors=True,
            callbacks=[_Notes()],
            verbose=0,
        )
        failed = [trial for trial in analysis.trials if trial.status != "TERMINATED"]
        refuse([f"{out / trial.config['name']}: failed: {_cause(trial)}" for trial in failed])


def _resources(trial: Trial, nodes: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    """Return what a trial asks Ray for. If no node had that much, it would wait for ever."""
    offers = [node["Resources"] for node in nodes if node["Alive"]]
    gpus = int(trial.config.device.startswith("cuda"))
    if not (offers := [offer for offer in offers if offer.get("GPU", 0) >= gpus]):
        raise InputError(f"device: no node has a GPU for {trial.config.device!r}; use 'cpu'")
    most = max(offer.get("CPU", 0) for offer in offers) or sys.maxsize
    return {"cpu": min(trial.config.threads, most), "gpu": gpus}


def _starts(trials: Sequence[Trial]) -> dict[str, Files]:
    """Return the files of the weights that trials start from, which only this machine has."""
    starts: dict[str, Files] = {}
    for name in {trial.config.start_from for trial in trials} - {None, *SHIPPED}:
        path = Path(str(name))
        files = [path / BEST if path.is_dir() else path]
        if path.parent.name == "checkpoints" and (settings := path.parent.parent / RUN_FILE).exists():
            files.append(settings)
        starts[str(name)] = {_without_root(file): file.read_bytes() for file in files}
    return starts


def _without_root(path: Path) -> str:
    """Return where a worker keeps its copy of a file. The HParams view still tells where that came from."""
    return Path(*path.parts[1:]).as_posix()


@cache
def _folder_for_modules() -> TemporaryDirectory[str]:
    """Return a folder on the import path. It outlasts a trial, as the modules imported from it do."""
    folder = TemporaryDirectory()
    sys.path.insert(0, folder.name)
    return folder


def _train(
    choice: dict[str, str], trials: dict[str, Trial], starts: dict[str, Files], sources: Files, mirror: Any
) -> None:
    name = choice["name"]
    config = trials[name].config
    for relative, content in sources.items():
        write_atomically(Path(_folder_for_modules().name, relative), content)
    with TemporaryDirectory() as scratch, chdir(scratch):
        if config.start_from in starts:
            for relative, content in starts[config.start_from].items():
                write_atomically(Path(relative), content)
            config = config.replace(start_from=_without_root(Path(config.start_from)))
        own, run = Mirror(Path(scratch)), Run(Path(scratch, name))
        run.save_config(config)
        own.write(name, ray.get(mirror.read.remote(name)))

        def send(step: int) -> None:
            ray.get(mirror.write.remote(name, own.read(name)))
            tune.report({"step": step, "steps": config.steps})

        resume(run.folder, network=config.network, on_checkpoint=send)


def _cause(trial: Any) -> str:
    error = trial.get_error()
    error = getattr(error, "cause", None) or error
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


class _Notes(tune.Callback):
    """Prints a line for each checkpoint and retry."""

    def on_trial_result(self, iteration: int, trials: Any, trial: Any, result: Any, **info: Any) -> None:
        print(f"{trial.config['name']}: {result['step']:,} of {result['steps']:,} steps", file=sys.stderr)

    def on_trial_recover(self, iteration: int, trials: Any, trial: Any, **info: Any) -> None:
        print(f"{trial.config['name']}: lost; trying again from its last checkpoint", file=sys.stderr)

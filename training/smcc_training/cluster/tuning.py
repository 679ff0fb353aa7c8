"""Run trials on Ray Tune. Importing this module imports Ray.

Tune's own checkpoints need storage that all nodes share. So a trial trains in a scratch folder instead, and
sends each checkpoint to a `Mirror` on the node that started the sweep. A retry fetches it from there.
"""

import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import chdir
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import ray
from ray import tune
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from smcc_env import InputError
from smcc_env.files.atomic import write_atomically
from smcc_env.files.errors import refuse
from smcc_training.cluster.connection import RETRIES, own_sources
from smcc_training.cluster.mirror import Files, Mirror

# Runs keep their own logs, Ctrl-C should raise as usual, and the banner would name a scratch folder.
_SWITCHES = {
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "RAY_AIR_NEW_OUTPUT": "0",
}
PATIENCE = 300
"""The seconds for which a sweep waits for a node to join, when none can take a trial."""

Train = Callable[[str, Path, Callable[[int, int], None]], None]
"""Trains the named trial in a folder, and calls back with the step and the budget at each checkpoint."""


def run_trials(needs: Mapping[str, tuple[int, str]], train: Train, out: Path, own_code: bool) -> None:
    """Train each trial, by its name, threads and device, to its end in `out`, on the connected cluster.

    With `own_code`, workers get the user's own modules.
    """
    here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    mirror = ray.remote(num_cpus=0, scheduling_strategy=here)(Mirror).remote(out.resolve())  # type: ignore[call-overload]
    resources = {name: _resources(*own, ray.nodes()) for name, own in needs.items()}
    trainable = tune.with_resources(
        tune.with_parameters(_work, train=train, sources=own_sources() if own_code else {}, mirror=mirror),
        lambda choice: resources[choice["name"]],  # type: ignore[arg-type,return-value]
    )
    watch = _Stranded(resources)
    with TemporaryDirectory() as storage, patch.dict(os.environ, _SWITCHES):
        analysis = tune.run(
            trainable,
            config={"name": tune.grid_search(list(needs))},
            storage_path=storage,
            trial_dirname_creator=lambda trial: trial.trial_id,
            max_failures=RETRIES,
            raise_on_failed_trial=False,
            reuse_actors=True,
            callbacks=[_Notes(), watch],
            stop=watch,
            verbose=0,
        )
        if watch.cause:
            raise InputError(f"{watch.cause}; run the same command again to go on from the last checkpoints")
        failed = [trial for trial in analysis.trials if trial.status != "TERMINATED"]
        refuse([f"{out / trial.config['name']}: failed: {_cause(trial)}" for trial in failed])


def _resources(threads: int, device: str, nodes: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    """Return what a trial asks Ray for: no more than some node has."""
    offers, gpus = [node["Resources"] for node in nodes if node["Alive"]], int(device.startswith("cuda"))
    if not (offers := [offer for offer in offers if offer.get("GPU", 0) >= gpus]):
        raise InputError(f"device: no node has a GPU for {device!r}; use 'cpu'")
    most = max(offer.get("CPU", 0) for offer in offers) or sys.maxsize
    return {"cpu": min(threads, most), "gpu": gpus}


class _Stranded(tune.Callback, tune.Stopper):
    """Ends a sweep in which no trial runs, and no node is left that could take one."""

    def __init__(self, resources: Mapping[str, Mapping[str, float]]) -> None:
        self._resources = resources
        self._since: float | None = None
        self.cause = ""

    def on_step_end(self, iteration: int, trials: Any, **info: Any) -> None:
        waiting = [self._resources[trial.config["name"]] for trial in trials if trial.status == "PENDING"]
        if (
            not waiting
            or any(trial.status == "RUNNING" for trial in trials)
            or any(map(_fits_a_node, waiting))
        ):
            self._since = None
            return
        cause = "no node is left with the {cpu:g} CPUs and {gpu} GPUs that a trial needs".format(**waiting[0])
        if self._since is None:
            self._since = time.monotonic()
            print(f"{cause}; waiting {PATIENCE} seconds for one to join", file=sys.stderr)
        elif time.monotonic() - self._since > PATIENCE:
            self.cause = cause

    def __call__(self, trial_id: str, result: Any) -> bool:
        return False

    def stop_all(self) -> bool:
        return bool(self.cause)


def _fits_a_node(needs: Mapping[str, float]) -> bool:
    offers = (node["Resources"] for node in ray.nodes() if node["Alive"])
    return any(all(offer.get(name.upper(), 0) >= least for name, least in needs.items()) for offer in offers)


@cache
def _folder_for_modules() -> TemporaryDirectory[str]:
    """Return a folder on the import path. It outlasts a trial, as the modules imported from it do."""
    folder = TemporaryDirectory()
    sys.path.insert(0, folder.name)
    return folder


def _work(choice: dict[str, str], train: Train, sources: Files, mirror: Any) -> None:
    name = choice["name"]
    for relative, content in sources.items():
        write_atomically(Path(_folder_for_modules().name, relative), content)
    with TemporaryDirectory() as scratch, chdir(scratch):
        own = Mirror(Path(scratch))
        own.write(name, ray.get(mirror.read.remote(name)))

        def send(step: int, steps: int) -> None:
            ray.get(mirror.write.remote(name, own.read(name)))
            tune.report({"step": step, "steps": steps})

        train(name, Path(scratch, name), send)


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

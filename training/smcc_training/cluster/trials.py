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
from typing import Any, NamedTuple
from unittest.mock import patch

import ray
from ray import tune
from ray.actor import ActorHandle
from ray.tune.experiment import Trial
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from smcc_env import InputError
from smcc_env.files.atomic import write_atomically
from smcc_env.files.errors import refuse
from smcc_training.cluster.connection import RETRIES, own_sources
from smcc_training.cluster.failures import TrialError, in_one_line
from smcc_training.cluster.mirror import Files, Mirror

# Runs keep their own logs, Ctrl-C should raise as usual, and the banner would name a scratch folder.
_SWITCHES = {
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "RAY_AIR_NEW_OUTPUT": "0",
}
PATIENCE = 300
"""The seconds for which a sweep waits for a node to join, when none can take a trial."""

Send = Callable[[int, int], None]
"""Is called at each checkpoint, with the step and the budget."""
Train = Callable[[str, Path, Send], None]
"""Trains the named trial in a folder."""
Resources = Mapping[str, float]
"""The numbers of CPUs and GPUs. A trial asks for `cpu` and `gpu`, and a node offers `CPU` and `GPU`."""


class Needs(NamedTuple):
    """The settings that decide where a trial can run."""

    threads: int
    device: str


def run_trials(needs: Mapping[str, Needs], train: Train, out: Path, own_code: bool) -> None:
    """Train each named trial to its end in `out`, on the connected cluster.

    With `own_code`, workers get the user's own modules.
    """
    here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    mirror = ray.remote(num_cpus=0, scheduling_strategy=here)(Mirror).remote(out.resolve())  # type: ignore[call-overload]
    nodes = ray.nodes()
    resources = {name: _resources(threads, device, nodes) for name, (threads, device) in needs.items()}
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


def _cause(trial: Trial) -> str:
    """Return why a trial last failed. Tune pickles only the errors that come from a worker."""
    error = trial.get_pickled_error()
    if error is not None:
        return in_one_line(error)
    log = str(trial.get_error() or "Ray gave no cause")  # Despite its annotation, this is text.
    return log.strip().splitlines()[-1]


def _offers(nodes: Sequence[Mapping[str, Any]]) -> list[Resources]:
    return [node["Resources"] for node in nodes if node["Alive"]]


def _resources(threads: int, device: str, nodes: Sequence[Mapping[str, Any]]) -> Resources:
    """Return what a trial asks Ray for: no more than some node has."""
    gpus = 1 if device.startswith("cuda") else 0
    offers = [offer for offer in _offers(nodes) if offer.get("GPU", 0) >= gpus]
    if not offers:
        raise InputError(f"device: no node has a GPU for {device!r}; use 'cpu'")
    most_cpus = max(offer.get("CPU", 0) for offer in offers)
    if not most_cpus:  # Only a node that is yet to join can train.
        return {"cpu": threads, "gpu": gpus}
    return {"cpu": min(threads, most_cpus), "gpu": gpus}


def _fits_a_node(asked: Resources) -> bool:
    return any(
        offer.get("CPU", 0) >= asked["cpu"] and offer.get("GPU", 0) >= asked["gpu"]
        for offer in _offers(ray.nodes())
    )


class _Stranded(tune.Callback, tune.Stopper):
    """Ends a sweep in which no trial runs, and no node is left that could take one."""

    def __init__(self, resources: Mapping[str, Resources]) -> None:
        self._resources = resources
        self._since: float | None = None
        self.cause = ""

    def on_step_end(self, iteration: int, trials: list[Trial], **info: object) -> None:
        running = any(trial.status == "RUNNING" for trial in trials)
        waiting = [self._resources[trial.config["name"]] for trial in trials if trial.status == "PENDING"]
        if running or not waiting or any(map(_fits_a_node, waiting)):
            self._since = None
            return
        cause = "no node is left with the {cpu:g} CPUs and {gpu} GPUs that a trial needs".format(**waiting[0])
        if self._since is None:
            self._since = time.monotonic()
            print(f"{cause}; waiting {PATIENCE} seconds for one to join", file=sys.stderr)
        elif time.monotonic() - self._since > PATIENCE:
            self.cause = cause

    def __call__(self, trial_id: str, result: object) -> bool:
        """Stop no trial by itself."""
        return False

    def stop_all(self) -> bool:
        return bool(self.cause)


@cache
def _folder_for_modules() -> TemporaryDirectory[str]:
    """Return a folder on the import path. It outlasts a trial, as the modules imported from it do."""
    folder = TemporaryDirectory()
    sys.path.insert(0, folder.name)
    return folder


def _work(choice: dict[str, str], train: Train, sources: Files, mirror: "ActorHandle[Mirror]") -> None:
    """Run one trial. This is what a worker calls."""
    try:
        for relative, content in sources.items():
            write_atomically(Path(_folder_for_modules().name, relative), content)
        _train_in_scratch(choice["name"], train, mirror)
    except Exception as error:
        # Tune copies the chain of causes, which fails for some errors.
        raise TrialError(in_one_line(error)) from None


def _train_in_scratch(name: str, train: Train, mirror: "ActorHandle[Mirror]") -> None:
    with TemporaryDirectory() as folder, chdir(folder):
        scratch = Mirror(Path(folder))
        scratch.write(name, ray.get(mirror.read.remote(name)))  # type: ignore[arg-type]

        def send(step: int, steps: int) -> None:
            ray.get(mirror.write.remote(name, scratch.read(name)))
            tune.report({"step": step, "steps": steps})

        train(name, Path(folder, name), send)


class _Notes(tune.Callback):
    """Prints a line for each checkpoint and retry."""

    def on_trial_result(
        self, iteration: int, trials: list[Trial], trial: Trial, result: dict[str, int], **info: object
    ) -> None:
        print(f"{trial.config['name']}: {result['step']:,} of {result['steps']:,} steps", file=sys.stderr)

    def on_trial_recover(self, iteration: int, trials: list[Trial], trial: Trial, **info: object) -> None:
        print(f"{trial.config['name']}: lost; trying again from its last checkpoint", file=sys.stderr)

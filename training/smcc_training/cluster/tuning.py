"""Run trials on Ray Tune. Importing this module imports Ray.

Tune's own checkpoints need storage that all nodes share. So a trial trains in a scratch folder instead, and
sends each checkpoint to a `Mirror` on the node that started the sweep. A retry fetches it from there.
"""

import os
import sys
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import ray
from ray import tune
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from smcc_agents.weights import BEST
from smcc_env.files.atomic import write_atomically
from smcc_env.files.problems import refuse
from smcc_training.cluster.connection import RETRIES
from smcc_training.cluster.mirror import Mirror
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
    # A trial that asked for more CPUs than any node has would wait for ever.
    most = max(node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"]) or sys.maxsize
    trainable = tune.with_resources(
        tune.with_parameters(_train, trials=by_name, starts=_starts(trials), mirror=mirror),
        lambda choice: {"cpu": min(by_name[choice["name"]].config.threads, most)},  # type: ignore[arg-type,return-value]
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


def _starts(trials: Sequence[Trial]) -> dict[str, bytes]:
    """Return the weights that trials start from, which only this machine has, by path."""
    paths = {Path(name) for trial in trials if (name := trial.config.start_from) not in (None, "pretrained")}
    return {str(path): (path / BEST if path.is_dir() else path).read_bytes() for path in paths}


def _train(choice: dict[str, str], trials: dict[str, Trial], starts: dict[str, bytes], mirror: Any) -> None:
    name = choice["name"]
    config = trials[name].config
    with TemporaryDirectory() as scratch, chdir(scratch):
        if config.start_from in starts:
            # The same path without its root, so that the HParams view still tells where it came from.
            copy = Path(*Path(config.start_from).parts[1:])
            write_atomically(copy, starts[config.start_from])
            config = config.replace(start_from=str(copy))
        own, run = Mirror(Path(scratch)), Run(Path(scratch, name))
        run.save_config(config)
        own.write(name, ray.get(mirror.read.remote(name)))

        def send(step: int) -> None:
            ray.get(mirror.write.remote(name, own.read(name)))
            tune.report({"step": step, "steps": config.steps})

        resume(run.folder, on_checkpoint=send)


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

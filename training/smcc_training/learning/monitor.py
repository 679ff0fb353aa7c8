"""What every algorithm calls after an update: validation, TensorBoard, checkpoints and progress."""

import time
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Protocol

import torch
from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams

from smcc_agents.weights import BEST
from smcc_env import Plant
from smcc_env.plants import PLANTS
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.curves import Curves
from smcc_training.learning.runs import Run
from smcc_training.learning.validation import Validation


class Learner(Protocol):
    """A training algorithm. A checkpoint holds `network`, of which `scorer` is a part, and `optimizer`."""

    network: torch.nn.Module
    scorer: torch.nn.Module
    optimizer: torch.optim.Optimizer

    def learn(self, step: int, report: Callable[[int, Mapping[str, float]], bool]) -> None:
        """Train from `step` on. Call `report(step, metrics)` after each update, until it returns False."""


class Monitor:
    """Watches a learner from `step` on. Setting `stopping` makes the next report save and end the run."""

    def __init__(
        self,
        run: Run,
        config: TrainConfig,
        learner: Learner,
        validation: Validation,
        step: int,
        show: Callable[..., None],
        on_checkpoint: Callable[[int], None] | None,
    ) -> None:
        self.on_checkpoint, self.validation = on_checkpoint, validation
        self.run, self.config, self.learner, self.show = run, config, learner, show
        self.step, self.stopping, self.clock = step, False, time.perf_counter()
        # What a killed run logged after its last checkpoint is purged.
        self.curves = Curves(run.folder / "tensorboard", run.best(), purge_step=step + 1)
        self.writer = SummaryWriter(str(self.curves.folder / "agent"), purge_step=step + 1)
        self._log_settings()

    def report(self, step: int, metrics: Mapping[str, float]) -> bool:
        """Log an update, validate and save if that is due, and return whether to go on."""
        rate, every = (step - self.step) / (time.perf_counter() - self.clock), self.config.validate_every
        for tag, value in {**metrics, "time/steps_per_second": rate}.items():
            self.writer.add_scalar(tag, value, step)
        due, self.step = step // every > self.step // every, step
        go_on = step < self.config.steps and not self.stopping
        if due or not go_on:
            self.validate_and_save()
        self.show(min(step, self.config.steps))
        self.clock = time.perf_counter()
        return go_on

    def validate_and_save(self) -> None:
        """Score the present weights, keep them if they are the best, and write a checkpoint."""
        keep = partial(self.validation.save, self.run.folder / BEST)
        figures = self.curves.log(self.validation, self.writer, self.step, keep)
        self.run.save_checkpoint(self.step, self.learner.network, self.learner.optimizer)
        if self.on_checkpoint:
            self.on_checkpoint(self.step)
        self.show(min(self.step, self.config.steps), self.validation.describe(figures))

    def close(self) -> None:
        """Write out TensorBoard's logs."""
        self.writer.close()
        self.curves.close()

    def _log_settings(self) -> None:
        config = self.config
        settings = {name: value for name, value in config if isinstance(value, str | int | float)}
        settings["problems"] = " ".join(dict.fromkeys(problem.name for problem in config.named_problems()))
        settings["plant"] = _plant_name(config.plant)
        for table in (config.algorithm, config.env):
            settings |= {f"{table}.{name}": value for name, value in getattr(config, table, ())}
        metrics = {f"validation/{name}": 0.0 for name in self.validation.names}
        # Unlike `add_hparams`, this makes no second run: the HParams view reads the curves themselves.
        log: Any = self.writer.file_writer
        for summary in hparams(settings, metrics):
            log.add_summary(summary)


def _plant_name(plant: Plant | None) -> str:
    """Return a built-in plant's name, or else its devices and a checksum that tells its variants apart."""
    if plant is None:
        return "default"
    devices = ", ".join(f"{len(names)} {kind}" for kind, names in plant.devices.items())
    own = f"{devices} ({zlib.crc32(plant.model_dump_json().encode()):08x})"
    return next((name for name, known in PLANTS.items() if known == plant), own)

"""What every algorithm calls after an update: validation, TensorBoard, checkpoints and progress."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
import torch
from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams

from smcc_agents import Learned, Scorer, save_dispatcher
from smcc_agents.weights import BEST
from smcc_baselines import heuristic
from smcc_env import generate
from smcc_env.drawing import gantt_image
from smcc_env.primitives import Array
from smcc_training.evaluation.solving import checked
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.runs import Run

REFERENCES = ("H13", "greedy")


class Learner(Protocol):
    """A training algorithm. A checkpoint holds `network`, of which `scorer` is a part, and `optimizer`."""

    network: torch.nn.Module
    scorer: Scorer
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
        step: int,
        show: Callable[..., None],
        on_checkpoint: Callable[[int], None] | None,
    ) -> None:
        self.on_checkpoint = on_checkpoint
        self.run, self.config, self.learner, self.show = run, config, learner, show
        self.step, self.stopping, self.clock = step, False, time.perf_counter()
        self.dispatcher = Learned(learner.scorer, config.order)
        self.instances = [
            generate(problem, seed, split="validation")
            for problem in dict.fromkeys(config.named_problems())
            for seed in range(config.validation_instances)
        ]
        self.references = {
            name: self._by_problem([heuristic(name).solve(each).schedule.waiting for each in self.instances])
            for name in REFERENCES
        }
        self.best = run.best()
        # The references are runs of their own with the same tag, which puts them on the agent's chart.
        # What a killed run logged after its last checkpoint is purged.
        self.writers = {
            name: SummaryWriter(str(run.folder / "tensorboard" / name), purge_step=step + 1)
            for name in ("agent", *REFERENCES)
        }
        self._log_settings()

    def report(self, step: int, metrics: Mapping[str, float]) -> bool:
        """Log an update, validate and save if that is due, and return whether to go on."""
        writer, every = self.writers["agent"], self.config.validate_every
        for tag, value in metrics.items():
            writer.add_scalar(tag, value, step)
        writer.add_scalar(
            "time/steps_per_second", (step - self.step) / (time.perf_counter() - self.clock), step
        )
        due, self.step = step // every > self.step // every, step
        go_on = step < self.config.steps and not self.stopping
        if due or not go_on:
            self.validate_and_save()
        self.show(min(step, self.config.steps))
        self.clock = time.perf_counter()
        return go_on

    def validate_and_save(self) -> None:
        """Score the present weights, keep them if they are the best, and write a checkpoint."""
        waiting, step, writer = (
            self._by_problem(self.dispatcher.waiting(self.instances)),
            self.step,
            self.writers["agent"],
        )
        figures = {"waiting": float(waiting.mean())}
        for name, reference in self.references.items():
            self.writers[name].add_scalar("validation/waiting", reference.mean(), step)
            # As in RPI, a reference that waits under a minute counts as one minute.
            figures[f"cut_vs_{name}"] = float(np.mean((reference - waiting) / np.maximum(reference, 1)))
        for name, value in figures.items():
            writer.add_scalar(f"validation/{name}", value, step)
        if figures["cut_vs_greedy"] > (self.best["cut_vs_greedy"] if self.best else -math.inf):
            self.best = {"step": step, **figures}
            save_dispatcher(self.dispatcher, self.run.folder / BEST, **self.best)
            schedule = checked("the agent", self.dispatcher, self.instances[-1], 0, None).schedule
            writer.add_image("validation/gantt", gantt_image(schedule), step, dataformats="HWC")
        for each in self.writers.values():
            each.flush()
        self.run.save_checkpoint(step, self.learner.network, self.learner.optimizer)
        if self.on_checkpoint:
            self.on_checkpoint(step)
        cuts = ", ".join(f"{figures[f'cut_vs_{name}']:.1%} vs {name}" for name in REFERENCES)
        self.show(min(step, self.config.steps), f"validation cut {cuts}")

    def close(self) -> None:
        """Write out TensorBoard's logs."""
        for writer in self.writers.values():
            writer.close()

    def _by_problem(self, waiting: Any) -> Array:
        return np.reshape(waiting, (-1, self.config.validation_instances)).mean(axis=1)

    def _log_settings(self) -> None:
        config = self.config
        settings = config.model_dump(exclude={"ppo", "rollouts", "plant", "problems"}, exclude_none=True)
        settings["problems"] = " ".join(dict.fromkeys(problem.name for problem in config.named_problems()))
        settings |= {f"{config.algorithm}.{name}": value for name, value in getattr(config, config.algorithm)}
        metrics = {f"validation/{name}": 0.0 for name in ("waiting", "cut_vs_H13", "cut_vs_greedy")}
        # Unlike `add_hparams`, this makes no second run: the HParams view reads the curves themselves.
        log: Any = self.writers["agent"].file_writer
        for summary in hparams(settings, metrics):
            log.add_summary(summary)

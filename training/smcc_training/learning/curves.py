"""The validation curves in TensorBoard."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Generic

from torch.utils.tensorboard import SummaryWriter

from smcc_env.drawing import gantt_image
from smcc_training.environments.base import Policy
from smcc_training.learning.final_score import FINAL, final_in
from smcc_training.learning.validation import Figures, Validation


class Curves(Generic[Policy]):
    """Logs the measurements of one validation, and knows the best so far.

    The references are runs of their own in `folder`, with the agent's tags, which puts them on its charts.
    What they logged from `purge_step` on is dropped.
    """

    def __init__(
        self, folder: Path, validation: Validation[Policy], best: Figures, purge_step: int | None = None
    ) -> None:
        self.validation = validation
        self.best = best
        self._folder = folder
        self._purge_step = purge_step
        self._references: dict[str, SummaryWriter] = {}

    def log(
        self, policy: Policy, writer: SummaryWriter, step: int, keep: Callable[[Figures], None]
    ) -> Figures:
        """Measure, log and return the figures. If they are the best so far, call `keep` with them."""
        figures = self.validation.measure(policy)
        criterion = self.validation.criterion
        if figures[criterion] > self.best.get(criterion, -math.inf):
            self.best = {"step": step, **figures}
            keep(self.best)
            gantt = gantt_image(self.validation.sample(policy))
            writer.add_image("validation/gantt", gantt, step, dataformats="HWC")
        if not self._references:
            self._begin(writer, step)
        for name, means in self.validation.references.items():
            _add(self._references[name], "validation/", means, step)
        _add(writer, "validation/", figures, step)
        return figures

    def close(self) -> None:
        """Write out the references' logs."""
        for writer in self._references.values():
            writer.close()
        self._references = {}

    def _begin(self, writer: SummaryWriter, step: int) -> None:
        writer.add_text("validation", self.validation.describe(), step)
        for name in self.validation.environment.references:
            self._references[name] = SummaryWriter(str(self._folder / name), purge_step=self._purge_step)


def add_final(writer: SummaryWriter, best: Figures, step: int) -> None:
    """Log the final score among the figures of the best weights."""
    _add(writer, FINAL, final_in(best), step)


def _add(writer: SummaryWriter, prefix: str, figures: Figures, step: int) -> None:
    for name, value in figures.items():
        writer.add_scalar(prefix + name, value, step)
    writer.flush()

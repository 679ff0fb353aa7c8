"""The validation curves in TensorBoard, for `smcc train` and for a user's own training loop."""

import math
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import safetensors.torch
import torch
from torch.utils.tensorboard import SummaryWriter

from smcc_agents import Learned, save_dispatcher
from smcc_agents.storage import BEST
from smcc_env import Plant, Problem, get_problem
from smcc_env.core.arguments import listed
from smcc_env.drawing import gantt_image
from smcc_env.files.atomic import write_atomically
from smcc_training.environments.adapting import as_policy
from smcc_training.environments.static import STATIC
from smcc_training.learning.validation import Figures, Validation

Problems = Problem | str | Sequence[Problem | str]


class Curves:
    """Logs validations, and knows the best so far.

    The references are runs of their own in `folder`, with the agent's tags, which puts them on its charts.
    What they logged from `purge_step` on is dropped.
    """

    def __init__(self, folder: Path, best: Figures | None = None, purge_step: int | None = None) -> None:
        self.folder, self.best, self._purge_step = folder, best, purge_step
        self._references: dict[str, SummaryWriter] = {}

    def log(
        self, validation: Validation, policy: Any, writer: Any, step: int, keep: Callable[[Figures], None]
    ) -> Figures:
        """Measure, log and return the figures. If they are the best so far, call `keep` with them."""
        figures, criterion = validation.measure(policy), validation.criterion
        if figures[criterion] > (self.best or {}).get(criterion, -math.inf):
            self.best = {"step": step, **figures}
            keep(self.best)
            writer.add_image(
                "validation/gantt", gantt_image(validation.sample(policy)), step, dataformats="HWC"
            )
        for name, own in validation.references.items():
            if name not in self._references:
                self._references[name] = SummaryWriter(str(self.folder / name), purge_step=self._purge_step)
            _add(self._references[name], own, step)
        _add(writer, figures, step)
        return figures

    def close(self) -> None:
        """Write out the references' logs."""
        while self._references:
            self._references.popitem()[1].close()


def _add(writer: SummaryWriter, figures: Mapping[str, float], step: int) -> None:
    for name, value in figures.items():
        writer.add_scalar(f"validation/{name}", value, step)
    writer.flush()


def named_problems(problems: Problems, plant: Plant | str | PathLike[str] | None) -> list[Problem]:
    """Return one problem or several, by name or as they are, on `plant` if there is one."""
    return [get_problem(each, plant) for each in listed(problems)]


_CURVES: WeakKeyDictionary[SummaryWriter, Curves] = WeakKeyDictionary()


def log_validation(
    policy: Any,
    writer: SummaryWriter,
    step: int,
    problems: Problems,
    *,
    plant: Plant | str | PathLike[str] | None = None,
    instances: int = 5,
    detour_weight: float | None = None,
    keep: torch.nn.Module | None = None,
) -> Figures:
    """Add a point to the validation curves of `smcc train`, beside H13 and `greedy`.

    Args:
        policy: A solver, a dispatcher, or a function `(observation, env) -> action`.
        writer: TensorBoard's writer of your training loop.
        step: The place of the point on the curves.
        problems: Those whose validation instances are played.
        plant: Another plant than the paper's.
        instances: How many validation instances of each problem are played.
        detour_weight: That of the cost by which the best is chosen. The default is the policy's own, or 0.
        keep: A module whose `state_dict` is saved as `best.safetensors` in the writer's folder whenever the
            policy is the best that this writer has seen. A `Learned` policy is saved there without it.

    Returns:
        The means and cuts, by the names of their curves.
    """
    policy, folder = as_policy(STATIC, "the agent", policy), Path(writer.get_logdir())
    weight = getattr(policy, "detour_weight", 0.0) if detour_weight is None else detour_weight
    tasks = [STATIC.task(problem, {"detour_weight": weight}) for problem in named_problems(problems, plant)]
    validation = Validation(STATIC, tasks, instances)

    def save(notes: Figures) -> None:
        if keep is not None:
            state = {name: tensor.cpu().contiguous().clone() for name, tensor in keep.state_dict().items()}
            write_atomically(folder / BEST, safetensors.torch.save(state))
        elif isinstance(policy, Learned):
            save_dispatcher(policy, folder / BEST, **notes)

    return _CURVES.setdefault(writer, Curves(folder)).log(validation, policy, writer, step, save)

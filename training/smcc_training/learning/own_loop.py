"""The validation curves of `smcc train`, for a user's own training loop."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import safetensors.torch
import torch
from torch.utils.tensorboard import SummaryWriter

from smcc_agents.storage import BEST
from smcc_env import Plant, Problem, Solver, get_problem
from smcc_env.core.arguments import listed
from smcc_env.files.atomic import write_atomically
from smcc_env.live import Delays, Terms
from smcc_training.environments.adapting import as_object, as_policy, environment_of
from smcc_training.learning.curves import Curves
from smcc_training.learning.validation import Figures, Validation

Problems = Problem | str | Sequence[Problem | str]

_CURVES: WeakKeyDictionary[SummaryWriter, Curves[Any]] = WeakKeyDictionary()


def named_problems(problems: Problems, plant: Plant | str | PathLike[str] | None) -> list[Problem]:
    """Return one problem or several, by name or as they are, on `plant` if there is one."""
    return [get_problem(problem, plant) for problem in listed(problems)]


def log_validation(
    policy: object,
    writer: SummaryWriter,
    step: int,
    problems: Problems,
    *,
    plant: Plant | str | PathLike[str] | None = None,
    instances: int | None = None,
    detour_weight: float | None = None,
    keep: torch.nn.Module | None = None,
    env: str | None = None,
    delays: Delays | str | None = None,
    terms: Terms | None = None,
    plan: Solver | None = None,
) -> Mapping[str, Any]:
    """Add a point to the validation curves of `smcc train`, beside the rules of the policy's environment.

    Args:
        policy: A solver, a dispatcher of either environment, or a function `(observation, env) -> action`.
        writer: TensorBoard's writer of your training loop.
        step: The place of the point on the curves.
        problems: Those whose validation instances are played.
        plant: Another plant than the paper's.
        instances: How many validation instances of each problem are played. The default is 5, or 10 for a
            live policy.
        detour_weight: That of the cost by which the best is chosen. The default is the policy's own, or else
            the environment's.
        keep: A module whose `state_dict` is saved as `best.safetensors` in the writer's folder whenever the
            policy is the best that this writer has seen. A `Learned` or `LiveLearned` policy is saved there
            without it.
        env: The environment's id. The default is the policy's own, which for a function is `SMCC-v0`.
        delays: For a live policy, what days are drawn from. The default is `"normal"`.
        terms: For a live policy, the times and costs that a day runs by.
        plan: For a live policy, the solver that makes the plans. The default is `greedy`.

    Returns:
        The means and cuts, by the names of their curves. For a live policy, `env` holds the version's id.

    Raises:
        InputError: If the policy is of another environment than `env`, or an argument is not valid.
    """
    candidate = as_object("the agent", policy)
    environment = environment_of(candidate, env)
    agent = as_policy(environment, "the agent", candidate)
    if detour_weight is None:
        detour_weight = getattr(agent, "detour_weight", None)
    arguments = {"detour_weight": detour_weight, "delays": delays, "terms": terms, "plan": plan}
    arguments = {name: value for name, value in arguments.items() if value is not None}
    tasks = [environment.task(problem, arguments) for problem in named_problems(problems, plant)]
    count = environment.validation_instances if instances is None else instances
    path = Path(writer.get_logdir(), BEST)

    def save(notes: Figures) -> None:
        if keep is not None:
            _save_module(keep, path)
        elif isinstance(agent, environment.learned_type):
            environment.save(agent, path, notes)

    curves = _curves_of(writer, Validation(environment, tasks, count))
    return {**environment.label, **curves.log(agent, writer, step, save)}


def _curves_of(writer: SummaryWriter, validation: Validation[Any]) -> Curves[Any]:
    """Return the writer's curves. If the validation has changed, they forget their best."""
    curves = _CURVES.get(writer)
    if curves is not None:
        if curves.validation.is_like(validation):
            return curves
        curves.close()
        warnings.warn(
            "log_validation has other problems or conditions than in its last call with this writer, so the "
            "best is chosen anew from here on. For curves that can be compared, give each its own writer",
            stacklevel=3,
        )
    _CURVES[writer] = Curves(Path(writer.get_logdir()), validation, best={})
    return _CURVES[writer]


def _save_module(module: torch.nn.Module, path: Path) -> None:
    state = {name: tensor.cpu().contiguous().clone() for name, tensor in module.state_dict().items()}
    write_atomically(path, safetensors.torch.save(state))

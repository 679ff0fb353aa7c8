"""Train, evaluate and compare dispatchers. Each `smcc` command is one function of this package."""

# ruff: noqa: F401

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from smcc_training.benchmarks import bench
    from smcc_training.evaluation.evaluate import evaluate
    from smcc_training.evaluation.evaluation_files import save_evaluation
    from smcc_training.evaluation.policies import get_policy
    from smcc_training.evaluation.solve import solve_files
    from smcc_training.learning.callback import ValidationCallback
    from smcc_training.learning.config import TrainConfig, load_config
    from smcc_training.learning.own_loop import log_validation
    from smcc_training.learning.soap import Soap
    from smcc_training.learning.sweeps import sweep
    from smcc_training.learning.training import resume, train
    from smcc_training.scores.evaluation_result import Evaluation
    from smcc_training.scores.schedule_scores import Score

# Names are imported on first use, so that `smcc --help` waits for neither Numba nor torch.
_HOMES = {
    "Evaluation": "scores.evaluation_result",
    "Score": "scores.schedule_scores",
    "Soap": "learning.soap",
    "TrainConfig": "learning.config",
    "ValidationCallback": "learning.callback",
    "log_validation": "learning.own_loop",
    "bench": "benchmarks",
    "evaluate": "evaluation.evaluate",
    "get_policy": "evaluation.policies",
    "load_config": "learning.config",
    "resume": "learning.training",
    "save_evaluation": "evaluation.evaluation_files",
    "solve_files": "evaluation.solve",
    "sweep": "learning.sweeps",
    "train": "learning.training",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


class _FormerModules:
    """Finds the modules that old pickles name. Only for one of those does it import `smcc_env`."""

    @staticmethod
    def find_spec(name: str, *_: object) -> Any:
        ours = name.startswith(f"{__name__}.")
        return import_module("smcc_env.upgrades").FormerModules.find_spec(name) if ours else None


sys.meta_path.append(_FormerModules)

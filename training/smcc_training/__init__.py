"""Train, evaluate and compare dispatchers. Each `smcc` command is one function of this package."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from smcc_training.benchmarks import bench
    from smcc_training.config import TrainConfig, load_config
    from smcc_training.evaluation import evaluate
    from smcc_training.policies import get_policy
    from smcc_training.scores import Evaluation, Score
    from smcc_training.solving import solve_files
    from smcc_training.sweeps import sweep
    from smcc_training.tables import save_evaluation
    from smcc_training.training import resume, train

__all__ = [
    "Evaluation",
    "Score",
    "TrainConfig",
    "bench",
    "evaluate",
    "get_policy",
    "load_config",
    "resume",
    "save_evaluation",
    "solve_files",
    "sweep",
    "train",
]

# Names are imported on first use, so that `smcc --help` waits for neither Numba nor torch.
_HOMES = {
    "Evaluation": "scores",
    "Score": "scores",
    "TrainConfig": "config",
    "bench": "benchmarks",
    "evaluate": "evaluation",
    "get_policy": "policies",
    "load_config": "config",
    "resume": "training",
    "save_evaluation": "tables",
    "solve_files": "solving",
    "sweep": "sweeps",
    "train": "training",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

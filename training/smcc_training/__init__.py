"""Train, evaluate and compare dispatchers. Each `smcc` command is one function of this package."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from smcc_training.benchmarks import bench
    from smcc_training.cluster.sweeps import sweep
    from smcc_training.evaluation.judging import evaluate
    from smcc_training.evaluation.policies import get_policy
    from smcc_training.evaluation.scores import Evaluation, Score
    from smcc_training.evaluation.solving import solve_files
    from smcc_training.evaluation.tables import save_evaluation
    from smcc_training.learning.callback import ValidationCallback
    from smcc_training.learning.config import TrainConfig, load_config
    from smcc_training.learning.curves import log_validation
    from smcc_training.learning.training import resume, train

__all__ = [
    "Evaluation",
    "Score",
    "TrainConfig",
    "ValidationCallback",
    "bench",
    "evaluate",
    "get_policy",
    "load_config",
    "log_validation",
    "resume",
    "save_evaluation",
    "solve_files",
    "sweep",
    "train",
]

# Names are imported on first use, so that `smcc --help` waits for neither Numba nor torch.
_HOMES = {
    "Evaluation": "evaluation.scores",
    "Score": "evaluation.scores",
    "TrainConfig": "learning.config",
    "ValidationCallback": "learning.callback",
    "log_validation": "learning.curves",
    "bench": "benchmarks",
    "evaluate": "evaluation.judging",
    "get_policy": "evaluation.policies",
    "load_config": "learning.config",
    "resume": "learning.training",
    "save_evaluation": "evaluation.tables",
    "solve_files": "evaluation.solving",
    "sweep": "cluster.sweeps",
    "train": "learning.training",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

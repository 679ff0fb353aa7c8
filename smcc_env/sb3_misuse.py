"""Warnings for the uses of `Twins` in Stable-Baselines3 that go wrong without a word.

Stable-Baselines3 does not tell an environment who uses it. But both learning and evaluation begin with a
reset, and the call stack of that reset shows who asks.
"""

import inspect
import traceback
import warnings
from collections.abc import Iterator

from stable_baselines3.common.callbacks import CallbackList, EvalCallback, EventCallback
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, VecNormalize

_LIBRARIES = ("stable_baselines3.", "sb3_contrib.")
_EVALUATION_RECIPE = (
    "Give the environment for evaluation a VecMonitor where the one for training has Twins, such as "
    "VecNormalize(VecMonitor(SMCCVecEnv(...)), training=False, ...), or use smcc_training.ValidationCallback"
)


def wrappers_of(env: VecEnv) -> list[VecEnvWrapper]:
    """Return the wrappers of a batch, from the outside in."""
    wrappers = []
    while isinstance(env, VecEnvWrapper):
        wrappers.append(env)
        env = env.venv
    return wrappers


def warn_of_misuse(twins: VecEnvWrapper) -> None:
    """Warn if the caller of a reset of `Twins` should not use them."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if not frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
            continue
        if frame.f_code.co_name == "evaluate_policy":
            _warn_of_copies(twins)
            return
        if frame.f_code.co_name == "_setup_learn":
            model = frame.f_locals["self"]
            if isinstance(model, OffPolicyAlgorithm):
                _warn_of_replay(model)
            _check_evaluations(model.get_env(), frame.f_locals.get("callback"))
            return


def _warn_of_copies(twins: VecEnvWrapper) -> None:
    warnings.warn(
        f"an evaluation on Twins scores {twins.size} copies of each instance, so its mean rests on few "
        f"instances and its spread is too small. {_EVALUATION_RECIPE}",
        stacklevel=1,
    )


def _warn_of_replay(model: OffPolicyAlgorithm) -> None:
    warnings.warn(
        f"{type(model).__name__} replays old steps, but a twin's reward depends on what the other twins did "
        "at the time, so it learns wrong values; train it without Twins",
        stacklevel=1,
    )


def _check_evaluations(training_env: VecEnv, callback: object) -> None:
    """To copy the statistics of `VecNormalize`, an `EvalCallback` asserts that it has as many wrappers."""
    wrappers = wrappers_of(training_env)
    if not any(isinstance(wrapper, VecNormalize) for wrapper in wrappers):
        return
    for evaluation in _evaluations_in(callback):
        if len(wrappers_of(evaluation.eval_env)) < len(wrappers):
            warnings.warn(
                f"{type(evaluation).__name__} will fail, because its environment has fewer wrappers than the "
                f"one for training. Do not add Twins to it. {_EVALUATION_RECIPE}",
                stacklevel=1,
            )


def _evaluations_in(callback: object) -> Iterator[EvalCallback]:
    if isinstance(callback, EvalCallback):
        yield callback
    elif isinstance(callback, EventCallback):
        yield from _evaluations_in(callback.callback)
    elif isinstance(callback, CallbackList):
        yield from _evaluations_in(callback.callbacks)
    elif isinstance(callback, list):
        for part in callback:
            yield from _evaluations_in(part)

"""The statistics of `VecNormalize`, which SB3 keeps in a file apart from the model."""

import pickle
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.vec_env import VecNormalize

from smcc_agents.sb3.forensics import CHANGED, Observations, last_observations, looks_unchanged, of_one_step
from smcc_env import InputError
from smcc_env.primitives import Array


def statistics_of(
    model: BaseAlgorithm, name: str, arguments: Mapping[str, Any], file: Path | None, model_file: Path | None
) -> VecNormalize | None:
    """Return the statistics that a saved model needs: those in `file`, or else those beside `model_file`."""
    last, original = last_observations(model)
    if original is not None and not looks_unchanged(original, arguments):
        raise InputError(f"{name}: {CHANGED}")
    normalised = _normalised(model, arguments)
    if normalised is False and file is None:
        return None
    if normalised and original is None:
        raise InputError(f"{name}: {CHANGED}")
    if file is None and model_file is not None:
        file = _find(model_file)
    if file is None:
        raise InputError(
            f"{name}: {'was' if normalised else 'may have been'} trained under VecNormalize; give the file "
            "of its statistics with --vecnormalize, or pass evaluate the model with its environment"
        )
    statistics = _load(file, model)
    if last is not None and normalised not in (None, statistics.norm_obs):
        raise InputError(
            f"{file}: is not of {name}, whose observations were {'' if normalised else 'not '}normalised"
        )
    if last is not None and statistics.norm_obs:
        _check(statistics, file, model, last, arguments)
    return statistics


def observations_seen(statistics: VecNormalize) -> float:
    """Return how many observations the statistics rest on."""
    moments = statistics.obs_rms
    return (next(iter(moments.values())) if isinstance(moments, dict) else moments).count


def _normalised(model: BaseAlgorithm, arguments: Mapping[str, Any]) -> bool | None:
    """Return whether a saved model saw changed observations, or `None` if it may have."""
    last, original = last_observations(model)
    if last is not None and not looks_unchanged(last, arguments):
        return True
    if original is None:
        return False
    if last is None:
        return None
    # Of a graph, only some arrays may be normalised. Without `VecNormalize`, `original` is a step older.
    if not isinstance(last, Mapping) or not isinstance(original, Mapping):
        return False
    if isinstance(model, OffPolicyAlgorithm) and not of_one_step(original, last):
        return False
    return None


def _find(model: Path) -> Path | None:
    """Return the file that `CheckpointCallback` or RL Zoo wrote for a model's zip, if there is one."""
    if named := re.fullmatch(r"(.*)_(\d+_steps)", model.stem):
        of_checkpoint = model.with_name(f"{named[1]}_vecnormalize_{named[2]}.pkl")
        if of_checkpoint.is_file():
            return of_checkpoint
    # The Zoo keeps ENV_1/ENV/vecnormalize.pkl, with config.yml, for all the zips in ENV_1.
    kept = [path for path in model.parent.glob("*/vecnormalize.pkl") if _is_the_zoos(path, model)]
    return kept[0] if len(kept) == 1 else None


def _is_the_zoos(statistics: Path, model: Path) -> bool:
    folder = statistics.parent
    named = folder.name == model.stem or model.absolute().parent.name.startswith(f"{folder.name}_")
    return named or (folder / "config.yml").is_file()


def _load(path: Path, model: BaseAlgorithm) -> VecNormalize:
    """Read a saved `VecNormalize` with the model's observations. This runs the file's code."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        statistics = pickle.loads(path.read_bytes())
    except Exception as error:  # A damaged pickle can raise anything.
        raise InputError(f"{path}: not a saved VecNormalize: {error}") from None
    if not isinstance(statistics, VecNormalize):
        raise InputError(f"{path}: not a saved VecNormalize, but a {type(statistics).__name__}")
    if statistics.observation_space != model.observation_space:
        raise InputError(f"{path}: its observations are not those of the model")
    vars(statistics).update(class_attributes={}, returns=None)  # Without these it cannot be pickled again.
    return statistics


def _check(
    statistics: VecNormalize,
    path: Path,
    model: BaseAlgorithm,
    last: Observations,
    arguments: Mapping[str, Any],
) -> None:
    """Refuse statistics that cannot be the model's own, and warn of those from another moment of training."""
    # A callback saves after the statistics have taken in a step, and before the model has.
    if any(looks_unchanged(_restored(statistics, last, back), arguments) for back in (False, True)):
        return
    count = observations_seen(statistics)
    if round(count) == model.num_timesteps + model.n_envs:
        raise InputError(
            f"{path}: does not explain the model's last observation. Either these are the statistics of "
            "another run, or a wrapper changed the observations afterwards; then write a Dispatcher"
        )
    warnings.warn(
        f"{path}: was not saved together with the model ({count:,.0f} observations against "
        f"{model.num_timesteps:,} steps); the score is that of this pair",
        stacklevel=3,
    )


def _restored(statistics: VecNormalize, observations: Observations, step_back: bool) -> Observations:
    """Undo the normalisation, as it is or as it was a step earlier. Clipped values become NaN."""

    def restore(values: Array, moments: RunningMeanStd, newest: Array | None) -> Array:
        mean = moments.mean
        variance = moments.var
        if step_back and newest is not None and moments.count > len(newest):
            count = moments.count - len(newest)
            newest = newest.astype(float)
            square = ((variance + mean**2) * moments.count - (newest**2).sum(axis=0)) / count
            mean = (mean * moments.count - newest.sum(axis=0)) / count
            variance = np.maximum(square - mean**2, 0)
        restored = values * np.sqrt(variance + statistics.epsilon) + mean
        return np.where(np.abs(values) < statistics.clip_obs, restored, np.nan)

    moments: Any = statistics.obs_rms
    newest: Any = vars(statistics).get("old_obs")
    if not isinstance(observations, Mapping):
        return restore(observations, moments, newest)
    return {
        key: restore(values, moments[key], newest and newest[key]) if key in moments else values
        for key, values in observations.items()
    }

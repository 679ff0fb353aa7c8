"""A model in memory as a dispatcher. Its environment says what it sees."""

import re
import warnings
from collections.abc import Iterator, Mapping
from copy import copy
from typing import Any

import gymnasium
from gymnasium import wrappers
from stable_baselines3.common import vec_env
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, VecNormalize

from smcc_agents.sb3.dispatchers import LiveModel, StaticModel, dispatcher_for, fits
from smcc_agents.sb3.forensics import CHANGED, REMEDY, last_observations, looks_unchanged
from smcc_agents.sb3.loading import without_env
from smcc_agents.sb3.normalisation import observations_seen
from smcc_env import InputError
from smcc_env.primitives import setups_of
from smcc_env.sb3 import Twins

_HARMLESS = (
    vec_env.VecMonitor,
    vec_env.VecCheckNan,
    vec_env.VecVideoRecorder,
    VecNormalize,
    Monitor,
    Twins,
    wrappers.OrderEnforcing,
    wrappers.PassiveEnvChecker,
    wrappers.TimeLimit,
    wrappers.RecordVideo,
    wrappers.RecordEpisodeStatistics,
    wrappers.NormalizeReward,
    gymnasium.RewardWrapper,
)
_CHANGING = (
    gymnasium.ObservationWrapper,
    gymnasium.ActionWrapper,
    wrappers.FrameStackObservation,
    wrappers.MaxAndSkipObservation,
)
_PRICES = ("detour_weight", "terms")
"""The arguments in which a model's environments may differ."""


def from_model(model: BaseAlgorithm) -> StaticModel | LiveModel:
    """Return a model in memory as a dispatcher, with the arguments and normalisation of its environment.

    It acts on the model's present weights and statistics, and changes neither them nor the training mode.
    """
    name = type(model).__name__
    env = model.get_env()
    if env is None:
        return without_env(model, name)
    arguments = _arguments_of(env, name)
    statistics = model.get_vec_normalize_env()
    last, original = last_observations(model)
    is_normalised = statistics is not None and statistics.norm_obs
    shown = vars(statistics).get("old_obs") if is_normalised else last
    if not fits(model, arguments) or (shown is not None and not looks_unchanged(shown, arguments)):
        raise InputError(f"{name}: {CHANGED}")
    if statistics is None and original is not None and not isinstance(model, OffPolicyAlgorithm):
        raise InputError(f"{name}: was trained under VecNormalize; wrap its env with VecNormalize.load")
    was_loaded = last is None and model.num_timesteps > 0
    if was_loaded and original is not None and _has_seen_nothing(statistics):
        raise InputError(
            f"{name}: its VecNormalize is new; restore that of its training with VecNormalize.load"
        )
    if unknown_wrappers := ", ".join(_unknown_wrappers(env)):
        warnings.warn(
            f"{name}: is scored without {unknown_wrappers}. If that changes observations, actions or masks, "
            f"{REMEDY}",
            stacklevel=2,
        )
    _restamp(model, arguments)
    return dispatcher_for(model, arguments, statistics)


def _has_seen_nothing(statistics: VecNormalize | None) -> bool:
    """Return whether observations are normalised by the statistics of one reset at most."""
    if statistics is None or not statistics.norm_obs:
        return False
    return observations_seen(statistics) < statistics.num_envs + 1


def _restamp(model: BaseAlgorithm, arguments: Mapping[str, Any]) -> None:
    """Make a model's zips name the environment that it is in now. SB3 keeps the space of its first one."""
    if getattr(model.observation_space, "smcc_arguments", None) != arguments:
        model.observation_space = copy(model.observation_space)
        model.observation_space.smcc_arguments = dict(arguments)  # type: ignore[attr-defined]


def _arguments_of(env: VecEnv, name: str) -> Mapping[str, Any]:
    """Return the stamp of the environment inside `env`, if its wrappers leave the policy's view alone."""
    stamps = [setup.stamp for setup in setups_of(env)]
    if not stamps:
        raise InputError(f"{name}: its environment is not SMCC-v0 or SMCC-Live")
    no_prices = dict.fromkeys(_PRICES)
    if any(stamp | no_prices != stamps[0] | no_prices for stamp in stamps):
        raise InputError(f"{name}: its environments differ in their arguments; give it one with set_env")
    is_changed = any(any(env.unwrapped.env_is_wrapped(wrapper)) for wrapper in _CHANGING)
    normalisers = [layer for layer in _layers(env) if isinstance(layer, VecNormalize) and layer.norm_obs]
    if is_changed or len(normalisers) > 1:
        raise InputError(f"{name}: {CHANGED}")
    return stamps[0]


def _unknown_wrappers(env: VecEnv) -> list[str]:
    names = [type(layer).__name__ for layer in _layers(env) if not isinstance(layer, _HARMLESS)]
    if isinstance(env.unwrapped, vec_env.SubprocVecEnv):
        # Of another process's wrappers we get only the text, such as <Monitor<TimeLimit<SMCCEnv<SMCC-v0>>>>.
        text = env.unwrapped.env_method("__str__", indices=0)[0]
        known = {"SMCCEnv", "SMCCLiveEnv", *(wrapper.__name__ for wrapper in _HARMLESS)}
        names += sorted(set(re.findall(r"<(\w+)(?=<)", text)) - known)
    return names


def _layers(env: VecEnv) -> Iterator[VecEnvWrapper | gymnasium.Wrapper]:
    """Yield the wrappers of a batch, then those of its first environment if that is in this process."""
    while isinstance(env, VecEnvWrapper):
        yield env
        env = env.venv
    single = env.envs[0] if isinstance(env, vec_env.DummyVecEnv) else None
    while isinstance(single, gymnasium.Wrapper):
        yield single
        single = single.env

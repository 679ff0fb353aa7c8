"""A user's own Stable-Baselines3 model as a dispatcher, which sees what it saw in training or is refused."""

import re
import warnings
from collections.abc import Iterator, Mapping
from copy import copy
from os import PathLike
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch
from gymnasium import spaces, wrappers
from sb3_contrib import ARS, QRDQN, MaskablePPO, RecurrentPPO
from sb3_contrib.ars.policies import ARSPolicy
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from sb3_contrib.qrdqn.policies import QRDQNPolicy
from stable_baselines3 import DQN, PPO
from stable_baselines3.common import vec_env
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, VecNormalize
from stable_baselines3.dqn.policies import DQNPolicy

from smcc_agents.forensics import BOUND, CHANGED, REMEDY, looks_swept, looks_unchanged
from smcc_agents.normalisation import statistics_of
from smcc_agents.threads import torch_threads
from smcc_env import Dispatcher, InputError, SMCCEnv
from smcc_env.errors import unknown
from smcc_env.primitives import ORDERS, columns_of

# By policy, subclasses first. A2C and TRPO act as PPO does.
_ALGORITHMS: dict[type, Any] = {
    MaskableActorCriticPolicy: MaskablePPO,
    RecurrentActorCriticPolicy: RecurrentPPO,
    ActorCriticPolicy: PPO,
    DQNPolicy: DQN,
    QRDQNPolicy: QRDQN,
    ARSPolicy: ARS,
}
_HARMLESS = (
    *(vec_env.VecMonitor, vec_env.VecCheckNan, vec_env.VecVideoRecorder, VecNormalize, Monitor),
    *(wrappers.OrderEnforcing, wrappers.PassiveEnvChecker, wrappers.TimeLimit, wrappers.RecordVideo),
    *(wrappers.RecordEpisodeStatistics, wrappers.NormalizeReward, gymnasium.RewardWrapper),
)
_CHANGING = (
    *(gymnasium.ObservationWrapper, gymnasium.ActionWrapper, wrappers.FrameStackObservation),
    wrappers.MaxAndSkipObservation,
)


class _Model(Dispatcher):
    """A masked action falls back to a legal one, as it did in training."""

    strict = False

    def __init__(self, model: Any, arguments: Mapping[str, Any], statistics: VecNormalize | None) -> None:
        # The copy shares the policy, and can be sent to another machine.
        self.model = copy(model)
        for name in ("env", "_vec_normalize_env", "_logger", "replay_buffer", "rollout_buffer"):
            setattr(self.model, name, None)
        self.arguments, self.statistics = dict(arguments), statistics
        self.order, self.lookahead = arguments["order"], arguments["lookahead"]
        self.memory: Any = None

    def env_arguments(self) -> dict[str, Any]:
        return self.arguments | {"order": self.order, "strict": self.strict}

    def reset(self, env: SMCCEnv, seed: int) -> None:
        if env.action_space != self.model.action_space:
            raise InputError(
                f"{env.instance.name}: needs the actions {env.action_space}, but the model has "
                f"{self.model.action_space}; train it on this plant, or with max_devices"
            )
        if env.observation_space != self.model.observation_space:
            raise InputError(CHANGED)
        self.memory = None

    @torch_threads(1)
    def act(self, observation: Any, env: SMCCEnv) -> int:
        if self.statistics is not None:
            observation = self.statistics.normalize_obs(observation)
        policy = self.model.policy
        masks = {"action_masks": env.action_masks()} if isinstance(policy, MaskableActorCriticPolicy) else {}
        training = [module for module in policy.modules() if module.training]
        try:
            action, self.memory = self.model.predict(
                observation, self.memory, np.array([self.memory is None]), deterministic=True, **masks
            )
        finally:
            for module in training:
                module.training = True
        return int(action)


def load_sb3(
    path: str | PathLike[str], *, vecnormalize: str | PathLike[str] | None = None, order: str | None = None
) -> Dispatcher:
    """Load a model of SB3 or sb3-contrib. This runs the code in the file, and in that of the statistics.

    Args:
        vecnormalize: the file of its statistics, unless RL Zoo or `CheckpointCallback` wrote that.
        order: the order that the model was trained in, if its zip does not say.
    """
    if order is not None and order not in ORDERS:
        raise InputError(unknown("order", str(order), ORDERS))
    # Loading would reseed the caller's random streams, and make room for a whole replay buffer.
    unused: dict[str, Any] = {"seed": None, "buffer_size": 1}
    try:
        data, _, _ = load_from_zip_file(str(path), custom_objects=unused, device="cpu")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except ValueError as error:
        raise InputError(f"{path}: not an SB3 model: {error}") from None
    except ModuleNotFoundError as error:
        raise InputError(f"{path}: {error}; install the module that its policy comes from") from None
    policy = (data or {}).get("policy_class", object)
    algorithm = next((found for base, found in _ALGORITHMS.items() if issubclass(policy, base)), None)
    if algorithm is None:
        raise InputError(f"{path}: not a discrete algorithm of SB3 or sb3-contrib; wrap it in a Dispatcher")
    with torch.random.fork_rng([]):
        model = algorithm.load(path, custom_objects=unused, device="cpu")
    return _without_env(model, str(path), order, Path(vecnormalize) if vecnormalize else None, Path(path))


def from_model(model: BaseAlgorithm) -> Dispatcher:
    """Return a model in memory as a dispatcher, with the arguments and normalisation of its environment.

    It acts on the model's present weights and statistics, and changes neither them nor the training mode.
    """
    name, env = type(model).__name__, model.get_env()
    if env is None:
        return _without_env(model, name, None, None, None)
    arguments, statistics = _arguments_of(env, name), model.get_vec_normalize_env()
    last, original = vars(model)["_last_obs"], vars(model)["_last_original_obs"]
    normalised = statistics is not None and statistics.norm_obs
    shown = vars(statistics).get("old_obs") if normalised else last
    if not _fits(model, arguments) or (shown is not None and not looks_unchanged(shown, arguments)):
        raise InputError(f"{name}: {CHANGED}")
    if statistics is None and original is not None and not isinstance(model, OffPolicyAlgorithm):
        raise InputError(f"{name}: was trained under VecNormalize; wrap its env with VecNormalize.load")
    if unknown_wrappers := ", ".join(_unknown_wrappers(env)):
        warnings.warn(
            f"{name}: is scored without {unknown_wrappers}. If that changes observations, actions or masks, "
            f"{REMEDY}",
            stacklevel=2,
        )
    return _Model(model, arguments, statistics)


def _arguments_of(env: VecEnv, name: str) -> Mapping[str, Any]:
    """Return the arguments of the SMCC-v0 inside `env`, if its wrappers leave the policy's view alone."""
    base, layers = env.unwrapped, list(_layers(env))
    found = base.get_attr("arguments") if base.has_attr("arguments") else [{}]
    if "order" not in found[0]:
        raise InputError(f"{name}: its environment is not SMCC-v0")
    if any(dict(other, detour_weight=0) != dict(found[0], detour_weight=0) for other in found):
        raise InputError(f"{name}: its environments differ in their arguments; give it one with set_env")
    if (
        any(any(base.env_is_wrapped(kind)) for kind in _CHANGING)
        or sum(isinstance(layer, VecNormalize) and layer.norm_obs for layer in layers) > 1
    ):
        raise InputError(f"{name}: {CHANGED}")
    return found[0]


def _unknown_wrappers(env: VecEnv) -> list[str]:
    names = [type(layer).__name__ for layer in _layers(env) if not isinstance(layer, _HARMLESS)]
    if isinstance(env.unwrapped, vec_env.SubprocVecEnv):
        inside = re.findall(r"<(\w+)(?=<)", env.unwrapped.env_method("__str__", indices=0)[0])
        names += sorted(set(inside) - {"SMCCEnv", *(kind.__name__ for kind in _HARMLESS)})
    return names


def _layers(env: Any) -> Iterator[Any]:
    """Yield the wrappers of a batch, then those of its first environment if that is in this process."""
    while isinstance(env, VecEnvWrapper):
        yield env
        env = env.venv
    env = env.envs[0] if isinstance(env, vec_env.DummyVecEnv) else None
    while isinstance(env, gymnasium.Wrapper):
        yield env
        env = env.env


def _fits(model: Any, arguments: Mapping[str, Any]) -> bool:
    """Return whether a model's spaces are of the kind that these arguments give."""
    space, actions = model.observation_space, model.action_space
    if not isinstance(actions, spaces.Discrete):
        return False
    if arguments.get("observation") == "graph":
        return isinstance(space, spaces.Dict)
    return space == spaces.Box(-BOUND, BOUND, (int(actions.n) * len(columns_of(arguments["lookahead"])),))


def _without_env(model: Any, name: str, order: str | None, given: Path | None, path: Path | None) -> _Model:
    """Return a dispatcher for a model that knows only its spaces and its last observations."""
    stamp = getattr(model.observation_space, "smcc_arguments", None)
    if stamp and stamp.get("env") == "live":
        raise InputError(f"{name}: is a policy for SMCC-Live-v0, not for SMCC-v0")
    candidates = (
        [stamp] if stamp else [{"order": order or "sweep", "lookahead": each} for each in (False, True)]
    )
    arguments = next((each for each in candidates if _fits(model, each)), None)
    if arguments is None:
        raise InputError(f"{name}: {CHANGED}")
    if order not in (None, arguments["order"]):
        raise InputError(f"{name}: was trained in the order {arguments['order']}, not {order}")
    raw = [each for each in (vars(model)["_last_original_obs"], vars(model)["_last_obs"]) if each is not None]
    if not stamp and order is None:
        raw = [each for each in raw if looks_unchanged(each, arguments | {"order": "seq3"})]
        if not all(looks_swept(each, arguments) for each in raw):
            raise InputError(
                f"{name}: does not seem to be trained in the order sweep; give its order with --order. "
                f"If a wrapper changed its observations, {REMEDY}"
            )
    dispatcher = _Model(model, arguments, statistics_of(model, name, arguments, given, path))
    if not stamp and order is None:
        warnings.warn(f"{name}: does not say its order, so sweep is assumed; --order names it", stacklevel=3)
    return dispatcher

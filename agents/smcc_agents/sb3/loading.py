"""A saved model of Stable-Baselines3 as a dispatcher, which sees what it saw in training or is refused."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import torch
from sb3_contrib import ARS, QRDQN, MaskablePPO, RecurrentPPO
from sb3_contrib.ars.policies import ARSPolicy
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from sb3_contrib.qrdqn.policies import QRDQNPolicy
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.dqn.policies import DQNPolicy

from smcc_agents.sb3.dispatchers import LiveModel, StaticModel, dispatcher_for, fits
from smcc_agents.sb3.forensics import CHANGED, REMEDY, last_observations, looks_out_of_turn, looks_unchanged
from smcc_agents.sb3.normalisation import statistics_of
from smcc_env import InputError
from smcc_env.errors import unknown
from smcc_env.primitives import ORDERS

# By policy, subclasses first. A2C and TRPO act as PPO does.
_ALGORITHMS: dict[type, type[BaseAlgorithm]] = {
    MaskableActorCriticPolicy: MaskablePPO,
    RecurrentActorCriticPolicy: RecurrentPPO,
    ActorCriticPolicy: PPO,
    DQNPolicy: DQN,
    QRDQNPolicy: QRDQN,
    ARSPolicy: ARS,
}


def load_sb3(
    path: str | PathLike[str], *, vecnormalize: str | PathLike[str] | None = None, order: str | None = None
) -> Any:
    """Load a model of Stable-Baselines3 or sb3-contrib. This runs the code in its file and its statistics.

    Args:
        path: The model's `.zip`.
        vecnormalize: The file of its `VecNormalize` statistics. Those that RL Zoo, `CheckpointCallback` or
            `ValidationCallback` wrote are found without it.
        order: The order to play in. The default is the order that the zip names, or else `"sweep"`.

    Returns:
        A `Dispatcher`, or a `LiveDispatcher` for a model of a live environment.

    Raises:
        InputError: If the file is no model of a discrete algorithm, or the model could not be shown the
            observations that it was trained on.
    """
    if order is not None and order not in ORDERS:
        raise InputError(unknown("order", str(order), ORDERS))
    model = _load_model(path)
    statistics_file = Path(vecnormalize) if vecnormalize else None
    return without_env(model, str(path), order, statistics_file, Path(path))


def _load_model(path: str | PathLike[str]) -> BaseAlgorithm:
    # Loading would make room for a whole replay buffer.
    # A schedule of the learning rate may come from a package that is not here, as RL Zoo's does.
    unused = {"buffer_size": 1, "learning_rate": 0.0, "lr_schedule": None}
    try:
        data, _, _ = load_from_zip_file(str(path), custom_objects=unused, device="cpu")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except ValueError as error:
        raise InputError(f"{path}: not an SB3 model: {error}") from None
    except ModuleNotFoundError as error:
        raise InputError(f"{path}: {error}; install the module that its policy comes from") from None
    stored = data or {}
    policy = stored.get("policy_class", object)
    for base, algorithm in _ALGORITHMS.items():
        if issubclass(policy, base):
            # With its seed, it would also reseed the caller's random streams.
            with torch.random.fork_rng([]):
                model = algorithm.load(Path(path), custom_objects=unused | {"seed": None}, device="cpu")
            model.seed = stored.get("seed")
            return model
    raise InputError(f"{path}: not a discrete algorithm of SB3 or sb3-contrib; wrap it in a Dispatcher")


def without_env(
    model: BaseAlgorithm,
    name: str,
    order: str | None = None,
    statistics_file: Path | None = None,
    model_file: Path | None = None,
) -> StaticModel | LiveModel:
    """Return a dispatcher for a model that knows only its spaces and its last observations."""
    stamp = getattr(model.observation_space, "smcc_arguments", None)
    arguments = _fitting_arguments(model, name, stamp)
    doubt = None
    if order is None:
        doubt = _doubt_of_order(model, name, arguments, bool(stamp))
    elif order != arguments.get("order", order):
        if stamp:
            doubt = f"says that it was trained in the order {arguments['order']}; {order} is used, as asked"
        arguments = arguments | {"order": order}
    statistics = statistics_of(model, name, arguments, statistics_file, model_file)
    if doubt:
        warnings.warn(f"{name}: {doubt}", stacklevel=3)
    return dispatcher_for(model, arguments, statistics)


def _fitting_arguments(model: BaseAlgorithm, name: str, stamp: dict[str, Any] | None) -> dict[str, Any]:
    """Return the stamp, or for a model of release 1.0, which has none, the arguments that fit its spaces."""
    guesses = [{"order": "sweep", "lookahead": False}, {"order": "sweep", "lookahead": True}]
    for arguments in [stamp] if stamp else guesses:
        if fits(model, arguments):
            return arguments
    raise InputError(f"{name}: {CHANGED}")


def _doubt_of_order(
    model: BaseAlgorithm, name: str, arguments: Mapping[str, Any], stamped: bool
) -> str | None:
    """Hold the model's last observations against the order that it would be scored in."""
    if arguments.get("order") != "sweep" or arguments.get("observation") == "graph":
        return None
    in_any_order = {**arguments, "order": "seq3"}  # An order that pushes has the fewest tests.
    kept = [shown for shown in last_observations(model) if isinstance(shown, np.ndarray)]
    raw = [shown for shown in kept if looks_unchanged(shown, in_any_order)]
    if not all(looks_unchanged(shown, arguments) for shown in raw):
        raise InputError(
            f"{name}: was not last trained in the order sweep; give its order with --order. "
            f"If a wrapper changed its observations, {REMEDY}"
        )
    if any(looks_out_of_turn(shown, arguments) for shown in raw):
        return "is played in the order sweep, but may have been trained in another; --order names it"
    return None if stamped else "does not say its order, so sweep is assumed; --order names it"

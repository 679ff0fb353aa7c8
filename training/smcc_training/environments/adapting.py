"""Make a policy of whatever a user brings."""

import inspect
import sys
from collections.abc import Callable
from typing import Any

from smcc_env import InputError, Solver
from smcc_env.errors import unknown
from smcc_env.live import LiveDispatcher
from smcc_training.environments import ALIASES, NAMES, get_environment, others_than
from smcc_training.environments.base import Environment, Policy


def as_policy(environment: Environment[Policy], name: str, candidate: object) -> Policy:
    """Return a policy for a user's solver, dispatcher, class of either, function, or model of SB3."""
    policy: Any = as_object(name, candidate)
    if isinstance(policy, environment.policy_type):
        _check_methods(environment, name, policy)
        return policy
    if not inspect.isroutine(policy):
        for other in others_than(environment):
            if isinstance(policy, other.policy_type):
                raise InputError(f"{name}: is no policy for {environment.id}: it {other.misplaced}")
    if not callable(policy):
        types = dict.fromkeys([environment.dispatcher_type.__name__, environment.policy_type.__name__])
        raise InputError(f"{name}: is not a {', a '.join(types)} or a function (observation, env) -> action")
    _check_call(name, policy, "function", "observation", "env")
    return environment.acting_by(policy)


def as_object(name: str, candidate: object) -> object:
    """Return an instance for a class, a dispatcher for a model of SB3, and anything else as it is."""
    if isinstance(candidate, type):
        candidate = _instance_of(name, candidate)
    # Whoever has a model has imported SB3, and no one else should wait for torch.
    sb3 = sys.modules.get("stable_baselines3.common.base_class")
    if sb3 and isinstance(candidate, sb3.BasePolicy):
        raise InputError(f"{name}: is only a model's policy, which knows no environment; give the model")
    if sb3 and isinstance(candidate, sb3.BaseAlgorithm):
        from smcc_agents.sb3.in_memory import from_model

        return from_model(candidate)
    return candidate


def environment_of(policy: object, env: str | None) -> Environment[Any]:
    """Return the environment with the id `env`, or without one, the environment that a policy is for."""
    if env is not None:
        if ALIASES.get(env, env) not in NAMES:
            raise InputError(unknown("environment", str(env), ALIASES))
        return get_environment(ALIASES.get(env, env))
    if isinstance(policy, LiveDispatcher):
        from smcc_training.environments.live import live_environment, version_of

        return live_environment(version_of(policy))
    return get_environment(NAMES[0])


def _instance_of(name: str, policy_class: Any) -> object:
    if inspect.isabstract(policy_class):
        raise InputError(f"{name}: does not implement {', '.join(sorted(policy_class.__abstractmethods__))}")
    try:
        return policy_class()
    except TypeError as error:
        raise InputError(f"{name}: cannot be made without arguments: {error}") from None


def _check_methods(environment: Environment[Any], name: str, policy: Any) -> None:
    if isinstance(policy, environment.dispatcher_type):
        _check_call(name, policy.act, "act", "observation", "env")
    if isinstance(policy, Solver):
        _check_call(name, policy.solve, "solve", "instance", seed=0, time_limit=None)


def _check_call(
    name: str, function: Callable[..., object], title: str, *arguments: str, **keywords: object
) -> None:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        raise InputError(f"{name}: its {title} must take ({', '.join([*arguments, *keywords])})") from None
    except ValueError:
        pass  # Compiled functions may have no signature.

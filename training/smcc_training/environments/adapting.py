"""Make a policy of whatever a user brings."""

import inspect
import sys
from collections.abc import Callable
from typing import Any

from smcc_env import InputError, Solver
from smcc_training.environments import others_than
from smcc_training.environments.record import Environment


def as_policy(environment: Environment, name: str, found: Any) -> Any:
    """Return a policy for a user's solver, dispatcher, class of either, function, or model of SB3."""
    if inspect.isabstract(found):
        raise InputError(f"{name}: does not implement {', '.join(sorted(found.__abstractmethods__))}")
    if isinstance(found, type):
        try:
            found = found()
        except TypeError as error:
            raise InputError(f"{name}: cannot be made without arguments: {error}") from None
    # Whoever has a model has imported SB3, and no one else should wait for torch.
    if sb3 := sys.modules.get("stable_baselines3.common.base_class"):
        if isinstance(found, sb3.BasePolicy):
            raise InputError(f"{name}: is only a model's policy, which knows no environment; give the model")
        if isinstance(found, sb3.BaseAlgorithm):
            from smcc_agents.sb3.in_memory import from_model

            found = from_model(found)
    if isinstance(found, environment.kind):
        if isinstance(found, environment.function.__bases__[-1]):
            _check_call(name, found.act, "act", "observation", "env")
        if isinstance(found, Solver):
            _check_call(name, found.solve, "solve", "instance", seed=0, time_limit=None)
        return found
    for other in () if inspect.isroutine(found) else others_than(environment):
        if isinstance(found, other.kind):
            raise InputError(f"{name}: is a policy for {other.id}, which {other.misplaced}")
    if not callable(found):
        kinds = ", a ".join(
            dict.fromkeys(k.__name__ for k in (environment.function.__bases__[-1], environment.kind))
        )
        raise InputError(f"{name}: is not a {kinds} or a function (observation, env) -> action")
    _check_call(name, found, "function", "observation", "env")
    return environment.function(found)


def _check_call(
    name: str, function: Callable[..., Any], title: str, *arguments: str, **keywords: Any
) -> None:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        raise InputError(f"{name}: its {title} must take ({', '.join([*arguments, *keywords])})") from None
    except ValueError:
        pass  # Compiled functions may have no signature.

"""The names of policies that carry out a plan."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from smcc_agents.importing import IMPORTABLE, import_named
from smcc_agents.live import load_live_dispatcher, pretrained_live
from smcc_baselines.live import Follow, Reroute
from smcc_env import InputError, Solver
from smcc_env.errors import unknown
from smcc_env.live import LiveDispatcher, SMCCLiveEnv
from smcc_env.primitives import Array
from smcc_training.evaluation.policies import LIVE_NAMES, NAMES, check_call

_BUILT_IN: dict[str, Callable[[], LiveDispatcher]] = dict(
    zip(LIVE_NAMES, (Follow, Reroute, pretrained_live), strict=True)
)
_PLANNER = "makes a plan, and cannot carry one out; give it as the --plan"


def get_live_policy(name: str | PathLike[str]) -> LiveDispatcher:
    """Return `follow`, `reroute`, `pretrained-live`, a live run's folder or weights, or `module:name`."""
    name = str(name)
    if name in _BUILT_IN:
        return _BUILT_IN[name]()
    if name.partition("@")[0] in NAMES:
        raise InputError(f"{name}: {_PLANNER}")
    if name.endswith(".zip") or re.search(r"\.py(:\w+)?$", name):
        raise InputError(f"{name}: give module:name, of a LiveDispatcher or a function (observation, env)")
    if name and Path(name).exists():
        return load_live_dispatcher(name)
    if re.fullmatch(IMPORTABLE, name):
        return as_live_dispatcher(name, import_named(name))
    if len(Path(name).parts) > 1 or Path(name).suffix:
        raise InputError(f"{name}: no such run folder or weights file")
    raise InputError(f"{unknown('policy', name, LIVE_NAMES)} (or give a run folder, or module:name)")


@dataclass
class _Function(LiveDispatcher):
    function: Callable[[Array, SMCCLiveEnv], int]

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        return self.function(observation, env)


def as_live_dispatcher(name: str, found: Any) -> LiveDispatcher:
    """Return a dispatcher for a name, a user's `LiveDispatcher` or its class, or a function."""
    if isinstance(found, str | PathLike):
        return get_live_policy(found)
    if isinstance(found, Solver) and not hasattr(found, "play_days"):
        raise InputError(f"{name}: {_PLANNER}")
    if inspect.isabstract(found):
        raise InputError(f"{name}: does not implement {', '.join(sorted(found.__abstractmethods__))}")
    if isinstance(found, type):
        check_call(name, found, "class")
        found = found()
    if isinstance(found, LiveDispatcher):
        check_call(name, found.act, "act", "observation", "env")
        return found
    if not callable(found):
        raise InputError(f"{name}: is not a LiveDispatcher or a function (observation, env) -> action")
    check_call(name, found, "function", "observation", "env")
    return _Function(found)

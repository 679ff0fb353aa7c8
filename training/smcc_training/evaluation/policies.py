"""Policy names, as every command takes them."""

import importlib
import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from smcc_baselines import HEURISTICS, CpSat, Search, heuristic
from smcc_env import Dispatcher, InputError, SMCCEnv, Solver
from smcc_env.errors import unknown
from smcc_env.primitives import Array

Act = Callable[[Array, SMCCEnv], int]

NAMES = (*HEURISTICS, "pretrained", "search", "cpsat")


def get_policy(name: str, *, iterations: int | None = None, trust_zip: bool = False) -> Solver:
    """Return the policy with this name.

    Args:
        name: `H11` to `H35`, `greedy`, `random`, `pretrained`, `search`, `cpsat`, a run folder, a
            `.safetensors` file, an SB3 `.zip`, or `module:name`. `@N` after a learned one takes the best
            of N episodes.
        iterations: a repeatable budget of moves for `search`, in place of its time limit.
        trust_zip: allow an SB3 `.zip`. Loading one runs the code in it.
    """
    if name in HEURISTICS:
        return heuristic(name)
    if name in ("search", "cpsat"):
        search = Search(starts=(get_policy("pretrained"),), iterations=iterations)
        return search if name == "search" else CpSat(search)
    if re.search(r"\.py(:\w+)?$", name):
        raise InputError(f"{name}: write your own policy as module:name, such as folder.mine:MyDispatcher")
    path = Path(name)
    if name == "pretrained" or (name and path.exists()):
        import smcc_agents

        if name == "pretrained":
            return smcc_agents.pretrained()
        if path.suffix != ".zip" or path.is_dir():
            return smcc_agents.load_dispatcher(path)
        if not trust_zip:
            raise InputError(f"{name}: loading an SB3 .zip runs its code; pass --trust-zip if you trust it")
        return smcc_agents.load_sb3(path)
    if sampled := re.fullmatch(r"(.+)@(\d+)", name):
        return _best_of(get_policy(sampled[1], trust_zip=trust_zip), name, int(sampled[2]))
    if re.fullmatch(r"\w+(\.\w+)*:\w+", name):
        return _users_own(name)
    if len(path.parts) > 1 or path.suffix:
        raise InputError(f"{name}: no such run folder or weights file")
    raise InputError(f"{unknown('policy', name, NAMES)} (or give a run folder, or module:name)")


def _best_of(policy: Solver, name: str, samples: int) -> Solver:
    from smcc_agents import Learned

    if not isinstance(policy, Learned):
        raise InputError(f"{name}: only a learned dispatcher can be sampled")
    return replace(policy, samples=samples)


@dataclass
class _Function(Dispatcher):
    function: Act

    def act(self, observation: Array, env: SMCCEnv) -> int:
        return self.function(observation, env)


def _users_own(name: str) -> Solver:
    module_name, attribute = name.split(":")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.insert(0, here)
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        raise InputError(f"{name}: {error}; is it installed, or in this folder?") from None
    if not hasattr(module, attribute):
        public = [each for each in vars(module) if not each.startswith("_")]
        raise InputError(f"{name}: {unknown('name', attribute, public)}")
    return as_solver(name, getattr(module, attribute))


def as_solver(name: str, found: Any) -> Solver:
    """Return a solver for a user's solver, dispatcher, class of either, or function."""
    if inspect.isabstract(found):
        raise InputError(f"{name}: does not implement {', '.join(sorted(found.__abstractmethods__))}")
    if isinstance(found, type):
        try:
            found = found()
        except TypeError as error:
            raise InputError(f"{name}: cannot be made without arguments: {error}") from None
    if isinstance(found, Dispatcher):
        _check_call(name, found.act, "act", "observation", "env")
    if isinstance(found, Solver):
        _check_call(name, found.solve, "solve", "instance", seed=0, time_limit=None)
        return found
    if callable(found):
        _check_call(name, found, "function", "observation", "env")
        return _Function(found)
    raise InputError(f"{name}: is not a Dispatcher, a Solver or a function (observation, env) -> action")


def _check_call(
    name: str, function: Callable[..., Any], title: str, *arguments: str, **keywords: Any
) -> None:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        raise InputError(f"{name}: its {title} must take ({', '.join([*arguments, *keywords])})") from None
    except ValueError:
        pass  # Compiled functions may have no signature.

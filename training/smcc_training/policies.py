"""Policy names, as every command takes them."""

import importlib
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from smcc_baselines import HEURISTICS, CpSat, Search, heuristic
from smcc_env import Dispatcher, InputError, SMCCEnv, Solver
from smcc_env.errors import unknown
from smcc_env.simulator.arrays import Array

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
    function: Callable[[Array, SMCCEnv], int]

    def act(self, observation: Array, env: SMCCEnv) -> int:
        return self.function(observation, env)


def _users_own(name: str) -> Solver:
    module_name, attribute = name.split(":")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        raise InputError(f"{name}: {error}; is it installed, or in this folder?") from None
    if not hasattr(module, attribute):
        public = [each for each in vars(module) if not each.startswith("_")]
        raise InputError(f"{name}: {unknown('name', attribute, public)}")
    found = getattr(module, attribute)
    if isinstance(found, type):
        try:
            found = found()
        except TypeError as error:
            raise InputError(f"{name}: cannot be made without arguments: {error}") from None
    if isinstance(found, Solver):
        return found
    if callable(found):
        return _Function(found)
    raise InputError(f"{name}: is not a Dispatcher, a Solver or a function (observation, env) -> action")

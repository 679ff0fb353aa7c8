"""Policy names, as every command takes them."""

import inspect
import re
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import smcc_agents
from smcc_agents.importing import IMPORTABLE, import_named
from smcc_agents.inference import Weights
from smcc_agents.weights import SHIPPED
from smcc_baselines import HEURISTICS, CpSat, Search, heuristic
from smcc_baselines.heuristics import Heuristic
from smcc_env import Dispatcher, InputError, SMCCEnv, Solver
from smcc_env.checks import check_detour_weight, check_time_limit
from smcc_env.errors import unknown
from smcc_env.primitives import ORDERS, Array
from smcc_training.evaluation.groups import SAMPLED, find_runs

Act = Callable[[Array, SMCCEnv], int]

NAMES = (*HEURISTICS, *SHIPPED, "search", "cpsat")
LIVE_NAMES = ("follow", "reroute", "pretrained-live")
_LIVE = "carries out a plan, and cannot make one; give it to smcc simulate"

_MEANT_FOR = {
    "iterations": "search and cpsat",
    "detour_weight": "search and cpsat",
    "trust_zip": "an SB3 .zip",
    "vecnormalize": "an SB3 .zip",
    "order": "an SB3 .zip",
    "network": "weights of your own network",
    "trust_network": "weights of your own network",
}


def get_policy(
    name: str,
    *,
    iterations: int | None = None,
    detour_weight: float = 0.0,
    trust_zip: bool = False,
    vecnormalize: str | PathLike[str] | None = None,
    order: str | None = None,
    network: str | None = None,
    trust_network: bool = False,
) -> Solver:
    """Return the policy with this name. An option that it has no use for gets a warning.

    Args:
        name: `H11` to `H35`, `greedy`, `random`, `pretrained`, `pretrained-v1`, `search`, `cpsat`, a run
            folder, a `.safetensors` file, an SB3 `.zip`, or `module:name`. `@N` after a learned one takes the
            best of N episodes.
        iterations: a repeatable budget of moves for `search`, in place of its time limit.
        detour_weight: `search` and `cpsat` minimise waiting + this x detour.
        trust_zip: allow an SB3 `.zip`. Loading one runs the code in it, and in its statistics.
        vecnormalize, order: for an SB3 `.zip`, as in `smcc_agents.load_sb3`.
        network, trust_network: for weights of your own network, as in `smcc_agents.load_dispatcher`.
    """
    options = Options(iterations, detour_weight, trust_zip, vecnormalize, order, network, trust_network)
    policy = options.policy(name)
    options.warn_of_unused([policy])
    return policy


@dataclass
class Options:
    """The options of `get_policy`. It makes policies, and notes which options they use."""

    iterations: int | None = None
    detour_weight: float = 0.0
    trust_zip: bool = False
    vecnormalize: str | PathLike[str] | None = None
    order: str | None = None
    network: str | None = None
    trust_network: bool = False
    time_limit: float | None = None
    _used: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)
        check_detour_weight(self.detour_weight)
        if self.order is not None and self.order not in ORDERS:
            raise InputError(unknown("order", str(self.order), ORDERS))

    def policy(self, name: str | PathLike[str]) -> Solver:
        """Return the policy with this name."""
        name = str(name)
        if name in HEURISTICS:
            return heuristic(name)
        if name in SHIPPED:
            return smcc_agents.pretrained(name)
        if name in ("search", "cpsat"):
            search = Search(_starts(self.detour_weight), **self._use("iterations", "detour_weight"))
            return search if name == "search" else CpSat(search, detour_weight=self.detour_weight)
        if re.search(r"\.py(:\w+)?$", name):
            raise InputError(
                f"{name}: write your own policy as module:name, such as folder.mine:MyDispatcher"
            )
        if groups := find_runs(name):
            example = next(iter(groups.values()))[0]
            raise InputError(f"{name}: is a group of runs, for smcc evaluate; name one, such as {example}")
        if name and Path(name).exists():
            return self._stored(Path(name))
        if name.partition("@")[0] in LIVE_NAMES:
            raise InputError(f"{name}: {_LIVE}")
        if sampled := re.fullmatch(SAMPLED, name):
            if not isinstance(learned := self.policy(sampled[1]), smcc_agents.Learned):
                raise InputError(f"{name}: only a learned dispatcher can be sampled")
            return learned.best_of(int(sampled[2]))
        if re.fullmatch(IMPORTABLE, name):
            return as_solver(name, import_named(name))
        if len(Path(name).parts) > 1 or Path(name).suffix:
            raise InputError(f"{name}: no such run folder or weights file")
        raise InputError(f"{unknown('policy', name, NAMES)} (or give a run folder, or module:name)")

    def _stored(self, path: Path) -> Solver:
        if path.suffix == ".zip" and not path.is_dir():
            if not self._use("trust_zip")["trust_zip"]:
                raise InputError(
                    f"{path}: loading an SB3 .zip runs its code; pass --trust-zip if you trust it"
                )
            return smcc_agents.load_sb3(path, **self._use("vecnormalize", "order"))
        learned = smcc_agents.load_dispatcher(path, network=self.network, trust_network=self.trust_network)
        if not isinstance(learned.network, Weights):
            self._use("network", "trust_network")
        return learned

    def _use(self, *names: str) -> dict[str, Any]:
        self._used.update(names)
        return {name: getattr(self, name) for name in names}

    def warn_of_unused(self, policies: Iterable[Solver]) -> None:
        """Warn of each option that was given, and that changes nothing for these policies."""
        unused = {
            name: meant
            for name, meant in _MEANT_FOR.items()
            if name not in self._used and getattr(self, name) != getattr(Options, name)
        }
        if self.time_limit is not None and not any(map(_may_keep_time, policies)):
            unused["time_limit"] = "cpsat, search without --iterations, and your own solvers"
        for name, meant in unused.items():
            warnings.warn(f"--{name.replace('_', '-')} does nothing here: it is for {meant}", stacklevel=3)


def _starts(detour_weight: float) -> tuple[Solver, ...]:
    """Return what `search` starts from beside the rules, the most promising first."""
    shipped, heedless = smcc_agents.pretrained(), smcc_agents.pretrained("pretrained-v1")
    return (shipped, shipped.best_of(8)) if detour_weight else (shipped, heedless, heedless.best_of(8))


def _may_keep_time(policy: Solver) -> bool:
    if isinstance(policy, Search):
        return policy.iterations is None
    return type(policy).solve not in (Dispatcher.solve, smcc_agents.Learned.solve, Heuristic.solve)


@dataclass
class _Function(Dispatcher):
    function: Act

    def act(self, observation: Array, env: SMCCEnv) -> int:
        return self.function(observation, env)


def as_solver(name: str, found: Any) -> Solver:
    """Return a solver for a user's solver, dispatcher, class of either, function, or model of SB3."""
    # Whoever has a model has imported SB3, and no one else should wait for torch.
    sb3 = sys.modules.get("stable_baselines3.common.base_class")
    if sb3 and isinstance(found, sb3.BaseAlgorithm):
        from smcc_agents.zipped import from_model

        return from_model(found)
    if hasattr(found, "play_days"):  # a LiveDispatcher, whose module only its users import
        raise InputError(f"{name}: {_LIVE}")
    if inspect.isabstract(found):
        raise InputError(f"{name}: does not implement {', '.join(sorted(found.__abstractmethods__))}")
    if isinstance(found, type):
        try:
            found = found()
        except TypeError as error:
            raise InputError(f"{name}: cannot be made without arguments: {error}") from None
    if isinstance(found, Dispatcher):
        check_call(name, found.act, "act", "observation", "env")
    if isinstance(found, Solver):
        check_call(name, found.solve, "solve", "instance", seed=0, time_limit=None)
        return found
    if callable(found):
        check_call(name, found, "function", "observation", "env")
        return _Function(found)
    raise InputError(f"{name}: is not a Dispatcher, a Solver or a function (observation, env) -> action")


def check_call(name: str, function: Callable[..., Any], title: str, *arguments: str, **keywords: Any) -> None:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        raise InputError(f"{name}: its {title} must take ({', '.join([*arguments, *keywords])})") from None
    except ValueError:
        pass  # Compiled functions may have no signature.

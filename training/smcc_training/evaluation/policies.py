"""Policy names, as every command takes them."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import smcc_agents
from smcc_agents.compiled.weights import Weights
from smcc_agents.importing import IMPORTABLE, import_named
from smcc_agents.storage import BEST, SHIPPED_LIVE
from smcc_baselines import Search
from smcc_baselines.heuristics import Heuristic
from smcc_baselines.slack import Slack
from smcc_env import Dispatcher, InputError, Solver
from smcc_env.core.arguments import check_detour_weight, check_time_limit
from smcc_env.errors import unknown
from smcc_env.primitives import ORDERS
from smcc_env.upgrades import former_names
from smcc_training.environments import others_than
from smcc_training.environments.adapting import as_policy
from smcc_training.environments.base import Environment
from smcc_training.environments.static import STATIC
from smcc_training.evaluation.groups import SAMPLED, find_runs

__getattr__ = former_names(__name__)

_WITH_SLACK = r"(.+)\+(\d+(?:\.\d+)?)"
_YIELDING = ("tuned", "rollout", "clairvoyant")
"""Release 1.1 took these names for run folders, so a folder of such a name still comes first."""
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
    """Return the solver that the commands mean by a name. An option that it has no use for gets a warning.

    Args:
        name: `H11` to `H35`, `greedy`, `random`, `pretrained`, `pretrained-v1`, `search`, `cpsat`, a run
            folder, a `.safetensors` file, an SB3 `.zip`, or `module:name`. `@N` after a learned one takes the
            best of N episodes. `+N` after any leaves N minutes of slack before each casting.
        iterations: A repeatable budget of moves for `search`, in place of its time limit.
        detour_weight: `search` and `cpsat` minimise waiting + this x detour.
        trust_zip: Allow an SB3 `.zip`. Loading one runs the code in it, and in its statistics.
        vecnormalize: For an SB3 `.zip`, the file of its statistics, as in `smcc_agents.load_sb3`.
        order: For an SB3 `.zip`, the order to play in.
        network: For weights of your own network, the class to import, as `module:Class`.
        trust_network: Import the class that the weights name instead. That runs its code.

    Returns:
        The solver.

    Raises:
        InputError: If the name means nothing, or its file cannot be used.

    Example:
        >>> from smcc_env import load_instance
        >>> from smcc_training import get_policy
        >>> get_policy("greedy").solve(load_instance("examples/toy.json")).schedule.waiting
        25.0
    """
    options = Options(iterations, detour_weight, trust_zip, vecnormalize, order, network, trust_network)
    policy = options.policy(name)
    options.warn_of_unused([policy])
    return policy


def get_live_policy(name: str | PathLike[str], *, env: str | None = None, **options: Any) -> Any:
    """Return the `LiveDispatcher` that `smcc simulate` means by a name.

    Args:
        name: `follow`, `reroute`, `pretrained-live`, `rollout`, `clairvoyant`, a run folder, a weights file,
            an SB3 `.zip`, or `module:name`.
        env: The id of the environment. It chooses the tuning of `reroute` and the shipped weights. Without
            it they are those of v0, with a warning.
        **options: Those of `get_policy` for zips and networks.

    Returns:
        The dispatcher. It plays `env`, unless its `play` is given another `version`.

    Raises:
        InputError: If the name means nothing, or its file cannot be used.
    """
    from smcc_env.primitives.live import bound_to, default_version
    from smcc_env.versions import V0, version_named
    from smcc_training.environments.live import TUNED, live_environment

    version = V0 if env is None else version_named(env)
    policy_options = Options(**options)
    policy = policy_options.policy(name, live_environment(version))
    if policy is TUNED:
        raise InputError("tuned needs the plans; give the name to simulate, or use smcc_baselines.live.tune")
    policy_options.warn_of_unused([])
    if env is not None:
        return bound_to(policy, version)
    if name in ("reroute", SHIPPED_LIVE):  # Any other policy can still be given a version when it plays.
        default_version()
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

    def policy(self, policy: object, environment: Environment[Any] = STATIC, title: str = "") -> Any:
        """Return the policy with this name, or a user's own as one. Messages call the latter `title`."""
        if not isinstance(policy, str | PathLike):
            return as_policy(environment, title or type(policy).__name__, policy)
        name = str(policy)
        is_run_folder = name in _YIELDING and Path(name, BEST).exists()
        if name in environment.policies and not is_run_folder:
            return environment.policies[name](self._use)
        _refuse_file_of_code_or_group(name)
        if name and Path(name).exists():
            return self._stored(Path(name), environment)
        if sampled := re.fullmatch(SAMPLED, name):
            learned = self.policy(sampled[1], environment)
            if not isinstance(learned, smcc_agents.Learned):
                raise InputError(f"{name}: only a learned dispatcher of SMCC-v0 can be sampled")
            return learned.best_of(int(sampled[2]))
        slack = re.fullmatch(_WITH_SLACK, name)
        if slack and environment.takes_slack:
            return Slack(self.policy(slack[1]), float(slack[2]))
        if re.fullmatch(IMPORTABLE, name):
            return as_policy(environment, name, import_named(name))
        raise InputError(_why_unknown(name, environment))

    def _stored(self, path: Path, environment: Environment[Any]) -> Any:
        if path.suffix == ".zip" and not path.is_dir():
            if not self._use("trust_zip"):
                raise InputError(
                    f"{path}: loading an SB3 .zip runs its code; pass --trust-zip if you trust it"
                )
            model = smcc_agents.load_sb3(
                path, vecnormalize=self._use("vecnormalize"), order=self._use("order")
            )
            return as_policy(environment, str(path), model)
        learned = environment.load(path, network=self.network, trust_network=self.trust_network)
        if not isinstance(environment.network_of(learned), Weights):
            self._used.update(["network", "trust_network"])
        return learned

    def _use(self, option: str) -> Any:
        self._used.add(option)
        return getattr(self, option)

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


def _refuse_file_of_code_or_group(name: str) -> None:
    if re.search(r"\.py(:\w+)?$", name):
        raise InputError(f"{name}: write your own policy as module:name, such as folder.mine:MyDispatcher")
    groups = find_runs(name)
    if groups:
        example = next(iter(groups.values()))[0]
        raise InputError(f"{name}: is a group of runs, for smcc evaluate; name one, such as {example}")


def _why_unknown(name: str, environment: Environment[Any]) -> str:
    for other in others_than(environment):
        if name in other.policies:
            return f"{name}: {other.misplaced}"
    if len(Path(name).parts) > 1 or Path(name).suffix:
        return f"{name}: no such run folder or weights file"
    return f"{unknown('policy', name, environment.policies)} (or give a run folder, or module:name)"


def _may_keep_time(policy: Solver) -> bool:
    if isinstance(policy, Slack):
        return _may_keep_time(policy.solver)
    if isinstance(policy, Search):
        return policy.iterations is None
    return type(policy).solve not in (Dispatcher.solve, smcc_agents.Learned.solve, Heuristic.solve)

"""Dispatchers on disk: weights files, run folders, checkpoints, and those that are shipped."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from smcc_agents.acting import Network
from smcc_agents.compiled.weights import Weights
from smcc_agents.learned import Learned, network_of
from smcc_agents.tensors import load_tensors, save_tensors
from smcc_env import InputError
from smcc_env.errors import unknown
from smcc_env.files.documents import read_json
from smcc_env.primitives import ORDERS, Array, columns_of
from smcc_env.versions import VERSIONS

FORMAT = "smcc-weights"
CHECKPOINT_FORMAT = "smcc-checkpoint"
BEST = "best.safetensors"
RUN_FILE = "run.json"
"""Where a run folder keeps its dispatcher and its settings."""
SHIPPED = ("pretrained", "pretrained-v1")
SHIPPED_LIVE = "pretrained-live"
_HOMES = {
    "static": ("SMCC-v0", "give it as the --plan"),
    **{live.stored_name: (live.id, f"give it to smcc simulate --env {live.id}") for live in VERSIONS},
}
"""For each environment as a file names it: its id, and what to do with its weights."""


Header = dict[str, Any]
"""The JSON at the top of a weights file."""


class Stored(NamedTuple):
    """A weights file with its network, which is `Weights` or a module of torch."""

    path: Path
    network: Network
    header: Header


def save_dispatcher(dispatcher: Learned, path: str | PathLike[str], **notes: object) -> None:
    """Write a learned dispatcher as a safetensors file.

    Args:
        dispatcher: The dispatcher. Its `order`, `detour_weight` and `choices` are stored with its weights.
        path: The file.
        **notes: Values to keep in the file's JSON header.
    """
    header = {
        "order": dispatcher.order,
        "columns": columns_of(dispatcher.lookahead),
        "detour_weight": dispatcher.detour_weight,
        "choices": dispatcher.choices,
        "notes": notes,
    }
    save_network(network_of(dispatcher), Path(path), header)


def save_network(network: Network, path: Path, header: Mapping[str, object]) -> None:
    """Write a weights file. For a network that is no `Scorer`, the header says how to make it again."""
    if isinstance(network, Weights):
        save_tensors(path, FORMAT, network.state(), header)
        return
    from smcc_agents.networks import OwnNetwork
    from smcc_agents.scorer import Scorer

    network_class = type(network)
    if network_class.forward is not Scorer.forward:
        if network_class is not OwnNetwork:
            name = f"{network_class.__module__}:{network_class.__name__}"
            hidden = _size(network, "hidden", usual=64)
            layers = _size(network, "layers", usual=2)
            network = OwnNetwork(name, network, network.columns, hidden, layers)
        header = {**header, "network": network.name, "hidden": network.hidden, "layers": network.layers}
    save_tensors(path, FORMAT, network.state_dict(), header)


def _size(network: object, name: str, usual: int) -> int:
    """A user's network may lack the attribute, or use it for the layers themselves."""
    size = getattr(network, name, None)
    return size if isinstance(size, int) else usual


def load_dispatcher(
    path: str | PathLike[str], *, network: str | None = None, trust_network: bool = False
) -> Learned:
    """Read a learned dispatcher. No pickle is ever opened.

    The weights of your own network need its code, which is imported only if an option below allows that.

    Args:
        path: A weights file, a checkpoint, or a run folder, which stands for its best weights.
        network: The class of your own network, as `module:Class`.
        trust_network: Whether to import the class that the file names. That runs its code.

    Returns:
        The dispatcher.

    Raises:
        InputError: If the path holds no weights for `SMCC-v0`, or they need a network that is not allowed.
    """
    path, loaded, header = read_network(path, {"static": columns_of}, network, trust_network)
    order = header.get("order")
    if order not in ORDERS:
        raise InputError(f"{path}: made for an observation or order that this version does not have")
    try:
        return Learned(
            loaded, order, detour_weight=header.get("detour_weight", 0.0), choices=header.get("choices", 1)
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_network(
    path: str | PathLike[str],
    envs: Mapping[str, Callable[[bool], tuple[str, ...]]],
    named: str | None,
    trust: bool,
) -> Stored:
    """Read a weights file, a checkpoint or a run folder.

    It must be for one of `envs`, each of which comes with the function that names its columns.
    """
    path = Path(path)
    if path.is_dir():
        if not (path / BEST).exists():
            model = min(path.glob("*.zip"), default=None)
            hint = f". For a model of SB3, name its zip, such as {model}" if model else ""
            raise InputError(f"{path}: not a run folder; it has no {BEST}{hint}")
        path /= BEST
    arrays, header = load_tensors(path, FORMAT, CHECKPOINT_FORMAT)
    is_checkpoint = any(name.startswith("network/") for name in arrays)
    if is_checkpoint:
        header = _settings_beside(path)
    env = str(header.get("env", "static"))
    if env not in envs:
        home, remedy = _HOMES.get(env, (env, "upgrade smcc-env"))
        wanted = " or ".join(_HOMES[name][0] for name in envs)
        raise InputError(f"{path}: is a policy for {home}, not for {wanted}; {remedy}")
    columns_of = envs[env]
    if is_checkpoint:
        header["columns"] = list(columns_of(header["lookahead"]))
        prefix = "network/mlp_extractor.scorer." if header["algorithm"] == "ppo" else "network/"
        arrays = {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}
    if header.get("columns") not in (list(columns_of(False)), list(columns_of(True))):
        raise InputError(f"{path}: made for an observation or order that this version does not have")
    importable = allowed_network(path, header.get("network"), named, trust)
    return Stored(path, _network_from(path, arrays, header, importable), header)


def _settings_beside(checkpoint: Path) -> Header:
    """Return a header for a checkpoint, which says nothing of its environment, from its run's settings."""
    folder = checkpoint.absolute().parent
    path = folder.parent / RUN_FILE
    config = read_json(path).get("config") if folder.name == "checkpoints" and path.exists() else None
    if not isinstance(config, dict) or not {"algorithm", "lookahead", "order"} <= config.keys():
        raise InputError(
            f"{checkpoint}: a checkpoint needs its run's {RUN_FILE}; leave it in RUN/checkpoints"
        )
    return config


def _network_from(path: Path, arrays: Mapping[str, Array], header: Header, name: str | None) -> Network:
    """Return the `Weights` of a scorer, or the user's network `name` with its weights loaded."""
    columns = len(header["columns"])
    if name is None:
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise InputError(f"{path}: some weights are not finite")
        try:
            weights = Weights.of(arrays)
        except KeyError:
            weights = None
        if weights is None or weights.columns != columns:
            raise InputError(f"{path}: its tensors are not those of a scorer")
        return weights
    import torch

    from smcc_agents.networks import make_network

    with torch.random.fork_rng([]):
        network = make_network(name, columns, header.get("hidden", 64), header.get("layers", 2))
    try:
        network.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})
    except RuntimeError as error:
        cause = " ".join(str(error).split()[:40])
        raise InputError(f"{path}: does not fit {network.name} as it is now: {cause}") from None
    return network


def allowed_network(path: Path, stored: str | None, named: str | None, trust: bool) -> str | None:
    """Return what may be imported for a file that asks for the network `stored`; `None` if it asks for none.

    `named` may lie in another module, in case the class has moved.
    """
    if stored is None:
        return None
    if named is None and not trust:
        raise InputError(
            f"{path}: needs the network {stored!r}, and importing that runs its code; "
            "name it with --network, or pass --trust-network if you trust the file"
        )
    if named is not None and named.rpartition(":")[2] != str(stored).rpartition(":")[2]:
        raise InputError(f"{path}: was trained with the network {stored!r}, not {named!r}")
    return named or str(stored)


def pretrained(name: str = "pretrained") -> Learned:
    """Load a shipped dispatcher. Each is one network for all sizes and plants.

    Args:
        name: `"pretrained"` saves both waiting and ladle time. `"pretrained-v1"` minds only waiting.

    Returns:
        The dispatcher.

    Raises:
        InputError: If the name is unknown.

    Example:
        >>> from smcc_agents import pretrained
        >>> from smcc_env import generate
        >>> pretrained().solve(generate("S1-R8", split="validation")).schedule.waiting
        21.0
    """
    if name not in SHIPPED:
        raise InputError(unknown("shipped dispatcher", str(name), SHIPPED))
    return load_dispatcher(Path(__file__).with_name(f"{name}.safetensors"))

"""Connect to Ray, and spread calls over a cluster. Ray is imported only when it is used."""

import logging
import os
import pickle
import socket
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from ipaddress import ip_address
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar
from unittest.mock import patch
from urllib.parse import urlsplit

from smcc_env import InputError

RETRIES = 3
"""How often work is started again after its worker is lost."""

PATIENCE = 3
"""The seconds in which a cluster must answer."""

Case = TypeVar("Case")
Answer = TypeVar("Answer")


def require_ray() -> None:
    """Refuse to go on without Ray."""
    try:
        import ray  # noqa: F401
    except ImportError:
        raise InputError("sweeps and --address need Ray: install smcc-env with the extra 'ray'") from None


@contextmanager
def on_loopback() -> Iterator[None]:
    """Keep the Ray nodes and connections that this block starts within this machine.

    Ray has no public switch for either part. It swaps 127.0.0.1 for the address that faces the internet,
    unless it runs as it does on macOS. And its API server asks for cloud metadata even with the dashboard and
    usage statistics off; nothing here needs that server.
    """
    switches = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}
    with (
        patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
        patch("ray._private.node.Node.start_api_server"),
        patch.dict(os.environ, switches),
    ):
        yield


@contextmanager
def connected(address: str | None) -> Iterator[None]:
    """Use the Ray cluster at `address`, or a new one on this machine. A caller's own connection is kept."""
    require_ray()
    import ray

    if ray.is_initialized():
        present = ray.get_runtime_context().gcs_address
        if address not in (None, "auto", present):
            raise InputError(f"{address}: this process is already connected to Ray at {present}")
        yield
        return
    if address == "auto":
        address = _running_here()
    with ExitStack() as stack:
        if address is None or ip_address(_answering_host(address)).is_loopback:
            stack.enter_context(on_loopback())
        stack.callback(ray.shutdown)
        if address is None:
            ray.init("local", include_dashboard=False, logging_level=logging.CRITICAL)
        else:
            _join(address)
        yield


def _running_here() -> str:
    from ray._private.services import get_ray_address_from_environment

    try:
        return str(get_ray_address_from_environment("auto", None))
    except ConnectionError:
        raise InputError("auto: no Ray node runs on this machine; start one with `ray start`") from None


def _host_and_port(address: str) -> tuple[str, int]:
    with suppress(ValueError):  # A port that is no number is refused below too.
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.port and "/" not in address:
            return parts.hostname, parts.port
    raise InputError(f"{address}: write a Ray address as HOST:PORT or auto, on a node of the cluster")


def _answering_host(address: str) -> str:
    """Return the IP address that answers at `address`."""
    host, port = _host_and_port(address)
    try:
        with socket.create_connection((host, port), timeout=PATIENCE) as connection:
            if os.environ.get("RAY_USE_TLS", "0").lower() not in ("1", "true"):
                _greet(connection)
            return connection.getpeername()[0]
    except (OSError, UnicodeError) as error:
        raise InputError(f"{address}: no Ray cluster answers here: {error}") from None


def _greet(connection: socket.socket) -> None:
    """Open an HTTP/2 connection, as Ray's gRPC does. Ray itself tries any other server for over a minute."""
    settings = bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])  # an empty frame of type 4
    connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + settings)
    with connection.makefile("rb") as answer:
        if answer.read(4)[3:] != settings[3:4]:
            raise ConnectionError("another kind of server does; give the port of `ray start`, usually 6379")


def _join(address: str) -> None:
    import ray

    try:
        # Ray's usual 20 tries take minutes.
        with patch("ray._private.ray_constants.NUM_REDIS_GET_RETRIES", 2):
            ray.init(address, logging_level=logging.CRITICAL)
    except (ConnectionError, ray.exceptions.RayError) as error:
        message, _, _ = str(error.__cause__ or error).partition("Last connection error")
        cause = " ".join(message.split())
        raise InputError(f"{address}: cannot join a Ray cluster here: {cause}") from None


def spread(judge: Callable[[Case], Answer], cases: Iterable[Case], address: str) -> Iterator[Answer]:
    """Yield `judge(case)` for each case, in order, computed on the cluster at `address`."""
    require_ray()
    import ray

    from smcc_training.cluster.failures import LOST_WORKER, in_one_line, unwrapped

    pickled = _pickled(judge)
    with connected(address):
        shared_judge = ray.put(pickled)
        remote_call = ray.remote(max_retries=RETRIES)(_call)
        # Disconnecting ends the calls that are left. `ray.cancel` on one that is just finishing can abort us.
        calls = [remote_call.remote(shared_judge, case) for case in cases]
        try:
            for call in calls:
                yield ray.get(call)
        except ray.exceptions.RayTaskError as error:
            cause = unwrapped(error)
            if isinstance(cause, InputError | OSError):  # A command shows these by their message.
                raise cause from None
            if isinstance(cause, ModuleNotFoundError):
                raise InputError(f"{address}: {cause} on a worker; install it on every node") from None
            raise
        except ray.exceptions.OutOfMemoryError as error:
            raise InputError(f"{address}: gave up on an instance: {in_one_line(error)}") from None
        except LOST_WORKER:
            raise InputError(f"{address}: gave up after {RETRIES + 1} workers died on one instance") from None


def _call(pickled: bytes, case: object) -> Any:
    return _unpickled(pickled)(case)


@lru_cache(maxsize=1)
def _unpickled(pickled: bytes) -> Callable[[object], object]:
    """Keep a worker's judge from case to case, so that it warms up once."""
    return pickle.loads(pickled)


def _pickled(judge: object) -> bytes:
    """Pickle `judge` with the code that it uses from the user's own modules, which workers do not have."""
    from ray import cloudpickle

    with ExitStack() as stack:
        for module in _own_modules():
            if module.__name__ not in cloudpickle.cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps(judge)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"a policy cannot be sent to the cluster: {error}") from None


def own_sources() -> dict[str, bytes]:
    """Return the files of the user's own modules that are imported by now, by their relative paths."""
    top_names = {module.__name__ for module in _own_modules()} - {"__main__"}
    sources = {}
    for name, module in list(sys.modules.items()):
        parts = name.split(".")
        if parts[0] not in top_names or not vars(module).get("__file__"):
            continue
        file = Path(vars(module)["__file__"])
        is_package = "__path__" in vars(module)
        folders = parts if is_package else parts[:-1]
        sources[Path(*folders, file.name).as_posix()] = file.read_bytes()
    return sources


def _own_modules() -> Iterator[ModuleType]:
    """Yield the modules and packages that were imported from the current folder or the script's."""
    folders = {Path.cwd(), Path(sys.path[0]).absolute()}
    for name, module in list(sys.modules.items()):
        if "." in name or name.startswith("smcc_") or getattr(module, "__name__", None) != name:
            continue
        places = vars(module).get("__path__") or [vars(module).get("__file__")]
        if any(place and Path(place).parent in folders for place in places):
            yield module

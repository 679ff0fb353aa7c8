"""How functions are compiled, and where the compiled code is kept."""

import hashlib
import os
import sys
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher
from platformdirs import user_cache_path

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CONFIG: Any = numba.config
INTERPRETED = bool(_CONFIG.DISABLE_JIT)
"""Whether `NUMBA_DISABLE_JIT` has the simulators run as plain Python."""

# Compiled code allocates nothing, so it runs without Numba's reference counting, which would cost more
# than the work itself.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"nnan", "nsz"}, "no_cfunc_wrapper": True}


def _cache_folder() -> str | None:
    """Return a writable folder for these exact simulators, or `None` if there is none."""
    core = Path(__file__).parent
    paths = [*core.parent.glob("*/simulator/*.py"), core / "arrays.py", core / "streams.py", Path(__file__)]
    sources = b"".join(path.read_bytes() for path in sorted(paths))
    base = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("smcc-env"))
    folder = base / (hashlib.sha256(sources).hexdigest()[:16] + "-checked" * bool(_CONFIG.BOUNDSCHECK))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


_CACHE = _cache_folder()


def inlined(function: _Function) -> _Function:
    """Compile a function that only compiled code calls."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    dispatcher: Any = numba.njit(**options)(function)
    if template := getattr(dispatcher, "get_call_template", None):
        # Numba would compile it again for each constant and each width of integer that it is called with.
        dispatcher.get_call_template = lambda types, named: template(tuple(map(_widened, types)), named)
    return cast(_Function, dispatcher)


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if kind in numba.types.signed_domain else kind


def compiled(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep it on disk."""
    return _cached(function, _OPTIONS)


def unlocked(function: _Function) -> _Function:
    """`compiled`, for a function that several threads run at once."""
    return _cached(function, _OPTIONS | {"nogil": True})


def _cached(function: _Function, options: dict[str, Any]) -> _Function:
    if INTERPRETED:
        return np.errstate(over="ignore")(function)  # random streams overflow on purpose
    # Numba notices changes only to the file that defines a function, and names its cache after the function.
    for source in _sources_called(function.__globals__):
        function.__qualname__ += f"_{zlib.crc32(source.read_bytes()):08x}"
    usual, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, _CACHE
    try:
        return cast(_Function, numba.njit(cache=_CACHE is not None, **options)(function))
    finally:
        _CONFIG.CACHE_DIR = usual


def _sources_called(names: dict[str, Any]) -> list[Path]:
    """Return the other files, outside the simulators, whose compiled functions a module can reach."""
    callees = (each.py_func.__globals__ for each in names.values() if isinstance(each, Dispatcher))
    others = [each for each in callees if each is not names and not each["__name__"].startswith("smcc_env.")]
    return sorted({path for each in others for path in (Path(each["__file__"]), *_sources_called(each))})


_ENTRY_POINTS: dict[Any, Any] = {}


def call(function: Any, *arguments: Any) -> Any:
    """Call a compiled function whose arguments always have the same types. Nothing checks that they do."""
    return (_ENTRY_POINTS.get(function) or bind(function, *arguments))(*arguments)


def bind(function: Any, *arguments: Any) -> Any:
    """Return the function that `call` would use for arguments like these."""
    if function not in _ENTRY_POINTS:
        _ENTRY_POINTS[function] = (
            function if INTERPRETED else function.compile(tuple(map(numba.typeof, arguments)))
        )
    return _ENTRY_POINTS[function]


class _Notice(event.Listener):
    """Tells the user, once, why the first run takes longer."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("smcc_"):
            self.told = True
            when = "each part only once" if _CACHE else "on every run: no cache folder is writable"
            print(f"smcc-env: compiling the simulator (up to a minute, {when})", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())

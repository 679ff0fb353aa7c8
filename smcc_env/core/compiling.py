"""How functions are compiled, and where the compiled code is kept.

A function is `compiled` if Python calls it, and `inlined` if only compiled code does. `unlocked`,
`subroutine` and `pasted` are variants for rare needs. All settings here hold for those functions
alone: other people's Numba code is not touched.
"""

import gc
import hashlib
import os
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.registry import CPUDispatcher
from platformdirs import user_cache_path

_Function = TypeVar("_Function", bound=Callable[..., object])
_Result = TypeVar("_Result")
_CONFIG: Any = numba.config  # It makes its attributes at run time.
INTERPRETED = bool(_CONFIG.DISABLE_JIT)
"""Whether `NUMBA_DISABLE_JIT` has the simulators run as plain Python."""

_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "_nrt": False,  # Nothing is allocated, and counting references would cost more than the work itself.
    "error_model": "numpy",
    "fastmath": {"nnan", "nsz"},
    "no_cfunc_wrapper": True,
}


def compiled(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep it on disk."""
    return _cached(function, _OPTIONS)


def unlocked(function: _Function) -> _Function:
    """`compiled`, for a function that several threads run at once."""
    return _cached(function, _OPTIONS | {"nogil": True})


def inlined(function: _Function) -> _Function:
    """Compile a function that only compiled code calls, as a part of each caller."""
    return _inner(function, _OPTIONS | {"forceinline": True})


def subroutine(function: _Function) -> _Function:
    """`inlined`, but called and not copied: for a long loop that one caller needs in several places."""
    return _inner(function, _OPTIONS | {"forceinline": False})


def pasted(function: _Function) -> _Function:
    """`inlined`, for a few lines that take many types. Numba pastes them into the caller as Python."""
    return cast(_Function, numba.jit(inline="always", **_OPTIONS)(function))


def _inner(function: _Function, options: dict[str, Any]) -> _Function:
    if INTERPRETED:
        return function
    options = options | {"no_cpython_wrapper": True}
    return cast(_Function, _InnerFunction(function, targetoptions=options, pipeline_class=_InnerCompiler))


_ENTRY_POINTS: dict[Callable[..., object], Callable[..., Any]] = {}


def call(function: Callable[..., _Result], *arguments: object) -> _Result:
    """Call a compiled function whose arguments always have the same types. Nothing checks that they do."""
    entry_point = _ENTRY_POINTS.get(function) or bind(function, *arguments)
    return entry_point(*arguments)


def bind(function: Callable[..., _Result], *arguments: object) -> Callable[..., _Result]:
    """Return the function that `call` would use for arguments like these."""
    if INTERPRETED:
        return function
    if function not in _ENTRY_POINTS:
        signature = tuple(map(numba.typeof, arguments))
        _ENTRY_POINTS[function] = cast(Dispatcher, function).compile(signature)
    return _ENTRY_POINTS[function]


# The cache


def _cache_folder() -> str | None:
    """Return a writable folder for these exact simulators, or `None` if there is none."""
    core = Path(__file__).parent
    paths = [*core.parent.glob("*/simulator/*.py"), core / "arrays.py", core / "streams.py", Path(__file__)]
    sources = b"".join(path.read_bytes() for path in sorted(paths))
    name = hashlib.sha256(sources).hexdigest()[:16]
    if _CONFIG.BOUNDSCHECK:
        name += "-checked"
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("smcc-env")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


_CACHE = _cache_folder()


@contextmanager
def _our_cache_folder() -> Iterator[None]:
    """Numba has one setting for everybody's cache folder, but reads it only as it decorates a function."""
    usual = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = _CACHE
    try:
        yield
    finally:
        _CONFIG.CACHE_DIR = usual


def _cached(function: _Function, options: dict[str, Any]) -> _Function:
    if INTERPRETED:
        return np.errstate(over="ignore")(function)  # random streams overflow on purpose
    # Numba notices changes only to the file that defines a function, and names its cache after the function.
    for source in _sources_called(function.__globals__):
        function.__qualname__ += f"_{zlib.crc32(source.read_bytes()):08x}"
    decorate = numba.jit(cache=_CACHE is not None, pipeline_class=_OuterCompiler, **options)
    with _our_cache_folder():
        return cast(_Function, decorate(function))


def _sources_called(namespace: Mapping[str, object]) -> list[Path]:
    """Return the other files, outside the simulators, whose compiled functions a module can reach."""
    sources = set()
    for value in namespace.values():
        if isinstance(value, Dispatcher):
            home = value.py_func.__globals__
            if home is not namespace and not home["__name__"].startswith("smcc_env."):
                sources.add(Path(home["__file__"]))
                sources.update(_sources_called(home))
    return sorted(sources)


# The compilers


@cache
def _announce_once() -> None:
    when = "each part only once" if _CACHE else "on every run: no cache folder is writable"
    print(f"smcc-env: compiling the simulator (up to a minute, {when})", file=sys.stderr, flush=True)


@contextmanager
def _garbage_collector_paused() -> Iterator[None]:
    """Numba keeps most of the many objects that it makes, so looking through them again and again is idle."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


class _OuterCompiler(Compiler):
    """The compiler of a function that Python calls. It runs only when the cache lacks that function."""

    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        _announce_once()
        with _garbage_collector_paused():
            return super().compile_extra(function)


class _InnerCompiler(Compiler):
    """Stops at LLVM's intermediate code, which is all that a caller takes from an inner function.

    Numba would go on to optimise each function with all that it calls, and to make machine code that never
    runs. A function five calls deep would go through that five times.
    """

    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        self.state.flags.no_compile = True
        self.state.library = _IntermediateCode(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _IntermediateCode(JITCodeLibrary):
    """The code of an inner function, to be linked into its callers."""

    def _optimize_final_module(self) -> None:
        """Leave this to the `compiled` caller."""

    def _finalize_final_module(self) -> None:
        """Make no machine code."""
        self._finalized = True


class _InnerFunction(CPUDispatcher):
    """A function that only compiled code calls, as its callers see it."""

    def __call__(self, *arguments: object) -> object:
        """Called from Python, it runs as Python."""
        return self.py_func(*arguments)

    def get_call_template(self, arguments: Any, named: Any) -> Any:
        """Numba would compile it again for each constant and each width of integer that it is called with."""
        return super().get_call_template(tuple(map(_widened, arguments)), named)

    def add_overload(self, result: Any) -> None:
        """Callers look a function up by its machine code. There is none, so its descriptor stands in."""
        descriptor = result.fndesc
        self.targetctx.insert_user_function(descriptor, descriptor, [result.library])
        self.overloads[tuple(result.signature.args)] = result._replace(entry_point=descriptor)


def _widened(argument: types.Type) -> types.Type:
    argument = types.unliteral(argument)
    return types.int64 if argument in types.signed_domain else argument

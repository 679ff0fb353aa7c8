"""The clock that time limits run on. It stands still while Numba compiles, or loads what it has compiled."""

from time import perf_counter

from numba.core import event

_COMPILING = event.TimingListener()
event.register("numba:compiler_lock", _COMPILING)


def now() -> float:
    """Return seconds since an arbitrary moment."""
    return perf_counter() - (_COMPILING.duration if _COMPILING.done else 0.0)

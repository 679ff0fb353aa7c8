"""`compiled`, for code that calls more than the backward simulator and its own file."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from smcc_env.simulator import compiling

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled_with(*callees: Any) -> Callable[[_Function], _Function]:
    """Return a `compiled` whose cache also notices changes to this folder, and to the files of `callees`."""
    paths = sorted(Path(__file__).parent.glob("*.py"))
    paths += [Path(inspect.getfile(getattr(callee, "py_func", callee))) for callee in callees]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]

    def compiled(function: _Function) -> _Function:
        function.__qualname__ += f"_{digest}"  # Numba names its cache files after this
        return compiling.compiled(function)

    return compiled


compiled = compiled_with()

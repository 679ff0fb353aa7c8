"""Work on a batch with several threads, each on its own stretch of the episodes.

They are Python's threads. Numba's own share OpenMP with torch: they reset its thread count, and they end a
process that is forked after their first use.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

_Result = TypeVar("_Result")


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return the threads of a process. A forked child inherits none, and so must not use its parent's."""
    return ThreadPoolExecutor(os.cpu_count(), "smcc-env")


def in_parts(work: Callable[[int, slice], _Result], count: int, parts: int) -> list[_Result]:
    """Return `work(part, stretch)` for `parts` stretches of `count` episodes, all worked on at once."""
    stretches = [slice(part * count // parts, (part + 1) * count // parts) for part in range(parts)]
    others = [_pool(os.getpid()).submit(work, part, stretches[part]) for part in range(1, parts)]
    try:
        return [work(0, stretches[0]), *(other.result() for other in others)]
    finally:
        wait(others)

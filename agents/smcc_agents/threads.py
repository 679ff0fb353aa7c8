"""How many threads torch uses."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """Fix torch's number of threads for a while. The order of its sums, and so any result, depends on it.

    Dispatchers act on one. More gain nothing on so few rows, and on a busy machine they wait for each other
    so long that an episode takes many times as long.
    """
    usual = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(usual)

"""Work on a batch with several threads, each on its own stretch of the episodes."""

from collections.abc import Callable
from typing import Any

import numba

from smcc_env.simulator.arrays import Array, Sim, stretch
from smcc_env.simulator.compiling import threaded
from smcc_env.simulator.episodes import look_ahead_all, step_all


def on_threads(count: int, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function with at most `count` of Numba's threads awake."""
    usual = numba.get_num_threads()
    numba.set_num_threads(min(count, usual))
    try:
        return function(*arguments)
    finally:
        numba.set_num_threads(usual)


@threaded
def step_in_parts(
    batch: Sim,
    actions: Array,
    observations: Array,
    masks: Array,
    rewards: Array,
    ended: Array,
    invalid: Array,
    outcomes: Array,
) -> None:
    """`step_all`, in as many parts as `outcomes` has room for."""
    for part in numba.prange(len(outcomes)):
        a, b = part * len(actions) // len(outcomes), (part + 1) * len(actions) // len(outcomes)
        outcomes[part] = step_all(
            stretch(batch, a, b),
            actions[a:b],
            observations[a:b],
            masks[a:b],
            rewards[a:b],
            ended[a:b],
            invalid[a:b],
        )


@threaded
def look_ahead_in_parts(batch: Sim, outlooks: Array, observations: Array) -> None:
    """`look_ahead_all`, in a part for each of `outlooks`."""
    for part in numba.prange(len(outlooks)):
        a, b = part * len(observations) // len(outlooks), (part + 1) * len(observations) // len(outlooks)
        look_ahead_all(stretch(batch, a, b), outlooks[part], observations[a:b])

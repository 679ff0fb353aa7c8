"""The door to the simulator for the project's other packages: search, labels and inference.

These names are not public, and may change in any release. Compiled code checks no bounds.
"""

# ruff: noqa: F401, SLF001

from typing import Any

from smcc_env.batch import Batch, columns_of
from smcc_env.env import SMCCEnv
from smcc_env.simulator.arrays import (
    NEVER,
    NONE,
    ORDERS,
    SWEEP,
    Array,
    Record,
    Sim,
    allocate,
    copy,
    overwrite,
    pick,
    record,
    size_of,
    view,
)
from smcc_env.simulator.choices import (
    look_ahead_choices,
    observe_choices,
    offer_choices,
    offered,
    operation_of,
    place_choice,
)
from smcc_env.simulator.compiling import call, compiled, inlined, unlocked
from smcc_env.simulator.detours import detour, fill_lags
from smcc_env.simulator.encoding import decode, encode
from smcc_env.simulator.episodes import PLACEMENT, start
from smcc_env.simulator.lookahead import allocate_outlooks, look_ahead
from smcc_env.simulator.observation import ELIGIBLE, observe
from smcc_env.simulator.steps import advance, begin, cost, least_waiting, next_operation, place
from smcc_env.simulator.streams import below, new_stream, next_bits, uniform
from smcc_env.simulator.timeline import clear, clear_of_downtime, conflict, fit, link, neighbours, unlink


def simulator_of(env: SMCCEnv) -> Sim:
    """Return the state of an environment's episode, sharing its memory."""
    return env._sim


def batch_of(envs: Any) -> Batch:
    """Return the episodes of an `SMCCVecEnv`."""
    return envs._envs._batch

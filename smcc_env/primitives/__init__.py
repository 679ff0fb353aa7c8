"""The door to the simulator for the project's other packages: search, labels and inference.

These names are not public, and may change in any release. Compiled code checks no bounds.
"""

# ruff: noqa: F401, SLF001

from typing import Any

from gymnasium.error import ResetNeeded

from smcc_env.core.arrays import BOUND, NEVER, NONE, Array, Record, duplicate, overwrite, record, view
from smcc_env.core.batch import BaseBatch, Setup
from smcc_env.core.compiling import INTERPRETED, call, compiled, inlined, subroutine
from smcc_env.core.env import BaseEnv
from smcc_env.core.playing import PLAYING, overrides
from smcc_env.core.streams import below, new_stream, next_bits, uniform
from smcc_env.errors import InputError
from smcc_env.problem.validator import plan_faults
from smcc_env.static.batch import Batch, columns_of
from smcc_env.static.simulator.arrays import ORDERS, SWEEP, Sim, allocate, copy, pick, size_of
from smcc_env.static.simulator.choices import look_ahead_choices, observe_choices, operation_of, place_choice
from smcc_env.static.simulator.detours import detour, fill_lags
from smcc_env.static.simulator.encoding import decode, encode
from smcc_env.static.simulator.episodes import PLACEMENT, LookAhead, Observe, Place
from smcc_env.static.simulator.lookahead import look_ahead
from smcc_env.static.simulator.loops import start
from smcc_env.static.simulator.observation import ELIGIBLE, observe
from smcc_env.static.simulator.steps import (
    advance,
    begin,
    cost,
    least_waiting,
    next_operation,
    place,
    weighted_cost,
)
from smcc_env.static.simulator.timeline import (
    clear,
    clear_of_downtime,
    conflict,
    fit,
    link,
    neighbours,
    unlink,
)


def simulator_of(env: object, env_class: type[BaseEnv[Any, Any]]) -> Any:
    """Return the `Sim` or the `Day` under way in an environment of this class, sharing its memory."""
    env = getattr(env, "unwrapped", env)
    if not isinstance(env, env_class):
        raise InputError(f"this dispatcher acts in an {env_class.__name__}, not in a {type(env).__name__}")
    if env._batch.over()[0]:
        raise ResetNeeded("there is no episode under way: call reset()")
    return env._sim


def batch_of(envs: Any) -> Any:
    """Return the episodes of a batched environment."""
    return envs._batch


def setups_of(vec_env: Any) -> list[Setup]:
    """Return the `Setup` of each environment in a `VecEnv` of Stable-Baselines3; none if they are not ours.

    The `VecEnv` may be wrapped, and its environments may be in other processes.
    """
    innermost = vec_env.unwrapped
    return innermost.get_attr("_setup") if innermost.has_attr("_setup") else []

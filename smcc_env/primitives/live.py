"""The primitives of `SMCC-Live-v0`, in a module of their own so that only their users import them."""

# ruff: noqa: F401, SLF001

from smcc_env.live.batch import LiveBatch, columns_of
from smcc_env.live.dispatcher import CompiledDispatcher, begun
from smcc_env.live.env import SMCCLiveEnv
from smcc_env.live.planner import Given
from smcc_env.live.simulator.arrays import Day, branch, duplicate, pick, view
from smcc_env.live.simulator.compiling import compiled, compiled_with
from smcc_env.live.simulator.episodes import redraw, show, show_more, take
from smcc_env.live.simulator.forecast import may_hold, planned_action, planned_departure, planned_spare
from smcc_env.live.simulator.lookahead import Outlook, allocate_outlook
from smcc_env.live.simulator.observation import finish
from smcc_env.live.simulator.steps import cost
from smcc_env.live.terms import DELAYS, get_delays


def day_of(env: SMCCLiveEnv) -> Day:
    """Return the state of an environment's episode, sharing its memory."""
    return env._day

"""`SMCC-Live`: carry out a plan on a day that goes wrong. `import smcc_env` does not import this."""

from smcc_env.live.dispatcher import LiveDispatcher
from smcc_env.live.env import SMCCLiveEnv
from smcc_env.live.outcome import Outcome
from smcc_env.live.scenario import Scenario, load_scenario, save_scenario
from smcc_env.live.scenario_draws import draw_scenario
from smcc_env.live.state import LiveState
from smcc_env.live.terms import Delays, Terms, load_conditions
from smcc_env.live.validator import validate_outcome
from smcc_env.live.vector import SMCCLiveVectorEnv

__all__ = [
    "Delays",
    "LiveDispatcher",
    "LiveState",
    "Outcome",
    "SMCCLiveEnv",
    "SMCCLiveVectorEnv",
    "Scenario",
    "Terms",
    "draw_scenario",
    "load_conditions",
    "load_scenario",
    "save_scenario",
    "validate_outcome",
]

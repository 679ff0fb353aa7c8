"""The primitives of `SMCC-Live`, in a module of their own so that only their users import them."""

# ruff: noqa: F401

from smcc_env.live.batch import LiveBatch, begun, spare_for
from smcc_env.live.choosing import asked_version, bound_to, check_rows, default_version, version_to_play
from smcc_env.live.conditions import Conditions, get_conditions
from smcc_env.live.credit import credits_of, decisions_of
from smcc_env.live.departures import Departure, assumed_departures
from smcc_env.live.dispatcher import CompiledDispatcher, played_batch
from smcc_env.live.scenario import KnownBreakdowns
from smcc_env.live.simulator.arrays import Day, branch, pick
from smcc_env.live.simulator.episodes import redraw, show, show_more
from smcc_env.live.simulator.forecast import may_hold, planned_action, planned_departure, planned_spare
from smcc_env.live.simulator.lookahead import Outlook
from smcc_env.live.simulator.observation import (
    BEHIND_BEST,
    DEPARTURE,
    DOWN,
    LATENESS,
    PLANNED,
    PLANNED_SPARE,
    finish,
    scaled,
)
from smcc_env.live.simulator.steps import cost, legal, take
from smcc_env.live.so_far import SoFar, load_so_far
from smcc_env.live.tally import Tally, tally_of
from smcc_env.live.terms import get_delays, get_terms
from smcc_env.problem.instance import ByName

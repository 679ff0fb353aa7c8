"""The baselines: the paper's heuristics, `greedy` and `random`, a search, CP-SAT, and the planning of casts.

Attributes:
    HEURISTICS: The 17 names that `heuristic` takes: `"H11"` to `"H35"`, `"greedy"` and `"random"`.
"""

from smcc_baselines.cpsat import CpSat
from smcc_baselines.heuristics import HEURISTICS, heuristic
from smcc_baselines.planning.solver import CastPlan, plan_casts
from smcc_baselines.records import best_known
from smcc_baselines.search import Search

__all__ = ["HEURISTICS", "CastPlan", "CpSat", "Search", "best_known", "heuristic", "plan_casts"]

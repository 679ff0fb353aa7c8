"""Learn, compare and show policies for `SMCC-Live-v0`. Importing this does not import torch."""

from smcc_training.live.comparing import simulate
from smcc_training.live.policies import get_live_policy
from smcc_training.live.simulation import Simulation
from smcc_training.live.tables import save_simulation

__all__ = ["Simulation", "get_live_policy", "save_simulation", "simulate"]

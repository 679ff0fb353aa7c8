"""The scorer as a policy for MaskablePPO."""

from smcc_agents.sb3.policy import ScorerPolicy
from smcc_env.upgrades import former_names

__all__ = ["ScorerPolicy"]
__getattr__ = former_names(__name__)

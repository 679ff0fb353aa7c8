"""Cuts, intervals and tables, for both environments."""

from smcc_env.upgrades import former_names

__getattr__ = former_names(__name__, f"{__name__}.schedule_scores")  # 1.0's pickles find their classes here.

"""Cuts, intervals and tables, for both environments."""

from smcc_env.upgrades import former_names

__getattr__ = former_names(__name__, f"{__name__}.evaluation_result")  # for the pickles of 1.0

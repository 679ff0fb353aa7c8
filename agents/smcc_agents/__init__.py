"""Learned dispatchers: the network, how it acts, and the shipped weights."""

from smcc_agents.learned import Learned, load_dispatcher, pretrained, save_dispatcher
from smcc_agents.scorer import Scorer
from smcc_agents.zipped import load_sb3

__all__ = ["Learned", "Scorer", "load_dispatcher", "load_sb3", "pretrained", "save_dispatcher"]

"""A scorer plays `SMCC-Live` in compiled code."""

from typing import NamedTuple

import numpy as np

from smcc_agents.compiled.forward import Space, best_action, forward, space_for
from smcc_agents.compiled.guards import emergency_action, emergency_rule, guard
from smcc_agents.compiled.weights import Weights
from smcc_env.primitives import NONE, Array, compiled
from smcc_env.primitives.live import Day, LiveBatch, Outlook, cost, show, show_more, take


class Player(NamedTuple):
    """A scorer, and the room in which it looks at one day."""

    weights: Weights
    space: Space
    lookahead: bool
    guarded: bool
    rule: Array  # the settings of `reroute`, for a guard
    outlook: Outlook
    observation: Array
    mask: Array


def player_for(weights: Weights, batch: LiveBatch, guarded: bool = False) -> Player:
    """Return what `choose` needs for the days of a batch."""
    assert weights.columns == len(batch.columns)
    space = space_for(batch.actions, *weights.embed.shape)
    mask = np.zeros(batch.actions, bool)
    observation = np.zeros(batch.actions * weights.columns, np.float32)
    rule = emergency_rule(batch.version)
    return Player(weights, space, batch.lookahead, guarded, rule, batch.outlook, observation, mask)


@compiled
def choose(day: Day, player: Player) -> int:
    """Fill the player's observation, mask and logits, and return the legal action with the highest score."""
    show(day, player.observation, player.mask)
    if player.lookahead:
        show_more(day, player.outlook, player.observation)
    forward(player.weights, player.space, player.observation, player.space.logits)
    if player.guarded:
        guard(player.observation, player.space.logits)
    return best_action(player.observation, player.space.logits)


@compiled
def play(day: Day, player: Player) -> float:
    """Play a day to its end, and return its cost."""
    while day.head[0].asked != NONE:
        action = emergency_action(day, player.rule) if player.guarded else NONE
        take(day, choose(day, player) if action == NONE else action)
    return cost(day)

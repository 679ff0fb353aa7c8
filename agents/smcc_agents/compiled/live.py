"""A scorer plays `SMCC-Live` in compiled code."""

from typing import NamedTuple

import numpy as np

from smcc_agents.compiled.forward import Space, best_action, forward, space_for
from smcc_agents.compiled.guards import adjust, emergency_action, guard, traits_of
from smcc_agents.compiled.weights import Weights
from smcc_env.primitives import NONE, Array, compiled, inlined
from smcc_env.primitives.live import Day, LiveBatch, Outlook, cost, show, show_more, take


class Player(NamedTuple):
    """A scorer, and the room in which it looks at one day."""

    weights: Weights
    space: Space
    lookahead: bool
    outlook: Outlook
    observation: Array
    mask: Array


def player_for(weights: Weights, batch: LiveBatch) -> Player:
    """Return what `choose` needs for the days that a batch has now."""
    assert weights.columns == len(batch.columns)
    space = space_for(batch.actions, *weights.embed.shape)
    mask = np.zeros(batch.actions, bool)
    observation = np.zeros(batch.actions * weights.columns, np.float32)
    return Player(weights, space, batch.lookahead, batch.outlook, observation, mask)


@inlined
def _look(day: Day, player: Player) -> None:
    show(day, player.observation, player.mask)
    if player.lookahead:
        show_more(day, player.outlook, player.observation)


@compiled
def choose(day: Day, player: Player) -> int:
    """Fill the player's observation, mask and logits, and return the legal action with the highest score."""
    _look(day, player)
    forward(player.weights, player.space, player.observation, player.space.logits)
    return best_action(player.observation, player.space.logits)


@compiled
def play(day: Day, player: Player) -> float:
    """Play a day to its end, and return its cost."""
    while day.head[0].asked != NONE:
        take(day, choose(day, player))
    return cost(day)


@compiled
def play_guarded(day: Day, player: Player, rule: Array) -> None:
    """Play a day to its end with the guards. `rule` is for an emergency."""
    traits = traits_of(day)
    while day.head[0].asked != NONE:
        action = emergency_action(day, rule)
        if action == NONE:
            _look(day, player)
            adjust(day, traits, player.observation)
            forward(player.weights, player.space, player.observation, player.space.logits)
            guard(player.observation, player.space.logits)
            action = best_action(player.observation, player.space.logits)
        take(day, action)

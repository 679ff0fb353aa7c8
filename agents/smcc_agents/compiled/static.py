"""A scorer plays `SMCC-v0` in compiled code."""

from typing import NamedTuple

import numpy as np

from smcc_agents.compiled.forward import Space, best_action, forward, space_for
from smcc_agents.compiled.weights import Weights
from smcc_env.primitives import (
    Array,
    Batch,
    LookAhead,
    Observe,
    Place,
    Sim,
    call,
    compiled,
    inlined,
    look_ahead,
    look_ahead_choices,
    observe,
    observe_choices,
    pick,
    place,
    place_choice,
)


class _Player(NamedTuple):
    """A scorer, and the room in which it looks at one episode."""

    weights: Weights
    space: Space
    lookahead: bool
    outlook: Array
    observation: Array


@inlined
def _play(
    batch: Sim, player: _Player, noise: Array, place: Place, observe: Observe, look_ahead: LookAhead
) -> None:
    observation = player.observation
    logits = player.space.logits
    for i in range(len(batch.head)):
        sim = pick(batch, i)
        for step in range(len(noise)):
            if sim.head[0].ready == 0:
                break
            for k in range(len(observation)):
                observation[k] = 0
            observe(sim, observation)
            if player.lookahead:
                look_ahead(sim, player.outlook, observation)
            forward(player.weights, player.space, observation, logits)
            scores = noise[step, i]
            for action in range(len(logits)):
                scores[action] += logits[action]
            place(sim, best_action(observation, scores))


@compiled
def _play_without_choices(batch: Sim, player: _Player, noise: Array) -> None:
    _play(batch, player, noise, place, observe, look_ahead)


@compiled
def _play_with_choices(batch: Sim, player: _Player, noise: Array) -> None:
    _play(batch, player, noise, place_choice, observe_choices, look_ahead_choices)


def play(weights: Weights, batch: Batch, noise: Array) -> None:
    """Take steps in every episode, each with the highest score plus `noise` (steps, episodes, actions).

    The scores are added to `noise` itself.
    """
    assert weights.columns == len(batch.columns)
    player = _Player(
        weights=weights,
        space=space_for(batch.actions, *weights.embed.shape),
        lookahead=batch.lookahead,
        outlook=batch.outlooks[0],
        observation=np.zeros(batch.actions * weights.columns, np.float32),
    )
    loop = _play_with_choices if batch.choices > 1 else _play_without_choices
    call(loop, batch.sims, player, noise)

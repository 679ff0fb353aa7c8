"""A scorer plays `SMCC-v0` in compiled code."""

import numpy as np

from smcc_agents.compiled.forward import Space, best_action, forward, space_for
from smcc_agents.compiled.weights import Weights
from smcc_env.primitives import (
    Array,
    Batch,
    Sim,
    call,
    compiled,
    look_ahead_choices,
    observe_choices,
    pick,
    place_choice,
)


@compiled
def _play(
    batch: Sim, outlook: Array, weights: Weights, space: Space, observation: Array, noise: Array
) -> None:
    for i in range(len(batch.head)):
        sim = pick(batch, i)
        for step in range(len(noise)):
            if sim.head[0].ready == 0:
                break
            for k in range(len(observation)):
                observation[k] = 0
            observe_choices(sim, observation)
            if len(outlook):
                look_ahead_choices(sim, outlook, observation)
            forward(weights, space, observation, space.logits)
            for action in range(len(space.logits)):
                noise[step, i, action] += space.logits[action]
            place_choice(sim, best_action(observation, noise[step, i]))


def play(weights: Weights, batch: Batch, noise: Array) -> None:
    """Take steps in every episode, each with the highest score plus `noise` (steps, episodes, actions)."""
    assert weights.columns == len(batch.columns)
    outlook = batch.outlooks[0] if batch.lookahead else batch.outlooks[0, :0]
    observation = np.zeros(batch.actions * weights.columns, np.float32)
    call(
        _play,
        batch.sims,
        outlook,
        weights,
        space_for(batch.actions, *weights.embed.shape),
        observation,
        noise,
    )

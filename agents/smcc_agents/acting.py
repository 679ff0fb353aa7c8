"""How the learned dispatchers of both environments act on a network: `Weights`, or a module of torch."""

from collections.abc import Callable
from itertools import repeat
from typing import Any

import numpy as np

from smcc_agents.compiled.forward import score
from smcc_agents.compiled.weights import Weights
from smcc_env import InputError
from smcc_env.primitives import Array, BaseBatch

Network = Any
"""`Weights`, or a module of torch. Either has `columns`, though torch's types do not allow for that."""


def takes_lookahead(network: Network, columns_of: Callable[[bool], tuple[str, ...]], env_id: str) -> bool:
    """Return whether a network needs the look-ahead columns of an environment."""
    if not hasattr(network, "columns"):
        raise InputError(f"a scorer needs the attribute columns, which a {type(network).__name__} lacks")
    if network.columns not in (len(columns_of(False)), len(columns_of(True))):
        raise InputError(f"no observation of {env_id} has {network.columns} columns")
    return network.columns == len(columns_of(True))


def check_columns(network: Network, env: object) -> None:
    """Refuse an environment or a batch whose rows are not those that a network scores."""
    env = getattr(env, "unwrapped", env)
    columns = len(getattr(env, "columns", ()))
    if columns > 0 and columns != network.columns:
        raise InputError(
            f"the scorer takes rows of {network.columns} columns, but the environment has {columns}; "
            f"make it with lookahead={network.columns > columns}"
        )


def compiled_weights(network: Network) -> Weights | None:
    """Return what compiled code needs to score as the network does, or `None` if it cannot."""
    if isinstance(network, Weights):
        return network
    from smcc_agents.networks import weights_of

    return weights_of(network)


def logits_of(network: Network, observations: Array) -> Array:
    """Return the scores (batch, actions) of observations (batch, actions * columns)."""
    if observations.ndim != 2 or not observations.size or observations.shape[1] % network.columns:
        raise InputError(
            f"observations {observations.shape} do not have rows of {network.columns} columns; "
            "make the environment with the scorer's lookahead"
        )
    if isinstance(network, Weights):
        return score(network, observations)
    from smcc_agents.networks import torch_logits

    return torch_logits(network, observations)


def play_batch(batch: BaseBatch, logits: Callable[[Array], Array], noise: Array | None = None) -> None:
    """Take the actions with the highest scores, to the end or for each step of `noise`, which is added."""
    observations, _ = batch.show()
    actions = np.zeros(batch.count, np.int64)
    noise_by_step = repeat(np.zeros((batch.count, 1))) if noise is None else noise
    for step_noise in noise_by_step:
        playing = ~batch.over()
        if not playing.any():
            return
        scores = logits(observations[playing]) + step_noise[playing]
        actions[playing] = scores.argmax(axis=1)
        observations = batch.complete(batch.step(actions).observations)

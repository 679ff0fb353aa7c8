"""Play many days with a model of Stable-Baselines3, in one call of its network for each step of them all.

Rounding may differ from that of a single day, and so, rarely, may an action. Only validation plays this way.
"""

from collections.abc import Sequence

import numpy as np
from gymnasium.spaces import Discrete

from smcc_agents.sb3.dispatchers import LiveModel
from smcc_env import Schedule
from smcc_env.primitives.live import Conditions, LiveBatch, begun, check_rows
from smcc_env.versions import version_numbered


def played_at_once(
    model: LiveModel, plan: Schedule, seeds: Sequence[int], conditions: Conditions
) -> LiveBatch | None:
    """Return the finished days, or `None` if the model does not fit the plant. Its `play` tells why."""
    check_rows(version_numbered(model.arguments.get("version", 0)), conditions.version)
    width = model.arguments["max_devices"]
    batch = begun(seeds, plan=plan, lookahead=model.lookahead, max_devices=width, **conditions.arguments())
    if model.model.action_space != Discrete(batch.actions):
        return None
    observations, masks = batch.show()
    model.check_conditions(observations[0], batch.columns)
    actions = np.zeros(batch.count, np.int64)
    playing = np.flatnonzero(~batch.over())
    memory = None
    while len(playing):
        model.check_values(observations[playing], batch.columns)
        actions[playing], memory = model.predict(observations[playing], masks[playing], memory)
        step = batch.step(actions)
        observations = batch.complete(step.observations)
        masks = step.masks
        goes_on = ~batch.over()[playing]
        playing = playing[goes_on]
        if memory is not None:
            memory = tuple(state[:, goes_on] for state in memory)  # (layers, days, width)
    return batch

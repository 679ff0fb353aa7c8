"""A batch's info. As Gymnasium has it, `_name` says which environments have a value for `name`."""

from typing import Any

import numpy as np

from smcc_env.core.arrays import Array
from smcc_env.core.batch import BaseBatch, Step

Info = dict[str, Any]


def step_info(masks: Array, invalid: Array, present: Array) -> Info:
    """Return what every step says, for the environments that are `present`."""
    return {
        "action_mask": masks,
        "_action_mask": present.copy(),
        "invalid_action": invalid,
        "_invalid_action": present.copy(),
    }


def totals_info(batch: BaseBatch, ended: Array) -> Info:
    """Have the batch keep the episodes that have ended, and return their totals."""
    if not ended.any():
        return {}
    totals = dict(zip(batch.totals, batch.keep_finished(ended) * ended, strict=True))
    return totals | {f"_{name}": ended.copy() for name in batch.totals}


def final_info(batch: BaseBatch, step: Step, done: Array) -> Info:
    """Return what an info says of the episodes that are done, if the next begin in the same step."""
    last_info = step_info(step.masks & done[:, None], step.invalid & done, done)
    last_info |= totals_info(batch, step.ended)
    return {
        "invalid_action": step.invalid & ~done,
        "final_obs": _final_observations(batch, step.observations, done),
        "_final_obs": done.copy(),
        "final_info": last_info,
        "_final_info": done.copy(),
    }


def mark_idle(info: Info, idle: Array) -> None:
    """Add which twins have idled."""
    info["idle"] = idle
    info["_idle"] = np.ones(len(idle), bool)
    if "final_info" in info:
        info["final_info"]["idle"] = idle & info["_final_info"]
        info["final_info"]["_idle"] = info["_final_info"].copy()


def _final_observations(batch: BaseBatch, rows: Array, done: Array) -> Array:
    """Return the last observations of the episodes that are done, to be indexed by environment."""
    last = np.zeros_like(rows)
    last[done] = rows[done]
    last = batch.complete(last, done)
    if not isinstance(last, dict):
        return last
    graphs = np.full(batch.count, None, object)
    for index in np.flatnonzero(done):
        graphs[index] = {name: array[index].copy() for name, array in last.items()}
    return graphs

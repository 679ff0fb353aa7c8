"""What the observations that a saved model keeps can tell about the environment that it was trained in.

The tests hold for all that SMCC-v0 shows. Passing them proves nothing: a change may spare one observation.
A value that is NaN is unknown, and fails no test.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from smcc_env.primitives import Array, columns_of

Observations = Array | Mapping[str, Array]
"""One observation of each environment of a batch."""

TOLERANCE = 2e-3
FAR, BOUND = 4, 100
"""Where SMCC-v0 clips its columns."""

REMEDY = "write a Dispatcher whose act repeats the change and calls model.predict"
CHANGED = f"its observations or actions are not those of SMCC-v0, as under a wrapper or frame stack; {REMEDY}"

_DEADLINES = [f"deadline_{k}" for k in (1, 2, 3, 4)]
_LENGTHS = ("waiting", "transport", "processing", "idle", "previous_waiting", "previous_transport")


def looks_unchanged(observations: Observations, arguments: Mapping[str, Any]) -> bool:
    """Return whether the environment with these arguments could have shown these observations."""
    if isinstance(observations, Mapping):
        masks = (values for name, values in observations.items() if name.endswith("mask"))
        lengths = (values for name, values in observations.items() if name.endswith(("time", "transport")))
        return all(map(_is_mask, masks)) and not any((values < -TOLERANCE).any() for values in lengths)
    rows = _rows(observations, arguments)
    eligible, values = rows["eligible"], np.stack(list(rows.values()))
    return not (
        not _is_mask(eligible)
        or (eligible < 0.5).all(axis=(1, 2)).any()
        or (np.abs(values[:, eligible < 0.5]) > TOLERANCE).any()
        or (rows["processing"][eligible > 0.5] <= 0).any()
        or any((rows[name] < -TOLERANCE).any() for name in _LENGTHS)
        or (rows["idle"] > FAR + TOLERANCE).any()
        or any((rows[name] < -FAR - TOLERANCE).any() for name in _DEADLINES)
        or (arguments["order"] in ("sweep", "seq1") and _rows_disagree(rows))
    )


def looks_swept(observations: Array, arguments: Mapping[str, Any]) -> bool:
    """Return whether these observations are like those of the order `sweep`.

    Its operations come latest first, and wait only where another is in the way. Downtime, and processing
    times that differ by charge, can make it look otherwise.
    """
    rows = _rows(observations, arguments)
    ahead = _deadlines(rows)
    longest = rows["processing"].max(axis=-1, keepdims=True)
    least_trip = np.where(rows["eligible"] > 0.5, rows["transport"], np.inf).min(axis=-1, keepdims=True)
    even = ((rows["processing"] == longest) | (rows["eligible"] < 0.5)).all(axis=-1, keepdims=True)
    overtaken = even & (ahead + least_trip > TOLERANCE)
    pushing = (rows["waiting"] > 0) & (rows["idle"] > 0)
    return not (overtaken.any() or pushing.any() or _rows_disagree(rows))


def of_one_step(graphs: Mapping[str, Array], others: Mapping[str, Array]) -> bool:
    """Return whether two graph observations agree in all but their times."""
    return all(np.array_equal(own, others[name]) for name, own in graphs.items() if own.dtype.kind != "f")


def _is_mask(values: Array) -> bool:
    return not (np.minimum(np.abs(values), np.abs(values - 1.0)) > TOLERANCE).any()


def _rows(observations: Array, arguments: Mapping[str, Any]) -> dict[str, Array]:
    """Return each column as (environments, operations on offer, devices)."""
    columns = columns_of(arguments["lookahead"])
    shape = (len(observations), arguments.get("choices", 1), -1, len(columns))
    return dict(zip(columns, np.moveaxis(observations.reshape(shape), -1, 0), strict=True))


def _deadlines(rows: Mapping[str, Array]) -> Array:
    """Return the four deadlines, counted from the start of the operation's successor; NaN if clipped."""
    shown = np.stack([rows[name] for name in _DEADLINES])
    lead = rows["processing"] + rows["waiting"] + rows["transport"]
    known = (rows["eligible"] > 0.5) & (shown > TOLERANCE - FAR) & (np.maximum(shown, lead) < BOUND - 1)
    return np.where(known, shown - lead, np.nan)


def _rows_disagree(rows: Mapping[str, Array]) -> bool:
    """Return whether devices see different deadlines. They cannot, unless waiting includes pushes."""
    deadlines = _deadlines(rows)
    return bool((np.fmax.reduce(deadlines, axis=-1) - np.fmin.reduce(deadlines, axis=-1) > TOLERANCE).any())

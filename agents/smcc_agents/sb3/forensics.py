"""What the observations that a saved model keeps can tell about the environment that it was trained in.

The tests hold for all that it shows. Passing them proves nothing: a change may spare one observation.
A value that is NaN is unknown, and fails no test.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm

from smcc_env.primitives import BOUND, Array, columns_of
from smcc_env.versions import version_numbered

Observations = Array | Mapping[str, Array]
"""One observation of each environment of a batch."""

TOLERANCE = 2e-3
FAR = 4
"""Where SMCC-v0 clips idle times and deadlines."""

REMEDY = "write a Dispatcher, or a LiveDispatcher, whose act repeats the change and calls model.predict"
CHANGED = (
    f"its observations or actions are not the environment's, as under a wrapper or frame stack; {REMEDY}"
)

_DEADLINES = [f"deadline_{k}" for k in (1, 2, 3, 4)]
_LENGTHS = ("waiting", "transport", "processing", "idle", "previous_waiting", "previous_transport")


def last_observations(model: BaseAlgorithm) -> tuple[Observations | None, Observations | None]:
    """Return what a model's policy saw last, and the same from below `VecNormalize`.

    The first is dropped when a model is loaded with an environment. Without `VecNormalize`, only off-policy
    algorithms keep the second.
    """
    return model._last_obs, model._last_original_obs  # noqa: SLF001


def looks_unchanged(observations: Observations, arguments: Mapping[str, Any]) -> bool:
    """Return whether the environment with these arguments could have shown these observations."""
    if isinstance(observations, Mapping):
        return not _odd_graphs(observations)
    rows = _rows(observations, arguments)
    if "env" in arguments:
        rows = _without_idle_twins(rows)
        return not (_odd_rows(rows) or _odd_live(rows))
    return not (_odd_rows(rows) or _odd_backwards(rows, arguments["order"]))


def _without_idle_twins(rows: dict[str, Array]) -> dict[str, Array]:
    """An idle twin shows no device: it may only hold, and up to release 1.2 it showed nothing at all."""
    of_devices = np.stack([values[:, 0, :-1] for values in rows.values()], axis=-1)
    playing = (np.abs(of_devices) > TOLERANCE).any(axis=(1, 2))
    if not playing.any():  # Twins idle only while one of them plays.
        return rows
    return {name: values[playing] for name, values in rows.items()}


def _odd_graphs(graphs: Mapping[str, Array]) -> bool:
    masks = [values for name, values in graphs.items() if name.endswith("mask")]
    lengths = [values for name, values in graphs.items() if name.endswith(("time", "transport"))]
    return not all(map(_is_mask, masks)) or any((values < -TOLERANCE).any() for values in lengths)


def _odd_rows(rows: Mapping[str, Array]) -> bool:
    """In either environment some action is legal, a masked row is 0, and no length of time is negative."""
    legal = rows["eligible"] > 0.5
    masked = rows["eligible"] < 0.5
    return bool(
        not _is_mask(rows["eligible"])
        or masked.all(axis=(1, 2)).any()
        or any((np.abs(values[masked]) > TOLERANCE).any() for values in rows.values())
        or (rows["processing"][legal] <= 0).any()
        or any((rows[name] < -TOLERANCE).any() for name in _LENGTHS if name in rows)
    )


def _odd_backwards(rows: Mapping[str, Array], order: str) -> bool:
    return bool(
        (rows["idle"] > FAR + TOLERANCE).any()
        or any((rows[name] < -FAR - TOLERANCE).any() for name in _DEADLINES)
        or (order in ("sweep", "seq1") and _rows_disagree(rows))
    )


def _odd_live(rows: Mapping[str, Array]) -> bool:
    """Slack and the lag behind the best device add up to the same in every legal row, unless clipped."""
    known = (rows["eligible"] > 0.5) & (np.maximum(abs(rows["slack"]), rows["behind_best"]) < BOUND - 1)
    best = np.where(known, rows["slack"] + rows["behind_best"], np.nan)
    return _differ(best) or not all(_is_mask(rows[name]) for name in ("hold", "planned", "first_step"))


def columns_in(arguments: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the columns of the environment with these arguments."""
    if "env" in arguments:  # only live ones name it
        return version_numbered(arguments.get("version", 0)).columns(arguments["lookahead"])
    return columns_of(arguments["lookahead"])


def looks_out_of_turn(observations: Array, arguments: Mapping[str, Any]) -> bool:
    """Return whether an operation comes before a later one, which is rare in the order `sweep`.

    There it takes processing times that differ by charge, but not by device.
    """
    rows = _rows(observations, arguments)
    first = {name: values[:, :1] for name, values in rows.items()}  # with choices, only the first is in turn
    longest = first["processing"].max(axis=-1, keepdims=True)
    least_trip = np.where(first["eligible"] > 0.5, first["transport"], np.inf).min(axis=-1, keepdims=True)
    even = ((first["processing"] == longest) | (first["eligible"] < 0.5)).all(axis=-1, keepdims=True)
    return bool((even & (_deadlines(first) + least_trip > TOLERANCE)).any())


def of_one_step(graphs: Mapping[str, Array], others: Mapping[str, Array]) -> bool:
    """Return whether two graph observations agree in all but their times."""
    return all(
        np.array_equal(graphs[name], others[name]) for name in graphs if graphs[name].dtype.kind != "f"
    )


def _is_mask(values: Array) -> bool:
    return not (np.minimum(np.abs(values), np.abs(values - 1.0)) > TOLERANCE).any()


def _rows(observations: Array, arguments: Mapping[str, Any]) -> dict[str, Array]:
    """Return each column as (environments, operations on offer, devices)."""
    columns = columns_in(arguments)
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
    return _differ(_deadlines(rows))


def _differ(by_row: Array) -> bool:
    return bool((np.fmax.reduce(by_row, axis=-1) - np.fmin.reduce(by_row, axis=-1) > TOLERANCE).any())

"""The figures of finished days of one instance. From a batch, they come without an object for each step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smcc_env.core.arrays import Array
from smcc_env.live.batch import LiveBatch
from smcc_env.live.outcome import Outcome


class Tally(NamedTuple):
    """Figures by day, and by day and charge."""

    figures: Array  # (days, 7): the `Totals`, the ladle time and the lateness
    longest_waits: Array  # (days,): the most minutes that a ladle waited for one operation
    late: Array  # (days, charges): the minutes by which it was cast later than planned
    broken: Array  # (days, charges): whether its cast broke before it


def tally_of(days: Sequence[Outcome] | LiveBatch) -> Tally:
    """Return the figures of outcomes, or of a batch that has been played to its end."""
    if isinstance(days, LiveBatch):
        return _of_batch(days)
    charges = [charge.id for charge in days[0].instance.charges]
    late = []
    broken = []
    for day in days:
        after_a_break = {casting.charge for _, casting in day.breaks}
        late.append([day.by_charge[name][-1].start - day.plan.by_charge[name][-1].start for name in charges])
        broken.append([name in after_a_break for name in charges])
    return Tally(
        figures=np.array([(*day.totals, day.ladle_time, day.lateness) for day in days]),
        longest_waits=np.array([max(op.waiting for op in day.operations) for day in days]),
        late=np.maximum(late, 0),
        broken=np.array(broken),
    )


def _of_batch(batch: LiveBatch) -> Tally:
    *totals, lateness = batch.figures()
    head = batch.days.head[0, 0]
    charges = batch.days.charges[0, : head["charges"]]
    ops = batch.days.ops[:, : head["operations"]]
    castings = ops[:, charges["last"]]
    first_steps = ops[:, np.append(0, charges["last"][:-1] + 1)]
    ladle_time = (castings["start"] - first_steps["end"]).sum(axis=1) / 60
    pauses = castings["start"] - np.roll(castings["end"], 1, axis=1)
    return Tally(
        figures=np.transpose([*totals, ladle_time, lateness]),
        longest_waits=_longest_waits(ops, batch.days.transport[0]),
        late=np.maximum(castings["start"] - castings["planned"], 0) / 60,
        broken=~charges["opens"] & (pauses > charges["tolerance"]),
    )


def _longest_waits(ops: Array, transport: Array) -> Array:
    """Return the minutes by day, for operations (days, operations). A first step follows another charge."""
    earlier = ops[:, :-1]
    later = ops[:, 1:]
    waits = later["start"] - earlier["end"] - transport[earlier["device"], later["device"]]
    return waits.max(axis=1, initial=0, where=~later["first"]) / 60

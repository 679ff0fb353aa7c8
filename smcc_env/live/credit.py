"""Credit by ladle: what each decision of a day has earned, in hindsight and against the day's twins.

Holding a charge before its first step saves a few minutes of waiting, hours later. In a day's return, that
is lost among everything else. So the cost is split up by charge. But for a constant, it is the sum of each
charge's *trouble*, less the minute at which its steel is tapped, which is when its first step ends.

A decision then answers for what it can have changed: its own charge's tap, and the trouble of the charges
that are still to be refined. Each figure is compared with its mean over the twins, which met the same luck.
"""

from collections.abc import Sequence

import numpy as np

from smcc_env.core.arrays import NONE, Array, Record, record
from smcc_env.core.compiling import call, compiled, inlined
from smcc_env.live.simulator.arrays import Day
from smcc_env.live.simulator.forecast import ready_after
from smcc_env.live.simulator.lateness import knock_on

REACH = 100
"""The trouble of a charge that is cast later counts less, and not at all from so many minutes later."""
REACH_BY_QUEUES = 40
"""Queues carry a delay on. So the reach grows by this for each minute that the mean charge stands in one."""

DECISION = record(charge="i8", now="f8")
"""What a decision was about, and its minute. The charge is NONE where an idle twin had nothing to decide."""

# The figures of a charge, in minutes.
TAPPED, LAST_STEP, READY, QUEUEING, TROUBLE = range(5)


@inlined
def _route_time(day: Day, first: int, last: int) -> int:
    """Return the standard seconds of a ladle's trips and steps, from its tap to its caster."""
    seconds = 0
    for index in range(first + 1, last + 1):
        op = day.ops[index]
        seconds += day.transport[day.ops[index - 1].device, op.device]
        if index < last:
            seconds += day.options[index, op.device - day.types[op.type].first].duration
    return seconds


@inlined
def _trouble(day: Day, index: int, first: int, ready: int) -> float:
    """Return what a charge has cost by coming late, and by its detour as far as that is not like waiting."""
    terms = day.terms[0]
    charge = day.charges[index]
    casting = day.ops[charge.last]
    lateness = knock_on(day, index, ready, casting.start)
    # A charge that is cast late is also a ladle that waits, or is tapped, that much longer.
    seconds = casting.start - ready + (1 + terms.lateness_weight) * lateness
    seconds += (terms.detour_weight - 1) * _route_time(day, first, charge.last)
    has_broken = not charge.opens and casting.arrival - ready > charge.tolerance
    return seconds / 60 + terms.break_cost * has_broken


@compiled
def _fill_figures(day: Day, figures: Array) -> None:
    count = day.head[0].charges
    for index in range(count):
        figures[READY, index] = day.charges[index].planned
    for index in range(count):
        charge = day.charges[index]
        if charge.follower != NONE:
            start = day.ops[charge.last].start
            figures[READY, charge.follower] = ready_after(charge, start, day.charges[charge.follower])
    first = 0
    for index in range(count):
        last = day.charges[index].last
        figures[TAPPED, index] = day.ops[first].end / 60
        figures[LAST_STEP, index] = day.ops[last - 1].start / 60
        figures[QUEUEING, index] = 0
        for op in day.ops[first + 1 : last]:
            figures[QUEUEING, index] += (op.start - op.arrival) / 60
        figures[TROUBLE, index] = _trouble(day, index, first, int(figures[READY, index]))
        figures[READY, index] /= 60
        first = last + 1


def charge_figures(day: Day) -> Array:
    """Return the figures (5, charges) of a day that is over."""
    figures = np.empty((5, day.head["charges"][0]))
    call(_fill_figures, day, figures)
    return figures


@inlined
def _credit(decision: Record, figures: Array, usual: Array, reach: float) -> float:
    """Return a decision's credit, from the figures of its day and their `usual` values among the twins."""
    own = decision.charge
    credit = 0.0
    if figures[TAPPED, own] > decision.now:
        credit += figures[TAPPED, own] - usual[TAPPED, own]
    for other in range(figures.shape[1]):
        can_be_changed = (usual[LAST_STEP, other] > decision.now) | (other == own)
        later_by = usual[READY, other] - usual[READY, own]
        share = min(1.0, max(0.0, 1 - later_by * (1 / reach)))
        credit -= can_be_changed * share * (figures[TROUBLE, other] - usual[TROUBLE, other])
    return credit


@compiled
def _fill_credits(decisions: Array, figures: Array, usual: Array, reach: float, credits: Array) -> None:
    for n in range(len(decisions)):
        credits[n] = 0 if decisions[n].charge == NONE else _credit(decisions[n], figures, usual, reach)


def credits_of(twins: Sequence[Day], decisions: Sequence[Array]) -> list[Array]:
    """Return the minutes that each DECISION of each twin has earned. Their days must be over."""
    all_figures = [charge_figures(day) for day in twins]
    usual = np.mean(all_figures, axis=0)
    reach = REACH + REACH_BY_QUEUES * usual[QUEUEING].mean()
    all_credits = []
    for figures, of_a_day in zip(all_figures, decisions, strict=True):
        credits = np.empty(len(of_a_day))
        call(_fill_credits, np.array(of_a_day, DECISION), figures, usual, reach, credits)
        all_credits.append(credits)
    return all_credits


def decisions_of(days: Day) -> Array:
    """Return the present DECISION of each day of a batch."""
    decisions = np.empty(len(days.head), DECISION)
    decisions["charge"] = days.head["asked"][:, 0]
    decisions["now"] = days.head["now"][:, 0] / 60
    return decisions

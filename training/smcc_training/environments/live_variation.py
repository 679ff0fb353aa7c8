"""Conditions that are drawn around a run's own, so that one network learns to serve many."""

from dataclasses import replace
from random import Random
from typing import NamedTuple

from smcc_env.live import Delays, Terms
from smcc_env.primitives.live import Conditions

CALM_DAYS = 0.03
"""The share of the conditions that have no delays at all."""
RARELY = 0.25
"""The chance that one of the lengths or terms is varied. The cost of a break always is."""


class Variation(NamedTuple):
    """How a day of training differs. These are the arguments of `LiveBatch.vary`."""

    conditions: Conditions
    unannounced: Delays | None = None
    slack: float = 0


def random_variation(rng: Random, usual: Conditions) -> Variation:
    """Return `random_conditions`, now and then with more notice, few delays, long outages or slack."""
    conditions = random_conditions(rng, usual) if rng.random() < 0.6 else usual
    if rng.random() < 0.2:
        notice = _about(rng, 2.5 * conditions.terms.notice, 2)
        conditions = replace(conditions, terms=conditions.terms.replace(notice=notice))
    if rng.random() < 0.1:
        share = rng.uniform(0, 0.5)
        slight = _varied_delays(rng, usual.delays, share).replace(breakdowns=share * usual.delays.breakdowns)
        conditions = replace(conditions, delays=slight)
    outages = conditions.delays.replace(breakdowns=1, breakdown=(30, rng.choice([360, 720, 1500])))
    unannounced = outages if rng.random() < 0.2 else None
    slack = rng.uniform(0, 35) if rng.random() < 0.35 else 0
    return Variation(conditions, unannounced, slack)


def random_conditions(rng: Random, usual: Conditions) -> Conditions:
    """Return conditions around the usual ones. The delays grow or shrink together, and a little each."""
    # A seed's weights depend on the order of these draws.
    scale = 0 if rng.random() < CALM_DAYS else 2 ** rng.uniform(-1.2, 1.4)
    delays = _varied_delays(rng, usual.delays, scale)
    terms = _varied_terms(rng, usual.terms)
    breakdowns = _about(rng, scale * usual.delays.breakdowns, 1.4, most=1000)
    break_cost = _about(rng, usual.terms.break_cost, 5, most=1e9)
    return replace(
        usual,
        delays=delays.replace(breakdowns=breakdowns),
        terms=terms.replace(break_cost=break_cost),
        detour_weight=_rarely_about(rng, usual.detour_weight, 2),
    )


def _varied_delays(rng: Random, delays: Delays, scale: float) -> Delays:
    return delays.replace(
        first_spread=_about(rng, scale * delays.first_spread, 1.4, most=1),
        spread=_about(rng, scale * delays.spread, 1.4, most=1),
        late_taps=_about(rng, scale * delays.late_taps, 1.4, most=1),
        late_tap=sorted(max(1, _rarely_about(rng, minutes, 2)) for minutes in delays.late_tap),
        breakdown=sorted(max(1, _rarely_about(rng, minutes, 2)) for minutes in delays.breakdown),
    )


def _varied_terms(rng: Random, terms: Terms) -> Terms:
    return terms.replace(
        notice=_rarely_about(rng, terms.notice, 2),
        gap=_rarely_about(rng, terms.gap, 2),
        restart=_rarely_about(rng, terms.restart, 2),
        lateness_weight=_rarely_about(rng, terms.lateness_weight, 2),
        hold=max(1, _rarely_about(rng, terms.hold, 1.5)),
        slowdown=_rarely_about(rng, terms.slowdown, 2, most=1),
    )


def _about(rng: Random, value: float, factor: float, most: float = 1e5) -> float:
    """Return the value, multiplied or divided by up to `factor`."""
    return min(value * factor ** rng.uniform(-1, 1), most)


def _rarely_about(rng: Random, value: float, factor: float, most: float = 1e5) -> float:
    return _about(rng, value, factor, most) if rng.random() < RARELY else value

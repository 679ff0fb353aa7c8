"""Labels for a live day: what each action costs, by rollouts into futures that are drawn anew.

All actions of a state meet the same futures. None of them is the episode's own.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from smcc_agents.acting import compiled_weights
from smcc_agents.compiled.live import Player, choose, player_for
from smcc_baselines.live.rollout import roll
from smcc_baselines.live.rules import reroute, shipped_reroute
from smcc_env.primitives import (
    NONE,
    Array,
    call,
    compiled,
    duplicate,
    inlined,
    new_stream,
    next_bits,
    uniform,
    view,
)
from smcc_env.primitives.live import Day, LiveBatch, branch, cost, pick, redraw, take

TEMPERATURE = 0.7
"""An action is tried with the chance exp((its score - the best score) / this),"""
CURIOSITY = 0.04
"""but at least with this one."""
EXPLORATION = 0.02
"""The chance that the episode goes on with a rival action that was tried, rather than the best."""

IMITATION = 0.3
"""On an overloaded day the label is the rule's own action, and any other costs this share of a charge."""


class _Trial(NamedTuple):
    """How rollouts are played."""

    scales: Array  # (days,): what `Reroute` pays for a charge
    rule: Array
    tries: int
    horizon: float
    overloaded: float
    delays: Array  # (days, 1)
    stream: Array
    future: Array  # a stream


@inlined
def _pick_rivals(player: Player, best: int, stream: Array, costs: Array) -> int:
    """Set the costs of the actions to try to 0 and the others to infinity. Return a rival, if any."""
    rival = NONE
    for action in range(len(costs)):
        chance = max(
            math.exp((player.space.logits[action] - player.space.logits[best]) / TEMPERATURE), CURIOSITY
        )
        tried = player.mask[action] and uniform(stream) <= chance
        costs[action] = 0 if tried else np.inf
        if tried and action != best and (rival == NONE or uniform(stream) < 0.5):
            rival = action
    return rival


@inlined
def _try_actions(day: Day, spare: Day, trial: _Trial, i: int, costs: Array) -> None:
    for _ in range(trial.tries):
        future = next_bits(trial.stream)
        for action in range(len(costs)):
            if costs[action] < np.inf:
                copy, trial.future[0] = branch(day, spare), future
                redraw(copy, trial.delays[i], trial.future)
                costs[action] += roll(copy, action, trial.rule, trial.horizon) / (
                    trial.tries * trial.scales[i]
                )


@inlined
def _imitate(chosen: int, mask: Array, costs: Array) -> None:
    for action in range(len(costs)):
        costs[action] = IMITATION * (action != chosen) if mask[action] else np.inf


@compiled
def _label(days: Day, spare: Day, player: Player, trial: _Trial, observations: Array, costs: Array) -> None:
    """Play each day on to a state with a rival to the best action, label that, and take a step."""
    for i in range(len(days.head)):
        day, best, rival = pick(days, i), NONE, NONE
        while rival == NONE and day.head[0].asked != NONE:
            best = choose(day, player)
            rival = _pick_rivals(player, best, trial.stream, costs[i])
            if rival == NONE:
                take(day, best)
        if rival == NONE:
            continue
        for k in range(observations.shape[1]):
            observations[i, k] = player.observation[k]
        if trial.scales[i] > trial.overloaded:
            _imitate(reroute(day, trial.rule), player.mask, costs[i])
        else:
            _try_actions(day, spare, trial, i, costs[i])
        take(day, rival if uniform(trial.stream) < EXPLORATION else best)


@compiled
def _rule_costs(days: Day, spare: Day, rule: Array, which: Array, costs: Array) -> None:
    for i in range(len(which)):
        if which[i]:
            day = branch(pick(days, i), spare)
            while day.head[0].asked != NONE:
                take(day, reroute(day, rule))
            costs[i] = max(cost(day) / day.head[0].charges, 1)


class LiveTeacher:
    """The teacher of a live day, with `tries` rollouts of `horizon` operations for each action."""

    def __init__(self, batch: LiveBatch, settings: Any, seed: int) -> None:
        self._batch = batch
        self._trial = _Trial(
            scales=np.ones(batch.count),
            rule=shipped_reroute(batch.version).settings(),
            tries=settings.tries,
            horizon=float(settings.horizon),
            overloaded=float(batch.version.overloaded),
            delays=batch.delays,
            stream=new_stream(~seed),
            future=new_stream(0),
        )
        self._weigh(np.ones(batch.count, bool))

    def label(self, scorer: Any) -> tuple[Array, Array, dict[str, float]]:
        """Return a state of each day that has one with rival actions.

        The unit is what `Reroute` pays for a charge on that day, so that busy plants do not drown out others.
        """
        batch = self._batch
        if (over := batch.over()).any():
            batch.restart(over)
            self._weigh(over)
        observations = np.zeros((batch.count, batch.actions * len(batch.columns)), np.float32)
        costs = np.full((batch.count, batch.actions), np.inf)
        weights: Any = compiled_weights(scorer)
        call(_label, batch.days, self._spare, player_for(weights, batch), self._trial, observations, costs)
        costs = costs[labelled := np.isfinite(costs).sum(axis=1) > 1]
        regrets = np.where(np.isfinite(costs), costs - costs.min(axis=1, keepdims=True), np.nan)
        return observations[labelled], regrets, {}

    def _weigh(self, which: Array) -> None:
        self._spare = duplicate(view(self._batch.days, 0))
        call(_rule_costs, self._batch.days, self._spare, self._trial.rule, which, self._trial.scales)

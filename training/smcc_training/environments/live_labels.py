"""Labels for a live day: what each action costs, by rollouts into futures that are drawn anew.

All actions of a state meet the same futures. None of them is the episode's own.
"""

import math
from typing import NamedTuple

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
from smcc_training.environments.base import Network
from smcc_training.environments.settings import TeacherSettings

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
        gap = player.space.logits[action] - player.space.logits[best]
        chance = max(math.exp(gap / TEMPERATURE), CURIOSITY)
        tried = player.mask[action] and uniform(stream) <= chance
        costs[action] = 0 if tried else np.inf
        if tried and action != best and (rival == NONE or uniform(stream) < 0.5):
            rival = action
    return rival


@inlined
def _try_actions(day: Day, spare: Day, trial: _Trial, i: int, costs: Array) -> None:
    """Add the mean cost of its rollouts to each action that is to be tried on day `i`."""
    for _ in range(trial.tries):
        future = next_bits(trial.stream)
        for action in range(len(costs)):
            if costs[action] < np.inf:
                copy = branch(day, spare)
                trial.future[0] = future
                redraw(copy, trial.delays[i], trial.future)
                minutes = roll(copy, action, trial.rule, trial.horizon)
                costs[action] += minutes / (trial.tries * trial.scales[i])


@inlined
def _imitate(chosen: int, mask: Array, costs: Array) -> None:
    for action in range(len(costs)):
        if not mask[action]:
            costs[action] = np.inf
        elif action == chosen:
            costs[action] = 0
        else:
            costs[action] = IMITATION


@compiled
def _label(days: Day, spare: Day, player: Player, trial: _Trial, observations: Array, costs: Array) -> None:
    """Play each day on to a state with a rival to the best action, label that, and take a step."""
    for i in range(len(days.head)):
        day = pick(days, i)
        best = NONE
        rival = NONE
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


@compiled
def _costs_so_far(days: Day, costs: Array) -> None:
    for i in range(len(costs)):
        costs[i] = cost(pick(days, i))


class LiveTeacher:
    """The teacher of a live day, with `tries` rollouts of `horizon` operations for each action."""

    def __init__(self, batch: LiveBatch, settings: TeacherSettings, seed: int) -> None:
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

    def label(self, scorer: Network) -> tuple[Array, Array, dict[str, float]]:
        """Return a state of each day that has one with rival actions, and the figures of the days that ended.

        The unit is what `Reroute` pays for a charge on that day, so that busy plants do not drown out others.
        """
        batch = self._batch
        over = batch.over()
        metrics = {}
        if over.any():
            metrics = self._metrics(over)
            batch.restart(over)
            self._weigh(over)
        observations = np.zeros((batch.count, batch.actions * len(batch.columns)), np.float32)
        costs = np.full((batch.count, batch.actions), np.inf)
        weights = compiled_weights(scorer)
        assert weights is not None
        call(_label, batch.days, self._spare, player_for(weights, batch), self._trial, observations, costs)
        labelled = np.isfinite(costs).sum(axis=1) > 1
        costs = costs[labelled]
        regrets = np.where(np.isfinite(costs), costs - costs.min(axis=1, keepdims=True), np.nan)
        return observations[labelled], regrets, metrics

    def _metrics(self, over: Array) -> dict[str, float]:
        costs = np.empty(self._batch.count)
        call(_costs_so_far, self._batch.days, costs)
        breaks = self._batch.days.head["breaks"][:, 0]
        return {"train/cost": float(costs[over].mean()), "train/breaks": float(breaks[over].mean())}

    def _weigh(self, which: Array) -> None:
        """Find the unit of the days that have just begun. These may also need a larger spare day."""
        self._spare = duplicate(view(self._batch.days, 0))
        call(_rule_costs, self._batch.days, self._spare, self._trial.rule, which, self._trial.scales)

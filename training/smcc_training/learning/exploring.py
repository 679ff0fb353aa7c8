"""Whole live days, played by drawing actions from a network's scores, as steps to learn from.

A step whose action was nearly sure teaches little, so it is kept only by chance, and then counts more.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import linear

from smcc_agents.acting import compiled_weights, logits_of
from smcc_agents.compiled.forward import MASKED
from smcc_agents.compiled.live import Player, choose, player_for
from smcc_agents.scorer import Scorer
from smcc_env.primitives import NONE, Array, call, compiled, inlined, new_stream, record, uniform, view
from smcc_env.primitives.live import Day, LiveBatch, decisions_of, take
from smcc_env.versions import COLUMNS_BY_ACTION

LEAST_CHANCE = 0.02
"""The chance that a step is kept, however sure its action was."""
STEP = record(
    charge="i8",
    now="f8",
    action="i8",
    log_chance="f4",  # of the action
    keeping="f4",  # the chance with which the step was kept
)


class Played(NamedTuple):
    """The STEPs that were kept of each day, and how many were taken in all."""

    days: list[Array]
    taken: int


class Explorer(ABC):
    """Plays the days of a batch, and keeps what the network was shown."""

    def __init__(self, network: torch.nn.Module, batch: LiveBatch, focus: float, seed: int) -> None:
        self._network = network
        self._batch = batch
        self._focus = focus
        self._stream = new_stream(seed)
        self._device = next(network.parameters()).device

    @abstractmethod
    def play(self) -> Played:
        """Play the days that have just begun to their end."""

    @abstractmethod
    def logits(self, steps: Tensor) -> Tensor:
        """Score the actions of some steps anew. The steps are numbered through, day after day."""


def explorer_for(network: torch.nn.Module, batch: LiveBatch, focus: float, seed: int) -> Explorer:
    """Return the fastest explorer that can play a network."""
    kind = _AnyExplorer if compiled_weights(network) is None else _ScorerExplorer
    return kind(network, batch, focus, seed)


@inlined
def _draw(logits: Array, focus: float, stream: Array, step: Array) -> bool:
    """Draw an action from the softmax of the logits into `step[0]`. Return whether to keep the step."""
    top = logits[0]
    for logit in logits:
        top = max(top, logit)
    total = 0.0
    for action in range(len(logits)):
        # Each action takes the place of the one drawn so far with its share of the weight so far.
        weight = math.exp(logits[action] - top) if logits[action] > MASKED else 0.0
        total += weight
        if weight > 0 and uniform(stream) * total <= weight:
            step[0].action = action
            drawn_weight = weight
    chance = drawn_weight / total
    step[0].log_chance = math.log(chance)
    step[0].keeping = min(1.0, max(LEAST_CHANCE, (1 - chance) / focus)) if focus > 0 else 1.0
    return uniform(stream) <= step[0].keeping


@compiled
def _draw_all(logits: Array, focus: float, stream: Array, steps: Array, kept: Array) -> None:
    for i in range(len(logits)):
        kept[i] = _draw(logits[i], focus, stream, steps[i:])


class _AnyExplorer(Explorer):
    """Steps all days together, and lets torch score them."""

    def play(self) -> Played:
        batch = self._batch
        observations, _ = batch.show()
        actions = np.zeros(batch.count, np.int64)
        history = []
        taken = 0
        while len(playing := np.flatnonzero(~batch.over())):
            steps = np.empty(len(playing), STEP)
            steps[["charge", "now"]] = decisions_of(batch.days)[playing]
            kept = np.empty(len(playing), bool)
            logits = np.array(logits_of(self._network, observations[playing]), np.float32, order="C")
            call(_draw_all, logits, self._focus, self._stream, steps, kept)
            history.append((playing[kept], steps[kept], observations[playing[kept]]))
            taken += len(playing)
            actions[playing] = steps["action"]
            observations = batch.complete(batch.step(actions).observations)
        days, steps, shown = map(np.concatenate, zip(*history, strict=True))
        self._shown = torch.from_numpy(shown[days.argsort(kind="stable")]).to(self._device)
        return Played([steps[days == day] for day in range(batch.count)], taken)

    def logits(self, steps: Tensor) -> Tensor:
        return self._network(self._shown.index_select(0, steps))


class _Trail(NamedTuple):
    """The steps that were kept, with the scorer's features. Those that all rows share are stored once."""

    steps: Array  # (room,) STEP
    shared: Array  # (room, shared features)
    row_numbers: Array  # (room, actions): where each action's row is in `rows`, or NONE if it is masked
    rows: Array  # (room * actions, features by action)


class _Inputs(NamedTuple):
    """The numbers of the scorer's inputs that a trail holds. The others are differences that are always 0."""

    shared: Array
    by_action: Array


TAKEN, KEPT, ROWS = range(3)
"""The counts that go with a trail."""


@inlined
def _keep_features(player: Player, inputs: _Inputs, trail: _Trail, counts: Array) -> None:
    features = player.space.features  # It has the rows of the legal actions only.
    step = counts[KEPT]
    for k in range(len(inputs.shared)):
        trail.shared[step, k] = features[0, inputs.shared[k]]
    legal = 0
    for action in range(len(player.mask)):
        trail.row_numbers[step, action] = NONE
        if player.mask[action]:
            row = counts[ROWS] + legal
            trail.row_numbers[step, action] = row
            for k in range(len(inputs.by_action)):
                trail.rows[row, k] = features[legal, inputs.by_action[k]]
            legal += 1
    counts[ROWS] += legal
    counts[KEPT] += 1


@compiled
def _explore(
    day: Day, player: Player, focus: float, stream: Array, inputs: _Inputs, trail: _Trail, counts: Array
) -> bool:
    """Play until the day is over or the trail is full. Return whether it is over."""
    head = day.head[0]
    while head.asked != NONE and counts[KEPT] < len(trail.steps):
        choose(day, player)
        step = trail.steps[counts[KEPT] :]
        step[0].charge = head.asked
        step[0].now = head.now / 60
        if _draw(player.space.logits, focus, stream, step):
            _keep_features(player, inputs, trail, counts)
        take(day, step[0].action)
        counts[TAKEN] += 1
    return head.asked == NONE


class _ScorerExplorer(Explorer):
    """Plays one day after another in compiled code, so that each stays in the processor's cache."""

    _network: Scorer

    def __init__(self, network: torch.nn.Module, batch: LiveBatch, focus: float, seed: int) -> None:
        super().__init__(network, batch, focus, seed)
        differs = np.isin(batch.columns, COLUMNS_BY_ACTION)
        self._inputs = _Inputs(np.flatnonzero(~differs), np.flatnonzero(np.tile(differs, 2)))
        self._trail = _Trail(
            steps=np.zeros(1, STEP),
            shared=np.zeros((1, len(self._inputs.shared)), np.float32),
            row_numbers=np.zeros((1, batch.actions), np.int64),
            rows=np.zeros((batch.actions, len(self._inputs.by_action)), np.float32),
        )

    def play(self) -> Played:
        weights = compiled_weights(self._network)
        assert weights is not None
        player = player_for(weights, self._batch)
        counts = np.zeros(3, np.int64)
        days = []
        for index in range(self._batch.count):
            day = view(self._batch.days, index)
            first = counts[KEPT]
            while not call(
                _explore, day, player, self._focus, self._stream, self._inputs, self._trail, counts
            ):
                self._trail = _Trail(
                    *(np.concatenate([array, array], dtype=array.dtype) for array in self._trail)
                )
            days.append(self._trail.steps[first : counts[KEPT]])
        return Played(days, int(counts[TAKEN]))

    def logits(self, steps: Tensor) -> Tensor:
        """This is `Scorer.forward`, without its work on masked rows and on what all rows share."""
        scorer = self._network
        trail = self._trail
        numbers = steps.cpu().numpy()
        row_numbers = trail.row_numbers[numbers]
        is_legal = row_numbers != NONE
        rows = self._tensor(trail.rows.take(row_numbers[is_legal], axis=0))
        shared = self._tensor(trail.shared.take(numbers, axis=0))
        step_of_row = self._tensor(is_legal.nonzero()[0].copy())
        legal = self._tensor(is_legal)

        embed = scorer.embed.weight
        of_step = linear(shared, embed[:, self._tensor(self._inputs.shared)], scorer.embed.bias)
        of_row = linear(rows, embed[:, self._tensor(self._inputs.by_action)])
        hidden = (of_row + of_step.index_select(0, step_of_row)).relu()
        sums = hidden.new_zeros(of_step.shape).index_add(0, step_of_row, hidden)
        others = scorer.others(sums / legal.sum(1, keepdim=True))
        hidden = (scorer.own(hidden) + others.index_select(0, step_of_row)).relu()
        for block in scorer.blocks:
            hidden = hidden + block(hidden).relu()
        scores = scorer.score(hidden)[:, 0].float()
        return scores.new_full(legal.shape, MASKED).masked_scatter(legal, scores)

    def _tensor(self, array: Array) -> Tensor:
        return torch.from_numpy(array).to(self._device)

"""`Rollout`: try each action on copies of the day, with a rule to play on."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smcc_baselines.live.rules import Reroute, check_tuning, decide, reroute, shipped_reroute
from smcc_env import upgrades
from smcc_env.core.arguments import check_count
from smcc_env.live import LiveDispatcher, SMCCLiveEnv
from smcc_env.primitives import NONE, Array, batch_of, compiled, new_stream, next_bits
from smcc_env.primitives.live import Day, branch, cost, legal, redraw, spare_for, take

LATER_STEPS = 0.7
"""The share of the horizon that a step needs when it is not the first: its ladle is nearer the caster."""
FADING = 0.5
"""Over this last share of the horizon, costs count less and less."""
HORIZON = 56.0
"""How many ladles a rollout sends on."""
LONG_HORIZON = 800.0
"""The same on an overloaded day."""
WHOLE_DAY = 1e9
GLANCE = 8
"""After each so many futures, the actions that do not look better than the rule's are dropped."""
DOUBT = 1.0
"""An action replaces the rule's if it is better by this many standard errors."""


@compiled
def roll(day: Day, action: int, rule: Array, horizon: float) -> float:
    """Take an action, play on until `horizon` ladles have been sent, and return the cost.

    A horizon in time would reward putting work off until after it.
    """
    head = day.head[0]
    if not day.ops[day.charges[head.asked].op].first:
        horizon *= LATER_STEPS
    sent = 0
    total = 0.0
    while True:
        before = cost(day)
        if action < len(day.offers):
            sent += 1
        take(day, action)
        total += (cost(day) - before) * min(1.0, max(0.0, 1 - sent / horizon) / FADING)
        if head.asked == NONE or sent >= horizon:
            return total
        action = reroute(day, rule)


class _Trial(NamedTuple):
    """How actions are tried, and the room to do it in."""

    spare: Day
    rule: Array
    tries: int
    horizon: float
    clairvoyant: bool
    delays: Array
    streams: Array  # (2, 1): of the futures' seeds, and of one future
    sums: Array  # (actions, 2): of what each costs more than the rule's, and of its square


@compiled
def _cost_of(day: Day, action: int, future: np.uint64, trial: _Trial) -> float:
    copy = branch(day, trial.spare)
    if not trial.clairvoyant:
        trial.streams[1, 0] = future
        redraw(copy, trial.delays, trial.streams[1])
    return roll(copy, action, trial.rule, trial.horizon)


@compiled
def _cost_of_a_charge(day: Day, trial: _Trial) -> float:
    """Return the rule's mean over a few futures."""
    total = 0.0
    for _ in range(GLANCE):
        total += _cost_of(day, reroute(day, trial.rule), next_bits(trial.streams[0]), trial)
    return total / (GLANCE * day.head[0].charges)


@compiled
def _best_action(day: Day, trial: _Trial) -> int:
    """Try the rule's action and its rivals in the same futures. One that is out has the sum infinity."""
    usual = reroute(day, trial.rule)
    sums = trial.sums
    rivals = 0
    for action in range(len(sums)):
        sums[action, 0] = np.inf
        sums[action, 1] = 0.0
        if action != usual and legal(day, action):
            sums[action, 0] = 0.0
            rivals += 1
    best = usual
    least = 0.0
    for tries in range(1, trial.tries + 1):
        if rivals == 0:
            break
        future = next_bits(trial.streams[0])
        reference = _cost_of(day, usual, future, trial)
        for action in range(len(sums)):
            if sums[action, 0] == np.inf:
                continue
            more = _cost_of(day, action, future, trial) - reference
            sums[action, 0] += more
            sums[action, 1] += more * more
            mean = sums[action, 0] / tries
            error = math.sqrt(max(0.0, sums[action, 1] / tries - mean * mean) / tries)
            if tries == trial.tries and mean + DOUBT * error < least:
                best = action
                least = mean + DOUBT * error
            elif tries % GLANCE == 0 and mean >= error * (1 - tries / trial.tries):
                sums[action, 0] = np.inf
                rivals -= 1
    return best


@dataclass
class Rollout(LiveDispatcher):
    """Tries each action on copies of the day, which a rule then plays on. It is slow.

    Attributes:
        rule: Plays the copies, and its action is taken unless another does clearly better.
            The default is the `reroute` that is shipped for the environment.
        tries: The most futures that are drawn for one decision. All actions meet the same futures.
        clairvoyant: Play each copy to the end of the true day instead. No plant could do this, so its cost
            only shows what foresight would be worth.
    """

    rule: Reroute | None = None
    tries: int = 64
    clairvoyant: bool = False

    def __post_init__(self) -> None:
        check_count("tries", self.tries)

    def reset(self, env: SMCCLiveEnv, seed: int) -> None:
        batch = batch_of(env.unwrapped)
        rule = self.rule or shipped_reroute(batch.version)
        check_tuning(rule, batch.version)
        self._trial = _Trial(
            spare=spare_for(batch, 0),
            rule=rule.settings(),
            tries=1 if self.clairvoyant else int(self.tries),
            horizon=WHOLE_DAY,
            clairvoyant=bool(self.clairvoyant),
            delays=batch.delays[0],
            streams=np.array([new_stream(~seed), new_stream(0)]),
            sums=np.zeros((batch.actions, 2)),
        )
        if not self.clairvoyant:
            overloaded = decide(_cost_of_a_charge, env, self._trial) > batch.version.overloaded
            self._trial = self._trial._replace(horizon=LONG_HORIZON if overloaded else HORIZON)

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        return decide(_best_action, env, self._trial)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if "_trial" in state:
            self._trial = self._trial._replace(spare=upgrades.live_day(self._trial.spare))
            if "lead" not in (self._trial.rule.dtype.names or ()):  # It is of release 1.1 or 1.2.
                self._trial = self._trial._replace(rule=Reroute(*self._trial.rule.item()).settings())

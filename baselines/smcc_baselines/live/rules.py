"""The rules that carry out a plan in `SMCC-Live`: `Follow` and `Reroute`."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from math import inf, isfinite
from numbers import Real
from operator import attrgetter, eq
from typing import TypeVar

import numpy as np

from smcc_env.errors import InputError, brief, warn_once
from smcc_env.live import SMCCLiveEnv
from smcc_env.primitives import NONE, Array, batch_of, call, compiled, record, simulator_of
from smcc_env.primitives.live import (
    CompiledDispatcher,
    Day,
    LiveBatch,
    bound_to,
    finish,
    may_hold,
    pick,
    planned_action,
    planned_departure,
    planned_spare,
    take,
)
from smcc_env.versions import V0, LiveVersion

_Answer = TypeVar("_Answer", int, float)


def decide(rule: Callable[..., _Answer], env: SMCCLiveEnv, *settings: object) -> _Answer | int:
    """Return a compiled rule's action. A day taken up after its last decision ends on any action."""
    day = simulator_of(env, SMCCLiveEnv)
    return 0 if day.head["asked"][0] == NONE else call(rule, day, *settings)


@compiled
def _follow(day: Day) -> int:
    if day.head[0].now < planned_departure(day) and may_hold(day):
        return len(day.offers)
    return planned_action(day)


@compiled
def _follow_all(days: Day) -> None:
    for i in range(len(days.head)):
        day = pick(days, i)
        while day.head[0].asked != NONE:
            take(day, _follow(day))


@dataclass(frozen=True)
class Follow(CompiledDispatcher):
    """Holds until the planned departure, then takes the planned device."""

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        return decide(_follow, env)

    def finish(self, batch: LiveBatch) -> None:
        call(_follow_all, batch.days)


@compiled
def reroute(day: Day, settings: Array) -> int:
    """Return `Reroute`'s action."""
    head = day.head[0]
    rule = settings[0]
    charge = day.charges[head.asked]
    if planned_departure(day) - head.now > 60 * rule.lead and may_hold(day):
        return len(day.offers)
    best = NONE
    least = 0.0
    for action in range(len(day.offers)):
        offer = day.offers[action]
        score = finish(offer) + rule.courtesy * offer.displaced
        if action == planned_action(day):
            score -= 60 * rule.loyalty
        if offer.duration > 0 and (best == NONE or score < least):
            best = action
            least = score
    if day.ops[charge.op].first and may_hold(day):
        buffer = rule.opening if charge.opens else rule.buffer + rule.length * min(charge.left, 5)
        buffer += min(rule.share * planned_spare(day) / 60, rule.most)
        if head.ready - finish(day.offers[best]) > 60 * buffer:
            return len(day.offers)
    return best


@compiled
def _reroute_all(days: Day, settings: Array) -> None:
    for i in range(len(days.head)):
        day = pick(days, i)
        while day.head[0].asked != NONE:
            take(day, reroute(day, settings))


@dataclass(frozen=True)
class Reroute(CompiledDispatcher):
    """Takes the device that should finish first, and holds a first step that is well ahead of its caster.

    The defaults were tuned for `SMCC-Live-v0`, and get a warning in any other version. `get_live_policy`
    returns the tuning of each version, and `tune` finds one for your own plans. Times are minutes.

    Attributes:
        buffer: A first step is held while its ladle would reach the caster more than this early.
        length: The buffer grows by this for each charge that follows in the cast, up to five.
        opening: The buffer of a charge that opens its cast, and so can break none.
        share: Either buffer grows by this share of the waiting and detour that the plan has for the charge.
        most: The most that `share` adds.
        courtesy: The weight of the delay to a ladle that would be overtaken on the way to a device.
        loyalty: Another device must finish this much sooner than the planned one.
    """

    buffer: float = 15.3
    length: float = 0.6
    opening: float = 9.4
    share: float = 0.8
    most: float = 26.2
    courtesy: float = 1.8
    loyalty: float = 1.2

    def __post_init__(self) -> None:
        for field in fields(Reroute):
            value = getattr(self, field.name)
            if not isinstance(value, Real) or not isfinite(value):
                raise InputError(f"{field.name} must be a finite number, not {brief(value)}")

    def settings(self) -> Array:
        """Return the settings as compiled code takes them."""
        return np.array([(*_values(self), inf)], _SETTINGS)

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        action = decide(reroute, env, self.settings())
        check_tuning(self, batch_of(env.unwrapped).version)
        return action

    def finish(self, batch: LiveBatch) -> None:
        check_tuning(self, batch.version)
        call(_reroute_all, batch.days, self.settings())


@dataclass(frozen=True)
class PatientReroute(Reroute):
    """`Reroute`, but any step is also held until `lead` minutes before its planned departure."""

    lead: float = 0.0

    def settings(self) -> Array:
        return np.array([(*_values(self), self.lead)], _SETTINGS)


LIKE_FOLLOW = PatientReroute(buffer=1e6, length=0, opening=1e6, share=0, most=0, courtesy=0, loyalty=1e6)
"""It acts as `Follow` does."""

_NAMES = tuple(field.name for field in fields(Reroute))
_SETTINGS = record(**dict.fromkeys(_NAMES, "f8"), lead="f8")
_values = attrgetter(*_NAMES)
_DEFAULTS = _values(Reroute())


def shipped_reroute(version: LiveVersion) -> Reroute:
    """Return what `reroute` means in a version of the environment."""
    return bound_to(Reroute(**version.reroute), version)


def check_tuning(rule: Reroute, version: LiveVersion) -> None:
    """Warn if most settings are the defaults, in a version with another tuning. That is a weak baseline."""
    left_alone = sum(map(eq, _values(rule), _DEFAULTS))
    if version.reroute and left_alone > len(_DEFAULTS) / 2:
        warn_once(
            f"by default, Reroute has the tuning of {V0.id}, and may cost far more in {version.id} than "
            f"it should; start from smcc_training.live.get_live_policy('reroute', env={version.id!r})"
        )

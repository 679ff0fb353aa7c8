"""The versions of `SMCC-Live`, each as one record. To add a version, add its record to `VERSIONS`.

Everything else finds it there: Gymnasium's registry, the commands, the rules and the stored files. This
module lies outside `smcc_env.live`, so that the ids are registered without importing the simulator.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from frozendict import frozendict

from smcc_env.errors import InputError, brief, unknown

# The names of the columns. `live/simulator/observation.py` and `lookahead.py` fill them in this order.
_ACTION_COLUMNS = (
    *("eligible", "hold", "planned", "transport", "processing", "waiting"),
    *("detour", "idle", "displaced", "down", "slack", "behind_best"),
)
_CHARGE_COLUMNS = (
    *("first_step", "steps_left", "opens_cast", "cast_left"),
    *("lateness", "departure", "planned_spare", "tolerance"),
)
_LOOKAHEAD_COLUMNS = (
    *("next_loss", "rivals_loss", "rivals_late", "slack_before", "slack_after", "load"),
    *("rival_need_1", "rival_need_2", "rival_need_3", "rival_slack_1", "rival_slack_2", "rival_slack_3"),
    *("crowd_1", "crowd_2", "crowd_3", "crowd_4", "backlog_1", "backlog_2", "backlog_3", "backlog_4"),
)
_RISK_COLUMNS = ("rivals_risk", "at_stake", "rest", "scarcity", "standing", "day_left")
CONDITION_COLUMNS = (
    *("first_spread", "spread", "late_taps", "late_tap", "breakdowns", "breakdown", "notice", "hold_time"),
    *("gap", "slowdown", "restart", "break_cost", "lateness_weight", "detour_weight"),
)
COLUMNS_BY_ACTION = (*_ACTION_COLUMNS, "next_loss", "rivals_loss", "rivals_late", "rivals_risk")
"""All other columns are the same in the rows of all legal actions."""


@dataclass(frozen=True, kw_only=True)
class LiveVersion:
    """All that differs between the versions. Once a version is released, its record never changes."""

    number: int
    """The argument `version` of the environment, and the end of its id."""
    short_name: str | None
    """What weights, models and run folders call it, if not by its id."""
    caveat: str
    """Why its figures can mislead, if they can."""

    terms: Mapping[str, float]
    """All defaults that differ from those of the class `Terms`, which are v0's."""
    shows_conditions: bool
    """Whether rows end with the delays and the terms, and the look-ahead has the columns of risk."""
    charges_early: bool
    """Whether a reward includes lateness and breaks as soon as they are sure, and not only as they happen."""
    recalls: bool
    """Whether the agent is asked again about the ladles that were sent to a device when it breaks down."""

    reroute: Mapping[str, float]
    """The settings of the rule `reroute` that differ from those of `Reroute()`. They are tuned on validation
    instances of S2."""
    tunes_towards_follow: bool
    """Whether `tuned` may also hold ladles for the plan's sake, as `follow` does."""
    overloaded: float
    """A day counts as overloaded if it costs `reroute` more than this a charge. Its queues then outlast the
    usual horizon of a rollout, which would always advise holding."""
    weights: str
    """The file in `smcc_agents` that `pretrained-live` means."""
    guarded: bool
    """Whether that policy has the guards of `smcc_agents/compiled/guards.py`."""

    seed_stride: int
    """How far apart the seeds of two instances' days begin. At 20 they have at most 11 digits, which is as
    many as a spreadsheet shows and saves."""
    most_gain: float
    """`evolution` counts a day as no more than this log ratio of two costs, so that overloaded plants do not
    drown out the others. Where one break can double a day's cost, it must be wide enough to show that."""
    random_plants: Literal["uneven", "resized", "any"]
    """What a run's setting of that name draws from. Each kind includes those before it."""
    varies_widely: bool
    """Whether a run's `varied` days also have slack in the plan, long outages and long notice."""
    learns_by_credit: bool
    """Whether a run's default algorithm is PPO with credit by ladle, and not `rollouts`."""

    @property
    def id(self) -> str:
        """Its id in Gymnasium."""
        return f"SMCC-Live-v{self.number}"

    @property
    def stored_name(self) -> str:
        """What weights, models and run folders call it."""
        return self.short_name or self.id

    def columns(self, lookahead: bool) -> tuple[str, ...]:
        """Return the names of the columns in a row of the observation."""
        columns: tuple[str, ...] = _ACTION_COLUMNS + _CHARGE_COLUMNS
        if lookahead:
            columns += _LOOKAHEAD_COLUMNS
        if lookahead and self.shows_conditions:
            columns += _RISK_COLUMNS
        if self.shows_conditions:
            columns += CONDITION_COLUMNS
        return columns

    def __reduce__(self) -> tuple[Callable[[int], "LiveVersion"], tuple[int]]:
        """A pickle holds only the number, so that the record can gain fields."""
        return version_numbered, (self.number,)


V0 = LiveVersion(
    number=0,
    short_name="live",
    caveat="breaking casts pays",
    terms=frozendict(),
    shows_conditions=False,
    charges_early=False,
    recalls=False,
    reroute=frozendict(),
    tunes_towards_follow=False,
    overloaded=35,
    weights="pretrained-live.safetensors",
    guarded=False,
    seed_stride=2**24,
    most_gain=0.3,
    random_plants="uneven",
    varies_widely=False,
    learns_by_credit=False,
)
V1 = replace(
    V0,
    number=1,
    short_name=None,
    caveat="",
    terms=frozendict(restart=60, break_cost=1000, lateness_weight=1),
    shows_conditions=True,
    charges_early=True,
    reroute=frozendict(
        buffer=26.9, length=1.2, opening=24.7, share=1.4, most=185.8, courtesy=1.7, loyalty=0.8
    ),
    overloaded=80,
    weights="pretrained-live-v1.safetensors",
    seed_stride=20,
    most_gain=1.0,
    random_plants="resized",
)
V2 = replace(
    V1,
    number=2,
    recalls=True,
    reroute=frozendict(
        buffer=27.5, length=1.1, opening=23.3, share=1.4, most=207.4, courtesy=2.0, loyalty=0.6
    ),
    weights="pretrained-live-v2.safetensors",
    guarded=True,
    tunes_towards_follow=True,
    random_plants="any",
    varies_widely=True,
    learns_by_credit=True,
)
VERSIONS = (V0, V1, V2)
RECOMMENDED = VERSIONS[-1]
"""The version that messages point to."""


def version_numbered(number: object) -> LiveVersion:
    """Return the version that the argument `version` means."""
    for version in VERSIONS:
        if type(number) is int and number == version.number:
            return version
    earlier = ", ".join(str(version.number) for version in VERSIONS[:-1])
    raise InputError(f"version must be {earlier} or {VERSIONS[-1].number}, not {brief(number)}")


def version_named(name: object) -> LiveVersion:
    """Return the version with this id or stored name."""
    for version in VERSIONS:
        if name in (version.id, version.stored_name):
            return version
    raise InputError(unknown("live environment", str(name), [version.id for version in VERSIONS]))

"""The numbers that a day runs by, and how it goes wrong. All but the two spreads are our assumptions."""

from typing import Annotated, Any, TypeVar

from frozendict import frozendict
from pydantic import AfterValidator, Field

from smcc_env.errors import InputError, unknown
from smcc_env.files.errors import blaming
from smcc_env.frozen import Frozen, ascending
from smcc_env.problem.instance import Duration, Minutes

_Share = Annotated[float, Field(strict=True, ge=0, le=1)]
_Model = TypeVar("_Model", bound=Frozen)


_Length = Annotated[Duration, Field(le=100_000)]
_Range = Annotated[tuple[_Length, _Length], AfterValidator(ascending)]


class Terms(Frozen):
    """When the agent is asked, what casters can do, and what a break costs. Times are minutes."""

    notice: Minutes = 30
    """The agent is first asked about a charge this long before its planned start."""
    hold: Duration = 5
    gap: Minutes = 30
    """A caster that is late needs the planned gap between two casts, up to this."""
    slowdown: _Share = 0.1
    """A caster can wait for this share of the last casting time without a break."""
    restart: Minutes = 30
    """After a break, casting starts no sooner than this after the caster was ready."""
    break_cost: Annotated[float, Field(strict=True, ge=0, le=1e9)] = 100


class Delays(Frozen):
    """How scenarios are drawn. The defaults are "normal". Pairs are ranges of minutes; draws are uniform."""

    first_spread: _Share = 0.05
    """A first step ends early or late by up to this share of its least time."""
    spread: _Share = 0.15
    """The same for the other steps."""
    late_taps: _Share = 0.1
    """The share of first steps that take `late_tap` minutes more."""
    late_tap: _Range = (5, 20)
    breakdowns: Annotated[float, Field(strict=True, ge=0, le=1000)] = 2
    """How many a day, on average, in the whole plant. Casters have none."""
    breakdown: _Range = (30, 90)


DELAYS = frozendict(
    none=Delays(first_spread=0, spread=0, late_taps=0, breakdowns=0),
    normal=Delays(),
    rough=Delays(first_spread=0.1, spread=0.3, late_taps=0.2, breakdowns=4),
)


def get_delays(delays: Any) -> Delays:
    """Return delays given as such, by name, or as a dictionary."""
    if not isinstance(delays, str):
        return _checked(Delays, "delays", delays)
    if delays not in DELAYS:
        raise InputError(unknown("delays", delays, DELAYS))
    return DELAYS[delays]


def get_terms(terms: Any) -> Terms:
    """Return terms given as such or as a dictionary, or the defaults."""
    return _checked(Terms, "terms", {} if terms is None else terms)


def _checked(model: type[_Model], name: str, value: Any) -> _Model:
    with blaming(name, value):
        return model.model_validate(value)

"""The numbers that a day runs by, and how it goes wrong. All but the two spreads are our assumptions."""

from typing import Annotated, Any, Self, TypeVar

from frozendict import frozendict
from pydantic import AfterValidator, Field

from smcc_env.errors import InputError, unknown
from smcc_env.files.documents import read_toml, without_header
from smcc_env.files.errors import blaming
from smcc_env.files.text import FilePath
from smcc_env.frozen import Frozen, ascending
from smcc_env.problem.instance import Duration, Minutes
from smcc_env.versions import V0, LiveVersion

FORMAT = "smcc-conditions"

_Share = Annotated[float, Field(strict=True, ge=0, le=1)]
_Price = Annotated[float, Field(strict=True, ge=0, le=1e9)]
_Model = TypeVar("_Model", bound=Frozen)
_Length = Annotated[Duration, Field(le=100_000)]
_Range = Annotated[tuple[_Length, _Length], AfterValidator(ascending)]


class Terms(Frozen):
    """When the agent is asked, what casters can do, and what a late caster costs. Times are minutes.

    A term that you leave out takes the default of the environment that you give the terms to. So
    `Terms(break_cost=300)` changes nothing but the price of a break, in any version.

    Attributes:
        notice: The agent is first asked about a charge this long before its planned start.
        hold: How long a hold lasts.
        gap: A caster that is late needs the planned gap between two casts, but no more than this.
        slowdown: A caster can wait for this share of the last casting time without a break.
        restart: After a break, casting starts no sooner than this after the caster was ready.
            The default is 60, but 30 in `SMCC-Live-v0`.
        break_cost: What a break costs, in minutes of waiting. The default is 1,000, but 100 in v0.
        lateness_weight: What it costs that a charge is cast a minute later than planned.
            The default is 1, but 0 in v0.
    """

    # These are the defaults of v0. `get_terms` replaces those that are not set by the version's own.
    notice: Minutes = 30
    hold: Duration = 5
    gap: Minutes = 30
    slowdown: _Share = 0.1
    restart: Minutes = 30
    break_cost: _Price = 100
    lateness_weight: _Price = 0

    def replace(self, **changes: float) -> Self:
        """Return a checked copy, in which the terms that were left out are still left out.

        Args:
            **changes: New values, by the name of their term.

        Returns:
            The copy.
        """
        return type(self)(**self.model_dump(exclude_unset=True) | changes)


class Delays(Frozen):
    """How days are drawn. The defaults are those called "normal", and all draws are uniform.

    Attributes:
        first_spread: A first step ends early or late by up to this share of its least time.
        spread: The same for the other steps.
        late_taps: The share of first steps that take longer still, because the converter is emptied late.
        late_tap: The least and the most minutes that such a step takes more.
        breakdowns: How many there are a day, on average, in the whole plant. Casters have none.
        breakdown: The least and the most minutes that a breakdown lasts.
    """

    first_spread: _Share = 0.05
    spread: _Share = 0.15
    late_taps: _Share = 0.1
    late_tap: _Range = (5, 20)
    breakdowns: Annotated[float, Field(strict=True, ge=0, le=1000)] = 2
    breakdown: _Range = (30, 90)


class _ConditionsFile(Frozen):
    delays: Delays = Delays()
    terms: Terms = Terms()


DELAYS = frozendict(
    none=Delays(first_spread=0, spread=0, late_taps=0, breakdowns=0),
    normal=Delays(),
    rough=Delays(first_spread=0.1, spread=0.3, late_taps=0.2, breakdowns=4),
)


def get_delays(delays: object) -> Delays:
    """Return delays given as such, by name, or as a dictionary."""
    if not isinstance(delays, str):
        return _checked(Delays, "delays", delays)
    if delays not in DELAYS:
        raise InputError(unknown("delays", delays, DELAYS))
    return DELAYS[delays]


def get_terms(terms: object, version: LiveVersion = V0) -> Terms:
    """Return terms given as such or as a dictionary, with that version's defaults for those left out."""
    chosen = _checked(Terms, "terms", {} if terms is None else terms)
    defaults = Terms(**version.terms).model_dump()
    is_subclass = type(chosen) is not Terms  # It may have defaults of its own.
    return type(chosen)(**defaults | chosen.model_dump(exclude_unset=not is_subclass))


def load_conditions(path: FilePath) -> dict[str, Any]:
    """Read delays and terms from a TOML file, which has a table `[delays]`, a table `[terms]`, or both.

    Args:
        path: The file. Its keys are the fields of `Delays` and of `Terms`.

    Returns:
        The arguments `delays` and `terms` of an environment or of `simulate`, as far as the file has them.

    Raises:
        InputError: If the file cannot be read, or has an unknown key or a value out of range.

    Example:
        >>> from smcc_env.live import SMCCLiveEnv, load_conditions
        >>> env = SMCCLiveEnv(version=2, **load_conditions("examples/conditions.toml"))
        >>> env.arguments["terms"].break_cost
        3000.0
    """
    body = without_header(read_toml(path), FORMAT, path)
    conditions = _checked(_ConditionsFile, path, body)
    return {name: getattr(conditions, name) for name in body}


def _checked(model: type[_Model], name: object, value: object) -> _Model:
    with blaming(name, value):
        return model.model_validate(value)

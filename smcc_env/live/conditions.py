"""All that decides what a day costs, beside its plan and its policy, as one value."""

from dataclasses import dataclass
from typing import TypedDict

from smcc_env.core.arguments import check_detour_weight
from smcc_env.live.terms import Delays, Terms, get_delays, get_terms
from smcc_env.versions import LiveVersion


class ConditionArguments(TypedDict):
    """`Conditions` as the arguments of the environment, of `play` and of `tune`."""

    version: int
    delays: Delays
    terms: Terms
    detour_weight: float


@dataclass(frozen=True)
class Conditions:
    """How days are drawn, and what they cost. No term is left out."""

    version: LiveVersion
    delays: Delays
    terms: Terms
    detour_weight: float

    def arguments(self) -> ConditionArguments:
        """Return them as the public interface takes them."""
        return ConditionArguments(
            version=self.version.number,
            delays=self.delays,
            terms=self.terms,
            detour_weight=self.detour_weight,
        )


def get_conditions(
    version: LiveVersion, delays: object = "normal", terms: object = None, detour_weight: float = 1.0
) -> Conditions:
    """Check what a user has given, and fill in the version's defaults."""
    return Conditions(
        version=version,
        terms=get_terms(terms, version),
        detour_weight=check_detour_weight(detour_weight),
        delays=get_delays(delays),
    )

"""A live episode at one step."""

from dataclasses import dataclass

from smcc_env import upgrades
from smcc_env.live.planner import Origin
from smcc_env.live.simulator.arrays import Day
from smcc_env.problem.instance import Instance


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class LiveState:
    """A live episode at one step, with its scenario, from `get_state`. It can be pickled.

    Attributes:
        day: The simulator's arrays. They are not public.
        origin: Where the instance came from. It is not public either.
    """

    day: Day
    origin: Origin

    def __post_init__(self) -> None:
        """A pickle may hold the arrays of an earlier release."""
        object.__setattr__(self, "day", upgrades.live_day(self.day))

    @property
    def instance(self) -> Instance:
        """The episode's instance."""
        return self.origin.instance()

    def __repr__(self) -> str:
        return f"<LiveState of {self.instance.name}>"

    def __reduce__(self) -> tuple[type["LiveState"], tuple[Day, Origin]]:
        return LiveState, (self.day, self.origin)

    def __setstate__(self, state: tuple[Day, Origin]) -> None:
        """Only a pickle of release 1.1 comes here."""
        day, origin = state
        object.__setattr__(self, "day", upgrades.live_day(day))
        object.__setattr__(self, "origin", origin)

"""What the environments read of a run's settings. `learning/config.py` has the settings themselves."""

from collections.abc import Mapping
from typing import Protocol

from smcc_env.live import Delays


class TeacherSettings(Protocol):
    """The table `rollouts`."""

    tries: int
    horizon: int
    refine: int
    sure: float


class DaySettings(Protocol):
    """The table `live`."""

    break_cost: float
    varied: float
    caution: float

    @property
    def delays(self) -> str | Delays: ...

    @property
    def terms(self) -> Mapping[str, float]: ...


class RunSettings(Protocol):
    """A `TrainConfig`."""

    seed: int
    lookahead: bool
    detour_weight: float
    choices: int

    @property
    def order(self) -> str: ...

    @property
    def live(self) -> DaySettings: ...

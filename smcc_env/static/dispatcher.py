"""A dispatcher is a policy that acts in the environment, one operation at a time."""

from abc import ABC, abstractmethod
from numbers import Integral, Real
from typing import Any

from smcc_env import upgrades
from smcc_env.core.arguments import MAX_WEIGHT
from smcc_env.core.playing import play_episode
from smcc_env.problem.instance import MAX_CHARGES, Instance
from smcc_env.problem.schedule import Schedule
from smcc_env.problem.solver import Result
from smcc_env.static.env import SMCCEnv

_OPTIONAL = ("choices", "detour_weight", "observation", "window")
"""Arguments whose names a subclass is free to use for things of its own. None has a default in `Dispatcher`,
which a dataclass's field would inherit."""


def _taken(name: str, value: object) -> object:
    """Return `value` if the argument takes it, and otherwise `None`."""
    if name == "observation":
        fits = isinstance(value, str) and value == "graph"
    elif isinstance(value, bool):
        fits = False
    elif name == "detour_weight":
        fits = isinstance(value, Real) and 0 < value <= MAX_WEIGHT  # type: ignore[operator]
    else:
        fits = isinstance(value, Integral) and 0 < int(value) <= MAX_CHARGES
    return value if fits else None


class Dispatcher(ABC):
    """A policy that acts in `SMCC-v0`. Implement `act`, and you have a `Solver`.

    Its attributes are arguments of the `SMCCEnv` that it plays in. Beside those below, it may set `choices`,
    `detour_weight`, `observation` and `window`. Each of these four counts only if it holds a value that the
    argument takes, and was not set by `reset` or `act`.

    Attributes:
        order: The order in which operations are placed. The default is `"sweep"`.
        lookahead: Whether the observation has the look-ahead columns. The default is `False`.
        strict: Whether a masked action raises an error. The default is `True`.

    Example:
        >>> import smcc_env
        >>> class FirstDevice(smcc_env.Dispatcher):
        ...     def act(self, observation, env):
        ...         return env.action_masks().argmax()
        >>> FirstDevice().play(smcc_env.load_instance("examples/toy.json")).feasible
        True
    """

    order: str = "sweep"
    lookahead: bool = False
    strict: bool = True

    def env_arguments(self) -> dict[str, Any]:
        """Return the arguments of the environment that `play` makes. Override it to give any others."""
        optional = {name: value for name, value in self.__before_play().items() if value is not None}
        if "observation" not in optional:
            optional.pop("window", None)
        if self.order != "sweep" or optional.get("choices") == 1:
            optional.pop("choices", None)
        return {"order": self.order, "lookahead": self.lookahead, "strict": self.strict, **optional}

    def __held(self) -> dict[str, object]:
        """Return the optional arguments as the attributes hold them now."""
        return {name: _taken(name, getattr(self, name, None)) for name in _OPTIONAL}

    def __before_play(self) -> dict[str, object]:
        """Return the optional arguments as they were before an episode changed them."""
        arguments = self.__held()
        changes = vars(self).get("_set_in_play") or upgrades.set_in_play(vars(self))
        for name, (before, after) in changes.items():
            if arguments[name] == after:  # Nobody has set it since.
                arguments[name] = before
        return arguments

    def reset(self, env: SMCCEnv, seed: int) -> None:  # noqa: B027
        """Prepare for an episode. By default, this does nothing.

        Args:
            env: The environment, which has just been reset.
            seed: The seed for the dispatcher's own random draws.
        """

    @abstractmethod
    def act(self, observation: Any, env: SMCCEnv) -> int:
        """Choose an action.

        Args:
            observation: The environment's latest observation.
            env: The environment itself, with its `columns`, `action_masks()` and `decision`.

        Returns:
            A legal action.
        """

    def play(self, instance: Instance, seed: int = 0) -> Schedule:
        """Play one episode through `env.step`.

        Args:
            instance: The instance to schedule.
            seed: The seed that `reset` gets.

        Returns:
            The schedule that the episode built.

        Raises:
            InputError: If the environment refuses an action.
        """
        before = self.__before_play()
        try:
            return play_episode(self, SMCCEnv(instance=instance, **self.env_arguments()), seed)
        finally:
            changes = {
                name: (before[name], now) for name, now in self.__held().items() if now != before[name]
            }
            if changes or "_set_in_play" in vars(self):
                vars(self)["_set_in_play"] = changes

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Schedule an instance by playing it.

        Args:
            instance: The instance to schedule.
            seed: The seed for the dispatcher's own random draws.
            time_limit: Ignored, since an episode cannot stop early.

        Returns:
            The schedule, with the status `"heuristic"`.
        """
        return Result(self.play(instance, seed))

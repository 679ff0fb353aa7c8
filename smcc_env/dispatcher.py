"""A dispatcher is a policy that acts in the environment, one operation at a time."""

from abc import ABC, abstractmethod
from numbers import Integral, Real
from typing import Any

from smcc_env.checks import MAX_WEIGHT
from smcc_env.env import SMCCEnv
from smcc_env.errors import InputError
from smcc_env.instance import Instance
from smcc_env.schedule import Schedule
from smcc_env.solver import Result


class Dispatcher(ABC):
    """Implement `act`, and you have a `Solver`. Its attributes are arguments of the environment.

    Beside those below, it may set `choices`, `detour_weight`, `observation` and `window`.
    """

    order: str = "sweep"
    lookahead: bool = False
    strict: bool = True

    def env_arguments(self) -> dict[str, Any]:
        """Return the arguments of the environment that `play` makes. Override it to give any others.

        A subclass is free to use the optional names for things of its own. So each counts only if it holds
        what the argument takes, and none has a default here, which a dataclass's field would inherit.
        """
        arguments = {"order": self.order, "lookahead": self.lookahead, "strict": self.strict}
        if isinstance(choices := getattr(self, "choices", None), Integral) and choices > 1:  # type: ignore[operator]
            arguments["choices"] = 1 if getattr(self, "_counts_choices", False) else choices
        if (
            isinstance(weight := getattr(self, "detour_weight", None), Real)
            and 0 < float(weight) <= MAX_WEIGHT
        ):
            arguments["detour_weight"] = float(weight)
        if isinstance(observation := getattr(self, "observation", None), str):
            arguments["observation"] = observation
        if arguments.get("observation") == "graph":
            arguments["window"] = getattr(self, "window", None)
        return arguments

    def reset(self, env: SMCCEnv, seed: int) -> None:  # noqa: B027
        """Prepare for the episode that `env` has just begun."""

    @abstractmethod
    def act(self, observation: Any, env: SMCCEnv) -> int:
        """Return a legal action."""

    def play(self, instance: Instance, seed: int = 0) -> Schedule:
        """Play one episode through `env.step`."""
        env = SMCCEnv(instance=instance, **self.env_arguments())
        observation, _ = env.reset(seed=seed)
        self.reset(env, seed)
        finished, choices = False, vars(self).get("choices")
        while not finished:
            action = self.act(observation, env)
            try:
                observation, _, finished, _, _ = env.step(action)
            except InputError as error:
                raise InputError(f"{instance.name}: the dispatcher's choice is refused: {error}") from None
        if vars(self).get("choices") is not choices:  # it changes during an episode, so it is no argument
            vars(self)["_counts_choices"] = True
        return env.schedule()

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Schedule `instance` in one pass."""
        return Result(self.play(instance, seed))

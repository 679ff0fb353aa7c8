"""A dispatcher is a policy that acts in the environment, one operation at a time."""

from abc import ABC, abstractmethod

from smcc_env.env import SMCCEnv
from smcc_env.errors import InputError
from smcc_env.instance import Instance
from smcc_env.schedule import Schedule
from smcc_env.simulator.arrays import Array
from smcc_env.solver import Result


class Dispatcher(ABC):
    """Implement `act`, and you have a `Solver`. Its attributes are arguments of the environment."""

    order: str = "sweep"
    lookahead: bool = False
    strict: bool = True

    def reset(self, env: SMCCEnv, seed: int) -> None:  # noqa: B027
        """Prepare for the episode that `env` has just begun."""

    @abstractmethod
    def act(self, observation: Array, env: SMCCEnv) -> int:
        """Return a legal action."""

    def play(self, instance: Instance, seed: int = 0) -> Schedule:
        """Play one episode through `env.step`."""
        env = SMCCEnv(instance=instance, order=self.order, lookahead=self.lookahead, strict=self.strict)
        observation, _ = env.reset(seed=seed)
        self.reset(env, seed)
        finished = False
        while not finished:
            action = self.act(observation, env)
            try:
                observation, _, finished, _, _ = env.step(action)
            except InputError as error:
                raise InputError(f"{instance.name}: the dispatcher's choice is refused: {error}") from None
        return env.schedule()

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        """Schedule `instance` in one pass."""
        return Result(self.play(instance, seed))

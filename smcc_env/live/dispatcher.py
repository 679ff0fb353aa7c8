"""A live dispatcher is a policy that carries out plans in `SMCC-Live-v0`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from smcc_env.errors import InputError
from smcc_env.instance import Instance
from smcc_env.live.batch import LiveBatch
from smcc_env.live.encoding import decode_scenario
from smcc_env.live.env import SMCCLiveEnv
from smcc_env.live.outcome import Outcome
from smcc_env.live.scenario import Scenario
from smcc_env.live.terms import Delays
from smcc_env.schedule import Schedule
from smcc_env.simulator.arrays import Array


class LiveDispatcher(ABC):
    """Implement `act`, and `smcc simulate` can run it. `lookahead` is the environment's argument."""

    lookahead: bool = False

    def reset(self, env: SMCCLiveEnv, seed: int) -> None:  # noqa: B027
        """Prepare for the episode that `env` has just begun."""

    @abstractmethod
    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        """Return a legal action."""

    def play(self, plan: Schedule, seed: int = 0, **arguments: Any) -> Outcome:
        """Carry out a plan through `env.step`. `arguments` are the environment's, such as `scenario`."""
        arguments = {"lookahead": self.lookahead, "strict": True, **arguments}
        env = SMCCLiveEnv(plan=plan, **arguments)
        observation, _ = env.reset(seed=seed)
        self.reset(env, seed)
        finished = False
        while not finished:
            action = self.act(observation, env)
            try:
                observation, _, finished, _, _ = env.step(action)
            except InputError as error:
                name = plan.instance.name
                raise InputError(f"{name}: the dispatcher's choice is refused: {error}") from None
        return env.schedule()

    def play_days(self, plan: Schedule, seeds: Sequence[int], **arguments: Any) -> list[Outcome]:
        """`play` with each seed. A seed draws the same scenario for every policy and every plan."""
        return [self.play(plan, seed, **arguments) for seed in seeds]


class CompiledDispatcher(LiveDispatcher):
    """One whose `play_days` gives the outcomes of `play` from one compiled loop."""

    @abstractmethod
    def finish(self, batch: LiveBatch) -> None:
        """Play every episode to its end."""

    def play_days(self, plan: Schedule, seeds: Sequence[int], **arguments: Any) -> list[Outcome]:
        if len(seeds) == 0:
            return []
        batch = begun(seeds, plan=plan, **arguments)
        self.finish(batch)
        return [batch.partial_schedule(index) for index in range(batch.count)]


def begun(seeds: Sequence[int], **arguments: Any) -> LiveBatch:
    """Return a batch of the episodes that an environment with these arguments begins from these seeds."""
    batch = LiveBatch(len(seeds), **arguments)
    batch.reset(np.ones(batch.count, bool), dict(enumerate(seeds)), {})
    return batch


def draw_scenario(instance: Instance, seed: int = 0, delays: Delays | str = "normal") -> Scenario:
    """Return the scenario that an environment on this instance draws from this seed."""
    days = begun([seed], instance=instance, delays=delays).days
    return decode_scenario(
        instance, days.ops["overrun"][0], days.breakdowns[0, : days.head["breakdowns"][0, 0]]
    )

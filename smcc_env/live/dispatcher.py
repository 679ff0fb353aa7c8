"""A live dispatcher is a policy that carries out plans in `SMCC-Live-v0`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from smcc_env.core.arrays import Array
from smcc_env.core.playing import PLAYING, overrides, play_episode
from smcc_env.live.batch import LiveBatch, begun
from smcc_env.live.env import SMCCLiveEnv
from smcc_env.live.outcome import Outcome
from smcc_env.problem.schedule import Schedule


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
        return play_episode(self, SMCCLiveEnv(plan=plan, **arguments), seed)

    def play_days(self, plan: Schedule, seeds: Sequence[int], **arguments: Any) -> list[Outcome]:
        """`play` with each seed. A seed draws the same scenario for every policy and every plan."""
        return [self.play(plan, seed, **arguments) for seed in seeds]


class CompiledDispatcher(LiveDispatcher):
    """One whose `play_days` runs in compiled code, unless a subclass has changed how it plays."""

    @abstractmethod
    def finish(self, batch: LiveBatch) -> None:
        """Play every episode to its end, as the class that defines this method does in `act`."""

    def play_days(self, plan: Schedule, seeds: Sequence[int], **arguments: Any) -> list[Outcome]:
        base = next(kind for kind in type(self).__mro__[::-1] if CompiledDispatcher in kind.__bases__)
        if len(seeds) == 0 or overrides(self, base, *PLAYING) or arguments.keys() & {"strict", "render_mode"}:
            return super().play_days(plan, seeds, **arguments)
        batch = begun(seeds, plan=plan, **{"lookahead": self.lookahead} | arguments)
        self.finish(batch)
        return [batch.partial_schedule(index) for index in range(batch.count)]

"""A live dispatcher is a policy that carries out plans in `SMCC-Live`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from smcc_env.core.arrays import Array
from smcc_env.core.playing import PLAYING, overrides, play_episode
from smcc_env.live.batch import LiveBatch, begun
from smcc_env.live.choosing import asked_version
from smcc_env.live.env import SMCCLiveEnv
from smcc_env.live.outcome import Outcome
from smcc_env.problem.schedule import Schedule


class LiveDispatcher(ABC):
    """A policy that carries out plans. Implement `act`, and `smcc simulate` can run it.

    Attributes:
        lookahead: Set this to `True` to get the look-ahead columns.

    Example:
        >>> from smcc_baselines import heuristic
        >>> from smcc_env import generate
        >>> from smcc_env.live import LiveDispatcher
        >>> class AtOnce(LiveDispatcher):
        ...     def act(self, observation, env):
        ...         return env.action_masks().argmax()
        >>> AtOnce().play(heuristic("greedy").solve(generate("S1-R1")).schedule, version=2)
        <Outcome of S1-R1-training-0: cost ...>
    """

    lookahead: bool = False

    def reset(self, env: SMCCLiveEnv, seed: int) -> None:  # noqa: B027
        """Prepare for an episode. By default, this does nothing.

        Args:
            env: The environment, which has just been reset.
            seed: The episode's seed.
        """

    @abstractmethod
    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        """Choose an action.

        Args:
            observation: What the environment shows.
            env: The unwrapped environment, for its `columns`, `action_masks()` and `decision`.

        Returns:
            A legal action.
        """

    def play(self, plan: Schedule, seed: int = 0, **arguments: Any) -> Outcome:
        """Carry out a plan on one day, through `env.step`.

        Args:
            plan: The schedule to carry out.
            seed: Draws the day, unless a `scenario` is given.
            **arguments: Those of `SMCCLiveEnv`. `version=2` plays `SMCC-Live-v2`. The default is the
                version that the policy was trained in, tuned in or asked for by. If there is none, it is v0,
                with a warning.

        Returns:
            What happened.
        """
        arguments = {"strict": True, **_with_version(self, arguments)}
        return play_episode(self, SMCCLiveEnv(plan=plan, **arguments), seed)

    def play_days(self, plan: Schedule, seeds: Sequence[int], **arguments: Any) -> list[Outcome]:
        """Carry out a plan on several days. The built-in policies do so in compiled code.

        Args:
            plan: The schedule to carry out.
            seeds: One for each day. A seed draws the same day for every policy and every plan.
            **arguments: As for `play`.

        Returns:
            What happened on each day.
        """
        return [self.play(plan, seed, **arguments) for seed in seeds]


def _with_version(policy: LiveDispatcher, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of a policy's environment."""
    version = asked_version(policy, arguments)
    number = None if version is None else version.number
    return {"lookahead": policy.lookahead, **arguments, "version": number}


class CompiledDispatcher(LiveDispatcher):
    """One whose `play_days` runs in compiled code, unless a subclass has changed how it plays."""

    @abstractmethod
    def finish(self, batch: LiveBatch) -> None:
        """Play days to their end in compiled code, as the class that defines this method does in `act`.

        Args:
            batch: The days. Only `play_days` makes one.
        """

    def play_days(self, plan: Schedule, seeds: Sequence[int], **arguments: Any) -> list[Outcome]:
        batch = played_batch(self, plan, seeds, arguments, PLAYING)
        if batch is None:
            return super().play_days(plan, seeds, **arguments)
        return [batch.partial_schedule(index) for index in range(batch.count)]


def played_batch(
    policy: LiveDispatcher,
    plan: Schedule,
    seeds: Sequence[int],
    arguments: Mapping[str, Any],
    skipped: Sequence[str] = (*PLAYING, "play_days"),
) -> LiveBatch | None:
    """Play days in compiled code. Return `None` if the policy cannot, or has changed a skipped method."""
    needs_an_env = "strict" in arguments or "render_mode" in arguments
    if not isinstance(policy, CompiledDispatcher) or len(seeds) == 0 or needs_an_env:
        return None
    built_in = next(base for base in type(policy).__mro__[::-1] if CompiledDispatcher in base.__bases__)
    if overrides(policy, built_in, *skipped):
        return None
    batch = begun(seeds, plan=plan, **_with_version(policy, arguments))
    policy.finish(batch)
    return batch

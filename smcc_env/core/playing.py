"""How a dispatcher plays an episode, and when compiled code may do so in its place."""

from typing import Any, Protocol, TypeVar

from smcc_env.core.env import BaseEnv
from smcc_env.errors import InputError
from smcc_env.problem.schedule import Schedule

_Schedule = TypeVar("_Schedule", bound=Schedule)

PLAYING = ("play", "reset", "act", "env_arguments")
"""The methods of a dispatcher that a compiled episode skips."""


class Player(Protocol):
    """A dispatcher of either environment."""

    def reset(self, env: Any, seed: int) -> None: ...

    def act(self, observation: Any, env: Any) -> int: ...


def play_episode(dispatcher: Player, env: BaseEnv[Any, _Schedule], seed: int) -> _Schedule:
    """Reset both, play through `env.step`, and return the schedule."""
    observation, _ = env.reset(seed=seed)
    dispatcher.reset(env, seed)
    finished = False
    while not finished:
        action = dispatcher.act(observation, env)
        try:
            observation, _, finished, _, _ = env.step(action)
        except InputError as error:
            raise InputError(f"{env.instance.name}: the dispatcher's choice is refused: {error}") from None
    return env.schedule()


def overrides(thing: object, base: type, *methods: str) -> bool:
    """Return whether a subclass, or the object itself, has replaced any of these methods of `base`."""
    return any(
        name in vars(thing) or getattr(type(thing), name) is not getattr(base, name)
        for name in methods
        if hasattr(base, name)
    )

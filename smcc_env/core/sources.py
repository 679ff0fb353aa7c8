"""The attribute `sources`, which only `set_problem` can change."""

import warnings
from typing import Protocol, Self, overload

from smcc_env.core.batch import Setup
from smcc_env.problem.generator import PROBLEMS, Problem
from smcc_env.problem.instance import Instance

Source = Problem | Instance

USE_SET_PROBLEM = "assigning to sources does not change what is drawn; call set_problem(...)"


class _Environment(Protocol):
    @property
    def _setup(self) -> Setup: ...


class Sources:
    """The problems or instances that the next episodes are drawn from. `set_problem` changes them."""

    # This is a read-only property, except that a user's subclass may keep its own value under the name.

    @overload
    def __get__(self, env: None, owner: type) -> Self: ...
    @overload
    def __get__(self, env: _Environment, owner: type) -> tuple[Source, ...]: ...
    def __get__(self, env: _Environment | None, owner: type) -> Self | tuple[Source, ...]:
        if env is None:
            return self
        if "sources" in vars(env):
            return vars(env)["sources"]
        return tuple(env._setup.sources)  # noqa: SLF001

    def __set__(self, env: _Environment, value: object) -> None:
        if not _is_users_subclass(env):
            raise AttributeError(USE_SET_PROBLEM)
        if _looks_like_sources(value):
            warnings.warn(f"{type(env).__name__}: {USE_SET_PROBLEM}", stacklevel=2)
        vars(env)["sources"] = value

    def __delete__(self, env: _Environment) -> None:
        vars(env).pop("sources", None)


def forget_cached_sources(env: _Environment) -> None:
    """Drop the copy of `sources` that an old pickle may hold. A subclass's own value stays."""
    stored = vars(env).get("sources")
    drawn_from = env._setup.sources  # noqa: SLF001
    is_copy = isinstance(stored, tuple) and list(map(id, stored)) == list(map(id, drawn_from))
    if is_copy or not _is_users_subclass(env):
        vars(env).pop("sources", None)


def _is_users_subclass(env: object) -> bool:
    return not type(env).__module__.startswith("smcc_env.")


def _looks_like_sources(value: object) -> bool:
    things = value if isinstance(value, list | tuple) else [value]
    return any(
        isinstance(thing, Source) or (isinstance(thing, str) and thing in PROBLEMS) for thing in things
    )

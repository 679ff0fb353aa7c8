"""What training and evaluation must know of each environment. Its class is imported when it is asked for."""

from collections.abc import Iterator
from typing import Any

from smcc_env.versions import VERSIONS, version_named
from smcc_training.environments.base import Environment

NAMES = ("static", *(version.stored_name for version in VERSIONS))
"""What settings and stored files call the environments. The first is the default."""
ALIASES = {"SMCC-v0": "static"} | {version.id: version.stored_name for version in VERSIONS}
"""The name of each id."""


def get_environment(name: str) -> Environment[Any]:
    """Return the environment with one of `NAMES`."""
    if name == "static":
        from smcc_training.environments.static import STATIC

        return STATIC
    from smcc_training.environments.live import live_environment

    return live_environment(version_named(name))


def others_than(environment: Environment[Any]) -> Iterator[Environment[Any]]:
    """Yield the other environments, to tell a user where a policy or a setting belongs."""
    return (get_environment(name) for name in NAMES if name != environment.name)

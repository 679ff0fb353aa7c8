"""Which version a policy plays: the one that is asked for, or else the one that the policy is bound to."""

from collections.abc import Mapping
from copy import copy
from typing import TypeVar

from smcc_env.errors import InputError, warn_once
from smcc_env.versions import RECOMMENDED, V0, LiveVersion, version_numbered

_Policy = TypeVar("_Policy")
_BOUND = "_smcc_version"
"""The attribute of a bound policy. No subclass of a user's is likely to have this name."""


def default_version(version: LiveVersion = V0) -> LiveVersion:
    """Return the version that a release took if none was named, and say so."""
    caveat = f", in which {version.caveat}" if version.caveat else ""
    warn_once(
        f"no version of SMCC-Live is named, so this is {version.id}{caveat}. For new work, give "
        f"env={RECOMMENDED.id!r}, or version={RECOMMENDED.number} where there is no env"
    )
    return version


def bound_to(policy: _Policy, version: LiveVersion) -> _Policy:
    """Return a copy of a policy that plays this version, unless it is told to play another."""
    bound = copy(policy)
    object.__setattr__(bound, _BOUND, version)  # The rules are frozen.
    return bound


def asked_version(policy: object, arguments: Mapping[str, object]) -> LiveVersion | None:
    """Return the version that the arguments of `play` name, or else the policy's own, if it has one."""
    if arguments.get("version") is not None:
        return version_numbered(arguments["version"])
    return getattr(policy, _BOUND, None)


def check_rows(trained: LiveVersion, asked: LiveVersion) -> None:
    """Refuse a version whose observations a learned policy cannot read."""
    if asked.columns(lookahead=True) != trained.columns(lookahead=True):
        raise InputError(
            f"the policy was trained in {trained.id}, and cannot read the observations of {asked.id}; "
            f"use --env {trained.id}, where --conditions can give it the same terms "
            "(in Python, env= and terms=)"
        )


def version_to_play(trained: LiveVersion, asked: LiveVersion | None) -> LiveVersion:
    """Return the version that a learned policy plays. Another than its own gets a warning."""
    if asked is None or asked is trained:
        return trained
    check_rows(trained, asked)
    warn_once(
        f"a policy that was trained in {trained.id} plays {asked.id}, whose rows are the same; "
        "one that is trained there may do better"
    )
    return asked

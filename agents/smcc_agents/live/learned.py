"""A learned dispatcher for `SMCC-Live`, and its weights on disk. It runs without torch."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from smcc_agents.acting import (
    Network,
    check_columns,
    compiled_weights,
    logits_of,
    play_batch,
    takes_lookahead,
)
from smcc_agents.compiled.guards import EMERGENCY_RULE, adjust, emergency_action, guard, traits_of
from smcc_agents.compiled.live import play, play_guarded, player_for
from smcc_agents.compiled.weights import Weights
from smcc_agents.storage import read_network, save_network
from smcc_baselines.live.rules import decide
from smcc_env import Schedule
from smcc_env.live import Outcome, SMCCLiveEnv
from smcc_env.primitives import NONE, Array, call, simulator_of, view
from smcc_env.primitives.live import (
    CompiledDispatcher,
    LiveBatch,
    asked_version,
    check_rows,
    default_version,
    version_to_play,
)
from smcc_env.versions import V0, VERSIONS, LiveVersion, version_named

_ASSUMED = "env_assumed"
"""A key of a file's header: nobody has said which of the versions with these rows the weights are for."""
_GUARDED = "guarded"
"""Another: the policy is the shipped one, or a copy of it, and has its guards."""


def _versions_with(columns: int) -> list[LiveVersion]:
    """Return the versions whose rows have so many columns. If none has, complaints speak of v0."""
    fitting = [
        version
        for version in VERSIONS
        if columns in (len(version.columns(lookahead=False)), len(version.columns(lookahead=True)))
    ]
    return fitting or [V0]


@dataclass(eq=False)
class LiveLearned(CompiledDispatcher):
    """Takes the action that a network scores highest.

    One that is loaded plays the version that it was trained in. One that you make from a network does not
    know that, so give `play` the `version`.

    Attributes:
        weights: A `Scorer`, which is copied as it is now. Any other torch module with the attribute `columns`
            will do too, but acts through torch, and so more slowly.
    """

    weights: Network
    _smcc_trained_in = None  # type: LiveVersion | None
    _smcc_guarded = False

    def __post_init__(self) -> None:
        """A subclass that is a data class may call this."""

    def __setattr__(self, name: str, value: object) -> None:
        if name == "weights":
            versions = _versions_with(getattr(value, "columns", 0))
            self.lookahead = takes_lookahead(value, versions[0].columns, "SMCC-Live")
            if self._smcc_trained_in not in versions:
                self._smcc_trained_in = None
            self._smcc_guarded = False
            value = compiled_weights(value) or deepcopy(value)
        super().__setattr__(name, value)

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        self._check_rows(env)
        if self._smcc_guarded:
            return _guarded_action(self.weights, observation, env)
        return int(logits_of(self.weights, observation[None])[0].argmax())

    def play(self, plan: Schedule, seed: int = 0, **arguments: Any) -> Outcome:
        arguments["version"] = version_played(self, asked_version(self, arguments)).number
        return super().play(plan, seed, **arguments)

    def play_days(self, plan: Schedule, seeds: Sequence[int], **arguments: Any) -> list[Outcome]:
        arguments["version"] = version_played(self, asked_version(self, arguments)).number
        return super().play_days(plan, seeds, **arguments)

    def finish(self, batch: LiveBatch) -> None:
        self._check_rows(batch)
        if not isinstance(self.weights, Weights):
            play_batch(batch, partial(logits_of, self.weights))
            return
        player = player_for(self.weights, batch)
        rule = EMERGENCY_RULE.settings()
        for index in range(batch.count):
            if self._smcc_guarded:
                call(play_guarded, view(batch.days, index), player, rule)
            else:
                call(play, view(batch.days, index), player)

    def _check_rows(self, env: SMCCLiveEnv | LiveBatch) -> None:
        shown = len(getattr(getattr(env, "unwrapped", env), "columns", ()))
        if shown not in (0, self.weights.columns):
            check_rows(_trained_or_first(self), _versions_with(shown)[0])
            check_columns(self.weights, env)


def _guarded_action(network: Network, observation: Array, env: object) -> int:
    """The guards that look at the whole day are left out where there is only an observation."""
    shown = np.array(observation, np.float32).ravel()
    single = getattr(env, "unwrapped", env)
    if isinstance(single, SMCCLiveEnv):
        action = decide(emergency_action, single, EMERGENCY_RULE.settings())
        if action != NONE:
            return action
        day = simulator_of(single, SMCCLiveEnv)
        call(adjust, day, call(traits_of, day), shown)
    logits = logits_of(network, shown[None])[0]
    call(guard, shown, logits)
    return int(logits.argmax())


def trained_in(version: LiveVersion, network: object, guarded: bool = False) -> LiveLearned:
    """Return the dispatcher of a network, which knows the version that it was trained in."""
    dispatcher = LiveLearned(network)
    vars(dispatcher)["_smcc_trained_in"] = version
    vars(dispatcher)["_smcc_guarded"] = guarded and isinstance(dispatcher.weights, Weights)
    return dispatcher


def _known_version(dispatcher: LiveLearned) -> LiveVersion | None:
    """Return the version that a dispatcher was trained in, if it was told or its rows fit only one."""
    versions = _versions_with(dispatcher.weights.columns)
    return versions[0] if len(versions) == 1 else vars(dispatcher).get("_smcc_trained_in")


def _trained_or_first(dispatcher: LiveLearned) -> LiveVersion:
    return _known_version(dispatcher) or _versions_with(dispatcher.weights.columns)[0]


def version_played(dispatcher: LiveLearned, asked: LiveVersion | None) -> LiveVersion:
    """Return the version that a dispatcher plays. Where that may surprise, a warning says so."""
    trained = _known_version(dispatcher)
    if trained is not None:
        return version_to_play(trained, asked)
    if asked is None:
        return default_version(_trained_or_first(dispatcher))
    check_rows(_trained_or_first(dispatcher), asked)
    return asked


def save_live_dispatcher(dispatcher: LiveLearned, path: str | PathLike[str], **notes: object) -> None:
    """Write a dispatcher's weights as safetensors.

    Args:
        dispatcher: What to write.
        path: The file.
        **notes: Anything that JSON can hold. It is kept in the file's header.
    """
    version = _trained_or_first(dispatcher)
    header = {"env": version.stored_name, "columns": version.columns(dispatcher.lookahead), "notes": notes}
    assumed = {} if _known_version(dispatcher) else {_ASSUMED: True}
    guarded = {_GUARDED: True} if vars(dispatcher).get("_smcc_guarded") else {}
    save_network(dispatcher.weights, Path(path), header | assumed | guarded)


def load_live_dispatcher(
    path: str | PathLike[str], *, network: str | None = None, trust_network: bool = False
) -> LiveLearned:
    """Read a dispatcher of any version of `SMCC-Live`. No pickle is ever opened.

    Args:
        path: A weights file, a checkpoint, or a run folder, whose best weights are read.
        network: For weights of your own network, the class to import, as `module:Class`.
        trust_network: Import the class that the file names instead. That runs its code.

    Returns:
        The dispatcher.

    Raises:
        InputError: If the file is not a live dispatcher's, or needs a network that may not be imported.
    """
    envs = {version.stored_name: version.columns for version in VERSIONS}
    stored = read_network(path, envs, network, trust_network)
    if stored.header.get(_ASSUMED):
        return LiveLearned(stored.network)
    return trained_in(version_named(stored.header["env"]), stored.network, bool(stored.header.get(_GUARDED)))


def pretrained_live(env: str | None = None) -> LiveLearned:
    """Return the dispatcher that is shipped for an environment. The commands call it `pretrained-live`.

    Args:
        env: Its id, such as `"SMCC-Live-v2"`. Without it, this is v0, with a warning.

    Returns:
        The dispatcher, which plays that environment.

    Raises:
        InputError: If there is no such environment.

    Example:
        >>> from smcc_agents.live import pretrained_live
        >>> from smcc_baselines import heuristic
        >>> from smcc_env import generate
        >>> plan = heuristic("greedy").solve(generate("S1-R8")).schedule
        >>> pretrained_live("SMCC-Live-v2").play(plan, seed=0, delays="rough")
        <Outcome of S1-R8-training-0: cost ...>
    """
    version = default_version() if env is None else version_named(env)
    shipped = load_live_dispatcher(Path(__file__).parent.with_name(version.weights))
    return trained_in(version, shipped.weights, version.guarded)

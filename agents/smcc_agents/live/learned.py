"""A learned dispatcher for `SMCC-Live`, and its weights on disk. It runs without torch."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from smcc_agents.acting import check_columns, compiled_weights, logits_of, play_batch, takes_lookahead
from smcc_agents.compiled.live import play, player_for
from smcc_agents.compiled.weights import Weights
from smcc_agents.storage import read_network, save_network
from smcc_env import Schedule
from smcc_env.live import Outcome, SMCCLiveEnv
from smcc_env.primitives import Array, call, view
from smcc_env.primitives.live import CompiledDispatcher, LiveBatch, in_version
from smcc_env.versions import V0, VERSIONS, LiveVersion, version_named


def _first_version_with(columns: int) -> LiveVersion:
    """Return the first version whose rows have so many columns."""
    for version in VERSIONS:
        if columns in (len(version.columns(False)), len(version.columns(True))):
            return version
    return V0


def _version(network: object) -> LiveVersion:
    return _first_version_with(getattr(network, "columns", 0))


@dataclass(eq=False)
class LiveLearned(CompiledDispatcher):
    """Takes the action that a network scores highest. It plays the version whose rows the network reads.

    Attributes:
        weights: A `Scorer`, which is copied as it is now. Any other torch module with the attribute `columns`
            will do too, but acts through torch, and so more slowly.
    """

    weights: Any

    def __post_init__(self) -> None:
        """A subclass that is a data class may call this."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "weights":
            self.lookahead = takes_lookahead(value, _version(value).columns, "SMCC-Live")
            value = compiled_weights(value) or deepcopy(value)
        super().__setattr__(name, value)

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        self._check_rows(env)
        return int(logits_of(self.weights, observation[None]).argmax())

    def play(self, plan: Schedule, seed: int = 0, **arguments: Any) -> Outcome:
        return super().play(plan, seed, **in_version(_version(self.weights), arguments))

    def play_days(self, plan: Schedule, seeds: Sequence[int], **arguments: Any) -> list[Outcome]:
        return super().play_days(plan, seeds, **in_version(_version(self.weights), arguments))

    def finish(self, batch: LiveBatch) -> None:
        self._check_rows(batch)
        if not isinstance(self.weights, Weights):
            return play_batch(batch, partial(logits_of, self.weights))
        player = player_for(self.weights, batch)
        for index in range(batch.count):
            call(play, view(batch.days, index), player)
        return None

    def _check_rows(self, env: Any) -> None:
        if shown := len(getattr(getattr(env, "unwrapped", env), "columns", ())):
            in_version(_version(self.weights), {"version": _first_version_with(shown).number})
        check_columns(self.weights, env)


def save_live_dispatcher(dispatcher: LiveLearned, path: str | PathLike[str], **notes: Any) -> None:
    """Write a dispatcher's weights as safetensors.

    Args:
        dispatcher: What to write.
        path: The file.
        **notes: Anything that JSON can hold. It is kept in the file's header.
    """
    version = _version(dispatcher.weights)
    header = {"env": version.stored_name, "columns": version.columns(dispatcher.lookahead), "notes": notes}
    save_network(dispatcher.weights, Path(path), header)


def load_live_dispatcher(
    path: str | PathLike[str], *, network: str | None = None, trust_network: bool = False
) -> LiveLearned:
    """Read a dispatcher of either version of `SMCC-Live`. No pickle is ever opened.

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
    return LiveLearned(read_network(path, envs, network, trust_network)[1])


def pretrained_live(env: str = "SMCC-Live-v0") -> LiveLearned:
    """Return the dispatcher that is shipped for an environment. The commands call it `pretrained-live`.

    Args:
        env: `"SMCC-Live-v1"` or `"SMCC-Live-v0"`.

    Returns:
        The dispatcher. That of v1 is one network for all plants, delays and terms.

    Raises:
        InputError: If there is no such environment.

    Example:
        >>> from smcc_agents.live import pretrained_live
        >>> from smcc_baselines import heuristic
        >>> from smcc_env import generate
        >>> plan = heuristic("greedy").solve(generate("S1-R8")).schedule
        >>> pretrained_live("SMCC-Live-v1").play(plan, seed=0, delays="rough")
        <Outcome of S1-R8-training-0: cost ...>
    """
    return load_live_dispatcher(Path(__file__).parent.with_name(version_named(env).weights))

"""A learned dispatcher for `SMCC-Live-v0`, and its weights on disk. It runs without torch."""

from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from smcc_agents.acting import check_columns, compiled_weights, logits_of, play_batch, takes_lookahead
from smcc_agents.compiled.live import play, player_for
from smcc_agents.compiled.weights import Weights
from smcc_agents.storage import SHIPPED_LIVE, read_network, save_network
from smcc_env.live import SMCCLiveEnv
from smcc_env.primitives import Array, call, view
from smcc_env.primitives.live import CompiledDispatcher, LiveBatch, columns_of


@dataclass(eq=False)
class LiveLearned(CompiledDispatcher):
    """Takes the action with the highest score. It is made from a `Scorer`, as that is now.

    Another network with `columns` will do too. It acts through torch, and so more slowly.
    """

    weights: Any

    def __post_init__(self) -> None:
        """A subclass that is a data class may call this."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "weights":
            self.lookahead = takes_lookahead(value, columns_of, "SMCC-Live-v0")
            value = compiled_weights(value) or deepcopy(value)
        super().__setattr__(name, value)

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        check_columns(self.weights, env)
        return int(logits_of(self.weights, observation[None]).argmax())

    def finish(self, batch: LiveBatch) -> None:
        check_columns(self.weights, batch)
        if not isinstance(self.weights, Weights):
            return play_batch(batch, partial(logits_of, self.weights))
        player = player_for(self.weights, batch)
        for index in range(batch.count):
            call(play, view(batch.days, index), player)
        return None


def save_live_dispatcher(dispatcher: LiveLearned, path: str | PathLike[str], **notes: Any) -> None:
    """Write a dispatcher as safetensors. `notes` are kept in the file's JSON header."""
    header = {"env": "live", "columns": columns_of(dispatcher.lookahead), "notes": notes}
    save_network(dispatcher.weights, Path(path), header)


def load_live_dispatcher(
    path: str | PathLike[str], *, network: str | None = None, trust_network: bool = False
) -> LiveLearned:
    """Read a weights file, a checkpoint, or a run folder's best, as `load_dispatcher` does."""
    return LiveLearned(read_network(path, "live", columns_of, network, trust_network)[1])


def pretrained_live() -> LiveLearned:
    """Return the shipped dispatcher for `SMCC-Live-v0`."""
    return load_live_dispatcher(Path(__file__).parent.with_name(f"{SHIPPED_LIVE}.safetensors"))

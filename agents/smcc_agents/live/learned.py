"""A learned dispatcher for `SMCC-Live-v0`, and its weights on disk. It runs without torch."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from smcc_agents.inference import MASKED, Weights
from smcc_agents.live import lanes
from smcc_agents.live.forward import Network, forward, network_of
from smcc_agents.weights import network_from, read_weights, save_network
from smcc_env import InputError
from smcc_env.live import SMCCLiveEnv
from smcc_env.primitives import NONE, Array, call
from smcc_env.primitives.live import (
    CompiledDispatcher,
    Day,
    LiveBatch,
    Outlook,
    allocate_outlook,
    columns_of,
    compiled_with,
    cost,
    duplicate,
    show,
    show_more,
    take,
    view,
)

SHIPPED = "pretrained-live"
CALLED = (forward, lanes, Weights)
"""What `choose` depends on, outside this file and the simulators."""
compiled = compiled_with(*CALLED)


class Player(NamedTuple):
    """A scorer, and the room in which it looks at one day."""

    network: Network
    lookahead: bool
    outlook: Outlook
    observation: Array
    padded: Array  # the same memory, and a little more
    mask: Array
    logits: Array


@compiled
def _best(player: Player) -> int:
    forward(player.network, player.padded, player.logits)
    best = player.network.actions[0]
    for action in range(len(player.logits)):
        if player.logits[action] > player.logits[best] and player.logits[action] != MASKED:
            best = action
    return best


@compiled
def choose(day: Day, player: Player) -> int:
    """Fill the player's observation, mask and logits, and return the legal action with the highest score."""
    show(day, player.observation, player.mask)
    if player.lookahead:
        show_more(day, player.outlook, player.observation)
    return _best(player)


@compiled
def _play(day: Day, player: Player) -> float:
    while day.head[0].asked != NONE:
        take(day, choose(day, player))
    return cost(day)


@dataclass(eq=False)
class LiveLearned(CompiledDispatcher):
    """Takes the action with the highest score. It is made from a `Scorer`, as that is now."""

    weights: Weights

    def __post_init__(self) -> None:
        if not isinstance(self.weights, Weights):
            from smcc_agents.networks import weights_of

            if (weights := weights_of(self.weights)) is None:
                raise InputError("this takes a plain Scorer; for another network, subclass LiveDispatcher")
            self.weights = weights
        if self.weights.columns not in (len(columns_of(False)), len(columns_of(True))):
            raise InputError(f"no observation of SMCC-Live-v0 has {self.weights.columns} columns")
        self.lookahead = self.weights.columns == len(columns_of(True))
        self._players: dict[int, Player] = {}

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        if env.columns != columns_of(self.lookahead):
            raise InputError(f"this dispatcher needs SMCC-Live-v0 with lookahead={self.lookahead}")
        player = self.player(len(observation) // self.weights.columns)
        player.observation[:] = observation
        return call(_best, player) if observation[:: self.weights.columns].any() else 0

    def player(self, actions: int) -> Player:
        """Return what `choose` needs for days with so many actions."""
        if actions not in self._players:
            padded = np.zeros(actions * self.weights.columns + lanes.LANES, np.float32)
            rows = padded[: -lanes.LANES], padded, np.zeros(actions, bool), np.zeros(actions, np.float32)
            network, outlook = network_of(self.weights.state(), actions), allocate_outlook(actions)
            self._players[actions] = Player(network, self.lookahead, outlook, *rows)
        return self._players[actions]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.weights,)

    def finish(self, batch: LiveBatch) -> None:
        for index in range(batch.count):
            call(_play, view(batch.days, index), self.player(batch.actions))


def cost_of(player: Player, batch: LiveBatch, index: int) -> float:
    """Return what one episode of a batch would cost, and leave it as it is."""
    return call(_play, duplicate(view(batch.days, index)), player)


def save_live_dispatcher(dispatcher: LiveLearned, path: str | PathLike[str], **notes: Any) -> None:
    """Write a dispatcher as safetensors. `notes` are kept in the file's JSON header."""
    header = {"env": "live", "columns": columns_of(dispatcher.lookahead), "notes": notes}
    save_network(dispatcher.weights, Path(path), header)


def load_live_dispatcher(path: str | PathLike[str]) -> LiveLearned:
    """Read a weights file, a checkpoint, or a run folder's best. No pickle is ever opened."""
    path, arrays, header = read_weights(path)
    if header.get("env") != "live":
        raise InputError(f"{path}: is a policy for SMCC-v0, not for SMCC-Live-v0; give it as the --plan")
    # A checkpoint's header is its run's settings.
    columns = list(columns_of(header["lookahead"])) if "lookahead" in header else header.get("columns")
    if columns not in (list(columns_of(False)), list(columns_of(True))) or header.get("network"):
        raise InputError(f"{path}: made for an observation or network that this version does not have")
    return LiveLearned(network_from(path, arrays, header, len(columns), None, False))


def pretrained_live() -> LiveLearned:
    """Return the shipped dispatcher for `SMCC-Live-v0`."""
    return load_live_dispatcher(Path(__file__).parent.with_name(f"{SHIPPED}.safetensors"))

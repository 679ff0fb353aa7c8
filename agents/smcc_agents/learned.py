"""A dispatcher that acts on a network's scores."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from smcc_agents.acting import (
    Network,
    check_columns,
    compiled_weights,
    logits_of,
    play_batch,
    takes_lookahead,
)
from smcc_agents.compiled import static
from smcc_agents.compiled.weights import Weights
from smcc_env import Dispatcher, InputError, Instance, Result, Schedule, SMCCEnv, upgrades
from smcc_env.core.arguments import check_count, check_detour_weight
from smcc_env.primitives import PLAYING, Array, Batch, columns_of, overrides, weighted_cost

TEMPERATURE = 0.25
"""Sampling divides the logits by this. It was chosen on validation instances."""
STEPS_AT_ONCE = 256
"""Between these, noise is drawn and Ctrl-C is heard."""


def network_of(learned: "Learned") -> Any:
    """Return a dispatcher's `Weights` or module, as it is held."""
    held = vars(learned).get("scorer")
    return learned.scorer if held is None else held


class _OnDemand:
    """`Learned.scorer`. Stored weights become a module of torch only when someone asks for one."""

    def __get__(self, learned: "Learned | None", owner: type) -> Any:
        if learned is None or "scorer" not in vars(learned):
            raise AttributeError("scorer")  # which tells `dataclass` that the field has no default
        network = network_of(learned)
        if isinstance(network, Weights):
            from smcc_agents.scorer import Scorer

            vars(learned)["scorer"] = Scorer.of(network)
        return network_of(learned)

    def __set__(self, learned: "Learned", network: Network) -> None:
        vars(learned).update(lookahead=takes_lookahead(network, columns_of, "SMCC-v0"), scorer=network)


class _Network:
    """`Learned.network`: another name for the scorer, unless a subclass has its own use for it."""

    def __get__(self, learned: "Learned | None", owner: type) -> Any:
        if learned is None:
            raise AttributeError("network")
        return vars(learned).get("network", network_of(learned))

    def __set__(self, learned: "Learned", value: Any) -> None:
        if type(learned) is Learned:
            learned.scorer = value
        else:
            vars(learned)["network"] = value


@dataclass(repr=False)
class Learned(Dispatcher):
    """A dispatcher that takes the action which a network scores highest. A `Scorer` plays in compiled code.

    Attributes:
        scorer: The network: a `Scorer`, or a torch module with the same input, output and `columns`. The
            number of its columns decides `lookahead`.
        order: The order in which operations are placed.
        samples: The number of episodes that `solve` plays. The first takes the highest scores, and the
            others sample. Of those that wait no more than the first, `solve` keeps the cheapest.
        detour_weight: The weight of detours in the cost by which those episodes are compared.
        choices: The number of ready operations among which it picks.

    Raises:
        InputError: If the network fits no observation of `SMCC-v0`, or an attribute is out of range.
    """

    scorer: _OnDemand = _OnDemand()
    order: str = "sweep"
    samples: int = 1
    detour_weight: float = 0.0
    choices: int = 1

    network = _Network()
    __sampling = None  # type: np.random.Generator | None

    def __post_init__(self) -> None:
        if self.samples < 1:
            raise InputError(f"the number of samples must be at least 1, not {self.samples}")
        self.lookahead = takes_lookahead(network_of(self), columns_of, "SMCC-v0")
        check_detour_weight(self.detour_weight)
        if check_count("choices", self.choices) > 1 and self.order != "sweep":
            raise InputError(f"choices needs the order sweep, not {self.order}")

    def __setstate__(self, state: upgrades.Attributes) -> None:
        vars(self).update(upgrades.learned(state))

    def __repr__(self) -> str:
        return f"<Learned: {self.order}, detour weight {self.detour_weight:g}, best of {self.samples}>"

    def best_of(self, samples: int) -> Self:
        """Make a dispatcher that plays several episodes, and keeps the best.

        Args:
            samples: The number of episodes.

        Returns:
            A copy with the same network.
        """
        other = copy(self)
        other.samples = samples
        other.__post_init__()
        return other

    def logits(self, observations: Array) -> Array:
        """Score the actions of many observations.

        Args:
            observations: An array of shape (batch, actions * columns).

        Returns:
            The scores, of shape (batch, actions).
        """
        return logits_of(network_of(self), observations)

    def act(self, observation: Array, env: SMCCEnv) -> int:
        check_columns(network_of(self), env)
        logits = self.logits(observation[None])
        if self.__sampling is not None:
            logits = logits + _noise(self.__sampling, logits.shape)
        return int(logits.argmax())

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        weight = self.env_arguments().get("detour_weight", 0.0)
        rng = np.random.default_rng(seed)
        if overrides(self, Learned, *PLAYING):
            first = self.play(instance, seed)
            sampled = self.__sample(instance, seed, rng)
        else:
            first = self.__play_all([instance]).partial_schedule(0)
            sampled = []
            if self.samples > 1:
                batch = self.__play_all([instance] * (self.samples - 1), rng)
                sampled.append(batch.partial_schedule(_best_episode(batch, first.waiting, weight)))
        if not sampled:
            return Result(first)

        def rank(schedule: Schedule) -> tuple[bool, bool, float]:
            return not schedule.feasible, schedule.waiting > first.waiting, schedule.cost(weight)

        return Result(min(first, *sampled, key=rank))

    def waiting(self, instances: Sequence[Instance]) -> Array:
        """Play one episode on each of many instances at once, without sampling.

        Args:
            instances: The instances.

        Returns:
            The waiting on each instance, in minutes.
        """
        if overrides(self, Learned, *PLAYING):
            return np.array([self.play(instance).waiting for instance in instances])
        return self.__play_all(instances).sims.head["waiting"][:, 0] / 60

    def __sample(self, instance: Instance, seed: int, rng: np.random.Generator) -> list[Schedule]:
        """Play the other samples through a subclass's own methods."""
        self.__sampling = rng
        try:
            return [self.play(instance, seed + sample) for sample in range(1, self.samples)]
        finally:
            self.__sampling = None

    def __play_all(self, instances: Sequence[Instance], rng: np.random.Generator | None = None) -> Batch:
        """Play an episode on each instance at once, by sampling if there is an `rng`."""
        taken = ["order", "lookahead", "choices"]
        if rng:  # Only samples are compared by their detours.
            taken.append("detour_weight")
        arguments = {name: value for name, value in self.env_arguments().items() if name in taken}
        batch = Batch(len(instances), instance=instances[0] if rng else instances, **arguments)
        batch.restart_on(dict(enumerate(instances)))
        check_columns(network_of(self), batch)
        weights = None if overrides(self, Learned, "logits") else compiled_weights(network_of(self))
        while not batch.over().all():
            shape = (STEPS_AT_ONCE, batch.count, batch.actions)
            noise = _noise(rng, shape) if rng else np.zeros(shape)
            if weights is None:
                play_batch(batch, self.logits, noise)
            else:
                static.play(weights, batch, noise)
        return batch


def _best_episode(batch: Batch, first_waiting: float, weight: float) -> int:
    """Rank finished episodes as `solve` ranks schedules, without making a schedule of each."""
    head = batch.sims.head[:, 0]
    infeasible = batch.sims.ops["start"].min(axis=1) < 0
    waits_more = head["waiting"] / 60 > first_waiting
    costs = weighted_cost(head["waiting"], head["detour"], weight)
    return int(np.lexsort((costs, waits_more, infeasible))[0])  # The last key counts most.


def _noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Return what makes the highest score a sample."""
    return TEMPERATURE * rng.gumbel(size=shape)

"""A dispatcher that acts on a network's scores."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from smcc_agents import inference
from smcc_agents.inference import Weights
from smcc_env import Dispatcher, InputError, Instance, Result, SMCCEnv
from smcc_env.arguments import check_count
from smcc_env.checks import check_detour_weight
from smcc_env.primitives import Array, Batch, columns_of

TEMPERATURE = 0.25
"""Sampling divides the logits by this. It was chosen on validation instances."""
STEPS_AT_ONCE = 256
"""Between these, noise is drawn and Ctrl-C is heard."""


class _OnDemand:
    """`Learned.scorer`. Stored weights become a module of torch only when someone asks for one."""

    def __get__(self, learned: "Learned | None", owner: type) -> Any:
        if learned is None:
            raise AttributeError("scorer")  # which tells `dataclass` that the field has no default
        if isinstance(learned.network, Weights):
            from smcc_agents.scorer import Scorer

            learned.network = Scorer.of(learned.network)
        return learned.network

    def __set__(self, learned: "Learned", network: Any) -> None:
        learned.network = network


@dataclass(repr=False)
class Learned(Dispatcher):
    """Takes the action with the highest score, in one pass. A `Scorer` plays in compiled code.

    With `samples` above 1, `solve` plays that many episodes, the first as usual and the others by sampling.
    Of those that wait no more than the first, it keeps the one of least cost under `detour_weight`.
    """

    scorer: _OnDemand = _OnDemand()
    order: str = "sweep"
    samples: int = 1
    detour_weight: float = 0.0
    choices: int = 1

    def __post_init__(self) -> None:
        self.network: Any
        if self.samples < 1:
            raise InputError(f"the number of samples must be at least 1, not {self.samples}")
        if self.network.columns not in (len(columns_of(False)), len(columns_of(True))):
            raise InputError(f"no observation has {self.network.columns} columns")
        check_detour_weight(self.detour_weight)
        if check_count("choices", self.choices) > 1 and self.order != "sweep":
            raise InputError(f"choices needs the order sweep, not {self.order}")
        self.lookahead = self.network.columns == len(columns_of(True))

    def __repr__(self) -> str:
        return f"<Learned: {self.order}, detour weight {self.detour_weight:g}, best of {self.samples}>"

    def best_of(self, samples: int) -> Self:
        """Return a dispatcher with the same network that takes the best of `samples` episodes."""
        other = copy(self)
        other.samples = samples
        other.__post_init__()
        return other

    def logits(self, observations: Array) -> Array:
        """Return the scores (batch, actions) of observations (batch, actions * columns)."""
        if observations.ndim != 2 or not observations.size or observations.shape[1] % self.network.columns:
            raise InputError(
                f"observations {observations.shape} do not have rows of {self.network.columns} columns; "
                f"make the environment with lookahead={self.lookahead}"
            )
        if isinstance(self.network, Weights):
            return inference.score(self.network, observations)
        from smcc_agents.networks import score

        return score(self.network, observations)

    def act(self, observation: Array, env: SMCCEnv) -> int:
        return int(self.logits(observation[None]).argmax())

    def solve(self, instance: Instance, *, seed: int = 0, time_limit: float | None = None) -> Result:
        if (type(self).act, type(self).play) == (Learned.act, Learned.play):
            best = self.play_all([instance]).partial_schedule(0)
        else:
            best = self.play(instance, seed)
        if self.samples > 1:
            batch = self.play_all([instance] * (self.samples - 1), np.random.default_rng(seed))
            head, late = batch.sims.head[:, 0], batch.sims.ops["start"].min(axis=1) < 0
            longer = head["waiting"] / 60 > best.waiting
            index = np.lexsort((head["waiting"] + self.detour_weight * head["detour"], longer, late))[0]
            best = min(
                (best, batch.partial_schedule(index)),
                key=lambda each: (
                    not each.feasible,
                    each.waiting > best.waiting,
                    each.cost(self.detour_weight),
                ),
            )
        return Result(best)

    def waiting(self, instances: Sequence[Instance]) -> Array:
        """Return the one-pass waiting on each instance, in minutes."""
        return self.play_all(instances).sims.head["waiting"][:, 0] / 60

    def play_all(self, instances: Sequence[Instance], rng: np.random.Generator | None = None) -> Batch:
        """Play an episode on each instance, by sampling if there is an `rng`. Not public."""
        batch = Batch(
            len(instances),
            instance=instances[0] if rng else instances,
            order=self.order,
            lookahead=self.lookahead,
            choices=self.choices,
            detour_weight=self.detour_weight if rng else 0.0,
        )
        batch.restart_on(dict(enumerate(instances)))
        weights = self._weights()
        while batch.sims.head["ready"].any():
            shape = (STEPS_AT_ONCE, batch.count, batch.actions)
            noise = TEMPERATURE * rng.gumbel(size=shape) if rng else np.zeros(shape)
            if weights is None:
                self._play_through_logits(batch, noise)
            else:
                inference.play(weights, batch, noise)
        return batch

    def _weights(self) -> Weights | None:
        """Return what compiled code needs to choose as `logits` would, or `None` if it cannot."""
        if type(self).logits is not Learned.logits:
            return None
        if isinstance(self.network, Weights):
            return self.network
        from smcc_agents.networks import weights_of

        return weights_of(self.network)

    def _play_through_logits(self, batch: Batch, noise: Array) -> None:
        observations, actions = batch.show()[0], np.zeros(batch.count, np.int64)
        for own in noise:
            if not (playing := batch.sims.head["ready"][:, 0] > 0).any():
                return
            actions[playing] = (self.logits(observations[playing]) + own[playing]).argmax(axis=1)
            observations = batch.step(actions).observations
            batch.look_ahead(observations)

"""A model of Stable-Baselines3 as a dispatcher of the environment that it was trained in."""

import warnings
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecNormalize

from smcc_agents.sb3.forensics import CHANGED, Observations, columns_in
from smcc_agents.sb3.unseen import RECIPE, blown_up_values, unseen_conditions
from smcc_agents.threads import torch_threads
from smcc_env import Dispatcher, InputError, Schedule, upgrades
from smcc_env.live import LiveDispatcher, Outcome, SMCCLiveEnv
from smcc_env.primitives import BOUND, Array
from smcc_env.primitives.live import asked_version, version_to_play
from smcc_env.versions import version_numbered

Memory = tuple[Array, ...] | None
"""The state of a recurrent policy."""


class _Model:
    """A masked action falls back to a legal one, as it did in training."""

    strict = False
    refuses_unseen = True
    """Whether to refuse conditions that the statistics blow up. A validation in training only warns."""
    _has_warned = False

    def __init__(
        self, model: BaseAlgorithm, arguments: Mapping[str, Any], statistics: VecNormalize | None
    ) -> None:
        # The copy shares the policy, and can be sent to another machine.
        self.model = copy(model)
        for name in ("env", "_vec_normalize_env", "_logger", "replay_buffer", "rollout_buffer"):
            setattr(self.model, name, None)
        self.arguments = dict(arguments)
        self.statistics = statistics
        self.order = arguments.get("order", "sweep")
        self.lookahead = arguments["lookahead"]
        self.memory: Memory = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgrades.sb3_dispatcher(state))

    def reset(self, env: Any, seed: int) -> None:
        if env.action_space != self.model.action_space:
            raise InputError(
                f"{env.instance.name}: needs the actions {env.action_space}, but the model has "
                f"{self.model.action_space}; train it on this plant, or with max_devices"
            )
        if env.observation_space != self.model.observation_space:
            raise InputError(CHANGED)
        self.memory = None

    def act(self, observation: Any, env: Any) -> int:
        self.check_values(observation, env.columns)
        action, self.memory = self.predict(observation, env.action_masks(), self.memory)
        return int(action)

    @torch_threads(1)
    def predict(self, observations: Any, masks: Array, memory: Memory) -> tuple[Array, Memory]:
        """Return the likeliest action for one observation or for each of a batch, and the new memory."""
        if self.statistics is not None:
            observations = self.statistics.normalize_obs(observations)
        policy = self.model.policy
        masking = {"action_masks": masks} if isinstance(policy, MaskableActorCriticPolicy) else {}
        starts = np.full(len(np.atleast_2d(masks)), memory is None)
        # `predict` leaves the policy in evaluation mode, but a model in memory may be in mid-training.
        training = [module for module in policy.modules() if module.training]
        try:
            return self.model.predict(observations, memory, starts, deterministic=True, **masking)
        finally:
            for module in training:
                module.training = True

    def check_values(self, observations: Observations, columns: Sequence[str]) -> None:
        """Warn once of values that never varied in training, as those of another plant may."""
        if self._has_warned or self.statistics is None or not self.statistics.norm_obs:
            return
        names = blown_up_values(self.statistics, observations, columns)
        if names:
            self._warn(f"saw no change in {_listed(names)}, and blows up their values here")

    def _warn(self, finding: str) -> None:
        self._has_warned = True
        warnings.warn(f"the model's VecNormalize {finding}, so its score may mislead. {RECIPE}", stacklevel=1)


class StaticModel(_Model, Dispatcher):
    """A model of `SMCC-v0`."""

    def env_arguments(self) -> dict[str, Any]:
        return self.arguments | {"order": self.order, "strict": self.strict}


class LiveModel(_Model, LiveDispatcher):
    """A model of `SMCC-Live`. It meets the terms and delays that it is given, whatever it trained on."""

    _conditions_are_checked = False

    def play(self, plan: Schedule, seed: int = 0, **arguments: Any) -> Outcome:
        of_model = {"strict": self.strict, "max_devices": self.arguments["max_devices"]}
        trained = version_numbered(self.arguments.get("version", 0))
        arguments["version"] = version_to_play(trained, asked_version(self, arguments)).number
        return super().play(plan, seed, **of_model | arguments)

    def reset(self, env: Any, seed: int) -> None:
        super().reset(env, seed)
        self._conditions_are_checked = False

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        if not self._conditions_are_checked:
            self.check_conditions(observation, env.columns)
            self._conditions_are_checked = True
        return super().act(observation, env)

    def check_conditions(self, observation: Array, columns: Sequence[str]) -> None:
        """Refuse, or warn of, conditions that the statistics never saw. They are the same all day."""
        if self.statistics is None or not self.statistics.norm_obs:
            return
        unseen = unseen_conditions(self.statistics, observation, columns)
        if unseen.blown_up and self.refuses_unseen:
            raise InputError(
                "the model's VecNormalize never saw these conditions, and would blow up "
                f"{_listed(unseen.blown_up)}; score it under the conditions of its training. {RECIPE}, or "
                "vary the conditions in training with set_delays"
            )
        if unseen.doubtful:
            self._warn(f"rarely or never saw these values of {_listed(unseen.doubtful)}")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 5 else f"{', '.join(names[:4])} and {len(names) - 4} more"


def dispatcher_for(
    model: BaseAlgorithm, arguments: Mapping[str, Any], statistics: VecNormalize | None
) -> StaticModel | LiveModel:
    """Return the dispatcher of the environment that these arguments are for."""
    return (LiveModel if "env" in arguments else StaticModel)(model, arguments, statistics)


def fits(model: BaseAlgorithm, arguments: Mapping[str, Any]) -> bool:
    """Return whether a model's spaces are of the kind that these arguments give."""
    space = model.observation_space
    actions = model.action_space
    if not isinstance(actions, spaces.Discrete):
        return False
    if arguments.get("observation") == "graph":
        return isinstance(space, spaces.Dict)
    return space == spaces.Box(-BOUND, BOUND, (int(actions.n) * len(columns_in(arguments)),))

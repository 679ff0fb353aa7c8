"""`ppo`: Stable-Baselines3's MaskablePPO on the batched environment."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from smcc_agents.policy import ScorerPolicy
from smcc_env.primitives import batch_of
from smcc_env.sb3 import SMCCVecEnv
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.mix import training_problems
from smcc_training.learning.weighting import Weights


class _Weighted(VecEnvWrapper):
    """Scales each instance's rewards by its weight. Logged waiting comes from `info`, in real minutes."""

    def __init__(self, venv: SMCCVecEnv) -> None:
        super().__init__(venv)
        self._weights = Weights(batch_of(venv))

    def reset(self) -> VecEnvObs:
        observations = self.venv.reset()
        self._weights.renew()
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        rewards *= 60 * self._weights.per_second
        self._weights.renew(ended)
        return observations, rewards, ended, infos


class _Stop(Exception):
    pass


class _Reporter(BaseCallback):
    """Reports after each update, which is when the next rollout starts."""

    def __init__(self, report: Callable[[int, Mapping[str, float]], bool]) -> None:
        super().__init__()
        self._report = report
        self._waiting: list[float] = []

    def _on_step(self) -> bool:
        self._waiting += [self.locals["infos"][i]["waiting"] for i in self.locals["dones"].nonzero()[0]]
        return True

    def _on_rollout_start(self) -> None:
        if metrics := {tag: float(value) for tag, value in self.logger.name_to_value.items()}:
            if self._waiting:
                metrics["train/waiting"] = sum(self._waiting) / len(self._waiting)
            self._waiting.clear()
            if not self._report(
                self.model.num_timesteps, {t: v for t, v in metrics.items() if math.isfinite(v)}
            ):
                raise _Stop

    _on_training_end = _on_rollout_start


class Ppo:
    """A `Learner`. The environment is strict, so an invalid action would end the run with an error."""

    def __init__(self, config: TrainConfig, seed: int) -> None:
        self._steps = config.steps
        self.envs = SMCCVecEnv(
            config.envs,
            problem=training_problems(config),
            lookahead=config.lookahead,
            strict=True,
            **config.environment(),
        )
        self._model = MaskablePPO(
            ScorerPolicy,
            _Weighted(self.envs),
            learning_rate=lambda left: config.learning_rate * max(left, 0.05),
            policy_kwargs={"hidden": config.hidden, "layers": config.layers, "network": config.network},
            seed=seed,
            device=config.device,
            **dict(config.ppo),
        )
        self._model.set_logger(Logger(None, []))
        policy = self._model.policy
        assert isinstance(policy, ScorerPolicy)
        self.network: torch.nn.Module = policy
        self.scorer: torch.nn.Module = policy.scorer
        self.optimizer = policy.optimizer

    def learn(self, step: int, report: Callable[[int, Mapping[str, float]], bool]) -> None:
        self._model.num_timesteps = step
        with suppress(_Stop):
            self._model.learn(
                self._steps - step, _Reporter(report), log_interval=self._steps + 1, reset_num_timesteps=False
            )

"""`ppo`: Stable-Baselines3's MaskablePPO on the batched environment."""

import math

from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from smcc_agents.policy import ScorerPolicy
from smcc_env.primitives import batch_of
from smcc_env.sb3 import SMCCVecEnv
from smcc_training.environments.weighting import Weighting
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.learner import Learner
from smcc_training.learning.mix import training_problems


class _Weighted(VecEnvWrapper):
    """Scales each instance's rewards by its weight. Logged waiting comes from `info`, in real minutes."""

    def __init__(self, venv: SMCCVecEnv) -> None:
        super().__init__(venv)
        self._weights = Weighting(batch_of(venv))

    def reset(self) -> VecEnvObs:
        observations = self.venv.reset()
        self._weights.renew()
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        rewards *= 60 * self._weights.per_second
        self._weights.renew(ended)
        return observations, rewards, ended, infos


class _Waiting(BaseCallback):
    """Collects the waiting of the episodes that end."""

    def _on_rollout_start(self) -> None:
        self.minutes: list[float] = []

    def _on_step(self) -> bool:
        self.minutes += [self.locals["infos"][i]["waiting"] for i in self.locals["dones"].nonzero()[0]]
        return True


class Ppo(Learner):
    """The environment is strict, so an invalid action would end the run with an error."""

    def __init__(self, config: TrainConfig, seed: int) -> None:
        self._steps, self._rate = config.steps, config.learning_rate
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
            policy_kwargs={"hidden": config.hidden, "layers": config.layers, "network": config.network},
            seed=seed,
            device=config.device,
            **dict(config.ppo),
        )
        self._model.set_logger(Logger(None, []))
        policy = self._model.policy
        assert isinstance(policy, ScorerPolicy)
        self.network = policy
        self.scorer = policy.scorer
        self.optimizer = policy.optimizer

    def advance(self, step: int) -> tuple[int, dict[str, float]]:
        model, waiting = self._model, _Waiting()
        model.lr_schedule = lambda _: self._rate * max(1 - model.num_timesteps / self._steps, 0.05)
        model.num_timesteps = step
        model.learn(1, waiting, log_interval=self._steps + 1, reset_num_timesteps=False)
        metrics = {
            tag: float(value) for tag, value in model.logger.name_to_value.items() if math.isfinite(value)
        }
        if waiting.minutes:
            metrics["train/waiting"] = sum(waiting.minutes) / len(waiting.minutes)
        return model.num_timesteps, metrics

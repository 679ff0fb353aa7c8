"""Credit by ladle, for the on-policy algorithms of Stable-Baselines3."""

import warnings
from numbers import Real
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from smcc_env.errors import InputError, brief
from smcc_env.sb3_misuse import wrappers_of


class CreditCallback(BaseCallback):
    """Has PPO, MaskablePPO or A2C judge each action by its credit, in place of its advantage.

    The model's environment needs `Twins(..., credit=True)`. Rewards, `gamma` and `gae_lambda` then play no
    part, and neither does the critic. Credit is known only once a day is over, so the last steps of a rollout
    get an advantage of 0. Make `n_steps` at least twice as long as a day.

    Args:
        exploring: The share of the budget over which the model's `ent_coef` falls to 0. Holding is found only
            with much entropy, and pays only with little. By default, `ent_coef` is left alone.

    Raises:
        InputError: If `exploring` is not above 0.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from smcc_env.sb3 import CreditCallback, SMCCVecEnv, Twins
        >>> env = Twins(SMCCVecEnv(4, env_id="SMCC-Live-v2", problem="S1-R8"), size=4, credit=True)
        >>> model = PPO("MlpPolicy", env, n_steps=512, n_epochs=1, seed=0, device="cpu")
        >>> model.learn(2048, CreditCallback()).num_timesteps
        2048
    """

    model: OnPolicyAlgorithm

    def __init__(self, exploring: float | None = None) -> None:
        super().__init__()
        if exploring is not None and not (isinstance(exploring, Real) and exploring > 0):
            raise InputError(f"exploring must be a share of the budget above 0, not {brief(exploring)}")
        self._exploring = exploring

    def _on_training_start(self) -> None:
        if not isinstance(self.model, OnPolicyAlgorithm):
            raise InputError(f"CreditCallback is for PPO and the like, not for {type(self.model).__name__}")
        if not any(vars(layer).get("credit") is True for layer in wrappers_of(self.training_env)):
            raise InputError("CreditCallback needs an environment with Twins(..., credit=True)")
        self._ent_coef = self.model.ent_coef

    def _on_rollout_start(self) -> None:
        self._credits = np.full((self.model.n_steps, self.model.n_envs), np.nan)

    def _on_step(self) -> bool:
        steps = self.model.rollout_buffer.pos + 1
        infos: list[dict[str, Any]] = self.locals["infos"]
        for index in np.flatnonzero(self.locals["dones"]):
            of_this_rollout = infos[index].get("credit", ())[-steps:]
            self._credits[steps - len(of_this_rollout) : steps, index] = of_this_rollout
        return True

    def _on_rollout_end(self) -> None:
        buffer = self.model.rollout_buffer
        buffer.advantages[:] = np.nan_to_num(self._credits)
        buffer.returns[:] = buffer.values
        if self._exploring is not None:
            done = self.model.num_timesteps / self.locals["total_timesteps"]
            self.model.ent_coef = self._ent_coef * max(0, 1 - done / self._exploring)
        if np.isnan(self._credits).mean() > 0.5:
            warnings.warn(
                f"most steps teach nothing, because their days outlast the rollout; "
                f"raise n_steps above {self.model.n_steps:,}",
                stacklevel=2,
            )

    def _on_training_end(self) -> None:
        self.model.ent_coef = self._ent_coef

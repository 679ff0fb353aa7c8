"""RLlib's PPO with masks, on an uneven plant. It needs `ray[rllib]`: see docs/methods.md.

python examples/rllib_masked.py [STEPS]
"""

import sys
from typing import Any

import gymnasium
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.algorithms.ppo.torch.default_ppo_torch_rl_module import DefaultPPOTorchRLModule
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module import RLModuleSpec
from ray.tune import register_env

from smcc_env import SMCCEnv
from smcc_training.cluster.connection import connected

Batch = dict[str, Any]


class Masked(DefaultPPOTorchRLModule):
    """The observation carries the mask: `eligible` is the first column of each device's row."""

    def _forward(self, batch: Batch, **arguments: Any) -> Batch:
        return self._masked(batch, super()._forward(batch, **arguments))

    def _forward_train(self, batch: Batch, **arguments: Any) -> Batch:
        return self._masked(batch, super()._forward_train(batch, **arguments))

    def _masked(self, batch: Batch, output: Batch) -> Batch:
        logits = output[Columns.ACTION_DIST_INPUTS]
        eligible = batch[Columns.OBS].reshape(*logits.shape, -1)[..., 0]
        return output | {Columns.ACTION_DIST_INPUTS: torch.where(eligible > 0, logits, -1e9)}


def make_env(arguments: dict[str, Any]) -> gymnasium.Env:
    """Count rewards in hours. With strict=True a masked action would raise."""
    return gymnasium.wrappers.TransformReward(SMCCEnv(**arguments, strict=True), lambda r: r / 60)


steps = int(sys.argv[1]) if sys.argv[1:] else 20_000

config = (
    PPOConfig()
    .environment("smcc", env_config={"plant": "baosteel"}, disable_env_checking=True)
    .env_runners(num_env_runners=1)
    .rl_module(rl_module_spec=RLModuleSpec(module_class=Masked))
    .training(train_batch_size_per_learner=1000, num_epochs=5, lr=1e-3, gamma=0.9, lambda_=0.8)
    .debugging(seed=0)
)
with connected(None):  # ray.init(), kept to this machine
    register_env("smcc", make_env)
    algorithm = config.build_algo()
    done = 0
    while done < steps:
        runners = algorithm.train()["env_runners"]
        done = int(runners["num_env_steps_sampled_lifetime"])
        print(f"{done:,} steps: mean waiting {-60 * runners['episode_return_mean']:.0f} min")
    algorithm.stop()

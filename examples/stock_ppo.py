"""Stable-Baselines3's PPO, unchanged. On the paper's plant every action is legal, so it needs no masks.

python examples/stock_ppo.py [STEPS]
smcc evaluate --policy stock_ppo.zip --trust-zip --policy H13 --problem S1-R8
"""

import sys

import gymnasium
from stable_baselines3 import PPO

import smcc_env  # noqa: F401  (registers SMCC-v0)

steps = int(sys.argv[1]) if sys.argv[1:] else 50_000

# Rewards are minutes; values near 1 are easier to learn.
env = gymnasium.wrappers.TransformReward(gymnasium.make("SMCC-v0", problem="S1-R8"), lambda r: r / 30)
model = PPO("MlpPolicy", env, n_steps=512, gamma=0.9, seed=0, device="cpu").learn(steps)
model.save("stock_ppo.zip")
print(f"Saved stock_ppo.zip after {model.num_timesteps:,} steps")

"""Stable-Baselines3's DQN, unchanged.

python examples/stock_dqn.py [STEPS]
smcc evaluate --policy stock_dqn.zip --trust-zip --policy H13 --problem S1-R8
"""

import sys

import gymnasium
from stable_baselines3 import DQN

import smcc_env  # noqa: F401  (registers SMCC-v0)

steps = int(sys.argv[1]) if sys.argv[1:] else 50_000

# Rewards are minutes; values near 1 are easier to learn.
env = gymnasium.wrappers.TransformReward(gymnasium.make("SMCC-v0", problem="S1-R8"), lambda r: r / 30)
model = DQN("MlpPolicy", env, learning_rate=1e-3, gamma=0.8, target_update_interval=500, seed=0, device="cpu")
model.learn(steps)
model.save("stock_dqn.zip")
print(f"Saved stock_dqn.zip after {model.num_timesteps:,} steps")

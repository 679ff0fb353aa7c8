"""Your own observation and reward, through ordinary Gymnasium wrappers.

python examples/wrappers.py [STEPS]
"""

import sys
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3 import PPO

import smcc_env


class Columns(gymnasium.ObservationWrapper):
    """Keeps only the named columns of each device's row."""

    def __init__(self, env: gymnasium.Env, *names: str) -> None:
        super().__init__(env)
        space = env.observation_space
        self.kept = np.resize(np.isin(env.get_wrapper_attr("columns"), names), space.shape)
        self.observation_space = gymnasium.spaces.Box(space.low[self.kept], space.high[self.kept])

    def observation(self, observation: np.ndarray) -> np.ndarray:
        return observation[self.kept]


class WaitingAndTransport(gymnasium.Wrapper):
    """Charges for transport too, at the end of the episode, and counts in hours."""

    def step(self, action: int) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        observation, reward, finished, truncated, info = self.env.step(action)
        if finished:
            reward -= info["transport"]
        return observation, reward / 60, finished, truncated, info


steps = int(sys.argv[1]) if sys.argv[1:] else 50_000

env = WaitingAndTransport(Columns(gymnasium.make("SMCC-v0", problem="S1-R8"), "waiting", "transport", "idle"))
model = PPO("MlpPolicy", env, n_steps=512, seed=0, device="cpu").learn(steps)

observation, info = env.reset(options={"instance": smcc_env.suite("S1-R8")[0]})
total = 0.0
finished = False
while not finished:
    observation, reward, finished, _, info = env.step(model.predict(observation, deterministic=True)[0])
    total += reward
print(f"return {total:.2f} h: waiting {info['waiting']:g} min, transport {info['transport']:g} min")

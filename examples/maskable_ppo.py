"""MaskablePPO on an uneven plant: `baosteel` has three RH, but two LF and one IR-UT.

python examples/maskable_ppo.py [STEPS]
smcc evaluate --policy maskable_ppo.zip --trust-zip --policy H13 --plant baosteel
"""

import sys

from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

from smcc_env.sb3 import SMCCVecEnv

steps = int(sys.argv[1]) if sys.argv[1:] else 200_000

# With strict=True a masked action would raise.
envs = VecNormalize(SMCCVecEnv(32, plant="baosteel", strict=True), norm_obs=False, gamma=0.9)
model = MaskablePPO(
    "MlpPolicy", envs, learning_rate=1e-3, n_steps=32, batch_size=256, gamma=0.9, seed=0, device="cpu"
)
model.learn(steps)
model.save("maskable_ppo.zip")
print(f"Saved maskable_ppo.zip after {model.num_timesteps:,} steps")

"""MaskablePPO learns when to start each charge, from the credit that `Twins` gives its decisions.

python examples/live_credit.py [SEED [STEPS]]
smcc simulate --env SMCC-Live-v2 --policy live_credit.zip --trust-zip --problem S1-R8 --days 1
"""

import sys

from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.utils import LinearSchedule

from smcc_agents.policy import ScorerPolicy
from smcc_env.sb3 import CreditCallback, SMCCVecEnv, Twins
from smcc_training import Soap, ValidationCallback

seed = int(sys.argv[1]) if sys.argv[1:] else 0
steps = int(sys.argv[2]) if sys.argv[2:] else 12_000_000

problems = [f"S2-R{number}" for number in range(1, 9)]
envs = Twins(SMCCVecEnv(96, env_id="SMCC-Live-v2", problem=problems, lookahead=True), credit=True)
network = {"hidden": 32, "optimizer_class": Soap}
settings = {
    "n_steps": 1024,
    "batch_size": 512,
    "n_epochs": 1,
    "clip_range": 0.6,
    "vf_coef": 0,
    "seed": 1000 * seed,
}
model = MaskablePPO(ScorerPolicy, envs, LinearSchedule(0.006, 0, 1), policy_kwargs=network, **settings)


def fade_entropy(*_: object) -> bool:
    model.ent_coef = 0.03 * max(0, 1 - model.num_timesteps / steps / 0.7)
    return True


model.learn(
    steps, [CreditCallback(), ConvertCallback(fade_entropy), ValidationCallback(every=3_000_000, verbose=1)]
)
model.save("live_credit.zip")

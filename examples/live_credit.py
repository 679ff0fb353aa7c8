"""MaskablePPO learns when to start each charge, from the credit that `Twins` gives its decisions.

python examples/live_credit.py
smcc simulate --env SMCC-Live-v2 --policy live_credit.zip --trust-zip --problem S1-R8 --days 1
"""

from sb3_contrib import MaskablePPO
from stable_baselines3.common.utils import LinearSchedule

from smcc_agents.policy import ScorerPolicy
from smcc_env.sb3 import CreditCallback, SMCCVecEnv, Twins
from smcc_training import Soap, ValidationCallback

problems = [f"S2-R{number}" for number in range(1, 9)]
envs = Twins(SMCCVecEnv(96, env_id="SMCC-Live-v2", problem=problems, lookahead=True), credit=True)
network = {"hidden": 32, "critic": False, "optimizer_class": Soap}
settings = {"n_steps": 1024, "batch_size": 512, "n_epochs": 1, "clip_range": 0.6, "ent_coef": 0.02}
rate = LinearSchedule(0.006, 0, 1)
model = MaskablePPO(ScorerPolicy, envs, rate, policy_kwargs=network, seed=0, **settings)
model.learn(10_000_000, [CreditCallback(exploring=0.7), ValidationCallback(every=2_500_000, verbose=1)])
model.save("live_credit.zip")

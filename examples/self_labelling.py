"""Self-labelling in plain torch: sample many episodes of an instance, and imitate the best.

python examples/self_labelling.py [ROUNDS [PROBLEM ...]]
tensorboard --logdir runs/self_labelling
"""

import sys

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils.tensorboard import SummaryWriter

from smcc_env import SMCCEnv, SMCCVectorEnv
from smcc_training import evaluate, log_validation

TRAINING = [f"S1-R{mix}" for mix in range(3, 9)]
INSTANCES, SAMPLES, DETOUR_WEIGHT = 8, 32, 0.25

torch.manual_seed(0)
torch.set_num_threads(1)
envs = SMCCVectorEnv(INSTANCES * SAMPLES, problem=TRAINING, detour_weight=DETOUR_WEIGHT)
columns = len(envs.columns)
network = nn.Sequential(nn.Linear(2 * columns, 48), nn.ReLU(), nn.Linear(48, 48), nn.ReLU(), nn.Linear(48, 1))


def logits(observations: np.ndarray, masks: np.ndarray) -> Tensor:
    """Score each action by its row, and by how that differs from the mean row."""
    rows = torch.from_numpy(observations).unflatten(-1, (-1, columns))
    features = torch.cat([rows, 4 * (rows - rows.mean(-2, keepdim=True))], -1).tanh()
    return network(features)[..., 0].masked_fill(~torch.from_numpy(masks), -1e9)


@torch.no_grad()
def act(observation: np.ndarray, env: SMCCEnv) -> int:
    return int(logits(observation, env.action_masks()).argmax())


@torch.no_grad()
def best_episodes(first_seed: int) -> list[np.ndarray]:
    """Return the observations, masks and actions of the best sample of each instance."""
    # Episodes with the same seed have the same instance.
    observations, info = envs.reset(seed=first_seed + np.arange(INSTANCES).repeat(SAMPLES))
    playing, returns, steps = np.ones(envs.num_envs, bool), np.zeros(envs.num_envs), []
    while playing.any():
        actions = logits(observations, info["action_mask"]).softmax(-1).multinomial(1)[:, 0].numpy()
        steps.append((playing, observations, info["action_mask"], actions))
        observations, rewards, finished, _, info = envs.step(actions)
        returns += playing * rewards
        playing = playing & ~finished
    best = returns.reshape(INSTANCES, SAMPLES).argmax(axis=1) + SAMPLES * np.arange(INSTANCES)
    played, *arrays = (np.stack(each)[:, best] for each in zip(*steps, strict=True))
    return [array[played] for array in arrays]


rounds = int(sys.argv[1]) if sys.argv[1:] else 500
problems = sys.argv[2:] or [f"S2-R{mix}" for mix in range(3, 9)]
optimizer = torch.optim.Adam(network.parameters())
schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, total_steps=rounds + 1)
with SummaryWriter("runs/self_labelling") as writer:
    for done in range(1, rounds + 1):
        observations, masks, actions = best_episodes(done * INSTANCES)
        loss = nn.functional.cross_entropy(logits(observations, masks), torch.from_numpy(actions))
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()
        if done % 50 == 0 or done == rounds:
            figures = log_validation(act, writer, done, TRAINING, detour_weight=DETOUR_WEIGHT, keep=network)
            print(f"round {done}: cut {figures['cut_vs_H13']:.1%} vs H13 on validation instances")

evaluation = evaluate({"self-labelled": act}, problems)
print(evaluation)

"""PPO in plain torch. It needs no critic, because twins on the same instance are each other's baseline.

python examples/torch_ppo.py [ROUNDS [PROBLEM ...]]
tensorboard --logdir runs/torch_ppo
"""

import sys

import numpy as np
import torch
from gymnasium.vector import AutoresetMode
from torch import Tensor, nn
from torch.utils.tensorboard import SummaryWriter

from smcc_env import Dispatcher, SMCCEnv, SMCCVectorEnv
from smcc_env.wrappers import Twins
from smcc_training import evaluate, log_validation

TRAINING = [f"S{size}-R{mix}" for size in (1, 2) for mix in range(3, 9)]
GROUPS = 8
TWINS = 8
STEPS = 128
EPOCHS = 2
MINIBATCH = 512
DISCOUNT = 0.97
CLIP = 0.2
ENTROPY = 0.05
DETOUR_WEIGHT = 0.2

torch.manual_seed(0)
torch.set_num_threads(1)
arguments = {"problem": TRAINING, "lookahead": True, "detour_weight": DETOUR_WEIGHT}
envs = Twins(SMCCVectorEnv(GROUPS * TWINS, autoreset_mode=AutoresetMode.SAME_STEP, **arguments), TWINS)
columns = len(envs.unwrapped.columns)
network = nn.Sequential(nn.Linear(2 * columns, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 1))


def features(observations: np.ndarray) -> Tensor:
    """Describe each action by its row, and by how that differs from the mean row."""
    rows = torch.from_numpy(observations).unflatten(-1, (-1, columns))
    return torch.cat([rows, 4 * (rows - rows.mean(-2, keepdim=True))], -1).tanh()


def log_policy(seen: Tensor, masks: Tensor) -> Tensor:
    return network(seen)[..., 0].masked_fill(~masks, -1e9).log_softmax(-1)


class Agent(Dispatcher):
    lookahead = True
    detour_weight = DETOUR_WEIGHT

    @torch.no_grad()
    def act(self, observation: np.ndarray, env: SMCCEnv) -> int:
        return int(log_policy(features(observation), torch.from_numpy(env.action_masks())).argmax())


@torch.no_grad()
def play(observations: np.ndarray) -> tuple[list[Tensor], np.ndarray]:
    """Return a rollout as the arguments of `loss`, and the observations to go on from."""
    steps = []
    returns = np.zeros((STEPS + 1, envs.num_envs), np.float32)
    going_on = np.zeros_like(returns)
    for step in range(STEPS):
        seen = features(observations)
        masks = torch.from_numpy(envs.action_masks())
        logs = log_policy(seen, masks)
        actions = logs.exp().multinomial(1)
        steps.append((seen, masks, actions, logs.gather(-1, actions)))
        observations, returns[step], finished, _, _ = envs.step(actions[:, 0].numpy())
        going_on[step] = ~finished
    for step in reversed(range(STEPS)):
        returns[step] += DISCOUNT * going_on[step] * returns[step + 1]
    # Overloaded instances would drown the rest, so a group counts by the square root of its spread.
    groups = torch.from_numpy(returns[:STEPS]).reshape(STEPS, GROUPS, TWINS)
    advantages = groups / (groups.std((0, 2), keepdim=True) + 1).sqrt()
    rollout = [torch.cat(tensors) for tensors in zip(*steps, strict=True)]
    return [*rollout, advantages.reshape(-1, 1) / advantages.std()], observations


def loss(seen: Tensor, masks: Tensor, actions: Tensor, old_logs: Tensor, advantages: Tensor) -> Tensor:
    logs = log_policy(seen, masks)
    ratios = (logs.gather(-1, actions) - old_logs).exp()
    gains = torch.minimum(ratios * advantages, ratios.clamp(1 - CLIP, 1 + CLIP) * advantages)
    return ENTROPY * (logs.exp() * logs).sum(-1).mean() - gains.mean()


rounds = int(sys.argv[1]) if sys.argv[1:] else 100
problems = sys.argv[2:] or [f"S2-R{mix}" for mix in range(3, 9)]
optimizer = torch.optim.Adam(network.parameters(), 0.003, fused=True)
schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1, 0, rounds)
observations, _ = envs.reset(seed=0)
with SummaryWriter("runs/torch_ppo") as writer:
    for done in range(1, rounds + 1):
        rollout, observations = play(observations)
        for _ in range(EPOCHS):
            for picks in torch.randperm(STEPS * envs.num_envs).split(MINIBATCH):
                optimizer.zero_grad()
                loss(*(tensor[picks] for tensor in rollout)).backward()
                optimizer.step()
        schedule.step()
        if done % 25 == 0 or done == rounds:
            figures = log_validation(Agent(), writer, done, TRAINING, keep=network)
            print(f"round {done}: cut {figures['cut_vs_H13']:.1%} vs H13 on validation instances")

evaluation = evaluate({"PPO": Agent()}, problems)
print(evaluation)

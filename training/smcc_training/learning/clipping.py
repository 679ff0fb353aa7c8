"""What both kinds of PPO share: the network, the optimizer, and a clipped step on a minibatch."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn

from smcc_agents.modes import keep_acting_mode, warn_of_unused_layers
from smcc_agents.networks import make_critic, make_network
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.soap import Soap

LAST_RATE = 0.05
"""The share of the learning rate down to which it falls."""
LONGEST_GRADIENT = 0.5
"""A gradient with a larger norm is scaled down to this."""


class ActorCritic(nn.Module):
    """Its weights are named as `ScorerPolicy` names them, which is how all checkpoints hold them."""

    def __init__(self, scorer: nn.Module, inputs: int, hidden: int, critic: bool) -> None:
        super().__init__()
        self.mlp_extractor = nn.ModuleDict({"scorer": scorer})
        if critic:
            self.mlp_extractor["critic"] = make_critic(inputs, hidden)
            self.value_net = nn.Linear(hidden, 1)

    def values(self, observations: Tensor) -> Tensor:
        """Return what the critic expects after each observation."""
        return self.value_net(self.mlp_extractor["critic"](observations.asinh()))[..., 0]


def group_size(envs: int, twins: int) -> int:
    """Return the size nearest to `twins` that divides the batch; 1 stands for no twins."""
    if twins == 1:
        return 1
    sizes = (size for size in range(2, envs + 1) if envs % size == 0)
    return min(sizes, key=lambda size: abs(size - twins), default=1)


def make_actor(config: TrainConfig, columns: int) -> nn.Module:
    """Return a new network that scores alike while it plays and while it learns."""
    scorer = make_network(config.network, columns, config.hidden, config.layers)
    warn_of_unused_layers(scorer)
    keep_acting_mode(scorer)
    return scorer


def make_optimizer(parameters: Iterable[Tensor], config: TrainConfig) -> torch.optim.Optimizer:
    """Return the optimizer that the settings name."""
    decay = config.ppo.weight_decay
    if config.ppo.optimizer == "soap":
        return Soap(parameters, config.learning_rate, weight_decay=decay)
    return torch.optim.AdamW(parameters, config.learning_rate, weight_decay=decay, eps=1e-5)


def set_rate(optimizer: torch.optim.Optimizer, config: TrainConfig, step: int) -> float:
    """Let the learning rate fall with the budget, and return it."""
    rate = config.learning_rate * max(1 - step / config.steps, LAST_RATE)
    optimizer.param_groups[0]["lr"] = rate
    return rate


def clipped_terms(
    log_chances: Tensor, actions: Tensor, former: Tensor, advantages: Tensor, clip_range: float
) -> dict[str, Tensor]:
    """Return PPO's terms for each step. `former` has the log chances of the actions when they were taken."""
    log_ratios = log_chances.gather(1, actions)[:, 0] - former
    ratios = log_ratios.exp()
    clipped = ratios.clamp(1 - clip_range, 1 + clip_range)
    return {
        "policy_gradient_loss": -torch.minimum(ratios * advantages, clipped * advantages),
        "entropy_loss": (log_chances.exp() * log_chances).sum(1),
        "approx_kl": ratios - 1 - log_ratios,
        "clip_fraction": clipped != ratios,
    }


def descend(optimizer: torch.optim.Optimizer, terms: dict[str, Tensor], shares: Tensor) -> dict[str, float]:
    """Take a step down the term `loss`, and return each term's mean. `shares` make up for steps left out."""
    optimizer.zero_grad()
    (shares * terms["loss"]).mean().backward()
    nn.utils.clip_grad_norm_(optimizer.param_groups[0]["params"], LONGEST_GRADIENT)
    optimizer.step()
    with torch.no_grad():
        return {name: (shares * term).mean().item() for name, term in terms.items()}

"""What the two algorithms for a live day share."""

import numpy as np
import torch

from smcc_agents import Scorer
from smcc_agents.live import load_live_dispatcher, pretrained_live
from smcc_agents.weights import SHIPPED
from smcc_env import InputError
from smcc_env.live import Terms
from smcc_env.primitives.live import LiveBatch
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.mix import training_problems
from smcc_training.learning.rollouts import WARM_UP


class LiveLearner:
    """A batch of days that have begun, a scorer, and its optimizer."""

    def __init__(self, config: TrainConfig, seed: int) -> None:
        torch.manual_seed(seed)
        self.config = config
        self.batch = batch = LiveBatch(
            config.envs,
            training_problems(config),
            delays=config.live.delays,
            terms=Terms(break_cost=config.live.break_cost),
            lookahead=config.lookahead,
            detour_weight=config.detour_weight,
        )
        batch.reset(np.ones(batch.count, bool), {index: seed + index for index in range(batch.count)}, {})
        scorer = Scorer(len(batch.columns), config.hidden, config.layers)
        self.scorer: torch.nn.Module = scorer.to(config.device)
        self.network: torch.nn.Module = self.scorer
        self.optimizer: torch.optim.Optimizer = torch.optim.AdamW(scorer.parameters(), fused=True)

    def descend(self, step: int) -> None:
        """Follow the gradients, at a rate that rises at first and then falls to 0."""
        progress = step / self.config.steps
        share = min(progress / WARM_UP, max(1 - progress, 0.01))
        self.optimizer.param_groups[0]["lr"] = self.config.learning_rate * share
        self.optimizer.step()
        self.optimizer.zero_grad()


def live_start(name: str) -> tuple[Scorer, bool]:
    """Return the scorer of a live policy, and whether it takes the look-ahead columns."""
    if name in SHIPPED:
        raise InputError(f"{name}: is a policy for SMCC-v0, not for SMCC-Live-v0; try pretrained-live")
    start = pretrained_live() if name == "pretrained-live" else load_live_dispatcher(name)
    return Scorer.of(start.weights), start.lookahead

"""The optimizer SOAP (Vyas et al., "SOAP: Improving and Stabilizing Shampoo using Adam")."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

MOMENTUM, MEMORY = 0.9, 0.99
"""What a step keeps of the mean gradient, and of its second moments."""
REFRESH, EARLY_REFRESHES = 40, (5, 15)
"""The axes are found anew every so many steps, and at these."""
WIDEST = 1024
"""Finding the axes of a larger matrix would take longer than it saves."""


class Soap(torch.optim.Optimizer):
    """Adam along the principal axes of each weight matrix's gradients. Other parameters get plain Adam.

    An observation's columns are strongly correlated, which makes Adam slow. Only the matrices decay.
    """

    def __init__(self, parameters: Iterable[Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weights in group["params"]:
                if weights.grad is not None:
                    self._move(weights, weights.grad, group["lr"], group["weight_decay"])

    def _move(self, weights: Tensor, gradient: Tensor, rate: float, decay: float) -> None:
        state = self.state[weights]
        if not state:
            state |= {name: torch.zeros_like(weights) for name in ("mean", "square")}
            state["step"] = torch.zeros(())
        step = int(state["step"].add_(1))
        mean = state["mean"].lerp_(gradient, 1 - MOMENTUM)
        if matrix := weights.ndim == 2 and 1 < min(weights.shape) <= max(weights.shape) <= WIDEST:
            left, right = _axes(state, "left", gradient, step), _axes(state, "right", gradient.T, step)
            gradient, mean = left.T @ gradient @ right, left.T @ mean @ right
        square = state["square"].lerp_(gradient.square(), 1 - MEMORY)
        change = mean / (square / (1 - MEMORY**step)).sqrt_().add_(1e-8)
        if matrix:
            change = left @ change @ right.T
            weights.mul_(1 - rate * decay)
        weights.sub_(change, alpha=rate / (1 - MOMENTUM**step))


def _axes(state: dict[str, Tensor], side: str, gradient: Tensor, step: int) -> Tensor:
    """Add a gradient to the second moments of its rows, and return their eigenvectors as last found."""
    if step == 1:
        state[side] = gradient.new_zeros(len(gradient), len(gradient))
    moments = state[side].addmm_(gradient, gradient.T, beta=MEMORY, alpha=1 - MEMORY)
    if step % REFRESH == 1 or step in EARLY_REFRESHES:
        state[f"{side}_axes"] = torch.linalg.eigh(moments.cpu().double()).eigenvectors.to(moments)
    return state[f"{side}_axes"]

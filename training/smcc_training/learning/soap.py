"""The optimizer SOAP (Vyas et al., "SOAP: Improving and Stabilizing Shampoo using Adam").

The paper turns its axes a little at a time, by one step of power iteration, and lets each keep its mean
square. Here the axes are found exactly and seldom, so they can turn far, and the mean squares turn with them.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM = 0.9
"""What a step keeps of the mean gradient."""
MEMORY = 0.99
"""What a step keeps of the gradient's second moments."""
REFRESH = 40
"""The axes are found anew every so many steps."""
EARLY_REFRESHES = (5, 15)
"""They are also found at these steps, because the first axes rest on a single gradient."""
WIDEST = 1024
"""Finding the axes of a larger matrix would take longer than it saves."""

State = dict[str, Tensor]
"""What is kept for one parameter. Checkpoints hold it under these names:

    step                    the number of updates so far
    mean                    the running mean of the gradient G
    square                  that of its square, for a matrix along the axes
    left, right             those of G @ G.T and G.T @ G, for a matrix only
    left_axes, right_axes   their eigenvectors as last found, one in each column
"""


class Soap(torch.optim.Optimizer):
    """Adam along the principal axes of each weight matrix's gradients. Other parameters get plain Adam.

    An observation's columns are strongly correlated, which makes Adam slow. Only the matrices decay.
    This is the optimizer of `smcc train`. Give it to Stable-Baselines3 as a policy's `optimizer_class`.

    Args:
        parameters: What to optimise.
        lr: The learning rate.
        weight_decay: Decoupled weight decay, as in AdamW.
    """

    def __init__(self, parameters: Iterable[Tensor], lr: float, weight_decay: float = 0.0) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        """Move the parameters that have a gradient."""
        for group in self.param_groups:
            for weights in group["params"]:
                if weights.grad is not None:
                    self._move(weights, weights.grad, group["lr"], group["weight_decay"])

    def _move(self, weights: Tensor, gradient: Tensor, rate: float, decay: float) -> None:
        state = self.state[weights]
        if not state:
            state.update(_first_state(weights))
        step = int(state["step"].add_(1))
        mean = state["mean"].lerp_(gradient, 1 - MOMENTUM)
        if _has_axes(weights):
            _follow_axes(state, gradient, step)
            left = state["left_axes"]
            right = state["right_axes"]
            change_along_axes = _adam(left.T @ gradient @ right, left.T @ mean @ right, state["square"], step)
            if step == 1:
                # Along its own axes, a gradient is diagonal. Adam would blow up the rest, which is rounding.
                return
            change = left @ change_along_axes @ right.T
            weights.mul_(1 - rate * decay)
        else:
            change = _adam(gradient, mean, state["square"], step)
        weights.sub_(change, alpha=rate / (1 - MOMENTUM**step))


def _has_axes(weights: Tensor) -> bool:
    return weights.ndim == 2 and min(weights.shape) > 1 and max(weights.shape) <= WIDEST


def _first_state(weights: Tensor) -> State:
    state = {"step": torch.zeros(()), "mean": torch.zeros_like(weights), "square": torch.zeros_like(weights)}
    if _has_axes(weights):
        for side, size in zip(("left", "right"), weights.shape, strict=True):
            state[side] = weights.new_zeros(size, size)
            state[f"{side}_axes"] = torch.eye(size).to(weights)
    return state


def _adam(gradient: Tensor, mean: Tensor, square: Tensor, step: int) -> Tensor:
    """Add the gradient to the running mean `square`, and return `mean` over the root of that."""
    square.lerp_(gradient.square(), 1 - MEMORY)
    return mean / (square / (1 - MEMORY**step)).sqrt_().add_(1e-8)


def _follow_axes(state: State, gradient: Tensor, step: int) -> None:
    """Add the gradient to the second moments of its rows and its columns, and find their axes when due."""
    state["left"].addmm_(gradient, gradient.T, beta=MEMORY, alpha=1 - MEMORY)
    state["right"].addmm_(gradient.T, gradient, beta=MEMORY, alpha=1 - MEMORY)
    if step % REFRESH == 1 or step in EARLY_REFRESHES:
        left = _eigenvectors(state["left"])
        right = _eigenvectors(state["right"])
        # A new axis takes from each old axis's mean square by the squared cosine of the angle between them.
        left_shares = (left.T @ state["left_axes"]).square()
        right_shares = (right.T @ state["right_axes"]).square()
        state["square"] = left_shares @ state["square"] @ right_shares.T
        state["left_axes"] = left
        state["right_axes"] = right


def _eigenvectors(moments: Tensor) -> Tensor:
    return torch.linalg.eigh(moments.cpu().double()).eigenvectors.to(moments)

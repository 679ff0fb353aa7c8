"""PPO compares an action's chance in an update with its chance when it was taken.

So a network must act the same in both. Dropout and batch normalisation do not, if only the update runs in
torch's training mode: the ratios are then off before any weight has changed.
"""

import warnings

from torch import nn
from torch.nn.modules.batchnorm import _BatchNorm  # noqa: PLC2701
from torch.nn.modules.dropout import _DropoutNd  # noqa: PLC2701


def keep_acting_mode(network: nn.Module) -> None:
    """Put a network in evaluation mode, also for its updates."""
    for module in network.modules():
        # On a GPU, a recurrent layer has gradients only in training mode.
        module.training = isinstance(module, nn.RNNBase) and not _depends_on_mode(module)


def warn_of_unused_layers(network: nn.Module) -> None:
    """Name the layers that `keep_acting_mode` turns off."""
    names = sorted({type(module).__name__ for module in network.modules() if _depends_on_mode(module)})
    if names:
        warnings.warn(
            f"PPO needs a network that acts the same in play and in updates, so it keeps {', '.join(names)} "
            "in evaluation mode: nothing is dropped, and no statistics of batches are learned. "
            "Use LayerNorm or weight decay instead",
            stacklevel=1,
        )


def _depends_on_mode(module: nn.Module) -> bool:
    if isinstance(module, _DropoutNd):
        return module.p > 0
    if isinstance(module, nn.MultiheadAttention | nn.RNNBase):
        return module.dropout > 0
    return isinstance(module, _BatchNorm)

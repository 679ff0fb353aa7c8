"""Networks of torch: the built-in scorer or a user's own, by name, and how they are run."""

import inspect

import torch
from torch import Tensor, nn

from smcc_agents.compiled.forward import MASKED
from smcc_agents.compiled.weights import Weights
from smcc_agents.importing import import_named
from smcc_agents.scorer import Scorer
from smcc_agents.tensors import as_array
from smcc_agents.threads import torch_threads
from smcc_env import InputError
from smcc_env.primitives import ELIGIBLE, Array, overrides


class OwnNetwork(nn.Module):
    """A user's module with what is needed to make it again. It checks the module's scores, and masks them."""

    def __init__(self, name: str, module: nn.Module, columns: int, hidden: int, layers: int) -> None:
        super().__init__()
        self.name = name
        self.module = module
        self.columns = columns
        self.hidden = hidden
        self.layers = layers

    def forward(self, observations: Tensor) -> Tensor:
        masked = observations[:, ELIGIBLE :: self.columns] == 0
        logits = self.module(observations)
        if not isinstance(logits, Tensor) or logits.shape != masked.shape:
            expected = tuple(masked.shape)
            returned = tuple(logits.shape) if isinstance(logits, Tensor) else type(logits).__name__
            raise InputError(
                f"{self.name}: must return scores (batch, actions), here {expected}, not {returned}"
            )
        logits = logits.float().masked_fill(masked, MASKED)
        if not logits.isfinite().all():
            raise InputError(f"{self.name}: gave a legal action a score that is not finite")
        return logits


def make_critic(inputs: int, hidden: int) -> nn.Module:
    """Return the hidden layers of PPO's critic. They take the `asinh` of a whole observation."""
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, hidden), nn.ReLU())


def make_network(name: str | None, columns: int, hidden: int, layers: int) -> Scorer | OwnNetwork:
    """Return a new `Scorer`, or import `module:Class` and call it with `columns`.

    The class also gets `hidden` and `layers` if it takes arguments of those names.
    """
    if name is None:
        return Scorer(columns, hidden, layers)
    network_class = import_named(name)
    if not (isinstance(network_class, type) and issubclass(network_class, nn.Module)):
        raise InputError(f"{name}: is not a subclass of torch.nn.Module")
    signature = inspect.signature(network_class)
    takes_any_keyword = any(
        parameter.kind == parameter.VAR_KEYWORD for parameter in signature.parameters.values()
    )
    sizes = {"hidden": hidden, "layers": layers}
    if not (issubclass(network_class, Scorer) and takes_any_keyword):  # That one passes them on to `Scorer`.
        sizes = {key: size for key, size in sizes.items() if key in signature.parameters}
    try:
        signature.bind(columns, **sizes)
    except TypeError:
        raise InputError(f"{name}: must take (columns), and may also take hidden and layers") from None
    module = network_class(columns, **sizes)
    if not any(parameter.requires_grad for parameter in module.parameters()):
        raise InputError(f"{name}: has no parameters to train")
    return OwnNetwork(name, module, columns, hidden, layers)


def torch_device(name: str) -> torch.device:
    """Return a device that torch can compute on here."""
    try:
        torch.ones(1, device=name).item()
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"torch cannot use the device {name!r} here ({cause}); use --device cpu") from None
    return torch.device(name)


@torch_threads(1)
def torch_logits(network: nn.Module, observations: Array) -> Array:
    """Return a network's logits in evaluation mode, and leave its modes as they were."""
    training = [module for module in network.modules() if module.training]
    device = next((parameter.device for parameter in network.parameters()), None)
    try:
        for module in training:
            module.training = False
        with torch.no_grad():
            return as_array(network(torch.from_numpy(observations).to(device)))
    finally:
        for module in training:
            module.training = True


def weights_of(network: object) -> Weights | None:
    """Return the weights of a plain `Scorer`; `None` if a subclass, a layer or a hook may act otherwise."""
    if not isinstance(network, Scorer) or overrides(network, Scorer, "forward", "__call__"):
        return None
    for module in network.modules():
        hooked = any(hook for name, hook in vars(module).items() if name.startswith(("_forward", "forward")))
        foreign = module is not network and type(module) not in (nn.Linear, nn.ModuleList)
        if hooked or foreign:
            return None
    try:
        weights = Weights.of({name: as_array(tensor) for name, tensor in network.state_dict().items()})
    except KeyError:
        return None
    return weights if weights.columns == network.columns else None

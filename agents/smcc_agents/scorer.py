"""One network scores every candidate device, so one set of weights serves any plant."""

import torch
from torch import Tensor, nn

from smcc_agents.compiled.forward import MASKED, OWN_HALF, RELATIVE_HALF
from smcc_agents.compiled.weights import Weights
from smcc_env.primitives import ELIGIBLE


def _squash(values: Tensor, half: float) -> Tensor:
    """Map onto (-1, 1), with `half` going to 0.5: minutes matter near 0, and hardly at all far from it."""
    return values / (half + values.abs())


class Scorer(nn.Module):
    """A network that scores each action from its row of the observation, and from how the other rows differ.

    All rows share the weights, so one network serves any number of devices.

    Args:
        columns: The length of a row, `len(env.columns)`.
        hidden: The width of a hidden layer.
        layers: The number of hidden layers, at least 2.

    Example:
        >>> import torch
        >>> from smcc_agents import Scorer
        >>> Scorer(columns=12)(torch.ones(5, 3 * 12)).shape
        torch.Size([5, 3])
    """

    def __init__(self, columns: int, hidden: int = 64, layers: int = 2) -> None:
        super().__init__()
        self.columns = columns
        self.hidden = hidden
        self.layers = layers
        self.embed = nn.Linear(2 * columns, hidden)
        self.own = nn.Linear(hidden, hidden)
        self.others = nn.Linear(hidden, hidden, bias=False)
        self.blocks = nn.ModuleList(nn.Linear(hidden, hidden) for _ in range(layers - 2))
        self.score = nn.Linear(hidden, 1)

    @classmethod
    def of(cls, weights: Weights) -> "Scorer":
        """Make a scorer from stored weights.

        Args:
            weights: The arrays that a loaded dispatcher holds until someone asks for its `scorer`.

        Returns:
            A scorer with a copy of those weights.
        """
        with torch.device("meta"):
            scorer = cls(weights.columns, weights.hidden, len(weights.square))
        state = {name: torch.from_numpy(array) for name, array in weights.state().items()}
        scorer.load_state_dict(state, assign=True)
        return scorer

    def forward(self, observations: Tensor) -> Tensor:
        """Score the actions of many observations.

        Args:
            observations: A tensor of shape (batch, actions * columns).

        Returns:
            Logits of shape (batch, actions). Those of masked actions are -1e8.
        """
        rows = observations.view(len(observations), -1, self.columns)
        eligible = rows[..., ELIGIBLE]
        # Each eligible row has an equal share in a mean over the rows.
        shares = (eligible / eligible.sum(1, keepdim=True).clamp(min=1))[:, None]
        with torch.autocast(rows.device.type, enabled=False):
            absolute = _squash(rows, OWN_HALF)
            relative = _squash(rows - shares @ rows, RELATIVE_HALF)
            features = torch.cat([absolute, relative], dim=-1)
        hidden = self.embed(features).relu()
        by_itself = self.own(hidden)
        mean_embedding = (shares.mT.to(hidden.dtype) * hidden).sum(1, keepdim=True)
        hidden = (by_itself + self.others(mean_embedding)).relu()
        for block in self.blocks:
            hidden = hidden + block(hidden).relu()
        with torch.autocast(rows.device.type, enabled=False):
            logits = self.score(hidden.float())[..., 0]
            return logits.masked_fill(eligible == 0, MASKED)

"""A graph network on PyTorch Geometric that imitates `search`. It needs the extra `graph`.

python examples/graph_network.py [INSTANCES [PROBLEM ...]]
"""

import sys
from contextlib import suppress

import numpy as np
import torch
from torch import Tensor, nn
from torch_geometric.nn import SAGEConv

from smcc_baselines import Search
from smcc_env import Dispatcher, InputError, SMCCEnv, demonstrate, generate
from smcc_training import evaluate

ARGUMENTS = {"observation": "graph", "window": 8, "choices": 2}
COLUMNS, HIDDEN, BATCH, EPOCHS = len(SMCCEnv().columns), 32, 128, 4
Graphs = dict[str, Tensor]


def edges(graphs: Graphs, mask: str, source: Tensor, target: Tensor, nodes: int) -> Tensor:
    """Return the edges of a batch of padded graphs, as those of one large graph."""
    offsets = nodes * torch.arange(len(source))[:, None]
    return (torch.stack([source, target]) + offsets)[:, graphs[mask]]


class Network(nn.Module):
    """Passes messages along routes and between operations and devices, and scores each action."""

    def __init__(self) -> None:
        super().__init__()
        self.embed, self.routes = nn.Linear(4, HIDDEN), SAGEConv(HIDDEN, HIDDEN)
        self.devices, self.rows = SAGEConv(HIDDEN, HIDDEN, "max"), nn.Linear(COLUMNS, HIDDEN)
        self.score = nn.Sequential(nn.Linear(4 * HIDDEN, 64), nn.ReLU(), nn.Linear(64, 1))

    def forward(self, graphs: Graphs) -> Tensor:
        names = ("start", "end", "placed", "ready")
        features = torch.stack([graphs[f"operation_{name}"].float() for name in names], -1)
        count, operations, _ = features.shape
        # Each graph's nodes are its operations, and then its devices, which begin blank.
        x = nn.functional.pad(self.embed((features / 2).tanh()), (0, 0, 0, graphs["device_mask"].shape[1]))
        nodes, own = x.shape[1], torch.arange(operations).expand(count, -1)
        routes = edges(graphs, "route_mask", graphs["route_source"], graphs["route_target"], nodes)
        uses = edges(graphs, "operation_mask", own, operations + graphs["operation_device"], nodes)
        x = self.routes(x.flatten(0, 1).relu(), torch.cat([routes, routes.flip(0)], 1)).relu()
        x = self.devices(x, torch.cat([uses, uses.flip(0)], 1)).relu().view(count, nodes, HIDDEN)
        each, legal = torch.arange(count)[:, None], graphs["action_mask"]
        rows = self.rows((2 * graphs["rows"]).tanh().view(count, -1, COLUMNS)).relu()
        parts = [x[each, graphs["action_operation"]], x[each, operations + graphs["action_device"]], rows]
        logits = self.score(torch.cat([*parts, rows.mean(1, keepdim=True).expand_as(rows)], -1))
        return logits[..., 0].masked_fill(~legal, -1e9)


class GraphDispatcher(Dispatcher):
    def __init__(self, network: Network) -> None:
        self.network = network
        self.observation, self.window, self.choices = ARGUMENTS.values()

    @torch.no_grad()
    def act(self, observation: dict[str, np.ndarray], env: SMCCEnv) -> int:
        return int(
            self.network({name: torch.from_numpy(a)[None] for name, a in observation.items()}).argmax()
        )


def lessons(count: int) -> tuple[Graphs, Tensor]:
    """Return the graphs and actions that rebuild what `search` makes of training instances."""
    teacher, shown = Search(iterations=5000, detour_weight=0.25), []
    for seed in range(count):
        schedule = teacher.solve(generate(f"S1-R{3 + seed % 6}", seed)).schedule
        with suppress(InputError):  # a few would need more choices
            shown.append(demonstrate(schedule, **ARGUMENTS))
    graphs = {name: np.concatenate([each.observations[name] for each in shown]) for name in shown[0][0]}
    actions = np.concatenate([each.actions for each in shown])
    return {name: torch.from_numpy(array) for name, array in graphs.items()}, torch.from_numpy(actions)


torch.manual_seed(0)
torch.set_num_threads(1)
graphs, actions = lessons(int(sys.argv[1]) if sys.argv[1:] else 400)
network = Network()
optimizer = torch.optim.Adam(network.parameters())
for epoch in range(EPOCHS):
    optimizer.param_groups[0]["lr"], losses = 0.005 * (1 - epoch / EPOCHS), []
    for batch in torch.randperm(len(actions)).split(BATCH):
        loss = nn.functional.cross_entropy(network({k: v[batch] for k, v in graphs.items()}), actions[batch])
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        losses.append(loss.item())
    print(f"epoch {epoch + 1}: loss {np.mean(losses):.3f} on {len(actions):,} steps")

problems = sys.argv[2:] or [f"S2-R{mix}" for mix in range(3, 9)]
evaluation = evaluate({"graph network": GraphDispatcher(network)}, problems)
print(evaluation)

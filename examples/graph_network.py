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
COLUMNS = len(SMCCEnv().columns)
HIDDEN = 32
BATCH = 128
EPOCHS = 4
Graphs = dict[str, Tensor]


def edges(graphs: Graphs, mask: str, source: Tensor, target: Tensor, nodes: int) -> Tensor:
    """Return the edges of a batch of padded graphs, as those of one large graph."""
    offsets = nodes * torch.arange(len(source))[:, None]
    return (torch.stack([source, target]) + offsets)[:, graphs[mask]]


class Network(nn.Module):
    """Passes messages along routes and between operations and devices, and scores each action."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(4, HIDDEN)
        self.routes = SAGEConv(HIDDEN, HIDDEN)
        self.devices = SAGEConv(HIDDEN, HIDDEN, "max")
        self.rows = nn.Linear(COLUMNS, HIDDEN)
        self.score = nn.Sequential(nn.Linear(4 * HIDDEN, 64), nn.ReLU(), nn.Linear(64, 1))

    def forward(self, graphs: Graphs) -> Tensor:
        names = ("start", "end", "placed", "ready")
        features = torch.stack([graphs[f"operation_{name}"].float() for name in names], -1)
        count, operations, _ = features.shape
        # Each graph's nodes are its operations, and then its devices, which begin blank.
        x = nn.functional.pad(self.embed((features / 2).tanh()), (0, 0, 0, graphs["device_mask"].shape[1]))
        nodes = x.shape[1]
        numbers = torch.arange(operations).expand(count, -1)
        routes = edges(graphs, "route_mask", graphs["route_source"], graphs["route_target"], nodes)
        uses = edges(graphs, "operation_mask", numbers, operations + graphs["operation_device"], nodes)
        x = self.routes(x.flatten(0, 1).relu(), torch.cat([routes, routes.flip(0)], 1)).relu()
        x = self.devices(x, torch.cat([uses, uses.flip(0)], 1)).relu().view(count, nodes, HIDDEN)
        graph = torch.arange(count)[:, None]
        rows = self.rows((2 * graphs["rows"]).tanh().view(count, -1, COLUMNS)).relu()
        parts = [x[graph, graphs["action_operation"]], x[graph, operations + graphs["action_device"]], rows]
        logits = self.score(torch.cat([*parts, rows.mean(1, keepdim=True).expand_as(rows)], -1))
        return logits[..., 0].masked_fill(~graphs["action_mask"], -1e9)


class GraphDispatcher(Dispatcher):
    def __init__(self, network: Network) -> None:
        self.network = network
        self.observation = ARGUMENTS["observation"]
        self.window = ARGUMENTS["window"]
        self.choices = ARGUMENTS["choices"]

    @torch.no_grad()
    def act(self, observation: dict[str, np.ndarray], env: SMCCEnv) -> int:
        batch_of_one = {name: torch.from_numpy(array)[None] for name, array in observation.items()}
        return int(self.network(batch_of_one).argmax())


def lessons(count: int) -> tuple[Graphs, Tensor]:
    """Return the graphs and actions that rebuild what `search` makes of training instances."""
    teacher = Search(iterations=5000, detour_weight=0.25)
    shown = []
    for seed in range(count):
        schedule = teacher.solve(generate(f"S1-R{3 + seed % 6}", seed)).schedule
        with suppress(InputError):  # a few would need more choices
            shown.append(demonstrate(schedule, **ARGUMENTS))
    names = shown[0].observations
    graphs = {name: np.concatenate([lesson.observations[name] for lesson in shown]) for name in names}
    actions = np.concatenate([lesson.actions for lesson in shown])
    return {name: torch.from_numpy(array) for name, array in graphs.items()}, torch.from_numpy(actions)


torch.manual_seed(0)
torch.set_num_threads(1)
graphs, actions = lessons(int(sys.argv[1]) if sys.argv[1:] else 400)
network = Network()
optimizer = torch.optim.Adam(network.parameters())
for epoch in range(EPOCHS):
    optimizer.param_groups[0]["lr"] = 0.005 * (1 - epoch / EPOCHS)
    losses = []
    for batch in torch.randperm(len(actions)).split(BATCH):
        logits = network({name: array[batch] for name, array in graphs.items()})
        loss = nn.functional.cross_entropy(logits, actions[batch])
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        losses.append(loss.item())
    print(f"epoch {epoch + 1}: loss {np.mean(losses):.3f} on {len(actions):,} steps")

problems = sys.argv[2:] or [f"S2-R{mix}" for mix in range(3, 9)]
evaluation = evaluate({"graph network": GraphDispatcher(network)}, problems)
print(evaluation)

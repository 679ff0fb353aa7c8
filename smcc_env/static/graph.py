"""`observation="graph"`: its space, and what an instance needs to fit in it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from smcc_env.core.arguments import check_count
from smcc_env.core.arrays import NEVER, Array
from smcc_env.core.compiling import call
from smcc_env.errors import InputError
from smcc_env.problem.generator import Problem, most_steps, plant_of
from smcc_env.problem.instance import MAX_CHARGES, MAX_DEVICES, Instance
from smcc_env.static.simulator.arrays import Sim
from smcc_env.static.simulator.graph import Graph, describe_all


class _Limit(NamedTuple):
    counts: str
    most: int


LIMITS = {
    "max_operations": _Limit("operations in its graph, casting included", 10_000_000),
    "max_plant_devices": _Limit("devices, casters included", MAX_DEVICES),
    "max_downtimes": _Limit("windows of downtime", 10_000_000),
}
"""The arguments that size the space."""


def _lengths(source: Problem | Instance) -> list[int]:
    """Return the most operations that each charge can have, most first."""
    if isinstance(source, Problem):
        return [most_steps(source) + 1] * source.charges[1]
    return sorted((len(charge.route) + 1 for charge in source.charges), reverse=True)


def _needs(source: Problem | Instance, window: int | None) -> dict[str, int]:
    plant = plant_of(source) if isinstance(source, Problem) else source.plant
    return {
        "max_operations": sum(_lengths(source)[:window]),
        "max_plant_devices": len(plant.type_of),
        "max_downtimes": sum(len(plant.windows(device)) for device in plant.downtime),
    }


class Graphs:
    """Makes the graphs of a batch. A limit that is `None` becomes just enough for all `sources`."""

    def __init__(
        self,
        sources: Sequence[Problem | Instance],
        width: int,
        choices: int,
        rows: spaces.Box,
        window: int | None,
        **limits: int | None,
    ) -> None:
        if window is not None:
            window = check_count("window", window, MAX_CHARGES)
            if window < choices:
                raise InputError(f"the window must hold the {choices} choices; make it with window={choices}")
        self.window = window
        needs = [_needs(source, window) for source in sources]
        self.limits = {name: max(1, *(need[name] for need in needs)) for name in LIMITS}
        if window is not None:  # so that the space does not depend on the number of charges
            self.limits["max_operations"] = window * max(_lengths(source)[0] for source in sources)
        for name, limit in limits.items():
            if limit is not None:
                self.limits[name] = check_count(name, limit, LIMITS[name].most)
        for source in sources:
            self.check(source)
        self._boxes = _boxes(width, choices * width, self.limits) | {"rows": rows}
        self._layout = [(self._boxes[name].shape[0], self._boxes[name].dtype) for name in Graph._fields]

    def space(self) -> spaces.Dict:
        """Return the space of one graph."""
        return spaces.Dict(dict(self._boxes))

    def check(self, source: Problem | Instance) -> None:
        """Refuse what does not fit the space."""
        lines = [
            f"{source.name} needs room for {needed} {LIMITS[name].counts}, but the environment has "
            f"{self.limits[name]}; make it with {name}={needed}"
            for name, needed in _needs(source, self.window).items()
            if needed > self.limits[name]
        ]
        if lines:
            raise InputError("\n".join(lines))

    def describe(self, sims: Sim, rows: Array, which: Array) -> dict[str, Array]:
        """Return new arrays (episodes, items), which are 0 where an episode is over or `which` is not set."""
        graph = Graph(*[np.zeros((len(which), length), dtype) for length, dtype in self._layout])
        kept = np.empty(self.window or 0, np.int64)
        cursors = np.empty(2 * sims.devices.shape[1], np.int64)
        call(describe_all, sims, kept, cursors, graph, which)
        return dict(zip(Graph._fields, graph, strict=True), rows=rows)


def _boxes(width: int, actions: int, limits: dict[str, int]) -> dict[str, spaces.Box]:
    """Return a flat box for each array: Stable-Baselines3 takes any other shape for a faulty image.

    The first word of an array's name gives its length, and the last word its values.
    """
    operations = limits["max_operations"]
    devices = limits["max_plant_devices"]
    lengths = {
        "operation": operations,
        "route": operations,
        "processing": operations * width,
        "device": devices,
        "transport": devices * devices,
        "downtime": limits["max_downtimes"],
        "action": actions,
    }
    values: dict[tuple[str, ...], tuple[int, int, type]] = {
        ("mask", "placed", "ready"): (0, 1, bool),
        ("charge", "source", "target", "operation"): (0, operations - 1, np.int64),
        ("device", "type"): (0, devices - 1, np.int64),
        ("start", "end"): (-NEVER, NEVER, np.float32),
        ("time", "transport", "unit", "weight"): (0, NEVER, np.float32),
    }
    boxes: dict[str, spaces.Box] = {}
    for name in Graph._fields:
        words = name.split("_")
        low, high, dtype = next(values[endings] for endings in values if words[-1] in endings)
        boxes[name] = spaces.Box(low, high, (lengths.get(words[0], 1),), dtype)
    return boxes

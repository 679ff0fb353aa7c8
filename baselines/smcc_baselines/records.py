"""The best known schedule and a lower bound for each instance of the suite."""

import json
from functools import cache
from importlib.resources import files
from typing import TypedDict

from smcc_env import Instance, Result, Schedule, generate


class Entry(TypedDict):
    """What the file holds of one instance. Steps are those before casting, charge by charge."""

    bound: float
    actions: str  # a digit for each step: the number of its device within the type
    starts: list[float]


@cache
def all_records() -> dict[str, Entry]:
    """Return the entries of the shipped file, by instance name."""
    return json.loads((files(__package__) / "best_known.json").read_text())["instances"]


def best_known(instance: Instance) -> Result | None:
    """Look up the records of an instance of the suite.

    Args:
        instance: Any instance.

    Returns:
        The schedule with the least known waiting, and a lower bound on waiting. For an instance that is not
        in the suite, `None`.
    """
    record = all_records().get(instance.name)
    problem, _, seed = instance.name.rpartition("-")
    if record is None or instance != generate(problem, int(seed), split="suite"):
        return None
    return read_record(instance, record)


def read_record(instance: Instance, record: Entry) -> Result:
    """Return what an entry says about its instance."""
    types = (device_type for charge in instance.charges for device_type in charge.route)
    devices = (
        instance.plant.devices[device_type][int(action)]
        for device_type, action in zip(types, record["actions"], strict=True)
    )
    schedule = Schedule.from_starts(instance, zip(devices, record["starts"], strict=True))
    bound = record["bound"]
    return Result(schedule, "optimal" if schedule.waiting == bound else "heuristic", bound)

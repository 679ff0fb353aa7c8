"""Look for better schedules and bounds for the suite, and keep them in `best_known.json`.

What the file holds is never made worse, so runs with other seeds add up. It is saved after each instance.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import torch

from smcc_agents import pretrained
from smcc_baselines import CpSat, Search, best_known, records
from smcc_baselines.bounds import lower_bound
from smcc_env import PROBLEMS, Instance, Schedule, suite, validate
from smcc_env.files.atomic import write_atomically

FILE = Path(records.__file__).with_name("best_known.json")
MOST_EXACT_CHARGES = 30


def improved(instance: Instance, moves: int, seconds: float, seed: int) -> tuple[Schedule, float]:
    """Return the best schedule and the best bound, new or known."""
    known = best_known(instance)
    if known and known.status == "optimal":
        return known.schedule, known.schedule.waiting
    search = Search([pretrained()], iterations=moves * len(instance.charges))
    found = [search.solve(instance, seed=seed).schedule, *([known.schedule] if known else [])]
    best = min(found, key=lambda schedule: schedule.waiting)
    bound = max(lower_bound(best, time_limit=seconds), known.bound or 0 if known else 0)
    if bound < best.waiting and len(instance.charges) <= MOST_EXACT_CHARGES:
        exact = CpSat(search).improve(best, seed=seed, time_limit=2 * seconds)
        best, bound = exact.schedule, max(bound, exact.bound or 0)
    return best, bound


def record(schedule: Schedule, bound: float) -> dict[str, Any]:
    """Return an entry of the file: the action and the start of each step before casting."""
    if validate(schedule) or bound > schedule.waiting:
        raise RuntimeError(f"{schedule} is invalid, or lies below its bound of {bound}")
    plant = schedule.instance.plant
    rows = [row for charge in schedule.instance.charges for row in schedule.by_charge[charge.id][:-1]]
    actions = "".join(str(plant.devices[plant.type_of[row.device]].index(row.device)) for row in rows)
    return {"bound": bound, "actions": actions, "starts": [round(row.start) for row in rows]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--moves", type=int, default=15_000, help="of the search, for each charge")
    parser.add_argument("--seconds", type=float, default=3, help="for each bound")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    for instance in (instance for problem in arguments.problems for instance in suite(problem)):
        schedule, bound = improved(instance, arguments.moves, arguments.seconds, arguments.seed)
        entries = json.loads(FILE.read_text())["instances"] | {instance.name: record(schedule, bound)}
        lines = (f'"{name}":{json.dumps(entries[name], separators=(",", ":"))}' for name in sorted(entries))
        body = ",\n".join(lines)
        write_atomically(FILE, f'{{"format":"smcc-best-known","version":1,"instances":{{\n{body}\n}}}}\n')
        print(f"{instance.name}: {schedule.waiting:g} minutes, at least {bound:g}", flush=True)


if __name__ == "__main__":
    main()

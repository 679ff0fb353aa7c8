"""Look for better schedules and bounds for the suite, and keep them in `best_known.json`.

What the file holds is never made worse, so runs with other seeds add up. It is saved after each instance.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from smcc_agents import pretrained
from smcc_baselines import CpSat, Search, best_known, records
from smcc_baselines.bounds import lower_bound
from smcc_env import PROBLEMS, Instance, Schedule, suite, validate
from smcc_env.files.atomic import write_atomically

FILE = Path(records.__file__).with_name("best_known.json")
RESTARTS, SAMPLES = 3, 64
MOST_EXACT_CHARGES = 30


def improved(instance: Instance, moves: int, seconds: float, seed: int) -> tuple[Schedule, float]:
    """Return the best schedule and the best bound, new or known."""
    known = best_known(instance)
    if known and known.status == "optimal":
        return known.schedule, known.schedule.waiting
    # Annealing stays near its start, so several short runs from sampled starts beat one long one.
    search = Search([replace(pretrained(), samples=SAMPLES)], iterations=moves * len(instance.charges))
    found = [search.solve(instance, seed=seed * RESTARTS + k).schedule for k in range(RESTARTS)]
    best = min([*found, *([known.schedule] if known else [])], key=lambda schedule: schedule.waiting)
    best = search.improve(best, seed=seed).schedule
    bound = max(lower_bound(best, time_limit=seconds), known.bound or 0 if known else 0)
    if bound < best.waiting and len(instance.charges) <= MOST_EXACT_CHARGES:
        exact = CpSat(search).improve(best, seed=seed, time_limit=seconds)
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


def save(schedule: Schedule, bound: float) -> None:
    """Write the file with this instance's entry replaced, an instance a line."""
    entries = json.loads(FILE.read_text())["instances"] | {schedule.instance.name: record(schedule, bound)}
    lines = (f'"{name}":{json.dumps(entries[name], separators=(",", ":"))}' for name in sorted(entries))
    body = ",\n".join(lines)
    write_atomically(FILE, f'{{"format":"smcc-best-known","version":1,"instances":{{\n{body}\n}}}}\n')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--moves", type=int, default=3000, help="of each search, for each charge")
    parser.add_argument("--seconds", type=float, default=3, help="for each bound")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for instance in (instance for problem in arguments.problems for instance in suite(problem)):
        schedule, bound = improved(instance, arguments.moves, arguments.seconds, arguments.seed)
        save(schedule, bound)
        print(f"{instance.name}: {schedule.waiting:g} minutes, at least {bound:g}", flush=True)


if __name__ == "__main__":
    main()

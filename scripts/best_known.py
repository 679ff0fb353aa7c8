"""Look for better schedules and bounds for the suite, and keep them in `best_known.json`.

What the file holds is never made worse, so runs with other seeds add up. It is saved after each instance.
"""

import argparse
import json
import sys
from pathlib import Path

from smcc_agents import pretrained
from smcc_baselines import CpSat, Search, best_known, records
from smcc_baselines.bounds import lower_bound
from smcc_env import PROBLEMS, InputError, Instance, Schedule, demonstrate, suite, validate
from smcc_env.files.atomic import write_atomically

FILE = Path(records.__file__).with_name("best_known.json")
SAMPLES = 64
MOST_EXACT_CHARGES = 30
CHOICES = 16


def improved(instance: Instance, moves: int, seconds: float, seed: int) -> tuple[Schedule, float]:
    """Return the best of a new search and one from the record, and what `seconds` prove about it."""
    search = Search([pretrained("pretrained-v1").best_of(SAMPLES)], iterations=moves * len(instance.charges))
    schedules = [search.solve(instance, seed=seed).schedule]
    if known := best_known(instance):
        schedules.append(search.improve(known.schedule, seed=seed).schedule)
    best = min(schedules, key=lambda schedule: schedule.waiting)
    bound = lower_bound(best, time_limit=seconds)
    if bound < best.waiting and len(instance.charges) <= MOST_EXACT_CHARGES:
        exact = CpSat(search).improve(best, seed=seed, time_limit=seconds)
        best = exact.schedule
        bound = max(bound, exact.bound or 0)
    return best, bound


def keep(schedule: Schedule, bound: float | None = None) -> bool:
    """Keep a suite instance's schedule if it waits less than the record, and `bound` if it is higher.

    `bound` must be one on waiting, so not from a solver with a detour weight. Return whether either was kept.
    Only one process at a time may call this.
    """
    instance = schedule.instance
    entries = json.loads(FILE.read_text())["instances"]
    if best_known(instance) is None:
        raise InputError(f"{instance.name} is not an instance of the suite")
    if faults := validate(schedule):
        raise InputError(f"{instance.name}: the schedule is invalid: {faults[0]}")
    known = records.read_record(instance, entries[instance.name])
    better = schedule.waiting < known.schedule.waiting
    best = schedule if better and replayable(schedule) else known.schedule
    highest = max(float(bound or 0), known.bound or 0)
    least = min(schedule.waiting, best.waiting)
    if highest > least:
        raise InputError(f"{instance.name}: {highest:g} is no bound, for a schedule waits {least:g}")
    if best is known.schedule and highest == known.bound:
        return False
    save(entries | {instance.name: record(best, highest)})
    return True


def replayable(schedule: Schedule) -> bool:
    """Tell whether `demonstrate` rebuilds the schedule with `CHOICES`, as is promised of every record."""
    try:
        demonstrate(schedule, choices=CHOICES)
    except InputError as error:
        print(f"not kept: {error}", file=sys.stderr)
        return False
    return True


def record(schedule: Schedule, bound: float) -> records.Entry:
    """Return an entry of the file: the action and the start of each step before casting."""
    plant = schedule.instance.plant
    rows = [row for charge in schedule.instance.charges for row in schedule.by_charge[charge.id][:-1]]
    actions = "".join(str(plant.devices[plant.type_of[row.device]].index(row.device)) for row in rows)
    starts = [row.start if row.start % 1 else int(row.start) for row in rows]
    return {"bound": bound, "actions": actions, "starts": starts}


def save(entries: dict[str, records.Entry]) -> None:
    """Write the file, an instance a line."""
    lines = (f'"{name}":{json.dumps(entries[name], separators=(",", ":"))}' for name in sorted(entries))
    body = ",\n".join(lines)
    write_atomically(FILE, f'{{"format":"smcc-best-known","version":1,"instances":{{\n{body}\n}}}}\n')
    records.all_records.cache_clear()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--moves", type=int, default=3000, help="of each search, for each charge")
    parser.add_argument("--seconds", type=float, default=3, help="for each bound")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for instance in (instance for problem in arguments.problems for instance in suite(problem)):
        known = best_known(instance)
        if known and known.status == "optimal":
            continue
        schedule, bound = improved(instance, arguments.moves, arguments.seconds, arguments.seed)
        note = ", kept" if keep(schedule, bound) else ""
        print(f"{instance.name}: {schedule.waiting:g} minutes, at least {bound:g}{note}", flush=True)


if __name__ == "__main__":
    main()

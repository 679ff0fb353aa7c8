"""The four-file instances of Hong, Moon, Lee, Lee and Pinedo (2022), and the casting plan we give them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from math import ceil
from pathlib import Path

from pydantic import RootModel

from smcc_env.errors import InputError, unknown
from smcc_env.files.axis import lead_time
from smcc_env.files.documents import read_json
from smcc_env.files.errors import blaming, refuse
from smcc_env.files.grid import named
from smcc_env.files.numbers import Numbers
from smcc_env.files.table import read_table
from smcc_env.problem.instance import MAX_CHARGES, Cast, Charge, Instance, Minutes, Name, Plant, Transport
from smcc_env.problem.open_plan import OpenCast, OpenPlan
from smcc_env.units import MAX_MINUTES, seconds

TIMES = "_pt.csv"
COMPANIONS = ("_mc_env.json", "_cast.json", "_duedate.json")
TRANSPORT = 5
SETUP = 30
AUTHORS_TRANSPORT = 10
AUTHORS_LONGEST_WAIT = 30
"""The minutes of the authors' own model, as we infer it from their results."""

_LAYOUT = named("a file of processing times", ("ch_id", "mc_id", "pt"), max_rows=50 * MAX_CHARGES)
_Groups = RootModel[dict[Name, list[Name]]]
_DueDates = RootModel[dict[Name, Minutes]]
_Members = dict[str, tuple[str, ...]]
_Times = dict[str, dict[str, float]]


def read_hong(path: Path, transport: float, setup: float, encoding: str | None) -> Instance:
    """Read the instance whose processing times are in `path`. Due dates are not read."""
    plant, members, times = _read_files(path, transport, encoding)
    with blaming(path):
        casts = list(_plan_casts(plant, members, times, setup))
        lead = lead_time(plant, (charge for cast in casts for charge in cast.charges))
        room = max(MAX_MINUTES - ceil(max(cast.end for cast in casts)), 0)
        first_start = min(ceil(lead), room)
        moved = tuple(cast.replace(start=cast.start + first_start) for cast in casts)
        return Instance(name=_name(path), plant=plant, casts=moved)


def read_open_hong(path: Path, transport: float, encoding: str | None) -> OpenPlan:
    """Read the same files as their authors mean them: with due dates, and with the casters open."""
    plant, members, times = _read_files(path, transport, encoding)
    *_, due_path = companions(path)
    due = _read_due_dates(due_path, [charge for ids in members.values() for charge in ids])
    *_, casters = plant.devices.values()
    casts = []
    for name, ids in members.items():
        able = _able(casters, ids, times)
        casting = {caster: tuple(times[charge][caster] for charge in ids) for caster in able}
        charges = tuple(_charge(charge, plant, times[charge], able[0]) for charge in ids)
        casts.append(OpenCast(name, charges, casting, tuple(due[charge] for charge in ids)))
    return OpenPlan(_name(path), None, plant, tuple(casts))


def companions(path: Path) -> list[Path]:
    """Return the three files that go with a file of processing times."""
    return [path.with_name(_name(path) + ending) for ending in COMPANIONS]


def _name(path: Path) -> str:
    return path.name[: -len(TIMES)]


def _read_files(path: Path, transport: float, encoding: str | None) -> tuple[Plant, _Members, _Times]:
    stages_path, casts_path, _ = companions(path)
    stages = _read_groups(stages_path, "stage_seq")
    members = _read_groups(casts_path, "cast_seq")
    count = sum(map(len, members.values()))
    if count > MAX_CHARGES:
        raise InputError(f"{casts_path}: {count:,} charges; the limit is {MAX_CHARGES:,}")
    with blaming(stages_path):
        plant = Plant(devices=stages, transport=Transport(default=transport))
    times = _read_times(path, plant, {charge for ids in members.values() for charge in ids}, encoding)
    *_, casting = stages
    refuse([f"{path}: {problem}" for problem in _time_problems(times, members, stages[casting])])
    return plant, members, times


def _read_due_dates(path: Path, charges: list[str]) -> dict[str, float]:
    document = read_json(path)
    with blaming(path, document):
        due = _DueDates.model_validate(document).root
    known = set(charges)
    problems = [f"{charge}: has no due date" for charge in charges if charge not in due]
    problems += [f"{charge}: is in no cast" for charge in due if charge not in known]
    refuse([f"{path}: {problem}" for problem in problems])
    return due


def _plan_casts(plant: Plant, members: _Members, times: _Times, setup: float) -> Iterator[Cast]:
    """Give each cast in turn to the caster that is free first, counting from minute 0."""
    *_, casting = plant.devices
    free = dict.fromkeys(plant.devices[casting], 0)
    for name, charges in members.items():
        caster = min(_able(free, charges, times), key=free.__getitem__)
        poured = tuple(_charge(charge, plant, times[charge], caster) for charge in charges)
        cast = Cast(id=name, caster=caster, start=free[caster] / 60, charges=poured)
        free[caster] = seconds(cast.end) + seconds(setup)
        yield cast


def _charge(name: str, plant: Plant, minutes: dict[str, float], caster: str) -> Charge:
    """Return a charge whose route has the stages for which it has `minutes` on some machine."""
    *stages, _ = plant.devices
    steps = {}
    for stage in stages:
        by_machine = {machine: minutes[machine] for machine in plant.devices[stage] if machine in minutes}
        if by_machine:
            steps[stage] = by_machine
    return Charge(id=name, route=tuple(steps), casting=minutes[caster], processing=tuple(steps.values()))


def _able(casters: Iterable[str], charges: tuple[str, ...], times: _Times) -> list[str]:
    return [caster for caster in casters if all(caster in times[charge] for charge in charges)]


def _time_problems(times: _Times, members: _Members, casters: tuple[str, ...]) -> Iterator[str]:
    for cast, charges in members.items():
        for charge in charges:
            if not times[charge].keys() - casters:
                yield f"charge {charge}: has no time on any machine before casting"
        if not _able(casters, charges, times):
            yield f"cast {cast}: no caster has a time for all its charges"


def _read_groups(path: Path, order_key: str) -> _Members:
    """Read lists of names by group, in the order that the list under `order_key` gives."""
    document = read_json(path)
    with blaming(path, document):
        groups = _Groups.model_validate(document).root
    order = groups.pop(order_key, None)
    if not order:
        raise InputError(f"{path}: {order_key}: is missing or empty")
    refuse([f"{path}: {problem}" for problem in _group_problems(groups, order, order_key)])
    return {group: tuple(groups[group]) for group in order}


def _group_problems(groups: dict[str, list[str]], order: list[str], order_key: str) -> Iterator[str]:
    listed = Counter(order)
    for group in {**listed, **groups}:
        if not groups.get(group):
            yield f"{group}: is missing or empty"
        elif listed[group] != 1:
            yield f"{group}: must be in {order_key} once, not {listed[group]} times"
    for name, count in Counter(name for names in groups.values() for name in names).items():
        if count > 1:
            yield f"{name} is listed {count} times"


def _read_times(path: Path, plant: Plant, charges: set[str], encoding: str | None) -> _Times:
    """Return the minutes by charge and machine."""
    table = read_table(path, _LAYOUT, encoding)
    numbers = Numbers(table, ["pt"])
    times: _Times = {charge: {} for charge in charges}
    for row in table.rows:
        charge = table.read(row, "ch_id", str.strip)
        machine = table.read(row, "mc_id", str.strip)
        minutes = table.read(row, "pt", numbers.duration)
        if charge and charge not in times:
            table.report(row, "ch_id", f"charge {charge} is in no cast")
        elif machine and machine not in plant.type_of:
            table.report(row, "mc_id", unknown("machine", machine, plant.type_of))
        elif charge and machine and minutes:
            first_time = times[charge].setdefault(machine, minutes)
            if first_time != minutes:
                table.report(row, "pt", f"charge {charge} already has another time on {machine}")
    table.check()
    return times

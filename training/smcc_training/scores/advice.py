"""The list of what to do, for a day that is taken up in its middle."""

from math import inf
from typing import NamedTuple

from smcc_env import Instance, Operation
from smcc_env.files.so_far_file import Started
from smcc_env.live import Outcome
from smcc_env.primitives.live import Departure, assumed_departures
from smcc_training.scores.formatting import Rows


class _Task(NamedTuple):
    """A row of the list. They sort by the minute at which the ladle leaves."""

    leaves: float
    cells: list[str]


def advice_rows(day: Outcome) -> Rows:
    """Return the next step of each ladle that is between steps or may begin, in the order of leaving."""
    assert day.so_far is not None
    now = day.so_far.now
    last_steps = {row.charge: row for row in sorted(day.so_far.operations, key=lambda row: row.step)}
    arrivals = dict(zip(day.operations, day.arrivals, strict=True))
    departures = assumed_departures(day)
    tasks = []
    for charge, route in day.by_charge.items():
        last = last_steps.get(charge)
        if last is None:
            may_begin = day.plan.by_charge[charge][0].start - day.terms.notice <= now
            if may_begin:
                tasks.append(_send(day.instance, "due", route[0], arrivals[route[0]], now))
        elif (charge, last.step + 1) in departures:
            tasks.append(_on_its_way(day, route[last.step], departures[charge, last.step + 1], now))
        elif last.end is not None and last.step < len(route):
            tasks.append(_next_step(day, last, arrivals[route[last.step]], now))
    rows = [task.cells for task in sorted(tasks)] or [["no ladle is standing or due", "", "", "", ""]]
    return [[f"to do at {_time(day.instance, now)}", "ladle", "goes to", "send it", "it starts"], *rows]


def _on_its_way(day: Outcome, step: Operation, departure: Departure, now: float) -> _Task:
    """There is something to do only if it is to go elsewhere."""
    place = f"assumed sent to {departure.device}"
    for diversion in day.diversions:
        if (diversion.charge, diversion.step) == (step.charge, step.step):
            return _send(day.instance, place, step, diversion.at, now)
    return _Task(inf, [step.charge, place, step.device, "-", _time(day.instance, step.start)])


def _next_step(day: Outcome, last: Started, arrival: float, now: float) -> _Task:
    route = day.by_charge[last.charge]
    step = route[last.step]
    if step is route[-1]:  # It left for its caster by itself.
        return _Task(
            inf, [step.charge, f"has left {last.device}", step.device, "-", _time(day.instance, step.start)]
        )
    leaves = arrival - day.instance.plant.transport.between(last.device, step.device)
    return _send(day.instance, f"at {last.device}", step, leaves, now)


def _send(instance: Instance, place: str, step: Operation, leaves: float, now: float) -> _Task:
    when = "now" if leaves <= now + 1e-6 else _time(instance, leaves)
    return _Task(max(leaves, now), [step.charge, place, step.device, when, _time(instance, step.start)])


def _time(instance: Instance, minute: float) -> str:
    return f"minute {minute:z.0f}" if instance.origin is None else f"{instance.clock(round(minute)):%H:%M}"

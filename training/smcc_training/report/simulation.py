"""The page of a simulation: its tables, and each plan above what happened."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smcc_env import Schedule
from smcc_env.files.atomic import write_atomically
from smcc_env.live import Outcome
from smcc_training.report.data import schedules_data
from smcc_training.report.pages import page
from smcc_training.scores.day_scores import Pair
from smcc_training.scores.simulation import Simulation
from smcc_training.scores.simulation_tables import notes, tables, title_of


def write_simulation_report(simulation: Simulation, path: Path) -> None:
    """Write a page that works offline."""
    drawn = simulation.delays is not None
    data = {
        "simulation": {
            "tables": tables(simulation, casts=None),
            "notes": notes(simulation),
            "sample": " on the first day drawn" if drawn else "",
        },
        "instances": [_instance(simulation, *sample) for sample in simulation.samples.items()],
    }
    title = f"Simulation report: {simulation.env}" if simulation.env else "Simulation report"
    write_atomically(path, page(title, data))


def _instance(simulation: Simulation, name: str, outcomes: Mapping[Pair, Outcome]) -> dict[str, Any]:
    schedules: dict[str, Schedule] = {}
    for pair, outcome in outcomes.items():
        schedules |= {f"plan: {pair[0]}": outcome.plan, title_of(simulation, pair): outcome}
    (data,) = schedules_data({name: schedules})
    for described, schedule in zip(data["schedules"], schedules.values(), strict=True):
        if isinstance(schedule, Outcome):
            described |= _what_happened(schedule)
    return data


def _what_happened(outcome: Outcome) -> dict[str, Any]:
    lane = {device: index for index, device in enumerate(outcome.instance.plant.type_of)}
    return {
        "figures": outcome.figures(),
        "now": outcome.so_far.now if outcome.so_far else None,
        "breakdowns": [
            {"lane": lane[device], "start": start, "end": end}
            for device, windows in outcome.scenario.breakdowns.items()
            for start, end in windows
        ],
        "breaks": [
            {"lane": lane[after.device], "start": before.end, "end": after.start, "late": after.charge}
            for before, after in outcome.breaks
        ],
        "diversions": [
            {"lane": lane[device], "start": minute, "diverted": ", ".join(charges)}
            for (device, minute), charges in _diverted_charges(outcome).items()
        ],
    }


def _diverted_charges(outcome: Outcome) -> dict[tuple[str, float], list[str]]:
    """Return them by the device and the minute of their recall."""
    charges = defaultdict(list)
    for diversion in outcome.diversions:
        charges[diversion.device, diversion.at].append(diversion.charge)
    return charges

"""The files of a simulation."""

import re
from os import PathLike
from pathlib import Path

from smcc_env import InputError
from smcc_env.files.atomic import check_folder, write_atomically
from smcc_env.files.schedule_file import csv_text
from smcc_training.report.simulation import write_simulation_report
from smcc_training.scores.simulation import DayScore, Pair, Simulation

SCORES, PAGE = "simulation.csv", "simulation.html"


def outcome_files(out: Path, stem: str, pairs: list[Pair]) -> dict[Pair, Path]:
    """Return the file of each outcome: `<stem>.csv`, or for several `<stem>.<plan>.<policy>.csv`."""
    if len(pairs) == 1:
        return {pairs[0]: out / f"{stem}.csv"}
    files = {}
    for pair in pairs:
        plan, policy = (re.sub(r"[^\w@-]+", "_", name.removesuffix(".csv")).strip("_")[-60:] for name in pair)
        files[pair] = out / f"{stem}.{plan}.{policy}.csv"
    if len(set(files.values())) < len(files):
        raise InputError("two plans or policies have names so alike that they would share a file; rename one")
    return files


def check_scores_file(out: str | PathLike[str]) -> Path:
    """Return the folder, if nothing but an earlier simulation's scores would be replaced in it."""
    path = check_folder(out) / SCORES
    if path.exists() and ",".join(DayScore._fields).encode() not in path.read_bytes()[:200]:
        raise InputError(
            f"{path}: is not a simulation's file, and would be overwritten; choose another --out"
        )
    return path.parent


def save_simulation(simulation: Simulation, out: str | PathLike[str], *, html: bool = False) -> None:
    """Write `simulation.csv`, a row for each plan, policy and day. `html` adds `simulation.html`."""
    out = check_scores_file(out)
    rows = (
        [round(cell, 4) if isinstance(cell, float) else cell for cell in row] for row in simulation.scores
    )
    write_atomically(out / SCORES, csv_text(DayScore._fields, rows))
    if html:
        write_simulation_report(simulation, out / PAGE)

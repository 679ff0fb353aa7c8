"""A simulation as tables, and the files that hold them."""

import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from smcc_env import InputError
from smcc_env.drawing.layout import span
from smcc_env.files.atomic import check_folder, write_atomically
from smcc_env.files.schedule_file import csv_text
from smcc_env.live import Outcome
from smcc_env.units import format_minutes
from smcc_training.evaluation.formatting import Rows, format_cut, format_mean
from smcc_training.evaluation.scores import Cut
from smcc_training.live.simulation import MEASURES, DayScore, Pair, Simulation

SCORES, PAGE = "simulation.csv", "simulation.html"
TITLES = ("cost", "waiting", "detour", "delay", "breaks")


def title_of(simulation: Simulation, pair: Pair) -> str:
    """Return a pair's name: that of its policy, after that of its plan if there are several."""
    return " + ".join(pair) if len({plan for plan, _ in simulation.pairs}) > 1 else pair[1]


def _figure(value: float, measure: str, simulation: Simulation) -> str:
    if measure != "breaks":
        return format_mean(value)
    return f"{value:z.{0 if simulation.delays is None else 2}f}"


def summary_rows(simulation: Simulation) -> Rows:
    """Return the means of each pair, and its cut in cost."""
    return [["policy", *TITLES, "cut %"]] + [
        [
            title_of(simulation, pair),
            *(_figure(simulation.mean(pair, measure), measure, simulation) for measure in MEASURES),
            "" if pair == simulation.reference else format_cut(simulation.cut(pair, simulation.reference)),
        ]
        for pair in simulation.pairs
    ]


def difference_rows(simulation: Simulation) -> Rows:
    """Return by how much each pair lies above the reference, with half the width of the paired interval."""

    def cell(difference: Cut, measure: str) -> str:
        digits = 2 if measure == "breaks" else 0
        half = (
            f" ± {difference.high - difference.value:,.{digits}f}" if difference.high > difference.low else ""
        )
        return f"{difference.value:+z,.{digits}f}{half}"

    reference = simulation.reference
    return [["difference", *TITLES]] + [
        [title_of(simulation, pair), *(cell(simulation.difference(pair, reference, m), m) for m in MEASURES)]
        for pair in simulation.pairs
        if pair != reference
    ]


def notes(simulation: Simulation) -> list[str]:
    """Return what a reader needs beside the tables."""
    plan, policy = simulation.reference
    own = [score for score in simulation.scores if (score.plan, score.policy) == simulation.reference]
    instances, first = len({(s.problem, s.instance) for s in own}), next(iter(simulation.samples.values()))
    cost = first[plan, policy].terms.break_cost
    lines = [f"Cost is waiting + detour + delay of casters, in minutes, + {cost:g} a break."]
    if simulation.delays is None:
        return [
            *lines,
            f"The cut in cost is against {policy} on the plan {plan}.",
            *_unmet(list(first.values())),
        ]
    days = len(own) // instances
    drawn = f"{days} day{'s' * (days > 1)} of {simulation.delays} delays"
    lines.append(f"Means over {drawn}{f' for each of {instances} instances' * (instances > 1)}.")
    paired = ", on the same days, with 95% intervals" * (len(own) > 1)
    return [*lines, f"Cuts and differences are against {policy} on the plan {plan}{paired}."]


def _unmet(outcomes: list[Outcome]) -> Iterator[str]:
    """Point out the breakdowns that changed nothing for their time alone: most are slips of the pen."""
    instance, spans = outcomes[0].instance, [span(outcome) for outcome in outcomes]
    first, last = min(start for start, _ in spans), max(end for _, end in spans)

    def moment(minute: float) -> str:
        clock = "" if instance.origin is None else f" ({instance.clock(minute):%H:%M})"
        return format_minutes(minute) + clock

    for device, windows in outcomes[0].scenario.breakdowns.items():
        for start, end in windows:
            if end <= first or start >= last:  # type: ignore[operator]
                yield (
                    f"The breakdown of {device} from minute {moment(start)} misses the day, "  # type: ignore[arg-type]
                    f"which runs from {moment(first)} to {moment(last)}."
                )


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
        from smcc_training.live.page import write_simulation_report

        write_simulation_report(simulation, out / PAGE)

"""The files of a simulation."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from smcc_env import InputError, Schedule, save_schedule
from smcc_env.files.atomic import check_folder, write_atomically
from smcc_env.files.loading import is_schedule
from smcc_env.files.schedule_file import csv_text
from smcc_training.report.simulation import write_simulation_report
from smcc_training.scores.day_scores import CastRisk, DayScore, Pair, figure_of, measures_of
from smcc_training.scores.formatting import Rows, latex_table, markdown_table, markdown_text
from smcc_training.scores.simulation import Simulation
from smcc_training.scores.simulation_tables import notes, policy_title, tables

SCORES = "simulation.csv"
CASTS = "simulation.casts.csv"
MARKDOWN = "simulation.md"
LATEX = "simulation.tex"
PAGE = "simulation.html"
_HEADERS = {SCORES: DayScore._fields, CASTS: ("plan", "policy", *CastRisk._fields)}
"""How each CSV file begins."""
_TITLE = "Simulation in smcc-env"
"""Stands at the top of the tables' files."""


def outcome_files(out: Path, inputs: Sequence[Path], pairs: Sequence[Pair]) -> dict[Pair, Path]:
    """Return the file of each outcome, named after the first of `inputs`, if that loses nothing.

    It is `<stem>.csv`, or for several `<stem>.<plan>.<policy>.csv`.
    """
    stem = inputs[0].stem
    if len(pairs) == 1:
        files = {pairs[0]: out / f"{stem}.csv"}
    else:
        files = {pair: out / f"{stem}.{_in_a_name(pair[0])}.{_in_a_name(pair[1])}.csv" for pair in pairs}
    if len(set(files.values())) < len(files):
        raise InputError("two plans or policies have names so alike that they would share a file; rename one")
    for file in files.values():
        if not file.exists():
            continue
        is_an_input = any(path.exists() and file.samefile(path) for path in inputs)
        if is_an_input or not is_schedule(file):
            raise InputError(f"{file}: is an input or no schedule, and would be lost; choose another --out")
    return files


def _in_a_name(name: str) -> str:
    return re.sub(r"[^\w@-]+", "_", name.removesuffix(".csv")).strip("_")[-60:]


def save_outcome(outcome: Schedule, path: Path) -> Path | None:
    """Write what happened. Return the name under which a different file that was there is kept."""
    with TemporaryDirectory() as folder:
        draft = Path(folder, path.name)
        save_schedule(outcome, draft)
        text = draft.read_bytes()
    kept = None
    if path.exists() and path.read_bytes() != text:
        before = path.read_bytes()
        kept = next(name for name in _spare_names(path) if not name.exists() or name.read_bytes() == before)
        write_atomically(kept, before)
    write_atomically(path, text)
    return kept


def _spare_names(path: Path) -> Iterator[Path]:
    yield path.with_suffix(".before.csv")
    for number in count(2):
        yield path.with_suffix(f".before-{number}.csv")


def _is_free(path: Path, mark: str) -> bool:
    """Return whether there is no such file, or one of ours, which has `mark` near its top."""
    return not path.exists() or mark.encode() in path.read_bytes()[:200]


def check_scores_file(out: str | PathLike[str]) -> Path:
    """Return the folder, if nothing but an earlier simulation's scores would be replaced in it."""
    folder = check_folder(out)
    for name, header in _HEADERS.items():
        path = folder / name
        if not _is_free(path, ",".join(header)):
            raise InputError(
                f"{path}: is not a simulation's file, and would be overwritten; choose another --out"
            )
    return folder


def save_simulation(simulation: Simulation, out: str | PathLike[str], *, html: bool = False) -> None:
    """Write `simulation.csv`, which has a row for each plan, policy and day.

    `simulation.md` and `simulation.tex` get the tables. For drawn days of a single instance,
    `simulation.casts.csv` gets each cast's risks.

    Args:
        simulation: What `simulate` returned.
        out: The folder.
        html: Write the page `simulation.html` too.

    Raises:
        InputError: If a CSV file of one of these names is there, and is not a simulation's.
    """
    out = check_scores_file(out)
    write_scores(simulation, out)
    if html:
        write_simulation_report(simulation, out / PAGE)


def write_scores(simulation: Simulation, out: Path) -> list[Path]:
    """Write all files but the page, and return them."""
    written = [out / SCORES]
    write_atomically(out / SCORES, _scores_text(simulation))
    if simulation.risks:
        risks = (pair + risk for pair, risks in simulation.risks.items() for risk in risks)
        write_atomically(out / CASTS, _csv_text(simulation, _HEADERS[CASTS], risks))
        written.append(out / CASTS)
    else:
        (out / CASTS).unlink(missing_ok=True)  # It would be taken for this simulation's.
    for name, text in {MARKDOWN: _markdown(simulation), LATEX: _latex(simulation)}.items():
        if _is_free(out / name, _TITLE):
            write_atomically(out / name, text)
            written.append(out / name)
        else:
            warnings.warn(f"{out / name}: is not a simulation's file, and so is left as it is", stacklevel=3)
    return written


def _scores_text(simulation: Simulation) -> str:
    names = DayScore._fields[: DayScore._fields.index("cost")]
    measures = measures_of(simulation)
    rows = (
        (*score[: len(names)], *(figure_of(simulation, score, measure) for measure in measures))
        for score in simulation.scores
    )
    return _csv_text(simulation, (*names, *measures), rows)


def _csv_text(simulation: Simulation, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Each row begins with a plan and a policy, and ends with the environment's id."""

    def cells(row: Sequence[object]) -> list[object]:
        plan, policy, *rest = row
        rounded = (round(cell, 4) if isinstance(cell, float) else cell for cell in rest)
        return [plan, policy_title(simulation, str(policy)), *rounded, simulation.env]

    return csv_text((*header, "env"), map(cells, rows))


def _named_tables(simulation: Simulation) -> Iterator[Rows]:
    """Yield the tables. Each names the environment, since it may be copied on its own."""
    for (corner, *titles), *rows in tables(simulation, casts=None).values():
        named = f"{corner} ({simulation.env})" if simulation.env else corner
        yield [[named, *titles], *rows]


def _markdown(simulation: Simulation) -> str:
    parts = [f"# {_TITLE}"]
    for rows in _named_tables(simulation):
        parts.append(markdown_table([[markdown_text(name), *cells] for name, *cells in rows]))
    parts.append("\n".join(f"- {markdown_text(note)}" for note in notes(simulation)))
    return "\n\n".join(parts) + "\n"


def _latex(simulation: Simulation) -> str:
    first, *others = _named_tables(simulation)
    return "\n".join([latex_table(first, [_TITLE, *notes(simulation)]), *map(latex_table, others)])

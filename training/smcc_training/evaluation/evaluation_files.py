"""The files of an evaluation."""

import json
from dataclasses import replace
from os import PathLike

from smcc_baselines.heuristics import RULES
from smcc_env.files.atomic import check_folder, write_atomically
from smcc_env.files.schedule_file import csv_text
from smcc_training.report import write_evaluation_report
from smcc_training.scores.evaluation_result import Evaluation
from smcc_training.scores.formatting import (
    Rows,
    cut_for_json,
    format_mean,
    format_run_time,
    latex_table,
    markdown_table,
    markdown_text,
)
from smcc_training.scores.schedule_scores import BEST_RULE, REFERENCES, Score
from smcc_training.scores.schedule_tables import (
    compared,
    cut_cells,
    known_fields,
    notes,
    pooled_cut,
    tables,
    total_cells,
)

# `rpi` ended the rows of the first release, and keeps its place.
_RPI_PLACE = Score._fields.index("detour")
COLUMNS = (*Score._fields[:_RPI_PLACE], "rpi", *Score._fields[_RPI_PLACE:])

JsonObject = dict[str, object]


def save_evaluation(evaluation: Evaluation, out: str | PathLike[str], *, html: bool = False) -> None:
    """Write an evaluation's files, as `smcc evaluate --out` does.

    `evaluation.csv` has a row for each policy and instance, and `evaluation.json` adds the summary.
    `evaluation.md` and `evaluation.tex` have the summary as tables.

    In the JSON file, `scores` has the rows, `runs` names the runs of each policy with several seeds, and
    `best_rule` names each problem's best rule. `summary` has each policy's means over all instances, its
    `cut`, its `pooled_cut` and its `record` of wins, ties and losses. A figure is one of waiting, unless its
    key has the prefix `excess_`.

    Args:
        evaluation: What `evaluate` returned.
        out: The folder for the files. It is made if it is missing.
        html: Whether to write the report `evaluation.html` too.
    """
    out = check_folder(out)
    scores = _score_rows(evaluation)
    document = json.dumps(_document(evaluation, scores), indent=1, ensure_ascii=False)
    summary = tables(evaluation)
    latex = "\n".join(latex_table(rows, notes(evaluation)) for rows in summary)
    write_atomically(out / "evaluation.csv", _csv(scores))
    write_atomically(out / "evaluation.json", document)
    write_atomically(out / "evaluation.md", _markdown(evaluation, summary))
    write_atomically(out / "evaluation.tex", latex)
    if html:
        write_evaluation_report(evaluation, evaluation.samples, out / "evaluation.html")


def _score_rows(evaluation: Evaluation) -> list[JsonObject]:
    """Return the `COLUMNS` of every score, policy by policy."""
    rows = []
    for policy in dict.fromkeys(score.policy for score in evaluation.scores):
        for problem in evaluation.problems:
            rpis = evaluation.rpis(policy, problem).tolist()
            for score, rpi in zip(evaluation.of(policy, problem), rpis, strict=True):
                cells = score._asdict() | {"rpi": rpi}
                rows.append({column: cells[column] for column in COLUMNS})
    return rows


def _csv(scores: list[JsonObject]) -> str:
    rows = (["" if cell is None else cell for cell in score.values()] for score in scores)
    return csv_text(COLUMNS, rows)


def _document(evaluation: Evaluation, scores: list[JsonObject]) -> JsonObject:
    document: JsonObject = {
        "format": "smcc-evaluation",
        "version": 1,
        "policies": evaluation.policies,
        "runs": dict(evaluation.runs),
    }
    for measure in evaluation.measures:
        document[_key("best_rule", measure)] = {
            problem: evaluation.best_rule(problem, measure=measure) for problem in evaluation.problems
        }
    document["summary"] = {policy: _summary(evaluation, policy) for policy in compared(evaluation)}
    document["scores"] = scores
    return document


def _key(name: str, measure: str) -> str:
    return name if measure == "waiting" else f"{measure}_{name}"


def _summary(evaluation: Evaluation, policy: str) -> JsonObject:
    fields = known_fields(evaluation, "waiting", "detour", "excess", "transport", "ladle_time", "seconds")
    summary: JsonObject = {field: evaluation.mean(policy, field) for field in fields}
    summary["rpi"] = evaluation.rpi(policy)
    summary["gap"] = evaluation.gap(policy)
    summary["optimal"] = evaluation.optimal(policy)
    for measure in evaluation.measures:
        cuts = {}
        pooled_cuts = {}
        records = {}
        for reference in REFERENCES:
            cut = evaluation.cut(policy, reference, measure=measure)
            cuts[reference] = None if cut is None else cut_for_json(cut)
            pooled = pooled_cut(evaluation, policy, reference, measure)
            pooled_cuts[reference] = None if pooled is None else pooled.value
            records[reference] = evaluation.record(policy, reference, measure=measure)._asdict()
        summary[_key("cut", measure)] = cuts
        summary[_key("pooled_cut", measure)] = pooled_cuts
        summary[_key("record", measure)] = records
    return summary


def _markdown(evaluation: Evaluation, summary: list[Rows]) -> str:
    """Return the summary, and then all figures of the policies and of every rule."""
    everyone = replace(evaluation, policies=(*evaluation.policies, *RULES))
    parts = ["# Evaluation", *map(_markdown_table, summary)]
    parts.append("\n".join(f"- {markdown_text(note)}" for note in notes(evaluation)))
    for measure in evaluation.measures:
        parts += [f"## {measure.title()}", _markdown_table(_comparison_rows(everyone, measure))]
    parts += ["## Details", _markdown_table(_detail_rows(everyone))]
    return "\n\n".join(parts) + "\n"


def _markdown_table(rows: Rows) -> str:
    """Return a table whose first column shows any name as it is."""
    return markdown_table([[markdown_text(name), *cells] for name, *cells in rows])


def _comparison_rows(evaluation: Evaluation, measure: str) -> Rows:
    """Return each policy's cuts, minutes and records in one measure."""
    cut_titles = [f"by problem vs {reference}" for reference in REFERENCES]
    record_titles = [f"W/T/L {reference}" for reference in REFERENCES]
    rows = [["policy", *cut_titles, "minutes", f"in minutes vs {BEST_RULE}", *record_titles]]
    for policy in compared(evaluation):
        row = [policy, *cut_cells(evaluation, policy, measure), *total_cells(evaluation, policy, measure)]
        for reference in REFERENCES:
            wins, ties, losses = evaluation.record(policy, reference, measure=measure)
            row.append(f"{wins}/{ties}/{losses}")
        rows.append(row)
    return rows


def _detail_rows(evaluation: Evaluation) -> Rows:
    details = [_details(evaluation, policy) for policy in compared(evaluation)]
    header = list(details[0])
    return [header] + [[cells.get(title, "") for title in header] for cells in details]


def _details(evaluation: Evaluation, policy: str) -> dict[str, str]:
    """Return a policy's other figures by their titles. Those that do not apply are left out."""
    cells = {"policy": policy}
    easy = [problem for problem in evaluation.problems if problem not in evaluation.headline]
    if easy:
        cells["R1-R2 waiting"] = f"{evaluation.mean(policy, problems=easy):,.2f}"
    cells["RPI"] = f"{evaluation.rpi(policy):,.2f}"
    gap = evaluation.gap(policy)
    if gap is not None:
        cells["gap to best known"] = format_mean(gap)
    cells["optimal"] = str(evaluation.optimal(policy))
    for field in known_fields(evaluation, "detour", "transport", "ladle_time"):
        cells[field.replace("_", " ")] = format_mean(evaluation.mean(policy, field))
    cells["ms"] = format_run_time(evaluation.mean(policy, "seconds"))
    return cells

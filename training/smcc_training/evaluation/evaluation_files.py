"""The files of an evaluation."""

import json
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from smcc_baselines.heuristics import RULES
from smcc_env.files.atomic import check_folder, write_atomically
from smcc_env.files.schedule_file import csv_text
from smcc_training.report import write_evaluation_report
from smcc_training.scores.formatting import (
    Rows,
    cut_for_json,
    format_mean,
    format_run_time,
    latex_table,
    markdown_table,
    markdown_text,
)
from smcc_training.scores.schedule_scores import REFERENCES, Evaluation, Score
from smcc_training.scores.schedule_tables import (
    CUT_TITLES,
    compared,
    cut_cells,
    known_fields,
    notes,
    pooled_cut,
    tables,
    total_cells,
)

# The columns of the first release keep their places.
COLUMNS = (
    *Score._fields[: Score._fields.index("detour")],
    "rpi",
    *Score._fields[Score._fields.index("detour") :],
)


def comparison_rows(evaluation: Evaluation, measure: str = "waiting") -> Rows:
    """Return each policy's cuts, minutes and records in one measure."""
    header = [
        "policy",
        *(f"by problem {title}" for title in CUT_TITLES),
        "minutes",
        f"in minutes {CUT_TITLES[-1]}",
    ]
    return [[*header, *(f"W/T/L {reference}" for reference in REFERENCES)]] + [
        [
            policy,
            *cut_cells(evaluation, policy, measure),
            *total_cells(evaluation, policy, measure),
            *("{}/{}/{}".format(*evaluation.record(policy, name, measure=measure)) for name in REFERENCES),
        ]
        for policy in compared(evaluation)
    ]


def detail_rows(evaluation: Evaluation) -> Rows:
    """Return each policy's RPI, gap to the best known, detour, transport, ladle time and run time."""
    easy = [problem for problem in evaluation.problems if problem not in evaluation.headline]
    totals = known_fields(evaluation, "detour", "transport", "ladle_time")
    titles = (field.replace("_", " ") for field in totals)
    rows = [["policy", "R1-R2 waiting", "RPI", "gap to best known", "optimal", *titles, "ms"]]
    for policy in compared(evaluation):
        gap = evaluation.gap(policy)
        rows.append(
            [
                policy,
                f"{evaluation.mean(policy, problems=easy):,.2f}" if easy else "",
                f"{evaluation.rpi(policy):,.2f}",
                "" if gap is None else format_mean(gap),
                str(evaluation.optimal(policy)),
                *(format_mean(evaluation.mean(policy, field)) for field in totals),
                format_run_time(evaluation.mean(policy, "seconds")),
            ]
        )
    filled = [index for index in range(len(rows[0])) if rows[1][index]]
    return [[row[index] for index in filled] for row in rows]


def save_evaluation(evaluation: Evaluation, out: str | PathLike[str], *, html: bool = False) -> None:
    """Write an evaluation's files, as `smcc evaluate --out` does.

    `evaluation.csv` has a row for each policy and instance, and `evaluation.json` adds the summary.
    `evaluation.md` and `evaluation.tex` have the summary as tables.

    Args:
        evaluation: What `evaluate` returned.
        out: The folder for the files. It is made if it is missing.
        html: Whether to write the report `evaluation.html` too.
    """
    out = check_folder(out)
    rows = [
        {column: rpi if column == "rpi" else getattr(score, column) for column in COLUMNS}
        for policy in dict.fromkeys(score.policy for score in evaluation.scores)
        for problem in evaluation.problems
        for score, rpi in zip(
            evaluation.of(policy, problem), evaluation.rpis(policy, problem).tolist(), strict=True
        )
    ]
    document = {
        "format": "smcc-evaluation",
        "version": 1,
        "policies": evaluation.policies,
        "runs": dict(evaluation.runs),
        **{
            _key("best_rule", measure): {
                p: evaluation.best_rule(p, measure=measure) for p in evaluation.problems
            }
            for measure in evaluation.measures
        },
        "summary": {policy: _summary(evaluation, policy) for policy in compared(evaluation)},
        "scores": rows,
    }
    cells = (["" if cell is None else cell for cell in row.values()] for row in rows)
    summary = tables(evaluation)
    write_atomically(out / "evaluation.csv", csv_text(COLUMNS, cells))
    write_atomically(out / "evaluation.json", json.dumps(document, indent=1, ensure_ascii=False))
    write_atomically(out / "evaluation.md", _markdown(evaluation, summary))
    write_atomically(
        out / "evaluation.tex", "\n".join(latex_table(rows, notes(evaluation)) for rows in summary)
    )
    if html:
        write_evaluation_report(evaluation, evaluation.samples, out / "evaluation.html")


def _key(name: str, measure: str) -> str:
    return name if measure == "waiting" else f"{measure}_{name}"


def _summary(evaluation: Evaluation, policy: str) -> dict[str, Any]:
    fields = known_fields(evaluation, "waiting", "detour", "excess", "transport", "ladle_time", "seconds")
    summary: dict[str, Any] = {field: evaluation.mean(policy, field) for field in fields}
    summary |= {
        "rpi": evaluation.rpi(policy),
        "gap": evaluation.gap(policy),
        "optimal": evaluation.optimal(policy),
    }
    for measure in evaluation.measures:
        cuts = {name: evaluation.cut(policy, name, measure=measure) for name in REFERENCES}
        records = {name: evaluation.record(policy, name, measure=measure) for name in REFERENCES}
        summary[_key("cut", measure)] = {name: cut and cut_for_json(cut) for name, cut in cuts.items()}
        totals = {name: pooled_cut(evaluation, policy, name, measure) for name in REFERENCES}
        summary[_key("pooled_cut", measure)] = {name: cut and cut.value for name, cut in totals.items()}
        summary[_key("record", measure)] = {name: record._asdict() for name, record in records.items()}
    return summary


def _markdown(evaluation: Evaluation, summary: list[Rows]) -> str:
    """Return the summary, and then all figures of the policies and of every rule."""

    def table(rows: Sequence[Sequence[str]]) -> str:
        return markdown_table([[markdown_text(name), *cells] for name, *cells in rows])

    everyone = replace(evaluation, policies=(*evaluation.policies, *RULES))
    parts = [
        "# Evaluation",
        *map(table, summary),
        "\n".join(f"- {markdown_text(n)}" for n in notes(evaluation)),
    ]
    for measure in evaluation.measures:
        parts += [f"## {measure.title()}", table(comparison_rows(everyone, measure))]
    return "\n\n".join([*parts, "## Details", table(detail_rows(everyone))]) + "\n"

"""An evaluation as tables: for the terminal, for Markdown, and as CSV and JSON."""

import json
from os import PathLike
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from smcc_env.files.atomic import check_folder, write_atomically
from smcc_env.files.schedule_file import csv_text
from smcc_training.evaluation.scores import BEST_RULE, REFERENCES, Cut, Evaluation, Score

Rows = list[list[str]]
"""A header, then the rows."""


def format_cut(cut: Cut | None) -> str:
    """Return a cut in percent with its interval."""
    if cut is None:
        return "-"
    digits = 1 if abs(cut.value) < 1 else 0
    if cut.low == cut.high:  # one instance, or the reference itself
        return f"{100 * cut.value:.{digits}f}"
    return "{:.{digits}f} [{:.{digits}f}, {:.{digits}f}]".format(*(100 * part for part in cut), digits=digits)


def compared(evaluation: Evaluation) -> list[str]:
    """Return the policies of an evaluation, and always both references."""
    return list(dict.fromkeys([*evaluation.policies, *REFERENCES]))


def comparison_rows(evaluation: Evaluation) -> Rows:
    """Return each policy's waiting, cuts and records."""
    header = ["policy", "waiting", "cut vs H13 %", "cut vs best rule %", "W/T/L H13", "W/T/L best rule"]
    return [header] + [
        [
            policy,
            f"{evaluation.mean(policy):,.1f}",
            *(format_cut(evaluation.cut(policy, reference)) for reference in REFERENCES),
            *("{}/{}/{}".format(*evaluation.record(policy, reference)) for reference in REFERENCES),
        ]
        for policy in compared(evaluation)
    ]


def detail_rows(evaluation: Evaluation) -> Rows:
    """Return each policy's RPI, gap to the best known, transport, ladle time and run time."""
    easy = [problem for problem in evaluation.problems if problem not in evaluation.headline]
    rows = [
        ["policy", "R1-R2 waiting", "RPI", "gap to best known", "optimal", "transport", "ladle time", "ms"]
    ]
    for policy in compared(evaluation):
        gap = evaluation.gap(policy)
        rows.append(
            [
                policy,
                f"{evaluation.mean(policy, problems=easy):,.2f}" if easy else "",
                f"{evaluation.rpi(policy):,.2f}",
                "" if gap is None else f"{gap:,.1f}",
                str(evaluation.optimal(policy)),
                f"{evaluation.mean(policy, 'transport'):,.0f}",
                f"{evaluation.mean(policy, 'ladle_time'):,.0f}",
                f"{1000 * evaluation.mean(policy, 'seconds'):,.1f}",
            ]
        )
    filled = [index for index in range(len(rows[0])) if rows[1][index]]
    return [[row[index] for index in filled] for row in rows]


def notes(evaluation: Evaluation) -> list[str]:
    """Return what a reader needs beside the tables."""
    firsts = [score for score in evaluation.scores if score.policy == "H13"]
    count = f"{len(firsts)} instance{'s' * (len(firsts) > 1)}"
    lines = [f"Means over {count}, in minutes; brackets are paired bootstrap 95% intervals."]
    if evaluation.headline != evaluation.problems:
        lines.append("Cuts are averaged over the problems of R3-R8, because H13 hardly waits on R1 and R2.")
    if len(evaluation.problems) == 1:
        lines.append(f"The best rule is {evaluation.best_rule(evaluation.problems[0])}.")
    else:
        lines.append(f"The {BEST_RULE} is, per problem, the best of the 15 heuristics and greedy.")
    if known := [score for score in firsts if score.best_known is not None]:
        proven = sum(score.best_known == score.known_bound for score in known)
        lines.append(f"The best known schedule is proven optimal on {proven} of {len(known)} instances.")
    for policy in evaluation.policies:
        if late := sum(score.postponement > 0 for score in evaluation.scores if score.policy == policy):
            lines.append(f"{policy} is infeasible on {late}: it starts before time 0.")
    return lines


def terminal_table(rows: Rows) -> Table:
    """Return rows as a table for `rich`."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, title in enumerate(rows[0]):
        table.add_column(Text(title), justify="right" if index else "left", overflow="fold")
    for row in rows[1:]:
        table.add_row(*map(Text, row))
    return table


def markdown_table(rows: Rows) -> str:
    """Return rows as a Markdown table."""
    rule = ["---", *["--:"] * (len(rows[0]) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:]))


def save_evaluation(evaluation: Evaluation, out: str | PathLike[str], *, html: bool = False) -> None:
    """Write `evaluation.csv`, a row per policy and instance, and `evaluation.json`, which adds the summary.

    `html` adds `evaluation.html`.
    """
    out = check_folder(out)
    header = (*Score._fields, "rpi")
    rows = [
        (*score, rpi)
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
        "best_rule": {problem: evaluation.best_rule(problem) for problem in evaluation.problems},
        "summary": {policy: _summary(evaluation, policy) for policy in compared(evaluation)},
        "scores": [dict(zip(header, row, strict=True)) for row in rows],
    }
    cells = (["" if cell is None else cell for cell in row] for row in rows)
    write_atomically(out / "evaluation.csv", csv_text(header, cells))
    write_atomically(out / "evaluation.json", json.dumps(document, indent=1, ensure_ascii=False))
    if html:
        from smcc_training.report import write_evaluation_report

        write_evaluation_report(evaluation, evaluation.samples, out / "evaluation.html")


def _summary(evaluation: Evaluation, policy: str) -> dict[str, Any]:
    cuts = {reference: evaluation.cut(policy, reference) for reference in REFERENCES}
    return {
        **{
            field: evaluation.mean(policy, field)
            for field in ("waiting", "transport", "ladle_time", "seconds")
        },
        "rpi": evaluation.rpi(policy),
        "gap": evaluation.gap(policy),
        "optimal": evaluation.optimal(policy),
        "cut": {reference: cut and cut._asdict() for reference, cut in cuts.items()},
        "record": {reference: evaluation.record(policy, reference)._asdict() for reference in REFERENCES},
    }

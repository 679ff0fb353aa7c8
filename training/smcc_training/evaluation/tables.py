"""An evaluation as tables, and the files that hold them."""

import json
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from smcc_baselines.heuristics import RULES
from smcc_env.files.atomic import check_folder, write_atomically
from smcc_env.files.schedule_file import csv_text
from smcc_training.evaluation.formatting import (
    Rows,
    format_cut,
    format_mean,
    format_run_time,
    latex_table,
    markdown_table,
    markdown_text,
)
from smcc_training.evaluation.scores import BEST_RULE, REFERENCES, Evaluation, Score

CUTS = [f"cut vs {reference} %" for reference in REFERENCES]
# The columns of the first release keep their places.
COLUMNS = (
    *Score._fields[: Score._fields.index("detour")],
    "rpi",
    *Score._fields[Score._fields.index("detour") :],
)


def compared(evaluation: Evaluation) -> list[str]:
    """Return the policies of an evaluation, and always both references."""
    return list(dict.fromkeys([*evaluation.policies, *REFERENCES]))


def _mean_and_cuts(evaluation: Evaluation, policy: str, measure: str) -> list[str]:
    cuts = (evaluation.cut(policy, reference, measure=measure) for reference in REFERENCES)
    return [format_mean(evaluation.mean(policy, measure)), *map(format_cut, cuts)]


def summary_rows(evaluation: Evaluation) -> Rows:
    """Return the short table: for each policy a row in waiting, with its run time, and one in excess."""
    rows = [["policy", "measure", "minutes", *CUTS, "ms"]]
    for policy in compared(evaluation):
        name, run_time = policy, format_run_time(evaluation.mean(policy, "seconds"))
        for measure in evaluation.measures:
            rows.append([name, measure, *_mean_and_cuts(evaluation, policy, measure), run_time])
            name = run_time = ""
    return rows


def comparison_rows(evaluation: Evaluation, measure: str = "waiting") -> Rows:
    """Return each policy's mean, cuts and records in one measure."""
    return [["policy", measure, *CUTS, *(f"W/T/L {reference}" for reference in REFERENCES)]] + [
        [
            policy,
            *_mean_and_cuts(evaluation, policy, measure),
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


def known_fields(evaluation: Evaluation, *fields: str) -> list[str]:
    """Return those of `fields` that all scores have."""
    return [each for each in fields if "excess" in evaluation.measures or each not in ("detour", "excess")]


def notes(evaluation: Evaluation) -> list[str]:
    """Return what a reader needs beside the tables."""
    firsts = [score for score in evaluation.scores if score.policy == "H13"]
    lines = [f"Means over {len(firsts)} instance{'s' * (len(firsts) > 1)}, with 95% intervals."]
    if len(firsts) == 1 and not evaluation.runs:
        lines = ["Means over 1 instance, so there are no intervals."]
    if evaluation.headline != evaluation.problems:
        lines[0] += " Cuts leave out R1 and R2."
    if "excess" in evaluation.measures:
        lines.append("Excess is ladle time above the least possible: waiting plus detours.")
    if len(evaluation.problems) == 1:
        bests = (
            f"{evaluation.best_rule(*evaluation.problems, measure=m)} in {m}" for m in evaluation.measures
        )
        lines.append(f"The {BEST_RULE} is {' and '.join(bests)}.")
    else:
        lines.append(f"The {BEST_RULE} is, per problem and measure, the best of 15 heuristics and greedy.")
    for policy in evaluation.policies:
        if (count := len(evaluation.runs.get(policy, ()))) > 1:
            lines.append(f"{policy} is the mean of {count} runs; its intervals cover seeds and instances.")
        elif count:
            lines.append(f"{policy} has one run, so its intervals cover only instances.")
        if late := evaluation.infeasible(policy):
            lines.append(f"{policy} is infeasible on {late}: it starts before time 0.")
    return lines


def save_evaluation(evaluation: Evaluation, out: str | PathLike[str], *, html: bool = False) -> None:
    """Write `evaluation.csv`, a row per policy and instance, and `evaluation.json`, which adds the summary.

    `evaluation.md` and `evaluation.tex` have the summary as tables. `html` adds `evaluation.html`.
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
    summary = summary_rows(evaluation)
    write_atomically(out / "evaluation.csv", csv_text(COLUMNS, cells))
    write_atomically(out / "evaluation.json", json.dumps(document, indent=1, ensure_ascii=False))
    write_atomically(out / "evaluation.md", _markdown(evaluation, summary))
    write_atomically(out / "evaluation.tex", latex_table(summary, notes(evaluation)))
    if html:
        from smcc_training.report import write_evaluation_report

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
        summary[_key("cut", measure)] = {name: cut and cut._asdict() for name, cut in cuts.items()}
        summary[_key("record", measure)] = {name: record._asdict() for name, record in records.items()}
    return summary


def _markdown(evaluation: Evaluation, summary: Rows) -> str:
    """Return the summary, and then all figures of the policies and of every rule."""

    def table(rows: Sequence[Sequence[str]]) -> str:
        return markdown_table([[markdown_text(name), *cells] for name, *cells in rows])

    everyone = replace(evaluation, policies=(*evaluation.policies, *RULES))
    parts = ["# Evaluation", table(summary), "\n".join(f"- {markdown_text(n)}" for n in notes(evaluation))]
    for measure in evaluation.measures:
        parts += [f"## {measure.title()}", table(comparison_rows(everyone, measure))]
    return "\n\n".join([*parts, "## Details", table(detail_rows(everyone))]) + "\n"

"""Measure, and rewrite the tables and pictures of docs/results.md and docs/paper.md."""

import argparse
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

import smcc_env
from measurements import CROWDED, FROM_RULES, MAIN, PARTS, SHORT, hong, is_kept, kept
from pages import ROOT, fill
from pictures import draw_quality_against_time, draw_schedules, draw_waiting_against_excess
from primer import draw_primer
from readme import update_readme
from recipes import RECIPES, measure_recipe
from smcc_baselines import HEURISTICS, best_known
from smcc_env.files.atomic import write_atomically
from smcc_env.files.schedule_file import csv_text
from smcc_training import Evaluation
from smcc_training.benchmarks import hardware
from smcc_training.scores.cuts import Cut
from smcc_training.scores.formatting import Rows, format_cut, format_mean, format_run_time, markdown_table
from smcc_training.scores.schedule_scores import BEST_RULE, MEASURES, REFERENCES
from smcc_training.scores.schedule_tables import total_cells

BEST_KNOWN = "best known"
BOUND = "lower bound"
CUTS = [f"{measure} vs {reference}" for measure in MEASURES for reference in REFERENCES]
BEST_RULE_CUTS = [f"{measure} vs {BEST_RULE}" for measure in MEASURES]
DOCS = ROOT / "docs"


def cuts(evaluation: Evaluation, policy: str) -> list[str]:
    """Return the cells under `CUTS`."""
    return [
        format_cut(evaluation.cut(policy, reference, measure=measure))
        for measure in MEASURES
        for reference in REFERENCES
    ]


def _without_interval(cut: Cut | None) -> str:
    return format_cut(None if cut is None else Cut.without_interval(cut.value))


def run_time(evaluation: Evaluation, policy: str, problems: list[str] | None = None) -> str:
    """Return the mean milliseconds for an instance."""
    return format_run_time(evaluation.mean(policy, "seconds", problems or evaluation.headline))


def joined(first: Evaluation, *others: Evaluation) -> Evaluation:
    """Return the policies of several evaluations as one, on the problems that all have."""
    problems = set(first.problems)
    policies = list(first.policies)
    scores = list(first.scores)
    for other in others:
        problems &= set(other.problems)
        policies += other.policies
        scores += [score for score in other.scores if score.policy in other.policies]
    return Evaluation(tuple(policies), tuple(score for score in scores if score.problem in problems))


def with_records(evaluation: Evaluation) -> Evaluation:
    """Bring the records up to date, and add the best known schedules and bounds as if they were policies."""
    instances = [instance for problem in evaluation.problems for instance in smcc_env.suite(problem)]
    records = {instance.name: best_known(instance) for instance in instances}
    scores = []
    for score in evaluation.scores:
        record = records[score.instance]
        assert record is not None
        scores.append(score._replace(best_known=record.schedule.waiting, known_bound=record.bound))
        if score.policy == "H13":  # Any policy would do, as a pattern for each instance.
            pattern = scores[-1]._replace(detour=None, excess=None)
            scores.append(pattern._replace(policy=BEST_KNOWN, waiting=record.schedule.waiting))
            scores.append(pattern._replace(policy=BOUND, waiting=record.bound))
    return replace(evaluation, scores=tuple(scores))


def summary(suite: Evaluation) -> Rows:
    """Return all four cuts of the main policies, and the cuts in waiting of the records."""
    rows = [["policy", *CUTS, "ms"]]
    for policy in ("H13", "greedy", BEST_RULE, *MAIN):
        rows.append([policy, *cuts(suite, policy), run_time(suite, policy)])
    for record in (BEST_KNOWN, BOUND):
        waiting = [format_cut(suite.cut(record, reference)) for reference in REFERENCES]
        rows.append([record, *waiting, "", "", ""])
    return rows


def against_best_rule(suite: Evaluation, policies: Iterable[str]) -> Rows:
    """Return both cuts against the best rule, and the run time."""
    rows = [["policy", *BEST_RULE_CUTS, "ms"]]
    for policy in policies:
        cells = [format_cut(suite.cut(policy, BEST_RULE, measure=measure)) for measure in MEASURES]
        rows.append([policy, *cells, run_time(suite, policy)])
    return rows


def in_minutes(suite: Evaluation, policies: Iterable[str]) -> Rows:
    """Return the minutes of an instance, and how those compare with the best rule's."""
    rows = [["policy", "waiting, minutes", f"vs {BEST_RULE}", "excess, minutes", f"vs {BEST_RULE}"]]
    for policy in policies:
        rows.append([policy, *total_cells(suite, policy, "waiting"), *total_cells(suite, policy, "excess")])
    return rows


def everyone(suite: Evaluation) -> Rows:
    """Return the rules and the optimisers in minutes, and in cuts against the best rule."""
    easy = [problem for problem in suite.problems if problem not in CROWDED]
    header = ["policy", *MEASURES, *BEST_RULE_CUTS, "R1-R2 waiting", "R1-R2 detour", "optimal"]
    return [header] + [
        [
            policy,
            *(format_mean(suite.mean(policy, measure, CROWDED)) for measure in MEASURES),
            *(_without_interval(suite.cut(policy, BEST_RULE, measure=measure)) for measure in MEASURES),
            format_mean(suite.mean(policy, "waiting", easy)),
            format_mean(suite.mean(policy, "detour", easy, measure="excess")),
            str(suite.optimal(policy)),
        ]
        for policy in (*MAIN, "cpsat", BEST_RULE, *HEURISTICS)
    ]


def _short(value: float) -> str:
    return f"{value:,.1f}" if value < 99.95 else f"{value:,.0f}"


def by_problem(suite: Evaluation) -> Rows:
    """Return the mean waiting, and for some the mean excess, on each crowded problem."""
    policies = ("H13", BEST_RULE, "pretrained", "search")
    rows = [["problem", *policies, BEST_KNOWN, BOUND, "proven"]]
    for problem in CROWDED:
        cells = [_waiting_and_excess(suite, policy, problem) for policy in policies]
        known = suite.values(BEST_KNOWN, problem)
        bound = suite.values(BOUND, problem)
        proven = np.sum(known == bound)
        rows.append([problem, *cells, _short(known.mean()), _short(bound.mean()), str(proven)])
    return rows


def _waiting_and_excess(suite: Evaluation, policy: str, problem: str) -> str:
    minutes = "/".join(_short(suite.mean(policy, measure, [problem])) for measure in MEASURES)
    if policy != BEST_RULE:
        return minutes
    rules = "/".join(suite.best_rule(problem, measure=measure) for measure in MEASURES)
    return f"{minutes} ({rules})"


def rpi(suite: Evaluation) -> Rows:
    """Return the RPI of the 15. As in the paper, R* is their best: `greedy` stands aside by repeating H13."""
    fifteen = HEURISTICS[:15]
    scores = [score for score in suite.scores if score.policy in fifteen]
    scores += [score._replace(policy="greedy") for score in scores if score.policy == "H13"]
    rules = Evaluation(fifteen, tuple(scores))
    rows = [["problem", *fifteen]]
    for problem in rules.problems:
        rows.append([problem, *(_short(rules.rpis(rule, problem).mean()) for rule in fifteen)])
    return rows


def recipes() -> dict[str, Rows]:
    """Return two tables: each recipe's cuts, longest run and run time; and its minutes."""
    rows = [["run", *CUTS, "training s", "ms"]]
    minutes = []
    for suite, seconds in map(measure_recipe, RECIPES):
        (title,) = suite.policies
        rows.append([title, *cuts(suite, title), f"{max(seconds):,.0f}", run_time(suite, title)])
        header, row = in_minutes(suite, [title])
        minutes.append(row)
    return {"recipes": rows, "recipes in minutes": [["run", *header[1:]], *minutes]}


def beyond(evaluation: Evaluation) -> Rows:
    """Return the main policies on instances beyond the suite."""
    rows = [["instances", "policy", *CUTS, "ms"]]
    for problem in evaluation.problems:
        for policy in evaluation.policies:
            row = [problem, policy]
            for measure in MEASURES:
                row.append(_without_interval(evaluation.cut(policy, "H13", [problem], measure=measure)))
                row.append(format_cut(evaluation.cut(policy, BEST_RULE, [problem], measure=measure)))
            rows.append([*row, run_time(evaluation, policy, [problem])])
    return rows


def _budgets() -> list[str]:
    """Return the policies that show what more time buys."""
    policies = ["pretrained", "pretrained@8", "pretrained@64"]
    for limit in SHORT:
        policies += [f"search, {limit}", f"{FROM_RULES}, {limit}"]
    return [*policies, "search", FROM_RULES, "cpsat"]


def tables_of(parts: Mapping[str, Evaluation]) -> dict[str, Rows]:
    """Return the tables that can be made from these parts of the measurements."""
    tables = {}
    if "suite" in parts:
        suite = with_records(parts["suite"])
        tables["summary"] = summary(suite)
        tables["in minutes"] = in_minutes(suite, ("H13", BEST_RULE, *MAIN))
        tables["by problem"] = by_problem(suite)
        tables["rpi"] = [row for row in rpi(suite) if not row[0].startswith(("S1", "S3"))]
    if {"suite", "cpsat"} <= parts.keys():
        tables["everyone"] = everyone(with_records(joined(parts["suite"], parts["cpsat"])))
    if {"suite", "cpsat", "times"} <= parts.keys():
        timed = joined(parts["suite"], parts["cpsat"], parts["times"])
        tables["budgets"] = against_best_rule(timed, _budgets())
    if "weights" in parts:
        tables["weights"] = against_best_rule(parts["weights"], parts["weights"].policies)
    if "beyond" in parts:
        tables["beyond"] = beyond(parts["beyond"])
    return tables


def write_rpi(suite: Evaluation) -> None:
    """Write the RPI on all problems, of which the page shows only some."""
    header, *rows = rpi(suite)
    plain_rows = ([cell.replace(",", "") for cell in row] for row in rows)
    write_atomically(DOCS / "rpi.csv", csv_text(header, plain_rows))


def draw_pictures(parts: Mapping[str, Evaluation]) -> None:
    """Draw the pictures, if all the parts that they show are there."""
    shown = ("suite", "cpsat", "times", "weights")
    if not all(name in parts for name in shown):
        return
    crowded = with_records(joined(*(parts[name] for name in shown)))
    draw_quality_against_time(crowded, (BEST_KNOWN, BOUND), DOCS / "quality-against-time.png")
    draw_waiting_against_excess(crowded, DOCS / "waiting-against-excess.png")
    draw_schedules(DOCS / "schedules.png")
    draw_primer(DOCS)


def main() -> None:
    all_parts = [*PARTS, "recipes"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hong", type=Path, help="a folder of Hong et al.'s files; else their table stays")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=all_parts,
        default=all_parts,
        help="measure only these parts; a table stays if it needs a part that was never measured",
    )
    arguments = parser.parse_args()

    # A part that another process has measured meanwhile counts too, so look for those last.
    for name in PARTS:
        if name in arguments.only:
            kept(name, PARTS[name])
    tables = recipes() if "recipes" in arguments.only else {}
    if arguments.hong:
        tables["hong"] = [row[1:] for row in beyond(hong(arguments.hong))]
    parts = {name: kept(name, measure) for name, measure in PARTS.items() if is_kept(name)}
    tables |= tables_of(parts)

    blocks = {name: markdown_table(rows) for name, rows in tables.items()}
    fill(DOCS / "results.md", blocks | {"hardware": f"{hardware()}."})
    fill(DOCS / "paper.md", blocks)
    update_readme()
    if "suite" in parts:
        write_rpi(parts["suite"])
    draw_pictures(parts)


if __name__ == "__main__":
    main()

"""Measure, and rewrite the manual's tables and pictures.

A table stands between `<!-- name -->` and `<!-- end -->`. The text around it is left as it is.
"""

import argparse
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

import smcc_env
from measurements import CROWDED, FROM_RULES, MAIN, PARTS, ROOT, SHORT, hong, kept
from pictures import draw_quality_against_time, draw_schedules, draw_waiting_against_excess
from primer import draw_primer
from recipes import RECIPES, measure_recipe
from smcc_baselines import HEURISTICS, best_known
from smcc_env.files.atomic import write_atomically
from smcc_training import Evaluation
from smcc_training.benchmarks import hardware
from smcc_training.scores.formatting import Rows, format_cut, format_mean, format_run_time, markdown_table
from smcc_training.scores.schedule_scores import BEST_RULE, MEASURES, REFERENCES
from smcc_training.scores.schedule_tables import total_cells

BEST_KNOWN, BOUND = "best known", "lower bound"
CUTS = [f"{measure} vs {reference}" for measure in MEASURES for reference in REFERENCES]


def cuts(
    evaluation: Evaluation, policy: str, problems: list[str] | None = None, *, intervals: bool = True
) -> list[str]:
    """Return the cuts in both measures against both references."""
    found = (evaluation.cut(policy, name, problems, measure=m) for m in MEASURES for name in REFERENCES)
    return [format_cut(cut if intervals or not cut else cut._replace(low=0, high=0)) for cut in found]


def run_time(evaluation: Evaluation, policy: str, problems: list[str] | None = None) -> str:
    """Return the mean milliseconds for an instance."""
    return format_run_time(evaluation.mean(policy, "seconds", problems or evaluation.headline))


def joined(first: Evaluation, *others: Evaluation) -> Evaluation:
    """Return the policies of several evaluations as one, on the problems that all have."""
    problems = set(first.problems).intersection(*(other.problems for other in others))
    scores = [*first.scores, *(s for other in others for s in other.scores if s.policy in other.policies)]
    policies = (policy for each in (first, *others) for policy in each.policies)
    return Evaluation(tuple(policies), tuple(score for score in scores if score.problem in problems))


def with_records(evaluation: Evaluation) -> Evaluation:
    """Bring the records up to date, and add the best known schedules and bounds as if they were policies."""
    instances = (instance for problem in evaluation.problems for instance in smcc_env.suite(problem))
    known = {each.name: record for each in instances if (record := best_known(each))}
    scores = [
        s._replace(best_known=known[s.instance].schedule.waiting, known_bound=known[s.instance].bound)
        for s in evaluation.scores
    ]
    firsts = [score._replace(detour=None, excess=None) for score in scores if score.policy == "H13"]
    scores += [s._replace(policy=BEST_KNOWN, waiting=s.best_known or 0) for s in firsts]
    scores += [s._replace(policy=BOUND, waiting=s.known_bound or 0) for s in firsts]
    return replace(evaluation, scores=tuple(scores))


def summary(suite: Evaluation, policies: Iterable[str]) -> Rows:
    """Return all four cuts with their intervals, and the run time."""
    return [["policy", *CUTS, "ms"]] + [[p, *cuts(suite, p), run_time(suite, p)] for p in policies]


def headline(suite: Evaluation) -> Rows:
    """Return the README's table, whose headings explain themselves."""
    best = "against each problem's best heuristic"
    methods = {"pretrained": "the shipped network", "search": "simulated annealing"}
    measures = (
        "waiting, against the paper's choice (H13)",
        f"waiting, {best}",
        f"waiting plus extra travel, {best}",
    )
    rows = [["method", *measures, "time for a schedule"]]
    for policy, title in methods.items():
        against_h13, waiting, _, excess = cuts(suite, policy)
        rows.append([f"{title}, `{policy}`", against_h13, waiting, excess, f"{run_time(suite, policy)} ms"])
    return rows


def in_minutes(suite: Evaluation, policies: Iterable[str]) -> Rows:
    """Return the minutes of an instance, and how those compare with the best rule's."""
    header = ["policy", *(title for m in MEASURES for title in (f"{m}, minutes", f"vs {BEST_RULE}"))]
    return [header] + [[p, *(cell for m in MEASURES for cell in total_cells(suite, p, m))] for p in policies]


def records(suite: Evaluation) -> Rows:
    """Return the cuts in waiting of the best known schedules and the bounds."""
    waiting = ([format_cut(suite.cut(record, name)) for name in REFERENCES] for record in (BEST_KNOWN, BOUND))
    return [[record, *own, "", "", ""] for record, own in zip((BEST_KNOWN, BOUND), waiting, strict=True)]


def everyone(suite: Evaluation) -> Rows:
    """Return the rules and the optimisers in minutes, and in cuts against the best rule."""
    easy = [problem for problem in suite.problems if problem not in CROWDED]
    header = ["policy", "waiting", "excess", *CUTS[1::2], "R1-R2 waiting", "R1-R2 detour", "optimal"]
    return [header] + [
        [
            policy,
            *(format_mean(suite.mean(policy, measure, CROWDED)) for measure in MEASURES),
            *cuts(suite, policy, intervals=False)[1::2],
            format_mean(suite.mean(policy, "waiting", easy)),
            format_mean(suite.mean(policy, "detour", easy, measure="excess")),
            str(suite.optimal(policy)),
        ]
        for policy in (*MAIN, "cpsat", BEST_RULE, *HEURISTICS)
    ]


def _short(value: float) -> str:
    return f"{value:,.{int(value < 99.95)}f}"


def by_problem(suite: Evaluation) -> Rows:
    """Return the mean waiting, and for some the mean excess, on each crowded problem."""
    columns = (BEST_RULE, "pretrained", "search")
    rows = [["problem", "H13", *columns, BEST_KNOWN, BOUND, "proven"]]
    for problem in CROWDED:
        known, bound = (suite.values(policy, problem) for policy in (BEST_KNOWN, BOUND))
        both = ["/".join(_short(suite.mean(p, m, [problem])) for m in MEASURES) for p in ("H13", *columns)]
        both[1] += f" ({'/'.join(suite.best_rule(problem, measure=m) for m in MEASURES)})"
        rows.append([problem, *both, _short(known.mean()), _short(bound.mean()), str(np.sum(known == bound))])
    return rows


def rpi(suite: Evaluation) -> Rows:
    """Return the RPI of the 15. As in the paper, R* is their best: `greedy` stands aside by repeating H13."""
    fifteen = HEURISTICS[:15]
    scores = [score for score in suite.scores if score.policy in fifteen]
    scores += [score._replace(policy="greedy") for score in scores if score.policy == "H13"]
    own = Evaluation(fifteen, tuple(scores))
    return [["problem", *fifteen]] + [
        [p, *(_short(own.rpis(rule, p).mean()) for rule in fifteen)] for p in own.problems
    ]


def recipes() -> dict[str, Rows]:
    """Return two tables: each recipe's cuts, longest run and run time; and its minutes."""
    rows = [["run", *CUTS, "training s", "ms"]]
    minutes = []
    for suite, seconds in map(measure_recipe, RECIPES):
        (title,) = suite.policies
        rows.append([title, *cuts(suite, title), f"{max(seconds):,.0f}", run_time(suite, title)])
        header, own = in_minutes(suite, [title])
        minutes.append(own)
    return {"recipes": rows, "recipes in minutes": [["run", *header[1:]], *minutes]}


def beyond(*evaluations: Evaluation) -> Rows:
    """Return the main policies on instances beyond the suite."""
    rows = [["instances", "policy", *CUTS, "ms"]]
    for each in evaluations:
        for problem in each.problems:
            for policy in MAIN:
                against_h13 = cuts(each, policy, [problem], intervals=False)
                figures = cuts(each, policy, [problem])
                figures[::2] = against_h13[::2]
                rows.append([problem, policy, *figures, run_time(each, policy, [problem])])
    return rows


def fill(page: Path, blocks: Mapping[str, str]) -> None:
    """Rewrite those of a page's tables that are in `blocks`."""

    def block(match: re.Match[str]) -> str:
        return f"<!-- {match[1]} -->\n{blocks[match[1]]}\n<!-- end -->" if match[1] in blocks else match[0]

    text = re.sub(r"<!-- ([\w -]+) -->\n.*?<!-- end -->", block, page.read_text("utf-8"), flags=re.DOTALL)
    write_atomically(page, text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hong", type=Path, help="a folder of Hong et al.'s files; else their table stays")
    parser.add_argument("--only", choices=PARTS, help="measure one part, and write no page")
    arguments = parser.parse_args()
    if arguments.only:
        kept(arguments.only, PARTS[arguments.only])
        return
    parts = {name: kept(name, measure) for name, measure in PARTS.items()}
    suite = with_records(joined(parts["suite"], parts["cpsat"]))
    crowded = with_records(joined(*(parts[name] for name in ("suite", "cpsat", "times", "weights"))))
    timed = [
        f"{name}{limit}"
        for limit in (*(f", {each}" for each in SHORT), "")
        for name in ("search", FROM_RULES)
    ]
    budgets = ("pretrained", "pretrained@8", "pretrained@64", *timed, "cpsat")
    tables = {
        "headline": headline(suite),
        "in minutes": in_minutes(suite, ("H13", BEST_RULE, *MAIN)),
        "summary": summary(suite, ("H13", "greedy", BEST_RULE, *MAIN)) + records(suite),
        "weights": [row[::2] + row[-1:] for row in summary(crowded, parts["weights"].policies)],
        "budgets": [row[::2] + row[-1:] for row in summary(crowded, budgets)],
        "everyone": everyone(suite),
        "by problem": by_problem(suite),
        **recipes(),
        "beyond": beyond(parts["beyond"]),
        "rpi": rpi(suite),
    }
    if arguments.hong:
        tables["hong"] = [row[1:] for row in beyond(hong(arguments.hong))]
    blocks = {name: markdown_table(rows) for name, rows in tables.items()} | {"hardware": f"{hardware()}."}
    for page in ("README.md", "docs/results.md", "docs/paper.md"):
        fill(ROOT / page, blocks)
    draw_quality_against_time(crowded, (BEST_KNOWN, BOUND), ROOT / "docs/quality-against-time.png")
    draw_waiting_against_excess(crowded, ROOT / "docs/waiting-against-excess.png")
    draw_schedules(ROOT / "docs/schedules.png")
    draw_primer(ROOT / "docs")


if __name__ == "__main__":
    main()

"""Measure, and rewrite the tables and pictures of the README, docs/results.md and docs/paper.md.

A table stands between `<!-- name -->` and `<!-- end -->`. The text around it is left as it is.
"""

import argparse
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

import smcc_env
from measurements import MAIN, PARTS, RECIPES, ROOT, SEEDS, hong, kept
from pictures import draw_quality_against_time, draw_schedules
from smcc_baselines import HEURISTICS, best_known
from smcc_env.files.atomic import write_atomically
from smcc_training import Evaluation
from smcc_training.benchmarks import hardware
from smcc_training.evaluation.scores import BEST_RULE, REFERENCES
from smcc_training.evaluation.tables import Rows, comparison_rows, detail_rows, format_cut, markdown_table

BEST_KNOWN, BOUND = "best known", "lower bound"
CUTS = ["cut vs H13 %", "cut vs best rule %"]
OPTIMISERS = ("pretrained", "search", "cpsat")


def cuts(evaluation: Evaluation, policy: str, problems: list[str] | None = None) -> list[str]:
    """Return the cuts against both references."""
    return [format_cut(evaluation.cut(policy, reference, problems)) for reference in REFERENCES]


def with_records(evaluation: Evaluation) -> Evaluation:
    """Bring the records up to date, and add the best known schedules and bounds as if they were policies."""
    instances = (instance for problem in evaluation.problems for instance in smcc_env.suite(problem))
    known = {each.name: record for each in instances if (record := best_known(each))}
    scores = [
        s._replace(best_known=known[s.instance].schedule.waiting, known_bound=known[s.instance].bound)
        for s in evaluation.scores
    ]
    firsts = [score for score in scores if score.policy == "H13"]
    scores += [s._replace(policy=BEST_KNOWN, waiting=s.best_known or 0) for s in firsts]
    scores += [s._replace(policy=BOUND, waiting=s.known_bound or 0) for s in firsts]
    return replace(evaluation, scores=tuple(scores))


def headline(suite: Evaluation) -> Rows:
    """Return the README's table."""
    rows = [["policy", *CUTS, "time an instance"]]
    for policy in ("H13", "greedy", BEST_RULE, "pretrained", "search"):
        milliseconds = 1000 * suite.mean(policy, "seconds", suite.headline)
        rows.append([policy, *cuts(suite, policy), f"{milliseconds:,.1f} ms"])
    return rows + [[record, *cuts(suite, record), ""] for record in (BEST_KNOWN, BOUND)]


def by_problem(suite: Evaluation, policies: Iterable[str], field: str = "waiting") -> Rows:
    """Return a row for each problem, with each policy's mean waiting or RPI."""

    def cell(policy: str, problem: str) -> str:
        values = suite.rpis(policy, problem) if field == "rpi" else suite.values(policy, problem)
        return f"{values.mean():,.{int(values.mean() < 99.95)}f}"

    return [["problem", *policies]] + [[p, *(cell(each, p) for each in policies)] for p in suite.problems]


def main_by_problem(suite: Evaluation) -> Rows:
    """Return the references, the optimisers and the records, by problem."""
    header, *rows = by_problem(suite, ("H13", BEST_RULE, *OPTIMISERS, BEST_KNOWN, BOUND))
    for row, problem in zip(rows, suite.problems, strict=True):
        row[2] += f" ({suite.best_rule(problem)})"
        row.append(str(np.sum(suite.values(BEST_KNOWN, problem) == suite.values(BOUND, problem))))
    return [[*header, "proven of 10"], *rows]


def cuts_by_problem(suite: Evaluation) -> Rows:
    """Return the cuts of `pretrained` and `search` on each problem of R3 to R8."""
    policies = OPTIMISERS[:2]
    header = ["problem", *(f"{policy} vs {name} %" for policy in policies for name in REFERENCES)]
    return [header] + [[p, *(c for each in policies for c in cuts(suite, each, [p]))] for p in suite.headline]


def trips(suite: Evaluation) -> Rows:
    """Return the minutes by which policies differ from each reference. R4 would drown the rest."""
    fields = ("waiting", "transport", "ladle_time")
    overloaded = [problem for problem in suite.headline if problem.endswith("R4")]
    groups = {"R3, R5-R8": [problem for problem in suite.headline if problem not in overloaded]}
    rows = [["problems", "policy", "against", "waiting", "transport", "ladle time"]]
    for title, own in (groups | {"R4": overloaded}).items():
        for policy in OPTIMISERS[:2]:
            for name in REFERENCES:
                changes = (suite.mean(policy, f, own) - suite.mean(name, f, own) for f in fields)
                rows.append([title, policy, name, *(f"{change:+,.0f}" for change in changes)])
    return rows


def sampling(suite: Evaluation) -> Rows:
    """Return one pass beside the best of N."""
    return [["policy", *CUTS, "ms"]] + [
        [policy, *cuts(suite, policy), f"{1000 * suite.mean(policy, 'seconds', suite.headline):,.0f}"]
        for policy in suite.policies
        if policy.startswith("pretrained")
    ]


def seeds(evaluation: Evaluation) -> Rows:
    """Return the cuts of each seed, and their mean and standard deviation."""
    rows = [["algorithm", "steps", "cut vs", *(f"seed {seed}" for seed in SEEDS), "mean ± deviation"]]
    for name, config in RECIPES.items():
        for reference in REFERENCES:
            own = (evaluation.cut(f"{name}-{seed}", reference) for seed in SEEDS)
            values = [100 * cut.value for cut in own if cut]
            spread = f"{np.mean(values):.1f} ± {np.std(values, ddof=1):.1f}"
            rows.append([name, f"{config.steps:,}", reference, *(f"{v:.1f}" for v in values), spread])
    return rows


def groups(evaluation: Evaluation) -> Rows:
    """Return the main policies on instances beyond the suite."""
    rows = [["instances", "policy", "waiting", *CUTS, "transport", "ladle time", "ms"]]
    for problem in evaluation.problems:
        for policy in dict.fromkeys((*MAIN[:2], evaluation.best_rule(problem), *MAIN[2:])):
            waiting, transport, ladle_time, seconds = (
                evaluation.mean(policy, field, [problem])
                for field in ("waiting", "transport", "ladle_time", "seconds")
            )
            name = policy + " (best rule)" * (policy == evaluation.best_rule(problem))
            rest = (f"{transport:,.0f}", f"{ladle_time:,.0f}", f"{1000 * seconds:,.1f}")
            rows.append([problem, name, f"{waiting:,.1f}", *cuts(evaluation, policy, [problem]), *rest])
    return rows


def by_instance(evaluation: Evaluation) -> Rows:
    """Return each file's waiting under the main policies."""
    columns = zip(*(evaluation.of(policy, "files") for policy in MAIN), strict=True)
    return [["instance", *MAIN]] + [[own[0].instance, *(f"{s.waiting:g}" for s in own)] for own in columns]


def fill(page: Path, blocks: Mapping[str, str]) -> None:
    """Rewrite those of a page's tables that are in `blocks`."""

    def block(match: re.Match[str]) -> str:
        return f"<!-- {match[1]} -->\n{blocks[match[1]]}\n<!-- end -->" if match[1] in blocks else match[0]

    text = re.sub(r"<!-- ([\w -]+) -->\n.*?<!-- end -->", block, page.read_text("utf-8"), flags=re.DOTALL)
    write_atomically(page, text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hong", type=Path, help="a folder of Hong et al.'s files; else their tables stay")
    parser.add_argument("--only", choices=PARTS, help="measure one part, and write no page")
    arguments = parser.parse_args()
    if arguments.only:
        kept(arguments.only, PARTS[arguments.only])
        return
    parts = {name: kept(name, measure) for name, measure in PARTS.items()}
    exact = (score for score in parts["cpsat"].scores if score.policy == "cpsat")
    suite = with_records(Evaluation((*parts["suite"].policies, "cpsat"), (*parts["suite"].scores, *exact)))
    listed, fifteen = replace(suite, policies=(*OPTIMISERS, *HEURISTICS)), HEURISTICS[:15]
    # As in the paper, R* is the best of the 15 alone: `greedy` stands aside by repeating H13.
    papers = [score for score in suite.scores if score.policy in fifteen]
    papers += [score._replace(policy="greedy") for score in papers if score.policy == "H13"]
    tables = {
        "headline": headline(suite),
        "comparison": comparison_rows(listed),
        "details": detail_rows(listed),
        "main by problem": main_by_problem(suite),
        "cuts by problem": cuts_by_problem(suite),
        "rules by problem": by_problem(suite, HEURISTICS),
        "trips": trips(suite),
        "sampling": sampling(suite),
        "seeds": seeds(parts["seeds"]),
        "beyond": groups(parts["beyond"]),
        "rpi": by_problem(Evaluation(fifteen, tuple(papers)), fifteen, "rpi"),
    }
    if arguments.hong:
        public = hong(arguments.hong)
        tables |= {"hong": [row[1:] for row in groups(public)], "hong by instance": by_instance(public)}
    blocks = {name: markdown_table(rows) for name, rows in tables.items()} | {"hardware": f"{hardware()}."}
    for page in ("README.md", "docs/results.md", "docs/paper.md"):
        fill(ROOT / page, blocks)
    draw_quality_against_time(suite, (BEST_KNOWN, BOUND), ROOT / "docs/quality-against-time.png")
    draw_schedules(ROOT / "docs/schedules.png")


if __name__ == "__main__":
    main()

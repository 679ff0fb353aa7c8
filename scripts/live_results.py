"""Measure, and rewrite the tables of docs/live.md and its picture. It takes a few minutes.

A table stands between `<!-- name -->` and `<!-- end -->`. The text around it is left as it is.
"""

from collections.abc import Iterator
from io import BytesIO

import numpy as np
from matplotlib.image import imsave

from measurements import ROOT
from results import fill
from smcc_baselines import heuristic
from smcc_baselines.live import Reroute
from smcc_env import generate, suite
from smcc_env.drawing.figure import draw
from smcc_env.drawing.layout import span
from smcc_env.files.atomic import write_atomically
from smcc_env.live import Outcome
from smcc_training.environments.live import day_seeds
from smcc_training.live import Simulation, get_live_policy, simulate
from smcc_training.scores.formatting import Rows, cut_in_words, format_cut, markdown_table
from smcc_training.scores.simulation import MEASURES, TITLES, Pair

S2 = [f"S2-R{number}" for number in range(1, 9)]
LEARNED = "pretrained-live"
POLICIES = ("follow", "reroute", LEARNED)
PLANNERS = ("greedy", "H13", "pretrained", "search")
ITERATIONS = 100_000
RETUNED = "reroute, tuned for it"
TUNED = {  # by scripts/tune_reroute.py
    "rough": Reroute(22.0, 0.8, 15.1, 0.6, 17.1, 1.5, 0.5),
    "baosteel": Reroute(18.1, 0.3, 14.4, 1.0, 98.8, 1.7, 1.8),
}


def figures(simulation: Simulation, pair: Pair) -> list[str]:
    """Return the means of a day."""
    return [f"{simulation.mean(pair, name):,.{int(name == 'breaks')}f}" for name in MEASURES]


def settings(simulations: dict[str, Simulation]) -> Rows:
    """Return each policy in each setting, against the rule that was tuned for that setting."""
    rows = [["setting", "policy", *TITLES, "vs the tuned rule"]]
    for setting, simulation in simulations.items():
        names = POLICIES if setting == "normal" else ("reroute", RETUNED, LEARNED)
        reference = ("greedy", names[-2])
        for name in names:
            pair = ("greedy", name)
            cut = "" if pair == reference else format_cut(simulation.cut(pair, reference))
            rows.append([setting * (name == names[0]), name, *figures(simulation, pair), cut])
    return rows


def by_problem(simulation: Simulation) -> Rows:
    """Return the cost and breaks of the rule and of the learned policy on each problem."""
    rule, learned = ("greedy", "reroute"), ("greedy", LEARNED)

    def cell(pair: Pair, problem: str) -> str:
        cost, breaks = (simulation.mean(pair, measure, [problem]) for measure in ("cost", "breaks"))
        return f"{cost:,.0f} ({breaks:.1f})"

    cuts = (simulation.cut(learned, rule, [problem]) for problem in S2)
    return [
        ["cost (breaks)", *(problem[3:] for problem in S2)],
        *([pair[1], *(cell(pair, problem) for problem in S2)] for pair in (rule, learned)),
        ["vs reroute", *(cut_in_words(cut)[0] for cut in cuts if cut)],
    ]


def planners(simulation: Simulation) -> Rows:
    """Return what each plan costs under each policy, and its cut against `greedy`'s under the same."""
    rows = [["plan", *POLICIES]]
    for plan in PLANNERS:
        cuts = (format_cut(simulation.cut((plan, name), ("greedy", name))) for name in POLICIES)
        costs = (f"{simulation.mean((plan, name)):,.0f}" for name in POLICIES)
        cells = (
            cost if plan == "greedy" else f"{cost}: {cut}" for cost, cut in zip(costs, cuts, strict=True)
        )
        rows.append([plan, *cells])
    return rows


def _habits(day: Outcome) -> Iterator[float]:
    routes, planned = day.by_charge, day.plan.by_charge
    steps = [(a, b) for charge in routes for a, b in zip(routes[charge][:-1], planned[charge], strict=False)]
    yield 100 * float(np.mean([a.device != b.device for a, b in steps]))
    yield float(
        np.mean([at_first.start - planned[charge][0].start for charge, (at_first, *_) in routes.items()])
    )
    yield float(np.mean([routes[cast.charges[0].id][-1].start - cast.start for cast in day.instance.casts]))
    yield span(day)[1] - span(day.plan)[1]


def habits() -> Rows:
    """Return what the cost does not count, on the first two days of each instance."""
    titles = ("steps moved %", "first steps start later", "casts start later", "day ends later")
    rows = [["problems", "policy", *titles]]
    for title, problems in (("R4", S2[3:4]), ("the others", S2[:3] + S2[4:])):
        plans = [heuristic("greedy").solve(each).schedule for problem in problems for each in suite(problem)]
        for name in POLICIES[1:]:
            policy = get_live_policy(name)
            days = (day for plan in plans for day in policy.play_days(plan, day_seeds(plan.instance, 2)))
            means = np.mean([list(_habits(day)) for day in days], axis=0)
            rows.append([title * (name == "reroute"), name, *(f"{mean:z.0f}" for mean in means)])
    return rows


def draw_day() -> None:
    """Draw one day under `follow` and under the learned policy: of 25 days, that with the median cut."""
    plan = heuristic("greedy").solve(generate("S1-R8", 1, split="validation")).schedule
    pairs = zip(
        *(get_live_policy(name).play_days(plan, range(25)) for name in ("follow", LEARNED)), strict=True
    )
    days = sorted(pairs, key=lambda pair: pair[1].cost() / pair[0].cost())[12]
    shown = min(span(day)[0] for day in days), max(span(day)[1] for day in days)
    panels = []
    for title, day in zip(("Following the plan", f"The same day under {LEARNED}"), days, strict=True):
        canvas = draw(day, title, (12.8, 5.4), shown)
        canvas.draw()
        panels.append(np.asarray(canvas.buffer_rgba())[:, :, :3])
    picture = BytesIO()
    imsave(picture, np.vstack(panels), format="png")
    write_atomically(ROOT / "docs/live.png", picture.getvalue())


def main() -> None:
    """Simulate, and fill in the page."""
    baosteel = {"day": [generate("day", seed, plant="baosteel", split="suite") for seed in range(10)]}
    normal = simulate(S2, PLANNERS, iterations=ITERATIONS, progress=True)
    simulations = {
        "normal": normal,
        "rough": simulate(S2, policies={LEARNED: LEARNED, RETUNED: TUNED["rough"]}, delays="rough"),
        "baosteel": simulate(baosteel, policies={LEARNED: LEARNED, RETUNED: TUNED["baosteel"]}),
    }
    tables = {
        "settings": settings(simulations),
        "by problem": by_problem(normal),
        "planners": planners(normal),
        "habits": habits(),
    }
    fill(ROOT / "docs/live.md", {name: markdown_table(rows) for name, rows in tables.items()})
    draw_day()


if __name__ == "__main__":
    main()

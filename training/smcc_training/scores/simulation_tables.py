"""A simulation in tables and sentences, for the terminal and the page alike."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from functools import partial

from smcc_env import Instance
from smcc_env.drawing.layout import span
from smcc_env.files.table import listed
from smcc_env.live import Outcome, Scenario, Terms
from smcc_env.primitives.live import assumed_departures
from smcc_env.units import format_moment
from smcc_training.scores.advice import advice_rows
from smcc_training.scores.day_scores import LONGEST_WAIT, DayScores, Pair, measures_of
from smcc_training.scores.formatting import Rows, format_cut, format_mean, on_runs, terminal_table

TITLES = {
    "cost": "cost",
    "waiting": "waiting",
    "detour": "detour",
    "caster_delay": "delay",
    "lateness": "lateness",
    "breaks": "breaks",
    "unbroken": "unbroken",
    "ladle_time": "ladle time",
    LONGEST_WAIT: "longest wait",
}
WITHOUT_LATENESS = ("cost", "waiting", "detour", "caster_delay", "breaks")
LONG_WAIT = 60
WORST_CASTS = 5
MOST_UNMET = 5


def as_text(simulation: DayScores) -> str:
    """Return all tables and notes."""
    return "\n\n".join([*map(terminal_table, tables(simulation).values()), "\n".join(notes(simulation))])


def tables(simulation: DayScores, casts: int | None = WORST_CASTS) -> dict[str, Rows]:
    """Return the tables that a simulation has, in the order of reading, with so many of the casts."""
    by_name = {}
    if simulation.advice:
        by_name["advice"] = advice_rows(simulation.advice)
    by_name["summary"] = _summary_rows(simulation)
    if "lateness" in measures_of(simulation):
        by_name["parts"] = _part_rows(simulation)
    if simulation.delays:
        by_name["differences"] = _difference_rows(simulation)
    if LONGEST_WAIT in measures_of(simulation):
        by_name["waits"] = _wait_rows(simulation)
    if simulation.risks:
        by_name["risks"] = _risk_rows(simulation, casts)
    return by_name


def policy_title(simulation: DayScores, policy: str) -> str:
    """Return a policy's name, with a mark if it saw the future."""
    return f"{policy} (sees the future)" if policy in simulation.clairvoyants else policy


def title_of(simulation: DayScores, pair: Pair) -> str:
    """Return a pair's name: that of its policy, after that of its plan if there are several."""
    plan, policy = pair
    title = policy_title(simulation, policy)
    has_several_plans = len({plan for plan, _ in simulation.pairs}) > 1
    return f"{plan} + {title}" if has_several_plans else title


def long_wait_share(simulation: DayScores, pair: Pair) -> float:
    """Return the share of the days on which some ladle waits for more than `LONG_WAIT`."""
    plan, policy = pair
    shares = [
        (simulation.values((plan, run), problem, LONGEST_WAIT) > LONG_WAIT).mean()
        for run in simulation.runs.get(policy, [policy])
        for problem in simulation.problems
    ]
    return float(sum(shares) / len(shares))


def _figure(simulation: DayScores, pair: Pair, measure: str) -> str:
    value = simulation.mean(pair, measure)
    if measure == "breaks":
        return f"{value:z.2f}" if simulation.delays else f"{value:z.0f}"
    return f"{value:.0%}" if measure == "unbroken" else format_mean(value)


def _figure_rows(simulation: DayScores, corner: str, measures: Sequence[str]) -> Rows:
    rows = [[corner, *(TITLES[measure] for measure in measures)]]
    for pair in simulation.pairs:
        rows.append(
            [title_of(simulation, pair), *(_figure(simulation, pair, measure) for measure in measures)]
        )
    return rows


def _summary_rows(simulation: DayScores) -> Rows:
    """With lateness there are too many parts for one line, so that they get a table of their own."""
    measures = ["cost", "waiting", "breaks"] if "lateness" in measures_of(simulation) else [*WITHOUT_LATENESS]
    if simulation.delays:
        measures.append("unbroken")
    header, *rows = _figure_rows(simulation, "policy", measures)
    header.append(f"vs {simulation.against}")
    for pair, row in zip(simulation.pairs, rows, strict=True):
        is_reference = pair == simulation.reference
        row.append("" if is_reference else format_cut(simulation.cut(pair, simulation.reference)))
    return [header, *rows]


def _part_rows(simulation: DayScores) -> Rows:
    return _figure_rows(
        simulation, "minutes", ["waiting", "detour", "caster_delay", "lateness", "ladle_time"]
    )


def _wait_rows(simulation: DayScores) -> Rows:
    header, *rows = _figure_rows(simulation, "of one ladle", [LONGEST_WAIT])
    if simulation.delays:
        header.append("days with one above an hour")
        for pair, row in zip(simulation.pairs, rows, strict=True):
            row.append(f"{long_wait_share(simulation, pair):.0%}")
    return [header, *rows]


def _difference_rows(simulation: DayScores) -> Rows:
    """Return by how much each pair lies above the reference, with half the width of the paired interval."""
    has_lateness = "lateness" in measures_of(simulation)
    measures = ("cost", "waiting", "lateness", "breaks") if has_lateness else WITHOUT_LATENESS
    rows = [["difference", *(TITLES[measure] for measure in measures)]]
    for pair in simulation.pairs:
        if pair != simulation.reference:
            cells = [_difference_cell(simulation, pair, measure) for measure in measures]
            rows.append([title_of(simulation, pair), *cells])
    return rows


def _difference_cell(simulation: DayScores, pair: Pair, measure: str) -> str:
    value, low, high = simulation.difference(pair, simulation.reference, measure)
    digits = 2 if measure == "breaks" else 0
    cell = f"{value:+z,.{digits}f}"
    return f"{cell} ± {high - value:,.{digits}f}" if high > low else cell


def _risk_rows(simulation: DayScores, most: int | None) -> Rows:
    return [["cast at risk", "caster", "chance of a break", "lateness", "ends late"]] + [
        [cast, caster, f"{chance:.0%}", format_mean(lateness), format_mean(ends_late)]
        for cast, caster, chance, lateness, ends_late in simulation.risks[simulation.pairs[0]][:most]
    ]


def notes(simulation: DayScores) -> list[str]:
    """Return what a reader needs beside the tables."""
    first_days = next(iter(simulation.samples.values()))
    leading = title_of(simulation, simulation.pairs[0])
    lines = list(_on_the_advice(simulation, simulation.advice, leading)) if simulation.advice else []
    if simulation.env:
        lines.append(f"The environment is {simulation.env}.")
    lines.append(_on_the_cost(first_days[simulation.reference].terms))
    if simulation.delays is None:
        plan, policy = simulation.reference
        lines.append(f"The cut in cost is against {policy} on the plan {plan}.")
        lines += _unmet(first_days[simulation.reference].scenario, list(first_days.values()))
    else:
        lines += _on_drawn_days(simulation)
    if simulation.known:
        lines.append(_on_known_breakdowns(simulation.known, first_days[simulation.reference].instance))
        lines += _unmet(simulation.known, list(first_days.values()))
    for group, runs in simulation.runs.items():
        lines.append(on_runs(group, len(runs)))
    if simulation.risks:
        lines.append(f"The casts are those under {leading}. A cast's lateness is summed over its charges.")
    for plan, rule in simulation.tunings.items():
        settings = f"{type(rule).__name__}{astuple(rule)}"
        lines.append(f"For the plan {plan}, {simulation.against} is {settings}, tuned on other days.")
    return lines


def _on_the_advice(simulation: DayScores, advice: Outcome, leading: str) -> Iterator[str]:
    assert advice.so_far is not None
    supposing = "the scenario comes true" if simulation.delays is None else "nothing more goes wrong"
    yield f"The list of what to do is that of {leading}, if {supposing}."
    if simulation.best_first:
        days = "on this day" if simulation.delays is None else "on these days"
        yield f"No policy was named, and {leading} did best {days}."
    if assumed_departures(advice):
        yield "A ladle that is assumed sent should have left by now. No log shows that, so check where it is."
    yield f"Now is {format_moment(advice.so_far.now, advice.instance.origin)}. Totals are the whole day's."


def _on_known_breakdowns(known: Scenario, instance: Instance) -> str:
    moment = partial(format_moment, origin=instance.origin)
    windows = [
        f"{device} from {moment(start)} to {moment(end)}"  # type: ignore[arg-type]
        for device, windows in known.breakdowns.items()
        for start, end in windows
    ]
    if not windows:
        return "The scenario has no breakdown to keep, so all is drawn."
    return f"Every day has the scenario's {listed('breakdown', windows)}. All else is drawn."


def _on_the_cost(terms: Terms) -> str:
    parts = "waiting + detour + delay of casters"
    if terms.lateness_weight == 1:
        parts += " + lateness"
    elif terms.lateness_weight:
        parts += f" + {terms.lateness_weight:g} x lateness"
    return f"Cost is {parts}, in minutes, + {terms.break_cost:g} a break."


def _on_drawn_days(simulation: DayScores) -> Iterator[str]:
    plan, policy = simulation.reference
    scores = [score for score in simulation.scores if (score.plan, score.policy) == simulation.reference]
    instances = len({(score.problem, score.instance) for score in scores})
    days = len(scores) // instances
    drawn = f"{days} days" if days > 1 else "1 day"
    for_each = f" for each of {instances} instances" if instances > 1 else ""
    yield f"Means over {drawn} of {simulation.delays} delays{for_each}."
    yield "Unbroken is the chance of a day without a break."
    if len(simulation.problems) > 1:
        yield "In the cut each problem counts the same. In minutes, the most crowded count most."
    paired = ", on the same days, with 95% intervals" if len(scores) > 1 else ""
    yield f"Cuts and differences are against {policy} on the plan {plan}{paired}."
    if any(_intervals_disagree(simulation, pair) for pair in simulation.pairs):
        yield "A cut and its difference in cost disagree on whether they are clear of 0. Play more --days."
    if simulation.validated:
        yield f"To save time, only the first {simulation.validated} of an instance's days were validated."


def _intervals_disagree(simulation: DayScores, pair: Pair) -> bool:
    """The interval of a cut allows for rare dear days, and that of a difference does not."""
    cut = simulation.cut(pair, simulation.reference)
    if cut is None or len(simulation.problems) > 1:  # Over several problems, they weigh the days differently.
        return False
    difference = simulation.difference(pair, simulation.reference)
    return (cut.low <= 0 <= cut.high) != (difference.low <= 0 <= difference.high)


def _unmet(scenario: Scenario, outcomes: list[Outcome]) -> list[str]:
    """Point out the breakdowns that changed nothing for their time alone: most are slips of the pen."""
    spans = [span(outcome) for outcome in outcomes]
    first = min(start for start, _ in spans)
    last = max(end for _, end in spans)
    moment = partial(format_moment, origin=outcomes[0].instance.origin)
    lines = [
        f"The breakdown of {device} from {moment(start)} misses the day, "  # type: ignore[arg-type]
        f"which runs from {moment(first)} to {moment(last)}."
        for device, windows in scenario.breakdowns.items()
        for start, end in windows
        if end <= first or start >= last  # type: ignore[operator]
    ]
    if len(lines) > MOST_UNMET:
        return [*lines[:MOST_UNMET], f"So do {len(lines) - MOST_UNMET:,} more."]
    return lines

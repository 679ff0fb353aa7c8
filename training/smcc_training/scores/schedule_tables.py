"""An evaluation's summary as tables and notes, for the terminal, the files and the report."""

from smcc_training.scores.cuts import Cut
from smcc_training.scores.formatting import Rows, format_cut, format_mean, format_run_time, on_runs
from smcc_training.scores.schedule_scores import BEST_RULE, REFERENCES, ScheduleScores


def compared(evaluation: ScheduleScores) -> list[str]:
    """Return the policies of an evaluation, and always both references."""
    return list(dict.fromkeys([*evaluation.policies, *REFERENCES]))


def pooled(evaluation: ScheduleScores) -> tuple[str, ...]:
    """Return the problems whose minutes stand beside the cuts: the same ones, if there are any."""
    return evaluation.headline or evaluation.problems


def known_fields(evaluation: ScheduleScores, *fields: str) -> list[str]:
    """Return those of `fields` that all scores have."""
    if "excess" in evaluation.measures:
        return list(fields)
    return [field for field in fields if field not in ("detour", "excess")]


def pooled_cut(evaluation: ScheduleScores, policy: str, reference: str, measure: str) -> Cut | None:
    """Return the share of the reference's total minutes that a policy saves. It has no interval."""
    ours = evaluation.mean(policy, measure, pooled(evaluation))
    theirs = evaluation.mean(reference, measure, pooled(evaluation))
    if theirs == 0:
        return None
    return Cut.without_interval(1 - ours / theirs)


def cut_cells(evaluation: ScheduleScores, policy: str, measure: str) -> list[str]:
    """Return a policy's cuts against both references."""
    return [format_cut(evaluation.cut(policy, reference, measure=measure)) for reference in REFERENCES]


def total_cells(evaluation: ScheduleScores, policy: str, measure: str) -> list[str]:
    """Return a policy's minutes an instance, and how they compare with the best rule's."""
    minutes = evaluation.mean(policy, measure, pooled(evaluation))
    return [format_mean(minutes), format_cut(pooled_cut(evaluation, policy, BEST_RULE, measure))]


def tables(evaluation: ScheduleScores) -> list[Rows]:
    """Return the table of cuts, if a problem has any, and that of minutes."""
    if not evaluation.headline:
        return [_minute_rows(evaluation)]
    return [_cut_rows(evaluation), _minute_rows(evaluation)]


def _cut_rows(evaluation: ScheduleScores) -> Rows:
    rows = [["by problem", "measure", *(f"vs {reference}" for reference in REFERENCES)]]
    for policy in compared(evaluation):
        for measure in evaluation.measures:
            title = policy if measure == evaluation.measures[0] else ""
            rows.append([title, measure, *cut_cells(evaluation, policy, measure)])
    return rows


def _minute_rows(evaluation: ScheduleScores) -> Rows:
    header = ["in minutes"]
    for measure in evaluation.measures:
        header += [measure, f"vs {BEST_RULE}"]
    rows = [[*header, "ms"]]
    for policy in compared(evaluation):
        row = [policy]
        for measure in evaluation.measures:
            row += total_cells(evaluation, policy, measure)
        seconds = evaluation.mean(policy, "seconds", pooled(evaluation))
        rows.append([*row, format_run_time(seconds)])
    return rows


def notes(evaluation: ScheduleScores) -> list[str]:
    """Return what a reader needs beside the tables."""
    lines = [_note_on_instances(evaluation)]
    if len(evaluation.headline) > 1:
        lines.append("By problem, each problem counts the same. In minutes, crowded ones count most.")
    if "excess" in evaluation.measures:
        lines.append("Excess is ladle time above the least possible: waiting plus detours.")
    lines.append(_note_on_best_rule(evaluation))
    for policy in evaluation.policies:
        lines += _notes_on_policy(evaluation, policy)
    return lines


def _note_on_instances(evaluation: ScheduleScores) -> str:
    counts = [len(evaluation.of("H13", problem)) for problem in pooled(evaluation)]
    instances = "1 instance" if sum(counts) == 1 else f"{sum(counts)} instances"
    only_seeds_vary = max(counts) == 1 and bool(evaluation.runs)
    if min(counts) > 1 or only_seeds_vary:
        note = f"Means over {instances}, with 95% intervals."
    elif len(counts) == 1:
        note = f"Means over {instances}, so there are no intervals."
    else:
        note = f"Means over {instances}. A problem has only one, so there are no intervals."
    if pooled(evaluation) != evaluation.problems:
        note += " R1 and R2 are left out."
    return note


def _note_on_best_rule(evaluation: ScheduleScores) -> str:
    if len(evaluation.problems) > 1:
        return f"The {BEST_RULE} is, per problem and measure, the best of 15 heuristics and greedy."
    (problem,) = evaluation.problems
    bests = [
        f"{evaluation.best_rule(problem, measure=measure)} in {measure}" for measure in evaluation.measures
    ]
    return f"The {BEST_RULE} is {' and '.join(bests)}."


def _notes_on_policy(evaluation: ScheduleScores, policy: str) -> list[str]:
    lines = []
    if policy in evaluation.runs:
        lines.append(on_runs(policy, len(evaluation.runs[policy])))
    if infeasible := evaluation.infeasible(policy):
        lines.append(f"{policy} is infeasible on {infeasible}: it starts before time 0.")
    return lines

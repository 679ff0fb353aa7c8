"""Say what `smcc plan` has changed, in the terminal and on its page alike."""

from smcc_baselines import CastPlan
from smcc_env import Cast
from smcc_env.problem.open_plan import OpenCast, OpenPlan
from smcc_env.problem.plan_validator import validate_plan
from smcc_env.problem.strain import longest_wait
from smcc_env.units import format_minutes, format_moment, seconds
from smcc_training.scores.formatting import Rows


def moves_table(plan: OpenPlan, found: CastPlan) -> Rows:
    """Return a header, and a row for each cast that has moved or had no place."""
    rows = [["cast", "caster", "planned start", "new start", "moved by"]]
    for given, cast in _changed(plan, found):
        caster = cast.caster if given.caster in (None, cast.caster) else f"{given.caster} to {cast.caster}"
        planned = "-" if given.start is None else format_moment(given.start, plan.origin)
        rows.append([cast.id, caster, planned, format_moment(cast.start, plan.origin), _shift(given, cast)])
    return rows


def plan_notes(plan: OpenPlan, found: CastPlan) -> list[str]:
    """Return sentences on the casts, the waiting before and after, and the cost."""
    schedule = found.schedule
    changed = len(_changed(plan, found))
    was_complete = all(cast.caster is not None and cast.start is not None for cast in plan.casts)
    notes = [f"{'Moved' if was_complete else 'Placed or moved'} {changed:,} of {len(plan.casts):,} casts."]
    waiting = format_minutes(schedule.waiting)
    if found.before:
        notes.append(f"Waiting: {format_minutes(found.before.waiting)} min before, {waiting} min after.")
        notes.append(f"Longest wait before: {longest_wait(found.before)}.")
        notes.append(f"Longest wait after: {longest_wait(schedule)}.")
        notes += _broken_before(plan, found)
    else:
        notes.append(f"Waiting: {waiting} min. Longest wait: {longest_wait(schedule)}.")
        if was_complete:
            notes.append("As given, casts overlap on a caster, so there is no waiting to compare with.")
    if plan.rules.earliest:
        notes.append(f"Nothing starts before {format_moment(plan.rules.earliest, plan.origin)}.")
    parts = [
        f"{plan.rules.waiting_weight:g} x {waiting} waiting",
        f"{format_minutes(found.earliness)} early",
        f"{format_minutes(found.tardiness)} late",
    ]
    return [*notes, f"Cost: {format_minutes(found.cost)} = {' + '.join(parts)}."]


def _changed(plan: OpenPlan, found: CastPlan) -> list[tuple[OpenCast, Cast]]:
    pairs = zip(plan.casts, found.schedule.instance.casts, strict=True)
    return [
        (given, cast) for given, cast in pairs if (given.caster, given.start) != (cast.caster, cast.start)
    ]


def _shift(given: OpenCast, cast: Cast) -> str:
    if given.start is None or given.start == cast.start:
        return "-"
    minutes = (seconds(cast.start) - seconds(given.start)) / 60
    return f"{'+' if minutes > 0 else ''}{format_minutes(minutes)} min"


def _broken_before(plan: OpenPlan, found: CastPlan) -> list[str]:
    """Name one case of each limit that made casts move, but for the longest wait, which is shown anyway."""
    assert found.before
    first_cases: dict[str, str] = {}
    for violation in validate_plan(plan, found.before):
        if violation.constraint != "longest wait":
            first_cases.setdefault(violation.constraint, violation.message)
    return [f"As given, {message}." for message in first_cases.values()]

"""Settle the times of a log that only seem to contradict each other: forecasts, and clocks that disagree."""

from collections.abc import Collection, Mapping

from smcc_env.files.errors import remark
from smcc_env.files.so_far_file import Started
from smcc_env.live.past.faults import successions
from smcc_env.problem.instance import Instance
from smcc_env.units import format_minutes, seconds

_TOO_MUCH = 180
"""The seconds from which a contradiction is no longer put down to the clocks."""


def without_forecasts(
    logged: Mapping[str, Started], running: Collection[str], now: float, source: str
) -> dict[str, Started]:
    """Drop the ends to come of the rows that are said to be running. That may be said of a whole charge."""
    rows = dict(logged)
    last_steps = {row.charge: row.step for row in sorted(logged.values(), key=lambda row: row.step)}
    remarks = []
    for place, row in logged.items():
        if place not in running or row.end is None:
            continue
        if row.end > now:
            rows[place] = row._replace(end=None)
            remarks.append(f"{place} is running, so its end is taken for a forecast")
        elif row.step == last_steps[row.charge]:
            remarks.append(f"{place} is said to be running, but is taken to have ended, since it has an end")
    remark(source, remarks)
    return rows


def reconciled(
    instance: Instance, logged: Mapping[str, Started], now: float, source: str
) -> dict[str, Started]:
    """Return the rows, with the times just after `now` at `now`, and no end just after the next start."""
    rows = dict(logged)
    remarks = []
    for place, row in logged.items():
        if _is_just_after(row.start, now) and row.end is None:
            rows[place] = row._replace(start=now)
            remarks.append(f"{place} starts {_gap(row.start, now)} after now, and is taken to start now")
        elif row.end is not None and _is_just_after(row.end, now) and row.start < now:
            rows[place] = row._replace(end=now)
            remarks.append(f"{place} ends {_gap(row.end, now)} after now, and is taken to end now")

    places = {(row.charge, row.step): place for place, row in rows.items()}
    for before, after in successions(instance, rows):
        if before not in places or after not in places:
            continue
        first = rows[places[before]]
        start = rows[places[after]].start
        if first.end is not None and _is_just_after(first.end, start) and first.start < start:
            rows[places[before]] = first._replace(end=start)
            overlap = f"{places[before]} and {places[after]} overlap by {_gap(first.end, start)}"
            remarks.append(
                f"{overlap}, so step {first.step} of {first.charge} is taken to end that much sooner"
            )
    remark(source, remarks)
    return rows


def _is_just_after(minute: float, limit: float) -> bool:
    return 0 < seconds(minute) - seconds(limit) < _TOO_MUCH


def _gap(later: float, earlier: float) -> str:
    return f"{format_minutes(later - earlier)} min"

"""Refuse a log whose times were read, but probably not as they are meant."""

import re
from collections.abc import Sequence
from functools import partial
from statistics import median

from smcc_env.files import words
from smcc_env.files.headings import is_ignored, is_one_of, notes
from smcc_env.files.moments import split_moment, with_colons
from smcc_env.files.operation_rows import Entry, casting_starts
from smcc_env.files.plan_clock import WHOLE_DAY, PlanClock
from smcc_env.files.spelling import MINUTES
from smcc_env.files.table import Table, attempt
from smcc_env.problem.instance import Instance
from smcc_env.units import format_moment, seconds

_HOUR = 3600
_DATE_HEADINGS = f"{words.USUAL['date']}, {words.RARER['date']}, day, production date, shift date"
_PRODUCTION_DAY = range(-6 * _HOUR, 36 * _HOUR)
"""The seconds from its midnight in which a plant may still count an operation to a date."""
_NEAR_ITS_CASTING = 4 * _HOUR
_FAR_FROM_ITS_CASTING = 6 * _HOUR


def check_dates(table: Table, instance: Instance, entries: Sequence[Entry]) -> None:
    """Compare a column of dates with the days on which the plan puts the clock times beside it."""
    for at in table.unread():
        if is_one_of(table.header.at(at), _DATE_HEADINGS) and not is_ignored(table.header.at(at)):
            table.add_column(f"date {at}", at)
            _check_column(table, instance, entries, at)


def _check_column(table: Table, instance: Instance, entries: Sequence[Entry], at: int) -> None:
    midnights = [_midnight(row.at(at)) for row in table.rows]
    clock = PlanClock(instance, midnights)
    on_its_date = []
    for row, entry, text in zip(table.rows, entries, midnights, strict=True):
        start = split_moment(row.cells["start"])
        midnight = attempt(clock.read, text)
        if not start or start.date or not midnight or not midnight.dated:
            continue
        since_midnight = seconds(entry.start) - midnight.second
        if since_midnight not in _PRODUCTION_DAY:
            fitting = format_moment(entry.start, instance.origin)
            cause = f"{row.at(at).strip()} is too far from the plan, by which this start is {fitting}"
            table.report(row, at, f"{cause}; check the date")
            return
        on_its_date.append(0 <= since_midnight < WHOLE_DAY)
    if on_its_date and not any(on_its_date):
        fitting = format_moment(entries[0].start, instance.origin)
        table.doubt(table.header, at, f"is a day off the plan, by which the first row starts at {fitting}")


def _midnight(text: str) -> str:
    moment = split_moment(text)
    return f"{moment.date if moment else text.strip()} 00:00"


def check_colons(table: Table, instance: Instance, entries: Sequence[Entry]) -> None:
    """Report starts such as 1943 or 19.43, if they fit the plan as clock times and not as minutes."""
    if not entries or notes(table.heading("start")) & MINUTES:
        return
    clock = PlanClock(instance)
    castings = {charge: second for (charge, _), second in casting_starts(instance).items()}
    as_minutes = []
    as_clock_times = []
    for row, entry in zip(table.rows, entries, strict=True):
        digits = re.sub(r"(?<=\d)[.,](?=\d\d$)", "", row.cells["start"].strip())
        clock_time = attempt(partial(with_colons, digits=4 if len(digits) <= 4 else 6), digits)
        reading = attempt(clock.read, clock_time or "")
        if reading is None:
            return
        casting = castings[entry.charge]
        as_minutes.append(abs(seconds(entry.start) - casting))
        as_clock_times.append(abs(reading.nearest(casting) - casting))
    if median(as_clock_times) < _NEAR_ITS_CASTING and median(as_minutes) > _FAR_FROM_ITS_CASTING:
        cause = "these look like clock times without a colon"
        table.report(table.header, "start", f"{cause}; write 08:30, or add (hhmm) or (min) to the headings")

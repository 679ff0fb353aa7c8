"""A Gantt chart for the terminal."""

from string import ascii_uppercase
from textwrap import wrap
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size

from smcc_env.drawing.layout import (
    breakdowns,
    breaks,
    diversions,
    downtime,
    one_line,
    outcome_of,
    span,
    ticks,
    totals,
)
from smcc_env.errors import InputError
from smcc_env.problem.instance import Instance
from smcc_env.problem.schedule import Schedule

LEAST_WIDTH = 40
KEY = "a letter per cast, its case alternating by charge; ~ waiting; # downtime"
OUTCOME_KEY = f"{KEY}; % breakdown; ! cast break"

_Lane = list[str]
"""A character for each column."""


class _Scale(NamedTuple):
    """Spreads the minutes from `first` to `last` over so many columns."""

    first: float
    last: float
    columns: int

    def column(self, minute: float) -> int:
        return round((minute - self.first) / (self.last - self.first) * self.columns)

    def paint(self, lane: _Lane, start: float, end: float, mark: str) -> None:
        """Fill the columns between two minutes, and at least one."""
        left = min(self.column(start), self.columns - 1)
        right = max(self.column(end), left + 1)
        for index in range(left, right):
            lane[index] = mark


def gantt_text(schedule: Schedule, *, width: int = 100) -> str:
    """Draw a Gantt chart for the terminal.

    Args:
        schedule: A whole schedule, or that of an unfinished episode.
        width: The most columns that a line may take.

    Returns:
        The chart, with a line for each device and a line for waiting.

    Raises:
        InputError: If `width` is below 40.
    """
    if width < LEAST_WIDTH:
        raise InputError(f"width {width}: a chart needs at least {LEAST_WIDTH} columns")
    instance = schedule.instance
    names = [one_line(device, 10) for device in instance.plant.type_of] + ["waiting"]
    margin = max(map(cell_len, names))
    first, last = span(schedule)
    scale = _Scale(first, last, columns=width - margin - len(" ||"))
    lanes = [*_device_lanes(schedule, scale), _waiting_lane(schedule, scale)]

    lines = [one_line(instance.name, width // 2)]
    lines += wrap(", ".join(totals(schedule)), width)
    for name, lane in zip(names, lanes, strict=True):
        lines.append(f"{set_cell_size(name, margin)} |{''.join(lane)}|")
    lines.append(" " * (margin + 2) + _axis(instance, scale))
    key = OUTCOME_KEY if outcome_of(schedule) else KEY
    if diversions(schedule):
        key += "; > ladle diverted"
    lines += wrap(key, width)
    return "\n".join(lines)


def _device_lanes(schedule: Schedule, scale: _Scale) -> list[_Lane]:
    lanes = {device: [" "] * scale.columns for device in schedule.instance.plant.type_of}
    for device, lane in lanes.items():
        for start, end in downtime(schedule.instance, device, scale.first, scale.last):
            scale.paint(lane, start, end, "#")
        for start, end in breakdowns(schedule, device, scale.first, scale.last):
            scale.paint(lane, start, end, "%")
    marks = _marks(schedule)
    for op in schedule.operations:
        scale.paint(lanes[op.device], op.start, op.end, marks[op.charge])
    for caster, start, end in breaks(schedule):
        scale.paint(lanes[caster], start, end, "!")
    for device, minute in diversions(schedule):
        scale.paint(lanes[device], minute, minute, ">")
    return list(lanes.values())


def _waiting_lane(schedule: Schedule, scale: _Scale) -> _Lane:
    lane = [" "] * scale.columns
    for op in schedule.operations:
        if op.waiting > 0:
            scale.paint(lane, op.start - op.waiting, op.start, "~")
    return lane


def _axis(instance: Instance, scale: _Scale) -> str:
    """Return a line of the time labels that fit."""
    axis = ""
    for minute, label in ticks(instance, scale.first, scale.last, scale.columns // 12).items():
        mark = "^" + label.partition("\n")[0]
        column = scale.column(minute)
        if len(axis) <= column <= scale.columns + 1 - len(mark):
            axis = axis.ljust(column) + mark
    return axis


def _marks(schedule: Schedule) -> dict[str, str]:
    """Return the letter of each charge."""
    marks = {}
    for number, cast in enumerate(schedule.instance.casts):
        letter = ascii_uppercase[number % len(ascii_uppercase)]
        for position, charge in enumerate(cast.charges):
            marks[charge.id] = letter.lower() if position % 2 else letter
    return marks

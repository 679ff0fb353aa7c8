"""The Gantt chart in Matplotlib, drawn without pyplot and so without global state."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import accumulate

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from rich.cells import cell_len

from smcc_env.drawing.fonts import Style, drawable, plain
from smcc_env.drawing.layout import (
    breakdowns,
    breaks,
    cast_colours,
    diversions,
    downtime,
    outcome_of,
    span,
    ticks,
    totals,
)
from smcc_env.problem.schedule import Operation, Schedule
from smcc_env.units import seconds

INK = "#1f2933"
MUTED = "#66727f"
GRID = "#dfe3e8"
BAND = "#f4f6f8"
RED = "#d62f3a"
AMBER = "#e07b00"
DOWNTIME: Style = {"facecolor": "#e4e7eb", "edgecolor": "#9aa5b1", "hatch": "/////", "linewidth": 0}
BREAKDOWN: Style = {"facecolor": "#52606d", "edgecolor": "white", "hatch": "xxxx", "linewidth": 0}
BREAK: Style = {
    "marker": "X",
    "color": RED,
    "markeredgecolor": "white",
    "markersize": 10,
    "linewidth": 0,
}
DIVERSION: Style = BREAK | {"marker": "D", "color": AMBER, "markersize": 7}
WAITING: Style = {"facecolor": RED, "alpha": 0.8, "linewidth": 0}

# The top and the bottom of a box within its lane, whose centre is 0.
BAR = (-0.38, 0.24)
STRIP = (0.29, 0.43)
LANE = (-0.5, 0.5)
BAR_CENTRE = sum(BAR) / 2

# In inches: the heights of the chart's parts from top to bottom, without the lanes, and the right margin.
HEADER = 0.9
GAP = 0.15
QUEUE = 0.65
FOOTER = 0.55
RIGHT = 0.4

LABEL = 6.5
"""The font size of a name on a bar, in points."""
CHARACTER = 0.64
"""The width of a character, as a share of the font size."""
POINTS_PER_INCH = 72


def _header(schedule: Schedule) -> float:
    """A day that was carried out has more totals and a longer key, which then need a line each."""
    return HEADER + 0.18 if outcome_of(schedule) else HEADER


def size_for(schedule: Schedule) -> tuple[float, float]:
    """Return a width and height in inches that suit the number of operations and devices."""
    busiest = max(Counter(op.device for op in schedule.operations).values(), default=0)
    width = min(max(12, 0.28 * busiest), 18)
    lanes_height = min(max(0.34 * len(schedule.instance.plant.type_of), 1.5), 30)
    return width, _header(schedule) + lanes_height + GAP + QUEUE + FOOTER


def draw(
    schedule: Schedule, title: str | None, size: tuple[float, float], shown: tuple[float, float] | None = None
) -> FigureCanvasAgg:
    """Draw a lane per device above a count of the ladles that wait. `size` is inches, `shown` minutes."""
    instance = schedule.instance
    width, height = size
    figure = Figure(size, dpi=100, facecolor="white")
    figure.set_layout_engine("none")
    names = [drawable(device, 18) for device in instance.plant.type_of]
    left = max(0.85, 0.3 + max(map(cell_len, names)) * 9 * CHARACTER / POINTS_PER_INCH)
    lanes = _add_panel(figure, left, bottom=FOOTER + QUEUE + GAP, top=height - _header(schedule))
    queue = _add_panel(figure, left, bottom=FOOTER, top=FOOTER + QUEUE)

    first, last = shown or span(schedule)
    padding = (last - first) / 100
    labels = ticks(instance, first - padding, last + padding, most=int(width))
    for panel in (lanes, queue):
        panel.set_xlim(first - padding, last + padding)
        panel.set_xticks(list(labels), [""] * len(labels))
        if first < 0:
            panel.axvspan(first - padding, 0, color=RED, alpha=0.08, linewidth=0)

    _draw_lanes(lanes, schedule, names)
    _draw_stoppages(lanes, schedule)
    _draw_operations(lanes, schedule)
    _name_operations(lanes, schedule)
    _draw_now(lanes, schedule)
    _draw_key(lanes, schedule)
    _draw_queue(queue, schedule)
    queue.set_xticks(list(labels), list(labels.values()), **plain(8.5, MUTED))
    if instance.origin is None:
        queue.set_xlabel("minutes", labelpad=3, **plain(8.5, MUTED))
    _draw_heading(figure, left, schedule, instance.name if title is None else title)
    return FigureCanvasAgg(figure)


def _add_panel(figure: Figure, left: float, bottom: float, top: float) -> Axes:
    """Add bare axes with upright grid lines. The edges are in inches from the lower left corner."""
    width, height = figure.get_size_inches()
    box = (left / width, bottom / height, 1 - (left + RIGHT) / width, (top - bottom) / height)
    axes = figure.add_axes(box)
    axes.set(facecolor="white", axisbelow=True)
    axes.grid(False)
    axes.grid(axis="x", color=GRID, linewidth=0.6)
    axes.tick_params(length=0, pad=5, labelsize=8, labelcolor=MUTED)
    axes.spines[:].set_visible(False)
    return axes


def _draw_heading(figure: Figure, left: float, schedule: Schedule, title: str) -> None:
    width, height = figure.get_size_inches()
    figure.text(left / width, 1 - 0.4 / height, drawable(title, 70), **plain(14, INK))
    summary = "  ·  ".join(totals(schedule))
    figure.text(left / width, 1 - 0.68 / height, summary, **plain(9.5, MUTED if schedule.feasible else RED))


def _boxes(
    axes: Axes, boxes: Iterable[tuple[int, float, float]], extent: tuple[float, float], style: Style
) -> None:
    """Draw a box for each (lane, start, end)."""
    top, bottom = extent
    corners = [
        [(start, lane + top), (end, lane + top), (end, lane + bottom), (start, lane + bottom)]
        for lane, start, end in boxes
    ]
    axes.add_collection(PolyCollection(corners, **style), autolim=False)


def _lane_numbers(schedule: Schedule) -> dict[str, int]:
    return {device: lane for lane, device in enumerate(schedule.instance.plant.type_of)}


def _minute_width(axes: Axes) -> float:
    """Return the width of one minute in points."""
    first, last = axes.get_xlim()
    return axes.bbox.width * (POINTS_PER_INCH / axes.figure.dpi) / (last - first)


def _lane_height(axes: Axes) -> float:
    """Return the height of one lane in points."""
    bottom, top = axes.get_ylim()
    return axes.bbox.height * (POINTS_PER_INCH / axes.figure.dpi) / (bottom - top)


def _draw_lanes(axes: Axes, schedule: Schedule, names: list[str]) -> None:
    """Name as many lanes as there is room for, and shade every other device type."""
    axes.set_ylim(len(names) - 0.5, -0.5)
    every = 1 + int(9 / _lane_height(axes))
    axes.set_yticks(range(0, len(names), every), names[::every], **plain(9, INK))
    top = -0.5
    for index, devices in enumerate(schedule.instance.plant.devices.values()):
        if index % 2 == 0:
            axes.axhspan(top, top + len(devices), color=BAND, linewidth=0, zorder=0)
        top += len(devices)


def _draw_stoppages(axes: Axes, schedule: Schedule) -> None:
    """Draw the downtime, the breakdowns, the cast breaks and where ladles were diverted."""
    first, last = axes.get_xlim()
    lanes = _lane_numbers(schedule)
    down = []
    broken = []
    for device, lane in lanes.items():
        down += [(lane, start, end) for start, end in downtime(schedule.instance, device, first, last)]
        broken += [(lane, start, end) for start, end in breakdowns(schedule, device, first, last)]
    _boxes(axes, down, LANE, DOWNTIME)
    if broken:
        _boxes(axes, broken, LANE, BREAKDOWN)
    for caster, start, end in breaks(schedule):
        axes.add_line(Line2D([(start + end) / 2], [lanes[caster] + BAR_CENTRE], **BREAK))
    for device, minute in diversions(schedule):
        axes.add_line(Line2D([minute], [lanes[device] + sum(STRIP) / 2], **DIVERSION))


def _draw_operations(axes: Axes, schedule: Schedule) -> None:
    """Draw a bar for each operation, and a strip for the wait before it."""
    operations = schedule.operations
    lanes = _lane_numbers(schedule)
    colours = cast_colours(schedule.instance)
    shortest = min((op.end - op.start for op in operations if op.end > op.start), default=0)
    style = {
        "facecolor": [colours[op.cast] for op in operations],
        "edgecolor": "white",
        "linewidth": min(0.6, shortest * _minute_width(axes) / 5),
    }
    bars = [(lanes[op.device], op.start, op.end) for op in operations]
    _boxes(axes, bars, BAR, style)
    waits = [(lanes[op.device], op.start - op.waiting, op.start) for op in operations if op.waiting > 0]
    _boxes(axes, waits, STRIP, WAITING)


def _name_operations(axes: Axes, schedule: Schedule) -> None:
    """Name the charges. Where they are too narrow to name on the casters, name the casts instead."""
    if _lane_height(axes) <= 1.6 * LABEL:
        return
    lanes = _lane_numbers(schedule)
    minute_width = _minute_width(axes)

    def fits(name: str, start: float, end: float) -> bool:
        return cell_len(name) * LABEL * CHARACTER < (end - start) * minute_width

    def label(name: str, device: str, start: float, end: float, backdrop: Style | None = None) -> None:
        if fits(name, start, end):
            style: Style = plain(LABEL, INK) | {"ha": "center", "va": "center_baseline", "bbox": backdrop}
            axes.text((start + end) / 2, lanes[device] + BAR_CENTRE, drawable(name, 40), **style)

    poured = (route[-1] for route in schedule.by_charge.values())
    if all(fits(op.charge, op.start, op.end) for op in poured):
        for op in schedule.operations:
            label(op.charge, op.device, op.start, op.end)
        return
    colours = cast_colours(schedule.instance)
    for cast, castings in _castings_by_cast(schedule).items():
        start = min(op.start for op in castings)
        end = max(op.end for op in castings)
        label(cast, castings[0].device, start, end, {"facecolor": colours[cast], "linewidth": 0, "pad": 1})


def _castings_by_cast(schedule: Schedule) -> dict[str, list[Operation]]:
    casters = {cast.caster for cast in schedule.instance.casts}
    castings = defaultdict(list)
    for op in schedule.operations:
        if op.device in casters:
            castings[op.cast].append(op)
    return castings


def _draw_now(axes: Axes, schedule: Schedule) -> None:
    """Mark the minute at which a day was taken up in its middle."""
    outcome = outcome_of(schedule)
    if outcome and outcome.so_far:
        axes.axvline(outcome.so_far.now, color=INK, linewidth=1, linestyle="--")
        axes.text(outcome.so_far.now, -0.5, "now", ha="center", va="bottom", **plain(8.5, INK))


def _draw_queue(axes: Axes, schedule: Schedule) -> None:
    changes: Counter[int] = Counter()
    for op in schedule.operations:
        if op.waiting > 0:
            changes[seconds(op.start) - seconds(op.waiting)] += 1
            changes[seconds(op.start)] -= 1
    times = sorted(changes)
    counts = list(accumulate(changes[time] for time in times))
    axes.fill_between([time / 60 for time in times], counts, step="post", color=RED, alpha=0.8, linewidth=0)
    axes.set_ylim(0, max([2, *counts]))
    axes.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    axes.set_ylabel("ladles\nwaiting", **plain(8.5, MUTED))
    axes.spines["bottom"].set(visible=True, color=MUTED, linewidth=0.6)


def _draw_key(axes: Axes, schedule: Schedule) -> None:
    instance = schedule.instance
    key: list[Artist] = [Patch(**WAITING, label="waiting before a step")]
    if any(downtime(instance, device, *axes.get_xlim()) for device in instance.plant.downtime):
        key.append(Patch(**DOWNTIME, label="downtime"))
    if any(breakdowns(schedule, device, *axes.get_xlim()) for device in instance.plant.type_of):
        key.append(Patch(**BREAKDOWN, label="breakdown"))
    if diversions(schedule):
        key.append(Line2D([], [], **DIVERSION, label="ladle diverted"))
    if breaks(schedule):
        key.append(Line2D([], [], **BREAK, label="cast break"))
    axes.legend(
        handles=key,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=len(key),
        frameon=False,
        borderpad=0,
        borderaxespad=0.6,
        fontsize=8.5,
        labelcolor=MUTED,
    )

"""Find the values in a plant or scenario file that are allowed, but are more likely slips of the pen."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import time

from smcc_env.problem.instance import DAY, Plant, Window
from smcc_env.units import format_minutes

USUAL_STEP = (2, 480)
"""The minutes between which a step or a casting lasts in a real plant."""
_USUAL_TRIP = (1, 120)


def plant_slips(plant: Plant) -> Iterator[str]:
    """Yield a remark on each time that seems to be in another unit, and on each odd downtime window."""
    for device_type, minutes in plant.processing.items():
        yield from _other_unit(f"processing.{device_type}", minutes, USUAL_STEP)
    yield from window_slips("downtime", plant.downtime)
    yield from _other_unit("transport.default", plant.transport.default, _USUAL_TRIP)
    for source, target, minutes in plant.transport.times:
        yield from _other_unit(f"transport from {source} to {target}", minutes, _USUAL_TRIP)


def window_slips(field: str, windows: Mapping[str, Sequence[Window]]) -> Iterator[str]:
    """Yield a remark on each window whose ends seem to be swapped, or to be hours written as numbers."""
    for device, device_windows in windows.items():
        for start, end in device_windows:
            if isinstance(start, time) and isinstance(end, time) and end < start:
                minutes = DAY + (end.hour - start.hour) * 60 + end.minute - start.minute
                if minutes > DAY / 2 and end != time():
                    lasts = f"runs past midnight and lasts {minutes // 60} h {minutes % 60} min"
                    yield f"{field}.{device}: {start:%H:%M} to {end:%H:%M} {lasts} (are its ends swapped?)"
            elif isinstance(start, float) and isinstance(end, float) and max(start, end) <= 24:
                yield (
                    f"{field}.{device}: {format_minutes(start)} to {format_minutes(end)} is in minutes and "
                    f'lasts {_length(end - start)} (write clock times in quotes, as "02:45")'
                )


def overrun_slips(overruns: Mapping[str, Sequence[float]]) -> Iterator[str]:
    """Yield a remark on each overrun that is longer than any step."""
    for charge, minutes in overruns.items():
        longest = max(map(abs, minutes), default=0)
        yield from _other_unit(f"overruns.{charge}", longest, (0, USUAL_STEP[1]))


def _other_unit(place: str, minutes: float, usual: tuple[int, int]) -> Iterator[str]:
    least, most = usual
    if minutes and not least <= minutes <= most:
        unit = "hours" if minutes < least else "seconds"
        yield f"{place}: {format_minutes(minutes)} is in minutes and lasts {_length(minutes)} (is it {unit}?)"


def _length(minutes: float) -> str:
    if minutes < 2:
        return f"{minutes * 60:.0f} seconds"
    return f"{format_minutes(minutes)} minutes" if minutes < 120 else f"{minutes / 60:.1f} hours"

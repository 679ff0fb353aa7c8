"""The ladles that are assumed to be on their way when a day is taken up in its middle."""

from typing import NamedTuple

from smcc_env.live.outcome import Outcome
from smcc_env.units import seconds


class Departure(NamedTuple):
    """A ladle left for its planned `device` at this `second`, as far as anybody knows."""

    device: str
    second: int


def assumed_departures(day: Outcome) -> dict[tuple[str, int], Departure]:
    """Return them by the charge and the step that it left for. The simulator works them out on its own."""
    if day.so_far is None:
        return {}
    breakdowns = day.scenario.fitted(day.instance).breakdowns
    last_steps = {row.charge: row for row in sorted(day.so_far.operations, key=lambda row: row.step)}
    departures = {}
    for charge, last in last_steps.items():
        steps_to_come = day.plan.by_charge[charge][last.step : -1]
        if last.end is None or not steps_to_come:
            continue
        planned = steps_to_come[0]
        trip = seconds(day.instance.plant.transport.between(last.device, planned.device))
        left = max(seconds(planned.start) - trip, seconds(last.end))
        windows = breakdowns.get(planned.device, ())
        was_down = any(seconds(start) <= left < seconds(end) for start, end in windows)  # type: ignore[arg-type]
        if left < seconds(day.so_far.now) and not was_down:
            departures[charge, planned.step] = Departure(planned.device, left)
    return departures

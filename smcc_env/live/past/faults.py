"""Why a past cannot have happened. Its rows go by their place in the file."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise

from smcc_env.errors import brief
from smcc_env.files.so_far_file import Started
from smcc_env.problem.instance import Instance
from smcc_env.units import format_moment, seconds

Step = tuple[str, int]
"""A charge, and the number of one of its steps."""
_MOST_AHEAD = 3
"""If more rows start after `now`, they have one cause."""
_OTHER_ROUTE = "if a step was added or skipped, change the route in the day plan"


def step_faults(instance: Instance, rows: Mapping[str, Started]) -> Iterator[str]:
    """Yield the rows that are no step of their charge."""
    charges = {charge.id: (charge, cast.caster) for cast in instance.casts for charge in cast.charges}
    type_of = instance.plant.type_of
    seen: dict[Step, str] = {}
    for place, (name, step, device, _, _) in rows.items():
        charge, caster = charges[name]
        if not 1 <= step <= len(charge.route) + 1:
            yield f"{place}: {name} has the steps 1 to {len(charge.route) + 1}, not {step}; {_OTHER_ROUTE}"
            continue
        able = [caster] if step > len(charge.route) else list(instance.processing(charge, step - 1))
        if device not in able:
            fault = (
                f"{place}: step {step} of {name} can run only on {', '.join(able)}, not on {brief(device)}"
            )
            if able == [caster] and type_of.get(device) == type_of[caster]:
                yield f"{fault}; if it was cast there, give it that caster in the day plan"
            elif device in type_of and type_of[device] != type_of[able[0]]:
                yield f"{fault}; {_OTHER_ROUTE}"
            else:
                yield fault
        if seen.setdefault((name, step), place) != place:
            if step == 1:
                remedy = "if it was made again, give it a new id in the day plan and in its new rows"
            else:
                remedy = _OTHER_ROUTE
            yield f"{seen[name, step]} and {place}: step {step} of {name} is listed twice; {remedy}"


def time_faults(instance: Instance, rows: Mapping[str, Started], now: float) -> Iterator[str]:
    """Yield the rows that lie after `now`, or that end too soon."""
    at = partial(format_moment, origin=instance.origin)
    ahead = [place for place, row in rows.items() if row.start > now]
    if len(ahead) > _MOST_AHEAD:
        yield (
            f"{ahead[0]} and {len(ahead) - 1:,} more start after now, which is {at(now)}; "
            "correct now, or leave out what has not started"
        )
        return
    for place, (_, _, _, start, end) in rows.items():
        if start > now:
            yield f"{place}: starts at {at(start)}, but now is {at(now)}; leave out what has not started"
        elif end is not None and end > now:
            yield f"{place}: ends at {at(end)}, but now is {at(now)}; leave the end of what still runs empty"
        elif end is not None and seconds(end) <= seconds(start):
            yield f"{place}: must end after it starts at {at(start)}"


def successions(instance: Instance, rows: Mapping[str, Started]) -> list[tuple[Step, Step]]:
    """Return each two steps that must follow each other: in a charge, on a caster or on a device."""
    routes = [[(charge.id, step + 1) for step in range(len(charge.route) + 1)] for charge in instance.charges]
    by_device: dict[str, list[Step]] = defaultdict(list)
    for cast in sorted(instance.casts, key=lambda cast: cast.start):
        by_device[cast.caster] += [(charge.id, len(charge.route) + 1) for charge in cast.charges]
    casters = set(by_device)
    for row in sorted(rows.values(), key=lambda row: row.start):
        if row.device not in casters:
            by_device[row.device].append((row.charge, row.step))
    pairs = (pair for sequence in (*routes, *by_device.values()) for pair in pairwise(sequence))
    return list(dict.fromkeys(pairs))


def clashes(instance: Instance, rows: Mapping[str, Started]) -> Iterator[str]:
    """Yield each operation that has started before the one that must come first has ended."""
    places = {(row.charge, row.step): place for place, row in rows.items()}
    at = partial(format_moment, origin=instance.origin)
    for before, after in successions(instance, rows):
        if after not in places:
            continue
        earlier = f"step {before[1]} of {before[0]}"
        later = f"step {after[1]} of {after[0]}"
        second = rows[places[after]]
        if before not in places:
            if before[0] == after[0]:
                remedy = "if it was skipped, take it out of the route in the day plan"
            else:
                remedy = f"if {before[0]} is scrapped or cast later, delete it or move it in the day plan"
            fault = f"{later} has started, but {earlier}, which must come first, is not listed"
            yield f"{places[after]}: {fault}; add its row, or {remedy}"
            continue
        first = rows[places[before]]
        if first.end is None or second.start < first.end:
            until = "has no end" if first.end is None else f"ends only at {at(first.end)}"
            fault = f"{later} starts on {second.device} at {at(second.start)}, but {earlier} {until}"
            if second.start < first.start and before[0] != after[0]:
                fault += "; if they were cast in this order, reorder them in the day plan"
            yield f"{places[before]} and {places[after]}: {fault}"

"""The figures that a report shows, as JSON values.

Names are values, never keys: JavaScript reorders keys that look like numbers.
"""

from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from smcc_env import Schedule
from smcc_env.drawing.layout import cast_colours, downtime, span
from smcc_env.errors import InputError
from smcc_env.units import seconds
from smcc_training.evaluation.scores import BEST_RULE, REFERENCES, RULES, Evaluation

Schedules = Mapping[str, Mapping[str, Schedule]]
MEASURES = ("waiting", "transport", "ladle_time")


def schedules_data(schedules: Schedules) -> list[dict[str, Any]]:
    """Describe each instance and its schedules."""
    return [_instance(name, by_policy) for name, by_policy in schedules.items()]


def _instance(name: str, by_policy: Mapping[str, Schedule]) -> dict[str, Any]:
    if not by_policy:
        raise InputError(f"instance {name}: there is no schedule to report")
    instance, *others = (schedule.instance for schedule in by_policy.values())
    if any(other != instance for other in others):
        raise InputError(f"instance {name}: the schedules to compare belong to different instances")
    plant, colours = instance.plant, cast_colours(instance)
    return {
        "name": name,
        # The page reads this as UTC, so that the reader's time zone does not shift the clock.
        "origin": None if instance.origin is None else instance.clock(0).replace(tzinfo=UTC).timestamp(),
        "dated": isinstance(instance.origin, datetime),
        "devices": [
            {"name": device, "type": kind, "downtime": plant.windows(device)}
            for device, kind in plant.type_of.items()
        ],
        "charges": [
            {"name": charge.id, "cast": cast.id, "colour": colours[cast.id]}
            for cast in instance.casts
            for charge in cast.charges
        ],
        "schedules": [_schedule(policy, schedule) for policy, schedule in by_policy.items()],
    }


def _schedule(policy: str, schedule: Schedule) -> dict[str, Any]:
    lane = {device: index for index, device in enumerate(schedule.instance.plant.type_of)}
    return {
        "policy": policy,
        **{field: getattr(schedule, field) for field in (*MEASURES, "postponement")},
        "span": span(schedule),
        "utilisation": _utilisation(schedule),
        "routes": [
            [
                {"lane": lane[op.device], "start": op.start, "end": op.end, "waiting": op.waiting}
                for op in schedule.by_charge[charge.id]
            ]
            for charge in schedule.instance.charges
        ],
    }


def _utilisation(schedule: Schedule) -> list[float]:
    """Return each device's busy share of the schedule's span, its downtime left out."""
    instance, (first, last) = schedule.instance, span(schedule)
    busy: Counter[str] = Counter()
    for op in schedule.operations:
        busy[op.device] += seconds(op.end - op.start)
    shares = []
    for device in instance.plant.type_of:
        down = sum(end - start for start, end in downtime(instance, device, first, last))
        shares.append(busy[device] / max(seconds(last - first - down), 1))
    return shares


def evaluation_data(evaluation: Evaluation) -> dict[str, Any]:
    """Describe the evaluated policies, then the references that are not among them."""
    return {
        "references": REFERENCES,
        "problems": [
            {"name": name, "headline": name in evaluation.headline, "best_rule": evaluation.best_rule(name)}
            for name in evaluation.problems
        ],
        "policies": [_policy(evaluation, name) for name in dict.fromkeys(evaluation.policies + REFERENCES)],
    }


def _policy(evaluation: Evaluation, name: str) -> dict[str, Any]:
    problems = evaluation.problems
    return {
        "name": name,
        "evaluated": name in evaluation.policies,
        "rule": name in (*RULES, BEST_RULE),
        **{field: evaluation.mean(name, field) for field in MEASURES},
        "infeasible": sum(int((evaluation.values(name, p, "postponement") > 0).sum()) for p in problems),
        "cuts": _cuts(evaluation, name, evaluation.headline),
        "problems": [
            {
                **{field: evaluation.values(name, problem, field).tolist() for field in MEASURES},
                "cuts": _cuts(evaluation, name, (problem,)) if problem in evaluation.headline else None,
            }
            for problem in problems
        ],
    }


def _cuts(evaluation: Evaluation, policy: str, problems: tuple[str, ...]) -> list[dict[str, float] | None]:
    cuts = (evaluation.cut(policy, reference, problems) for reference in REFERENCES)
    return [cut._asdict() if cut else None for cut in cuts]

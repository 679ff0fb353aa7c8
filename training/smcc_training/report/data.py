"""The figures that a report shows, as JSON values.

Names are values, never keys: JavaScript reorders keys that look like numbers. Means and cuts come with
their text, because JavaScript also rounds differently.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from smcc_baselines.heuristics import RULES
from smcc_env import Instance, Schedule
from smcc_env.drawing.layout import cast_colours, downtime, span
from smcc_env.errors import InputError
from smcc_env.problem.strain import REMEDY, longest_wait, overloads
from smcc_env.units import seconds
from smcc_training.scores.cuts import Cut
from smcc_training.scores.evaluation_result import Evaluation
from smcc_training.scores.formatting import cut_for_json, cut_in_words, format_mean, format_run_time
from smcc_training.scores.schedule_scores import BEST_RULE, REFERENCES
from smcc_training.scores.schedule_tables import compared, known_fields, notes, pooled, pooled_cut

Schedules = Mapping[str, Mapping[str, Schedule]]
JsonObject = dict[str, Any]
"""What the scripts of the page read. Its values are any that JSON can hold."""
TOTALS = ("waiting", "excess", "detour", "transport", "ladle_time")


def schedules_data(schedules: Schedules) -> list[JsonObject]:
    """Describe each instance and its schedules."""
    return [_instance(name, by_policy) for name, by_policy in schedules.items()]


def _instance(name: str, by_policy: Mapping[str, Schedule]) -> JsonObject:
    if not by_policy:
        raise InputError(f"instance {name}: there is no schedule to report")
    instance, *others = [schedule.instance for schedule in by_policy.values()]
    if any(other != instance for other in others):
        raise InputError(f"instance {name}: the schedules to compare belong to different instances")
    overloaded = overloads(instance)
    return instance_data(name, instance, by_policy) | {
        "overloads": [*overloaded, REMEDY] if overloaded else []
    }


def instance_data(name: str, instance: Instance, by_policy: Mapping[str, Schedule]) -> JsonObject:
    """Describe an instance's devices and charges, and schedules of those charges."""
    plant = instance.plant
    colours = cast_colours(instance)
    return {
        "name": name,
        # The page reads this as UTC, so that the reader's time zone does not shift the clock.
        "origin": None if instance.origin is None else instance.clock(0).replace(tzinfo=UTC).timestamp(),
        "dated": isinstance(instance.origin, datetime),
        "devices": [
            {"name": device, "type": device_type, "downtime": plant.windows(device)}
            for device, device_type in plant.type_of.items()
        ],
        "charges": [
            {"name": charge.id, "cast": cast.id, "colour": colours[cast.id]}
            for cast in instance.casts
            for charge in cast.charges
        ],
        "schedules": [_schedule(policy, schedule) for policy, schedule in by_policy.items()],
    }


def _schedule(policy: str, schedule: Schedule) -> JsonObject:
    lane = {device: index for index, device in enumerate(schedule.instance.plant.type_of)}
    return {
        "policy": policy,
        **{field: getattr(schedule, field) for field in (*TOTALS, "postponement")},
        "longest_wait": longest_wait(schedule),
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
    instance = schedule.instance
    first, last = span(schedule)
    busy: Counter[str] = Counter()
    for op in schedule.operations:
        busy[op.device] += seconds(op.end - op.start)
    shares = []
    for device in instance.plant.type_of:
        down = sum(end - start for start, end in downtime(instance, device, first, last))
        shares.append(busy[device] / max(seconds(last - first - down), 1))
    return shares


def evaluation_data(evaluation: Evaluation) -> JsonObject:
    """Describe the evaluated policies, then the references that are not among them."""
    return {
        "references": REFERENCES,
        "measures": evaluation.measures,
        "notes": notes(evaluation),
        "problems": [
            {
                "name": name,
                "headline": name in evaluation.headline,
                "best_rule": {
                    measure: evaluation.best_rule(name, measure=measure) for measure in evaluation.measures
                },
            }
            for name in evaluation.problems
        ],
        "policies": [_policy(evaluation, name) for name in compared(evaluation)],
    }


def _policy(evaluation: Evaluation, name: str) -> JsonObject:
    return {
        "name": name,
        "evaluated": name in evaluation.policies,
        "rule": name in (*RULES, BEST_RULE),
        "run_time": format_run_time(evaluation.mean(name, "seconds", pooled(evaluation))),
        "infeasible": evaluation.infeasible(name),
        **_means_and_cuts(evaluation, name, pooled(evaluation)),
        "pooled": {
            measure: _cut(pooled_cut(evaluation, name, BEST_RULE, measure)) for measure in evaluation.measures
        },
        "problems": [_on_problem(evaluation, name, problem) for problem in evaluation.problems],
    }


def _on_problem(evaluation: Evaluation, policy: str, problem: str) -> JsonObject:
    """Describe a policy on one problem, with its totals on each instance."""
    figures = _means_and_cuts(evaluation, policy, [problem])
    for field in known_fields(evaluation, *TOTALS):
        figures[field] = evaluation.values(policy, problem, field).tolist()
    return figures


def _means_and_cuts(evaluation: Evaluation, policy: str, problems: Sequence[str]) -> JsonObject:
    means = {}
    for field in known_fields(evaluation, *TOTALS):
        mean = evaluation.mean(policy, field, problems)
        means[field] = {"value": mean, "text": format_mean(mean)}
    headline = [problem for problem in problems if problem in evaluation.headline]
    cuts = {
        measure: [_cut(evaluation.cut(policy, other, headline, measure=measure)) for other in REFERENCES]
        for measure in evaluation.measures
    }
    return {"means": means, "cuts": cuts}


def _cut(cut: Cut | None) -> JsonObject | None:
    if cut is None:
        return None
    words, limits = cut_in_words(cut)
    return cut_for_json(cut) | {"text": words, "interval": " to ".join(limits).replace("-", "−")}

"""The page of `smcc plan`: which casts moved, and the plan before above the plan after."""

from collections.abc import Mapping
from pathlib import Path

from smcc_baselines import CastPlan
from smcc_env.files.atomic import write_atomically
from smcc_env.problem.open_plan import OpenPlan
from smcc_env.problem.strain import overloads
from smcc_training.report.data import JsonObject, instance_data
from smcc_training.report.pages import page
from smcc_training.scores.plan_tables import moves_table, plan_notes


def write_plan_report(plans: Mapping[str, tuple[OpenPlan, CastPlan]], path: Path) -> None:
    """Write a page that works offline. `plans` has what was asked and what was found, by name."""
    instances = [_instance(name, plan, found) for name, (plan, found) in plans.items()]
    write_atomically(path, page("Plan report", {"instances": instances}))


def _instance(name: str, plan: OpenPlan, found: CastPlan) -> JsonObject:
    schedules = {"before": found.before} if found.before else {}
    schedules["after"] = found.schedule
    return instance_data(name, plan.loosely(), schedules) | {
        "overloads": [
            f"{when.capitalize()}: {sentence}"
            for when, schedule in schedules.items()
            for sentence in overloads(schedule.instance)
        ],
        "moves": {"table": moves_table(plan, found), "notes": plan_notes(plan, found)},
    }

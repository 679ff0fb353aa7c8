"""Put plans and policies through the same days."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from smcc_env import InputError, Instance, Schedule, load_schedule, validate
from smcc_env.core.arguments import check_count
from smcc_env.files.errors import refuse
from smcc_env.live import Delays, Outcome, Scenario, Terms, load_scenario, validate_outcome
from smcc_env.primitives.live import get_delays
from smcc_training.environments.live import ENVIRONMENT as LIVE
from smcc_training.environments.live import day_seeds
from smcc_training.environments.results import checked
from smcc_training.evaluation.evaluate import MOST_SAMPLES
from smcc_training.evaluation.instances import instance_groups
from smcc_training.evaluation.lineup import by_name
from smcc_training.evaluation.policies import Options
from smcc_training.progress import progress_bar
from smcc_training.scores.simulation import DayScore, Pair, Simulation

DAYS, LONE_DAYS = 10, 100
"""How many days are drawn for each instance, and for one on its own."""
TABLES = (".csv", ".tsv", ".xlsx", ".xlsm")


def simulate(
    problems: Any,
    plans: Any = "greedy",
    policies: Any = "pretrained-live",
    *,
    scenario: Scenario | str | PathLike[str] | None = None,
    delays: Delays | str = "normal",
    days: int | None = None,
    terms: Terms | None = None,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> Simulation:
    """Carry out each plan under each policy, and under `follow` and `reroute`. Every day is validated.

    Args:
        problems: as for `evaluate`.
        plans: one, a list, or a mapping from names of your own. A plan is a name for `get_policy` or a
            solver; for a single instance, also a schedule or its file.
        policies: likewise: a name for `get_live_policy`, a `LiveDispatcher`, a function, or a model of SB3.
        scenario: what happens, for a single instance, instead of `days` days drawn from `delays`.
        options: those of `get_policy`, and `time_limit` for the planners.
    """
    groups, chosen = instance_groups(problems), Options(**options)
    for problem, instances in groups.items():
        if len({instance.name for instance in instances}) < len(instances):
            raise InputError(f"{problem}: two instances have the same name, and so would meet the same days")
    cases = [(problem, instance) for problem, instances in groups.items() for instance in instances]
    arguments: dict[str, Any] = {"terms": terms, "delays": get_delays(delays)}
    if scenario is not None:
        if len(cases) > 1 or days is not None or delays != "normal":
            raise InputError(
                "a scenario is one day of one instance: give one file, and no --days or --delays"
            )
        given = isinstance(scenario, Scenario)
        arguments["scenario"] = scenario if given else load_scenario(scenario, cases[0][1])  # type: ignore[arg-type]
    usual = 1 if scenario is not None else LONE_DAYS if len(cases) == 1 else DAYS
    days = check_count("days", usual if days is None else days, 100_000)
    named = _with_references(by_name(policies))
    dispatchers = {name: chosen.policy(each, LIVE, name) for name, each in named.items()}
    planners = _planners(by_name(plans, "plan"), len(cases), seed, chosen)
    scores: list[DayScore] = []
    samples: dict[str, dict[Pair, Outcome]] = {}
    with progress_bar("simulating", len(cases), progress) as show:
        for number, (problem, instance) in enumerate(cases):
            seeds = day_seeds(instance, days, seed)
            firsts: dict[Pair, Outcome] = {}
            for title, planner in planners.items():
                plan = planner(instance)
                for name, dispatcher in dispatchers.items():
                    for first in range(0, days, LONE_DAYS):
                        some = seeds[first : first + LONE_DAYS]
                        played = dispatcher.play_days(plan, some, **arguments)
                        outcomes = [_checked(name, day) for day in played]
                        firsts.setdefault((title, name), outcomes[0])
                        scores += [
                            DayScore(title, name, problem, instance.name, drawn, *day.totals, day.ladle_time)
                            for drawn, day in zip(some, outcomes, strict=True)
                        ]
            if number % -(-len(cases) // MOST_SAMPLES) == 0:
                samples[instance.name] = firsts
            show(number + 1)
    drawn_from = delays if isinstance(delays, str) else "custom"
    return Simulation(tuple(scores), samples, drawn_from if scenario is None else None)


def _checked(name: str, outcome: Outcome) -> Outcome:
    """Return an outcome that the independent validator accepts."""
    where = f"{outcome.instance.name}: {name} ended in an invalid day"
    refuse([f"{where}: {fault}" for fault in validate_outcome(outcome)])
    return outcome


def _with_references(policies: Mapping[str, Any]) -> dict[str, Any]:
    for name in LIVE.references:
        if policies.get(name, name) != name:
            raise InputError(f"{name} is the name of a reference; call your policy something else")
    return {**policies, **{name: name for name in LIVE.references}}


def is_plan_file(plan: Any) -> bool:
    """Return whether a plan is given as a schedule's file."""
    return isinstance(plan, str | PathLike) and Path(plan).suffix.lower() in TABLES


def _planners(
    plans: Mapping[str, Any], instances: int, seed: int, options: Options
) -> dict[str, Callable[[Instance], Schedule]]:
    solvers = {
        name: options.policy(plan, title=name)
        for name, plan in plans.items()
        if not (isinstance(plan, Schedule) or is_plan_file(plan))
    }
    options.warn_of_unused(solvers.values())
    for name in plans.keys() - solvers.keys() if instances > 1 else ():
        raise InputError(f"{name}: is the plan of one instance, but there are {instances}; name a planner")

    def planner(name: str) -> Callable[[Instance], Schedule]:
        def plan(instance: Instance) -> Schedule:
            if name in solvers:
                return checked(name, solvers[name], instance, seed, options.time_limit).schedule
            given = plans[name]
            schedule = given if isinstance(given, Schedule) else load_schedule(given, instance)
            if schedule.instance != instance:
                raise InputError(f"{name}: is a plan of {schedule.instance.name}, not of {instance.name}")
            faults = (fault for fault in validate(schedule) if fault.constraint != "(13)")
            refuse([f"{name}: is not a valid plan: {fault}" for fault in faults])
            return schedule

        return plan

    return {name: planner(name) for name in plans}

"""Put plans and policies through the same days."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from smcc_env import InputError, Instance, Schedule, load_schedule, suite, validate
from smcc_env.arguments import check_count
from smcc_env.files.problems import refuse
from smcc_env.live import Delays, Outcome, Scenario, Terms, load_scenario
from smcc_env.primitives.live import get_delays
from smcc_training.evaluation import solving
from smcc_training.evaluation.judging import MOST_SAMPLES
from smcc_training.evaluation.policies import Options, as_solver
from smcc_training.live.days import checked, day_seeds
from smcc_training.live.policies import as_live_dispatcher
from smcc_training.live.simulation import DayScore, Pair, Simulation
from smcc_training.progress import progress_bar

REFERENCES = ("follow", "reroute")
DAYS, LONE_DAYS = 10, 100
"""How many days are drawn for each instance, and for one on its own."""
TABLES = (".csv", ".tsv", ".xlsx", ".xlsm")


def simulate(
    problems: str | Instance | Sequence[str] | Mapping[str, Sequence[Instance]],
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
        problems: an instance, names of the suite's problems, or your own instances by group.
        plans: one, a list, or a mapping from names of your own. A plan is a name for `get_policy` or a
            solver; for a single instance, also a schedule or its file.
        policies: likewise: a name for `get_live_policy`, a `LiveDispatcher`, or a function.
        scenario: what happens, for a single instance, instead of `days` days drawn from `delays`.
        options: for the planners: `time_limit`, and those of `get_policy`.
    """
    groups = _groups(problems)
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
    own = _named(policies, "policy")
    dispatchers = {name: as_live_dispatcher(name, each) for name, each in _with_references(own).items()}
    planners = _planners(_named(plans, "plan"), len(cases), seed, Options(**options))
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
                        outcomes = [
                            checked(name, day) for day in dispatcher.play_days(plan, some, **arguments)
                        ]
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


def _groups(problems: Any) -> Mapping[str, Sequence[Instance]]:
    if isinstance(problems, Instance):
        return {problems.name: [problems]}
    if not isinstance(problems, Mapping):
        problems = {name: suite(name) for name in ([problems] if isinstance(problems, str) else problems)}
    if not problems or not all(problems.values()):
        raise InputError("there is nothing to simulate: give at least one instance")
    for problem, instances in problems.items():
        if len({instance.name for instance in instances}) < len(instances):
            raise InputError(f"{problem}: two instances have the same name, and so would meet the same days")
    return problems


def _named(given: Any, what: str) -> dict[str, Any]:
    """Return plans or policies by name."""
    if isinstance(given, Mapping):
        named = dict(given)
    else:
        named = {}
        for each in given if isinstance(given, list | tuple) else [given]:
            own = getattr(each, "__name__", type(each).__name__)
            name = str(each) if isinstance(each, str | PathLike) else own
            if named.setdefault(name, each) != each:
                raise InputError(
                    f"more than one {what} is called {name}; give a mapping from names of your own"
                )
    if not named:
        raise InputError(f"there is nothing to simulate: give at least one {what}")
    return named


def _with_references(policies: Mapping[str, Any]) -> dict[str, Any]:
    for name in REFERENCES:
        if policies.get(name, name) != name:
            raise InputError(f"{name} is the name of a reference; call your policy something else")
    return {**policies, **{name: name for name in REFERENCES}}


def is_plan_file(plan: Any) -> bool:
    """Return whether a plan is given as a schedule's file."""
    return isinstance(plan, str | PathLike) and Path(plan).suffix.lower() in TABLES


def _planners(
    plans: Mapping[str, Any], instances: int, seed: int, options: Options
) -> dict[str, Callable[[Instance], Schedule]]:
    solvers = {
        name: options.policy(plan) if isinstance(plan, str | PathLike) else as_solver(name, plan)
        for name, plan in plans.items()
        if not (isinstance(plan, Schedule) or is_plan_file(plan))
    }
    options.warn_of_unused(solvers.values())
    for name in plans.keys() - solvers.keys() if instances > 1 else ():
        raise InputError(f"{name}: is the plan of one instance, but there are {instances}; name a planner")

    def planner(name: str) -> Callable[[Instance], Schedule]:
        def plan(instance: Instance) -> Schedule:
            if name in solvers:
                return solving.checked(name, solvers[name], instance, seed, options.time_limit).schedule
            given = plans[name]
            schedule = given if isinstance(given, Schedule) else load_schedule(given, instance)
            if schedule.instance != instance:
                raise InputError(f"{name}: is a plan of {schedule.instance.name}, not of {instance.name}")
            faults = (fault for fault in validate(schedule) if fault.constraint != "(13)")
            refuse([f"{name}: is not a valid plan: {fault}" for fault in faults])
            return schedule

        return plan

    return {name: planner(name) for name in plans}

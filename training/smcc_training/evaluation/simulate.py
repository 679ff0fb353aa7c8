"""Put plans and policies through the same days."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime, time
from os import PathLike
from pathlib import Path
from typing import Any

from smcc_baselines.live import Rollout, tune
from smcc_env import InputError, Instance, Schedule, load_schedule, validate
from smcc_env.core.arguments import check_count
from smcc_env.files.errors import refuse
from smcc_env.live import Delays, Outcome, Scenario, Terms, load_scenario
from smcc_env.primitives.live import get_delays, get_terms, load_so_far
from smcc_env.versions import version_named
from smcc_training.environments.live import TUNED, day_seeds, live_environment
from smcc_training.environments.results import checked
from smcc_training.evaluation.days import Days, checked_days, validated_days
from smcc_training.evaluation.evaluate import MOST_SAMPLES
from smcc_training.evaluation.instances import instance_groups
from smcc_training.evaluation.lineup import by_name
from smcc_training.evaluation.policies import Options
from smcc_training.progress import progress_bar
from smcc_training.scores.day_scores import DayScore, LateDayScore, Pair
from smcc_training.scores.simulation import Simulation

DAYS, LONE_DAYS = 10, 100
"""How many days are drawn for each instance, and for one on its own."""
TABLES = (".csv", ".tsv", ".xlsx", ".xlsm")


def simulate(
    problems: Any,
    plans: Any = "greedy",
    policies: Any = "pretrained-live",
    *,
    env: str = "SMCC-Live-v0",
    scenario: Scenario | str | PathLike[str] | None = None,
    delays: Delays | str = "normal",
    days: int | None = None,
    terms: Terms | None = None,
    so_far: Schedule | str | PathLike[str] | None = None,
    now: float | str | time | datetime | None = None,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> Simulation:
    """Carry out each plan under each policy, and under `follow` and `reroute`. This is `smcc simulate`.

    Args:
        problems: The instances, given as for `evaluate`.
        plans: One plan, a list, or a mapping from names of your own. A plan is a name for `get_policy` or a
            solver. For a single instance, it may also be a schedule or its file.
        policies: One policy, a list, or a mapping. A policy is `tuned`, a name for `get_live_policy`, a
            `LiveDispatcher`, a function `(observation, env) -> action`, or a model of Stable-Baselines3.
        env: `"SMCC-Live-v1"`, or `"SMCC-Live-v0"`, whose cost makes breaking casts pay.
        scenario: For a single instance, what happens on the one day that is played.
        delays: What days are drawn from. With a scenario under v1, it is what the policies expect.
        days: How many days are drawn for each instance. The default is 10, or 100 for a single instance.
        terms: The times and costs that a day runs by.
        so_far: For a single instance, the operations that have started, as in `SMCCLiveEnv`.
        now: The time from which the day goes on after `so_far`.
        seed: Seeds the days, the planners and the tuning.
        progress: Show a progress bar.
        **options: Those of `get_policy`, and `time_limit` for the planners.

    Returns:
        The scores of every pair of a plan and a policy, on the same days.

    Raises:
        InputError: If an argument or a file is not valid, or if a day cannot end soon.

    Example:
        >>> from smcc_training.live import simulate
        >>> result = simulate("S1-R8", env="SMCC-Live-v1")
        >>> result.cut(("greedy", "pretrained-live"), ("greedy", "follow")).low > 0
        True
    """
    groups, chosen, version = instance_groups(problems), Options(**options), version_named(env).number
    for problem, instances in groups.items():
        if len({instance.name for instance in instances}) < len(instances):
            raise InputError(f"{problem}: two instances have the same name, and so would meet the same days")
    cases = [(problem, instance) for problem, instances in groups.items() for instance in instances]
    lone = cases[0][1] if len(cases) == 1 else None
    expected: dict[str, Any] = {
        "version": version,
        "terms": get_terms(terms, version_named(env)),
        "delays": get_delays(delays),
    }
    if so_far is not None or now is not None:
        if lone is None:
            raise InputError("what has happened so far is of one instance: give one file")
        expected["so_far"] = load_so_far(so_far, now, lone)
    arguments = dict(expected)
    if scenario is not None:
        if (
            lone is None
            or days is not None
            or (isinstance(delays, str) and delays != "normal" and not version)
        ):
            raise InputError(
                "a scenario is one day of one instance: give one file, and no --days or --delays"
            )
        arguments["scenario"] = scenario if isinstance(scenario, Scenario) else load_scenario(scenario, lone)
    usual = 1 if scenario is not None else LONE_DAYS if lone else DAYS
    days = check_count("days", usual if days is None else days, 100_000)
    environment = live_environment(version_named(env))
    named = _with_references(by_name(policies), environment.references)
    dispatchers = {name: chosen.policy(each, environment, name) for name, each in named.items()}
    tuned = [name for name, dispatcher in dispatchers.items() if dispatcher is TUNED]
    planners = _planners(by_name(plans, "plan"), len(cases), seed, chosen)
    made, tunings = {}, {}
    for title, planner in planners.items() if tuned else ():
        made[title] = {problem: list(map(planner, instances)) for problem, instances in groups.items()}
        tunings[title] = tune(made[title], seed, **expected)

    def policy_of(pair: Pair) -> Any:
        return tunings[pair[0]] if pair[1] in tuned else dispatchers[pair[1]]

    kind: Any = LateDayScore if version or expected["terms"].lateness_weight else DayScore
    scores: list[DayScore] = []
    samples: dict[str, dict[Pair, Outcome]] = {}
    validated = days
    with progress_bar("simulating", len(cases), progress) as show:
        for number, (problem, instance) in enumerate(cases):
            seeds, played = day_seeds(instance, days, seed, version_named(env)), {}
            for title, planner in planners.items():
                plan = made[title][problem].pop(0) if tuned else planner(instance)
                validated = min(validated, validated_days(plan))
                for name in dispatchers:
                    played[title, name] = own = Days(name, policy_of((title, name)), plan, seeds, arguments)
                    for drawn, figures in zip(seeds, own.figures, strict=True):
                        row = (
                            title,
                            name,
                            problem,
                            instance.name,
                            drawn,
                            *figures[:4],
                            int(figures[4]),
                            *figures[5:],
                        )
                        scores.append(kind._make(row[: len(kind._fields)]))
            if number % -(-len(cases) // MOST_SAMPLES) == 0:
                samples[instance.name] = {pair: own.first for pair, own in played.items()}
            show(number + 1)
    advice, (leading, own) = None, next(iter(played.items()))
    if "so_far" in arguments:
        quiet = {"scenario": Scenario()} | arguments
        (advice,) = checked_days(leading[1], policy_of(leading), own.first.plan, seeds[:1], quiet)
    return Simulation(
        tuple(scores),
        samples,
        None if scenario is not None else delays if isinstance(delays, str) else "custom",
        against=(*tuned, "reroute")[0],
        tunings=tunings,
        clairvoyants=tuple(
            name for name, each in dispatchers.items() if isinstance(each, Rollout) and each.clairvoyant
        ),
        risks={pair: own.risks() for pair, own in played.items() if lone and scenario is None},
        advice=advice,
        validated=validated if validated < days else None,
    )


def _with_references(policies: Mapping[str, Any], references: Collection[str]) -> dict[str, Any]:
    for name in references:
        if policies.get(name, name) != name:
            raise InputError(f"{name} is the name of a reference; call your policy something else")
    return {**policies, **{name: name for name in references}}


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

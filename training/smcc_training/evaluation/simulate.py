"""Put plans and policies through the same days."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from os import PathLike
from typing import Any

from smcc_baselines.live import Reroute, Rollout, tune
from smcc_env import InputError, Instance, Schedule
from smcc_env.core.arguments import check_count
from smcc_env.live import Delays, LiveDispatcher, Outcome, Scenario, Terms, load_scenario
from smcc_env.primitives.live import SoFar, default_version, get_conditions, load_so_far
from smcc_env.versions import LiveVersion, version_named
from smcc_training.environments.live import TUNED, live_environment
from smcc_training.evaluation.days import DaySetting, PlayedDays, checked_days, mean_risks, validated_days
from smcc_training.evaluation.evaluate import MOST_SAMPLES
from smcc_training.evaluation.instances import Groups, instance_groups
from smcc_training.evaluation.lineup import Lineup, by_name, line_up_in
from smcc_training.evaluation.planners import Planner, planners_for
from smcc_training.evaluation.policies import Options
from smcc_training.progress import progress_bar
from smcc_training.scores.day_scores import CastRisk, DayScore, Pair, Series
from smcc_training.scores.simulation import Simulation

DAYS = 10
"""How many days are drawn for each instance."""
LONE_DAYS = 100
"""The same for an instance on its own."""
MOST_DAYS = 100_000


def simulate(
    problems: object,
    plans: object = "greedy",
    policies: object = "pretrained-live",
    *,
    env: str | None = None,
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
            The runs of several seeds count as one policy: give their folder, a pattern such as `runs/ppo-*`,
            or a list as a value of the mapping.
        env: The id, such as `"SMCC-Live-v2"`. Without it, this is v0, with a warning.
        scenario: For a single instance, what happens on the one day that is played.
        delays: What days are drawn from. With a scenario, it is what the policies expect, except in v0.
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
        >>> result = simulate("S1-R8", env="SMCC-Live-v2")
        >>> result.cut(("greedy", "pretrained-live"), ("greedy", "follow")).low > 0
        True
    """
    groups = _checked_groups(problems)
    instances = [instance for group in groups.values() for instance in group]
    policy_options = Options(**options)
    version = default_version() if env is None else version_named(env)
    setting = DaySetting(
        conditions=get_conditions(version, delays, terms),
        so_far=_checked_so_far(so_far, now, instances),
        scenario=_checked_scenario(scenario, instances, days, delays, version),
        count=_day_count(days, len(instances), is_one_day=scenario is not None),
        seed=seed,
    )
    lineup = _with_references(policies, policy_options, setting)
    planners = planners_for(by_name(plans, "plan"), len(instances), seed, policy_options)

    contest = _Contest(setting, lineup, planners)
    contest.tune(groups)
    contest.play(groups, progress)
    return contest.result(delays_name=delays if isinstance(delays, str) else "custom")


def _checked_groups(problems: object) -> Groups:
    groups = instance_groups(problems)
    for problem, instances in groups.items():
        if len({instance.name for instance in instances}) < len(instances):
            raise InputError(f"{problem}: two instances have the same name, and so would meet the same days")
    return groups


def _checked_so_far(
    so_far: object, now: float | str | time | datetime | None, instances: Sequence[Instance]
) -> SoFar | None:
    if so_far is None and now is None:
        return None
    if len(instances) > 1:
        raise InputError("what has happened so far is of one instance: give one file")
    return load_so_far(so_far, now, instances[0])


def _checked_scenario(
    scenario: Scenario | str | PathLike[str] | None,
    instances: Sequence[Instance],
    days: int | None,
    delays: Delays | str,
    version: LiveVersion,
) -> Scenario | None:
    if scenario is None:
        return None
    # Beside a scenario, delays matter only where the policies are shown them.
    has_idle_delays = isinstance(delays, str) and delays != "normal" and not version.shows_conditions
    if len(instances) > 1 or days is not None or has_idle_delays:
        raise InputError("a scenario is one day of one instance: give one file, and no --days or --delays")
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario, instances[0])


def _day_count(days: int | None, instances: int, is_one_day: bool) -> int:
    if is_one_day:
        return 1
    if days is not None:
        return check_count("days", days, MOST_DAYS)
    return LONE_DAYS if instances == 1 else DAYS


def _with_references(policies: object, options: Options, setting: DaySetting) -> Lineup[LiveDispatcher]:
    """Return the policies that were asked for, and after them the rules that are always shown."""
    environment = live_environment(setting.conditions.version)
    named = by_name(policies)
    for name in environment.references:
        if named.setdefault(name, name) != name:
            raise InputError(f"{name} is the name of a reference; call your policy something else")
    lineup = line_up_in(environment, named, options)
    if lineup.runs and (setting.scenario is not None or setting.so_far is not None):
        group, runs = next(iter(lineup.runs.items()))
        raise InputError(f"{group}: is a group of runs, but a given day needs one policy, such as {runs[0]}")
    return lineup


@dataclass
class _Contest:
    """Every plan under every policy. It gathers their figures instance by instance."""

    setting: DaySetting
    lineup: Lineup[LiveDispatcher]
    planners: Sequence[Planner]

    tunings: dict[str, Reroute] = field(default_factory=dict)
    """What `tuned` is, by the name of the plan."""
    scores: list[DayScore] = field(default_factory=list)
    longest_waits: dict[Series, dict[int, float]] = field(default_factory=dict)
    samples: dict[str, dict[Pair, Outcome]] = field(default_factory=dict)
    risks: dict[Pair, tuple[CastRisk, ...]] = field(default_factory=dict)
    validated: int = MOST_DAYS
    """The fewest days of an instance that the validator would check."""

    def tune(self, groups: Groups) -> None:
        """If `tuned` takes part, tune it for each planner's plans. It does not know the scenario."""
        if not self._tuned_names():
            return
        arguments = replace(self.setting, scenario=None).arguments()
        for planner in self.planners:
            plans = {problem: list(map(planner.kept, instances)) for problem, instances in groups.items()}
            self.tunings[planner.name] = tune(plans, self.setting.seed, **arguments)

    def play(self, groups: Groups, progress: bool) -> None:
        """Play all days. A few instances keep their first day whole, and a lone one its casts' risks."""
        cases = [(problem, instance) for problem, instances in groups.items() for instance in instances]
        sample_every = math.ceil(len(cases) / MOST_SAMPLES)
        with progress_bar("simulating", len(cases), progress) as show:
            for number, (problem, instance) in enumerate(cases):
                played = self._play_instance(problem, instance)
                if number % sample_every == 0:
                    self.samples[instance.name] = {pair: runs[0].first for pair, runs in played.items()}
                if len(cases) == 1 and self.setting.scenario is None:
                    self.risks = {pair: mean_risks(runs) for pair, runs in played.items()}
                show(number + 1)

    def result(self, delays_name: str) -> Simulation:
        """Return all that was gathered."""
        tuned = self._tuned_names()
        return Simulation(
            scores=tuple(self.scores),
            samples=self.samples,
            delays=delays_name if self.setting.scenario is None else None,
            env=self.setting.conditions.version.id,
            against=tuned[0] if tuned else "reroute",
            policies=self.lineup.policies,
            runs=self.lineup.runs,
            longest_waits=self.longest_waits,
            tunings=self.tunings,
            clairvoyants=_clairvoyants(self.lineup),
            risks=self.risks,
            advice=self._advice(),
            validated=self.validated if self.validated < self.setting.count else None,
        )

    def _tuned_names(self) -> list[str]:
        return [name for name, dispatcher in self.lineup.players.items() if dispatcher is TUNED]

    def _dispatcher(self, plan: str, name: str) -> LiveDispatcher:
        return self.tunings[plan] if name in self._tuned_names() else self.lineup.players[name]

    def _play_instance(self, problem: str, instance: Instance) -> dict[Pair, list[PlayedDays]]:
        """Score an instance's days. Return them for each plan and policy, with an item for each run."""
        played = {}
        for planner in self.planners:
            plan = planner.plan(instance)
            self.validated = min(self.validated, validated_days(plan))
            by_player = {}
            for name in self.lineup.players:
                days = PlayedDays(name, self._dispatcher(planner.name, name), plan, self.setting)
                self.scores += days.scores((planner.name, name), problem)
                self.longest_waits[planner.name, name, problem, instance.name] = days.longest_waits()
                by_player[name] = days
            for policy in self.lineup.policies:
                played[planner.name, policy] = [by_player[name] for name in self.lineup.runs_of(policy)]
        return played

    def _advice(self) -> Outcome | None:
        """Return how the first plan and policy go on from mid-day: on the scenario, or if all goes well."""
        if self.setting.so_far is None:
            return None
        (first_days,) = self.samples.values()
        (plan, name), day = next(iter(first_days.items()))
        setting = replace(self.setting, scenario=self.setting.scenario or Scenario())
        seeds = [self.scores[0].seed]
        return checked_days(name, self._dispatcher(plan, name), day.plan, seeds, setting)[0]


def _clairvoyants(lineup: Lineup[LiveDispatcher]) -> tuple[str, ...]:
    """Return the names of the policies that see the future, and of the groups with such a run."""
    players = [
        name for name, player in lineup.players.items() if isinstance(player, Rollout) and player.clairvoyant
    ]
    groups = [group for group, runs in lineup.runs.items() if set(runs) & set(players)]
    return (*players, *groups)

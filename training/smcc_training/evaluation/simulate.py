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
from smcc_env.files.errors import remark
from smcc_env.live import Delays, LiveDispatcher, Outcome, Scenario, Terms, load_scenario
from smcc_env.primitives.live import KnownBreakdowns, SoFar, default_version, get_conditions, load_so_far
from smcc_env.units import format_minutes
from smcc_env.versions import V0, V1, LiveVersion, version_named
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
MOST_HOLDS = 20_000
"""Of one charge within its notice. Each is a decision, so that more would take hours."""
MANY_HOLDS = 300
DEFAULT_POLICY = "pretrained-live"
_ADVISED_BY_THE_DEFAULT = (V0, V1)
"""These were released so. In later versions, the policy that does best gives the advice."""


def simulate(
    problems: object,
    plans: object = "greedy",
    policies: object = None,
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
            or a list as a value of the mapping. The default is `pretrained-live`. With `so_far` in
            `SMCC-Live-v2`, the cheapest of it and the two rules comes first, and gives the advice.
        env: The id, such as `"SMCC-Live-v2"`. Without it, this is v0, with a warning.
        scenario: For a single instance, what happens on the one day that is played. With `days`, its
            breakdowns happen on every day, and all else is drawn.
        delays: What days are drawn from. On a given day, it is what the policies expect, except in v0.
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
    conditions = get_conditions(version, delays, terms)
    _check_holds(conditions.terms, instances)
    past = _checked_so_far(so_far, now, instances)
    is_one_day = scenario is not None and days is None
    if is_one_day:
        _check_delays_matter(delays, version)
    setting = DaySetting(
        conditions=conditions,
        so_far=past,
        scenario=_checked_scenario(scenario, instances, past, is_one_day),
        count=_day_count(days, len(instances), is_one_day),
        seed=seed,
    )
    lineup = _with_references(DEFAULT_POLICY if policies is None else policies, policy_options, setting)
    planners = planners_for(by_name(plans, "plan"), len(instances), seed, policy_options, past)

    contest = _Contest(setting, lineup, planners)
    contest.tune(groups)
    contest.play(groups, progress)
    if policies is None and past is not None and version not in _ADVISED_BY_THE_DEFAULT:
        contest.put_best_first()
    return contest.result(delays_name=delays if isinstance(delays, str) else "custom")


def _checked_groups(problems: object) -> Groups:
    groups = instance_groups(problems)
    for problem, instances in groups.items():
        if len({instance.name for instance in instances}) < len(instances):
            raise InputError(f"{problem}: two instances have the same name, and so would meet the same days")
    return groups


def _check_holds(terms: Terms, instances: Sequence[Instance]) -> None:
    """Speak up before playing, if the policies would be asked about each ladle again and again."""
    last_start = max(cast.start for instance in instances for cast in instance.casts)
    holds = min(terms.notice, last_start) / terms.hold  # Nobody is asked before minute 0.
    cause = f"a hold of {format_minutes(terms.hold)} min and a notice of {format_minutes(terms.notice)} min"
    if holds > MOST_HOLDS:
        raise InputError(
            f"terms: {cause} make up to {holds:,.0f} decisions for each charge, and the limit is "
            f"{MOST_HOLDS:,}; lengthen the hold or shorten the notice"
        )
    if holds > MANY_HOLDS or terms.hold < 1:
        remark("terms", [f"{cause} make many decisions, so this can take minutes"])


def _checked_so_far(
    so_far: object, now: float | str | time | datetime | None, instances: Sequence[Instance]
) -> SoFar | None:
    if so_far is None and now is None:
        return None
    if len(instances) > 1:
        raise InputError("what has happened so far is of one instance: give one file")
    return load_so_far(so_far, now, instances[0])


def _check_delays_matter(delays: Delays | str, version: LiveVersion) -> None:
    """On a given day, they matter only where the policies are shown them."""
    if isinstance(delays, str) and delays != "normal" and not version.shows_conditions:
        raise InputError("a scenario is one given day: add --days to draw the rest, or give no --delays")


def _checked_scenario(
    scenario: Scenario | str | PathLike[str] | None,
    instances: Sequence[Instance],
    so_far: SoFar | None,
    is_one_day: bool,
) -> Scenario | None:
    if scenario is None:
        return None
    if len(instances) > 1:
        raise InputError("a scenario is of one instance: give one file")
    source = "scenario" if isinstance(scenario, Scenario) else scenario
    written = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    fitted = written.fitted(instances[0], source, now=so_far.now if so_far else None)
    if is_one_day:
        return fitted
    if fitted.overruns:
        remark(source, ["passed over the overruns: with --days, only the breakdowns are kept"])
    return KnownBreakdowns(breakdowns=fitted.breakdowns)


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
    if lineup.runs and (not setting.is_drawn() or setting.so_far is not None):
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
    best_first: bool = False

    def tune(self, groups: Groups) -> None:
        """If `tuned` takes part, tune it for each planner's plans. It does not know a given day."""
        if not self._tuned_names():
            return
        setting = self.setting if self.setting.is_drawn() else replace(self.setting, scenario=None)
        for planner in self.planners:
            plans = {problem: list(map(planner.kept, instances)) for problem, instances in groups.items()}
            self.tunings[planner.name] = tune(plans, self.setting.seed, **setting.arguments())

    def play(self, groups: Groups, progress: bool) -> None:
        """Play all days. A few instances keep their first day whole, and a lone one its casts' risks."""
        cases = [(problem, instance) for problem, instances in groups.items() for instance in instances]
        sample_every = math.ceil(len(cases) / MOST_SAMPLES)
        with progress_bar("simulating", len(cases), progress) as show:
            for number, (problem, instance) in enumerate(cases):
                played = self._play_instance(problem, instance)
                if number % sample_every == 0:
                    self.samples[instance.name] = {pair: runs[0].first for pair, runs in played.items()}
                if len(cases) == 1 and self.setting.is_drawn():
                    self.risks = {pair: mean_risks(runs) for pair, runs in played.items()}
                show(number + 1)

    def put_best_first(self) -> None:
        """Lead everywhere with the policy that costs least on the first plan."""
        costs = dict.fromkeys(self.lineup.policies, 0.0)
        for score in self.scores:
            if score.plan == self.planners[0].name:
                costs[score.policy] += score.cost
        best = min(costs, key=lambda policy: round(costs[policy], 6))
        policies = (best, *(policy for policy in self.lineup.policies if policy != best))
        pairs = [(planner.name, policy) for planner in self.planners for policy in policies]
        self.lineup = self.lineup._replace(policies=policies)
        self.scores.sort(key=lambda score: pairs.index((score.plan, score.policy)))
        self.samples = {name: {pair: days[pair] for pair in pairs} for name, days in self.samples.items()}
        self.risks = {pair: self.risks[pair] for pair in pairs if pair in self.risks}
        self.best_first = True

    def result(self, delays_name: str) -> Simulation:
        """Return all that was gathered."""
        tuned = self._tuned_names()
        return Simulation(
            scores=tuple(self.scores),
            samples=self.samples,
            delays=delays_name if self.setting.is_drawn() else None,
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
            known=self.setting.known_breakdowns(),
            best_first=self.best_first,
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
        scenario = self.setting.known_breakdowns() or self.setting.scenario or Scenario()
        setting = replace(self.setting, scenario=scenario)
        seeds = [self.scores[0].seed]
        return checked_days(name, self._dispatcher(plan, name), day.plan, seeds, setting)[0]


def _clairvoyants(lineup: Lineup[LiveDispatcher]) -> tuple[str, ...]:
    """Return the names of the policies that see the future, and of the groups with such a run."""
    players = [
        name for name, player in lineup.players.items() if isinstance(player, Rollout) and player.clairvoyant
    ]
    groups = [group for group, runs in lineup.runs.items() if set(runs) & set(players)]
    return (*players, *groups)

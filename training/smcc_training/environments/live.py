"""The versions of `SMCC-Live`, as training and evaluation see them."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from os import PathLike
from pathlib import Path
from random import Random
from typing import Any

from frozendict import frozendict

from smcc_agents.live import LiveLearned, load_live_dispatcher, pretrained_live, save_live_dispatcher
from smcc_agents.live.learned import trained_in, version_played
from smcc_agents.storage import SHIPPED_LIVE
from smcc_baselines.live import Follow, Rollout
from smcc_baselines.live.rules import shipped_reroute
from smcc_env import PROBLEMS, InputError, Problem, Solver
from smcc_env.files.atomic import write_atomically
from smcc_env.live import LiveDispatcher
from smcc_env.primitives import Array, BaseBatch, Setup
from smcc_env.primitives.live import (
    Conditions,
    LiveBatch,
    asked_version,
    default_version,
    get_conditions,
    get_terms,
)
from smcc_env.versions import LiveVersion, version_numbered
from smcc_training.environments.base import ActsByFunction, Arguments, Environment, Network, UseOption
from smcc_training.environments.live_days import LiveTask, is_sb3_model
from smcc_training.environments.live_days import day_seeds as day_seeds
from smcc_training.environments.live_labels import LiveTeacher
from smcc_training.environments.live_variation import Variation, random_conditions, random_variation
from smcc_training.environments.plants import any_day, random_day, random_problem
from smcc_training.environments.settings import RunSettings, TeacherSettings

TUNED = "tuned"
"""The name of a policy that only `simulate` can make, because it needs the plans."""
REWARD_SCALE = 1 / 30
"""What a minute counts for PPO."""
DETOUR_WEIGHT = 1.0
"""The environment's default, and that of `simulate`."""
VALIDATION_INSTANCES = 10
VALIDATION_DAYS = 1000
"""A day's cut varies by about 50 points, mostly with its breaks. So many days tell it to about 3 points."""
LEAST_DAYS = 4
"""Of one instance."""
CONDITIONS_FILE = "conditions.toml"
_RANDOM_PROBLEMS = {"uneven": random_problem, "resized": random_day, "any": any_day}
_DEFAULTS: dict[str, object] = {
    "detour_weight": DETOUR_WEIGHT,
    "hidden": 32,
    "learning_rate": 4e-3,
    "envs": 128,
    "validation_instances": VALIDATION_INSTANCES,
    "rollouts": {"tries": 1, "horizon": 56, "batch_size": 1024},
}
_PPO_DEFAULTS: dict[str, object] = {
    "steps": 10_000_000,
    "learning_rate": 8e-3,
    "envs": 64,
    "validate_every": 500_000,
    "ppo": {"n_steps": 256, "gamma": 0.99, "ent_coef": 0, "weight_decay": 0},
}
_CREDIT_DEFAULTS: dict[str, object] = {
    "steps": 24_000_000,
    "learning_rate": 6e-3,
    "envs": 64,
    "validate_every": 6_000_000,
    "ppo": {
        "credit": True,
        "n_steps": 256,
        "gamma": 0.99,
        "batch_size": 1024,
        "ent_coef": 0.03,
        "weight_decay": 0,
    },
}


class Function(ActsByFunction, LiveDispatcher):
    """A user's function as a dispatcher."""


def _built_in_policies(version: LiveVersion) -> dict[str, Callable[[UseOption], Any]]:
    """`tuned` stays a name, and all others become a `LiveDispatcher`."""
    return {
        "follow": lambda use: Follow(),
        "reroute": lambda use: shipped_reroute(version),
        SHIPPED_LIVE: lambda use: pretrained_live(version.id),
        TUNED: lambda use: TUNED,
        "rollout": lambda use: Rollout(),
        "clairvoyant": lambda use: Rollout(clairvoyant=True),
    }


class LiveEnvironment(Environment[LiveDispatcher]):
    """One version of `SMCC-Live`. Its policies carry out plans."""

    shipped = (SHIPPED_LIVE,)
    policy_type = LiveDispatcher
    dispatcher_type = LiveDispatcher
    learned_type = LiveLearned
    takes_slack = False
    misplaced = (
        "carries out a plan, and cannot make one; give it to smcc simulate, or to simulate(policies=...)"
    )

    problems = tuple(name for name in PROBLEMS if name.startswith("S2"))
    scorer_only = ("rollouts", "evolution")
    tables = ("live",)
    foreign = ("order", "choices", "rollouts.refine", "rollouts.sure", "rollouts.bfloat16")
    logged_totals = ("waiting", "cost", "breaks")

    references = ("follow", "reroute")
    cuts = frozendict(cost="")
    validation_instances = VALIDATION_INSTANCES

    def __init__(self, version: LiveVersion) -> None:
        self.version = version
        self.name = version.stored_name
        self.id = version.id
        self.label = {"env": version.id}
        self.policies = _built_in_policies(version)
        defaults = dict(_DEFAULTS)
        if "break_cost" in version.terms:
            defaults["live"] = {"break_cost": get_terms(None, version).break_cost}
        self.algorithms = {"rollouts": defaults, "evolution": defaults, "ppo": defaults | _PPO_DEFAULTS}
        if version.learns_by_credit:
            self.algorithms = {
                "ppo": defaults | _CREDIT_DEFAULTS,
                "rollouts": defaults,
                "evolution": defaults,
            }

    def acting_by(self, function: Callable[[Array, Any], int]) -> Function:
        return Function(function)

    def learned(self, network: Network, settings: RunSettings) -> LiveLearned:
        return trained_in(self.version, network)

    def pretrained(self, name: str) -> LiveLearned:
        return pretrained_live(self.id)

    def network_of(self, learned: LiveDispatcher) -> Network:
        assert isinstance(learned, LiveLearned)
        return learned.weights

    def load(
        self, path: str | PathLike[str], network: str | None, trust_network: bool = False
    ) -> LiveLearned:
        return load_live_dispatcher(path, network=network, trust_network=trust_network)

    def save(self, learned: LiveDispatcher, path: PathLike[str], notes: Mapping[str, object]) -> None:
        assert isinstance(learned, LiveLearned)
        save_live_dispatcher(trained_in(self.version, learned.weights), path, **notes)

    def columns(self, lookahead: bool) -> tuple[str, ...]:
        return self.version.columns(lookahead)

    def conditions(self, settings: RunSettings) -> Conditions:
        """Return the conditions that a run's settings give."""
        terms = {"break_cost": settings.live.break_cost, **settings.live.terms}
        return get_conditions(self.version, settings.live.delays, terms, settings.detour_weight)

    def arguments(self, settings: RunSettings) -> dict[str, Any]:
        # Delays that were given by name keep it.
        return {**self.conditions(settings).arguments(), "delays": settings.live.delays}

    def batch(self, count: int, problems: Sequence[Problem], settings: RunSettings) -> LiveBatch:
        conditions = self.conditions(settings)
        return LiveBatch(count, problems, lookahead=settings.lookahead, **conditions.arguments())

    def random_problem(self, rng: Random) -> Problem:
        return _RANDOM_PROBLEMS[self.version.random_plants](rng)

    def vary(self, batch: BaseBatch, settings: RunSettings, twins: int, seed: int) -> None:
        """Give a share of the days conditions of their own, and make all of them as wary as is asked."""
        assert isinstance(batch, LiveBatch)
        rng = Random(seed)
        usual = self.conditions(settings)
        for first in range(0, batch.count, twins):
            if first >= settings.live.varied * batch.count:
                variation = Variation(usual)
            elif self.version.varies_widely:
                variation = random_variation(rng, usual)
            else:
                variation = Variation(random_conditions(rng, usual))
            batch.vary(slice(first, first + twins), *variation)
        batch.days.terms["break_cost"] *= settings.live.caution

    def weighting(self, batch: BaseBatch) -> Callable[[Array], float]:
        return lambda begun: REWARD_SCALE

    def teacher(self, batch: BaseBatch, settings: TeacherSettings, seed: int) -> LiveTeacher:
        assert isinstance(batch, LiveBatch)
        return LiveTeacher(batch, settings, seed)

    def days_of_an_instance(self, instances: int, tasks: int) -> int:
        """Whoever asks for only a few instances wants a quick look, and gets fewer days too."""
        enough = math.ceil(VALIDATION_DAYS / (instances * tasks))
        return max(LEAST_DAYS, min(enough, instances**2))

    def task(self, problem: Problem, arguments: Arguments) -> LiveTask:
        conditions = get_conditions(
            self.version,
            arguments.get("delays", "normal"),
            arguments.get("terms"),
            arguments.get("detour_weight", DETOUR_WEIGHT),
        )
        planner = arguments.get("plan")
        if not isinstance(planner, Solver | None):
            raise InputError("plan must be a solver, such as smcc_baselines.heuristic('H13')")
        return LiveTask(problem, conditions, planner)

    def task_in(self, problem: Problem, setup: Setup) -> LiveTask:
        assert isinstance(setup.conditions, Conditions)
        return LiveTask(problem, setup.conditions, setup.planner)

    def aside(self, figures: Mapping[str, float]) -> str:
        return f"{figures['breaks']:.1f} breaks a day"

    def command(self, settings: RunSettings, folder: Path) -> list[str]:
        words = ["simulate", "--env", self.id]
        conditions = self.conditions(settings)
        delays = settings.live.delays
        if not isinstance(delays, str) or conditions.terms != get_terms(None, self.version):
            write_atomically(folder / CONDITIONS_FILE, _as_toml(conditions))
            return [*words, "--conditions", str(folder / CONDITIONS_FILE)]
        return words if delays == "normal" else [*words, "--delays", delays]

    def unlike_the_command(self, settings: RunSettings) -> list[str]:
        if settings.detour_weight == DETOUR_WEIGHT:
            return []
        return [
            f"simulate counts a minute of detour as {DETOUR_WEIGHT:g}, "
            f"but this run has learned with {settings.detour_weight:g}."
        ]


def _as_toml(conditions: Conditions) -> str:
    """Return a file for `--conditions`. JSON writes numbers and lists as TOML does."""
    lines = []
    for title, table in (("delays", conditions.delays), ("terms", conditions.terms)):
        lines.append(f"[{title}]")
        lines += [f"{name} = {json.dumps(value)}" for name, value in table]
        lines.append("")
    return "\n".join(lines)


def version_of(policy: LiveDispatcher) -> LiveVersion:
    """Return the version that a policy plays if none is named."""
    bound = asked_version(policy, {})
    if bound is not None:
        return bound
    if isinstance(policy, LiveLearned):
        return version_played(policy, None)
    if is_sb3_model(policy):
        return version_numbered(policy.arguments.get("version", 0))
    return default_version()


@cache
def live_environment(version: LiveVersion) -> LiveEnvironment:
    """Return the environment of a version."""
    return LiveEnvironment(version)

"""`SMCC-v0`, as training and evaluation see it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
from frozendict import frozendict

from smcc_agents import Learned, load_dispatcher, pretrained, save_dispatcher
from smcc_agents.learned import network_of
from smcc_agents.storage import SHIPPED
from smcc_baselines import HEURISTICS, CpSat, Search, heuristic
from smcc_env import PROBLEMS, Dispatcher, InputError, Instance, Problem, Schedule, Solver
from smcc_env.core.arguments import check_detour_weight
from smcc_env.primitives import Array, BaseBatch, Batch, Setup, columns_of
from smcc_env.versions import RECOMMENDED
from smcc_training.environments.base import (
    ActsByFunction,
    Arguments,
    Environment,
    Measures,
    Network,
    Task,
    UseOption,
)
from smcc_training.environments.plants import random_problem
from smcc_training.environments.results import checked
from smcc_training.environments.settings import RunSettings, TeacherSettings
from smcc_training.environments.static_labels import StaticTeacher
from smcc_training.environments.weighting import Weighting

_PPO_DEFAULTS = {"steps": 10_000_000, "learning_rate": 8e-3, "envs": 128, "validate_every": 500_000}


class Function(ActsByFunction, Dispatcher):
    """A user's function as a dispatcher."""


def _search(use: UseOption) -> Search:
    """Beside the rules, it starts from the shipped weights, the most promising first."""
    shipped = pretrained()
    if use("detour_weight"):
        starts = [shipped, shipped.best_of(8)]
    else:
        heedless_of_detours = pretrained("pretrained-v1")
        starts = [shipped, heedless_of_detours, heedless_of_detours.best_of(8)]
    return Search(tuple(starts), iterations=use("iterations"), detour_weight=use("detour_weight"))


def _cpsat(use: UseOption) -> CpSat:
    return CpSat(_search(use), detour_weight=use("detour_weight"))


def _by_name(make: Callable[[str], Solver], name: str) -> Callable[[UseOption], Solver]:
    return lambda use: make(name)


@dataclass(frozen=True)
class StaticTask(Task[Solver]):
    """A problem whose cost is waiting + `detour_weight` x detour."""

    problem: Problem
    detour_weight: float

    @property
    def measures(self) -> tuple[str, ...]:
        return ("waiting", "excess", "cost") if self.detour_weight else ("waiting", "excess")

    def is_like(self, other: Task[Solver]) -> bool:
        return self == other

    def describe(self) -> str:
        return f"{self.problem.name}, with a detour weight of {self.detour_weight:g}"

    def play(self, policy: Solver, instances: Sequence[Instance], days: int) -> Measures:
        schedules = [self.sample(policy, instance) for instance in instances]
        return {
            "waiting": np.array([schedule.waiting for schedule in schedules]),
            "excess": np.array([schedule.excess for schedule in schedules]),
            "cost": np.array([schedule.cost(self.detour_weight) for schedule in schedules]),
        }

    def play_reference(self, name: str, instances: Sequence[Instance], days: int) -> Measures:
        return self.play(heuristic(name), instances, days)

    def sample(self, policy: Solver, instance: Instance) -> Schedule:
        return checked("the agent", policy, instance, 0, None).schedule


class StaticEnvironment(Environment[Solver]):
    """Its policies make plans."""

    name = "static"
    id = "SMCC-v0"
    label = frozendict()  # Its figures have always been numbers only.

    policies = frozendict(
        {name: _by_name(heuristic, name) for name in HEURISTICS}
        | {name: _by_name(pretrained, name) for name in SHIPPED}
        | {"search": _search, "cpsat": _cpsat}
    )
    shipped = SHIPPED
    policy_type = Solver
    dispatcher_type = Dispatcher
    learned_type = Learned
    takes_slack = True
    misplaced = "makes a plan, and cannot carry one out; give it as the --plan"

    problems = tuple(name for name in PROBLEMS if name[:2] != "S3" and name[-2:] not in ("R1", "R2"))
    algorithms = frozendict(ppo=_PPO_DEFAULTS, rollouts={})
    scorer_only = ()
    tables = ()
    foreign = (
        "ppo.credit",
        "live.delays",
        "live.break_cost",
        "live.terms",
        "live.varied",
        "live.caution",
        "live.noise",
    )
    logged_totals = ("waiting",)

    references = ("H13", "greedy")
    cuts = frozendict(waiting="", excess="excess_", cost="cost_")
    validation_instances = 5

    def acting_by(self, function: Callable[[Array, Any], int]) -> Function:
        return Function(function)

    def learned(self, network: Network, settings: RunSettings) -> Learned:
        return Learned(
            network, settings.order, detour_weight=settings.detour_weight, choices=settings.choices
        )

    def pretrained(self, name: str) -> Learned:
        return pretrained(name)

    def network_of(self, learned: Solver) -> Network:
        assert isinstance(learned, Learned)
        return network_of(learned)

    def load(self, path: str | PathLike[str], network: str | None, trust_network: bool = False) -> Learned:
        return load_dispatcher(path, network=network, trust_network=trust_network)

    def save(self, learned: Solver, path: PathLike[str], notes: Mapping[str, object]) -> None:
        assert isinstance(learned, Learned)
        save_dispatcher(learned, path, **notes)

    def columns(self, lookahead: bool) -> tuple[str, ...]:
        return columns_of(lookahead)

    def arguments(self, settings: RunSettings) -> dict[str, Any]:
        return {"order": settings.order, "detour_weight": settings.detour_weight, "choices": settings.choices}

    def batch(self, count: int, problems: Sequence[Problem], settings: RunSettings) -> Batch:
        return Batch(count, problems, lookahead=settings.lookahead, **self.arguments(settings))

    def random_problem(self, rng: Random) -> Problem:
        return random_problem(rng)

    def weighting(self, batch: BaseBatch) -> Weighting:
        assert isinstance(batch, Batch)
        return Weighting(batch)

    def teacher(self, batch: BaseBatch, settings: TeacherSettings, seed: int) -> StaticTeacher:
        assert isinstance(batch, Batch)
        return StaticTeacher(batch, settings, seed)

    def days_of_an_instance(self, instances: int, tasks: int) -> int:
        return 1  # Nothing is drawn but the instance.

    def task(self, problem: Problem, arguments: Arguments) -> StaticTask:
        for name in ("delays", "terms", "plan"):
            if name in arguments:
                raise InputError(f"{name} is for live policies; leave it out, or give env={RECOMMENDED.id!r}")
        return StaticTask(problem, check_detour_weight(arguments.get("detour_weight", 0.0)))

    def task_in(self, problem: Problem, setup: Setup) -> StaticTask:
        assert isinstance(setup.conditions, Mapping)
        return self.task(problem, setup.conditions)

    def aside(self, figures: Mapping[str, float]) -> str:
        return f"in excess {figures['excess_cut_vs_greedy']:.1%} vs greedy"

    def command(self, settings: RunSettings, folder: Path) -> list[str]:
        return ["evaluate"]


STATIC = StaticEnvironment()

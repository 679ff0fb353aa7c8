"""The records of `SMCC-Live-v0` and `SMCC-Live-v1`."""

import random
import zlib
from functools import partial
from typing import Any

from smcc_agents.live import LiveLearned, load_live_dispatcher, pretrained_live, save_live_dispatcher
from smcc_agents.storage import SHIPPED_LIVE
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Rollout
from smcc_baselines.live.rules import shipped_reroute
from smcc_env import PROBLEMS, Instance, Solver
from smcc_env.live import Delays, LiveDispatcher, Outcome, Terms
from smcc_env.primitives.live import LiveBatch, get_conditions, get_delays, get_terms
from smcc_env.versions import V0, VERSIONS, LiveVersion
from smcc_training.environments.live_labels import LiveTeacher
from smcc_training.environments.plants import random_day, random_problem
from smcc_training.environments.record import ActsByFunction, Conditions, Environment

TUNED = "tuned"
"""The name of a policy that only `simulate` can make, because it needs the plans."""
VALIDATION_DAYS = 4
"""Scenarios an instance."""
_DEFAULTS = {
    "detour_weight": 1.0,
    "hidden": 32,
    "learning_rate": 4e-3,
    "envs": 128,
    "validation_instances": 10,
    "rollouts": {"tries": 1, "horizon": 56, "batch_size": 1024},
}
_PPO = {
    "steps": 10_000_000,
    "learning_rate": 8e-3,
    "envs": 64,
    "validate_every": 500_000,
    "ppo": {"n_steps": 256, "gamma": 0.99, "ent_coef": 0, "weight_decay": 0},
}


class Function(ActsByFunction, LiveDispatcher):
    """A user's function as a dispatcher."""


def day_seeds(instance: Instance, days: int, seed: int = 0, version: LiveVersion = V0) -> list[int]:
    """Return the seeds of an instance's drawn days. Instances of other names meet other days."""
    first = zlib.crc32(f"{seed} {instance.name}".encode(errors="backslashreplace")) * version.seed_stride
    return list(range(first, first + days))


def _play(
    policy: LiveDispatcher, instance: Instance, conditions: Conditions, planner: Solver | None = None
) -> list[Outcome]:
    arguments = dict(conditions)
    usual = arguments.pop("plan", None) or heuristic("greedy")
    plan = (planner or usual).solve(instance).schedule
    return policy.play_days(plan, day_seeds(instance, VALIDATION_DAYS), **arguments)


def _arguments(version: LiveVersion, config: Any) -> dict[str, Any]:
    terms = get_terms({"break_cost": config.live.break_cost, **config.live.terms}, version)
    arguments = {"delays": config.live.delays, "terms": terms, "detour_weight": config.detour_weight}
    return arguments | {"version": version.number}


def _vary(batch: LiveBatch, config: Any, twins: int) -> None:
    """Give a share of the simulators conditions of their own, and make all of them as wary as is asked."""
    rng, own = random.Random(config.seed), config.environment()
    usual = get_delays(own["delays"]), own["terms"], config.detour_weight
    for first in range(0, batch.count, twins):
        conditions = random_conditions(rng, *usual) if first < config.live.varied * batch.count else usual
        for index in range(first, first + twins):
            batch.vary(index, get_conditions(batch.version, *conditions))
    batch.days.terms["break_cost"] *= config.live.caution


def random_conditions(
    rng: random.Random, delays: Delays, terms: Terms, detour_weight: float
) -> tuple[Delays, Terms, float]:
    """Return conditions around the given ones. The delays grow or shrink together, and a little each."""
    scale = 0 if rng.random() < 0.03 else 2 ** rng.uniform(-1.2, 1.4)

    def about(value: float, factor: float, most: float = 1e5) -> float:
        return min(value * factor ** rng.uniform(-1, 1), most)

    def rarely(value: float, factor: float, most: float = 1e5) -> float:
        return about(value, factor, most) if rng.random() < 0.25 else value

    shares = {
        name: about(scale * getattr(delays, name), 1.4, 1) for name in ("first_spread", "spread", "late_taps")
    }
    lengths = {
        name: sorted(max(1, rarely(each, 2)) for each in getattr(delays, name))
        for name in ("late_tap", "breakdown")
    }
    others = {
        name: rarely(getattr(terms, name), 2) for name in ("notice", "gap", "restart", "lateness_weight")
    }
    others |= {"hold": max(1, rarely(terms.hold, 1.5)), "slowdown": rarely(terms.slowdown, 2, 1)}
    return (
        delays.replace(**shares, **lengths, breakdowns=about(scale * delays.breakdowns, 1.4, 1000)),
        terms.replace(**others, break_cost=about(terms.break_cost, 5, 1e9)),
        rarely(detour_weight, 2),
    )


def _record(version: LiveVersion) -> Environment:
    defaults = _DEFAULTS | (
        {"live": {"break_cost": get_terms(None, version).break_cost}} if version.terms else {}
    )
    return Environment(
        name=version.stored_name,
        id=version.id,
        policies={
            "follow": lambda use: Follow(),
            "reroute": lambda use: shipped_reroute(version),
            SHIPPED_LIVE: lambda use: pretrained_live(version.id),
            TUNED: lambda use: TUNED,
            "rollout": lambda use: Rollout(),
            "clairvoyant": lambda use: Rollout(clairvoyant=True),
        },
        shipped=(SHIPPED_LIVE,),
        kind=LiveDispatcher,
        function=Function,
        misplaced="carries out a plan, and cannot make one; give it to smcc simulate",
        load=load_live_dispatcher,
        save=save_live_dispatcher,
        network_of=lambda learned: learned.weights,
        batch=LiveBatch,
        columns=version.columns,
        problems=tuple(name for name in PROBLEMS if name[:2] == "S2"),
        random_problem=random_day if version.trains_on_resized_plants else random_problem,
        algorithms={"rollouts": defaults, "evolution": defaults, "ppo": defaults | _PPO},
        scorer_only=("rollouts", "evolution"),
        foreign=("order", "choices", "rollouts.refine", "rollouts.sure", "rollouts.bfloat16"),
        arguments=partial(_arguments, version),
        vary=_vary,
        learned=lambda network, arguments: LiveLearned(network),
        weighting=lambda batch: lambda begun: 1 / 30,
        teacher=LiveTeacher,
        play=_play,
        references={
            "follow": partial(_play, Follow(), planner=heuristic("H13")),
            "reroute": partial(_play, shipped_reroute(version)),
        },
        measures=lambda outcome, conditions: outcome.totals._asdict() | {"lateness": outcome.lateness},
        cuts={"cost": ""},
        aside="{breaks:.1f} breaks a day",
    )


RECORDS = tuple(map(_record, VERSIONS))

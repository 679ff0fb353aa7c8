"""The record of `SMCC-Live-v0`."""

import zlib
from functools import partial
from typing import Any

from smcc_agents.live import LiveLearned, load_live_dispatcher, pretrained_live, save_live_dispatcher
from smcc_agents.storage import SHIPPED_LIVE
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Reroute
from smcc_env import PROBLEMS, Instance, Solver
from smcc_env.live import LiveDispatcher, Outcome, Terms
from smcc_env.primitives.live import LiveBatch, columns_of
from smcc_training.environments.live_labels import LiveTeacher
from smcc_training.environments.record import ActsByFunction, Conditions, Environment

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


def day_seeds(instance: Instance, days: int, seed: int = 0) -> list[int]:
    """Return the seeds of an instance's drawn days. Instances of other names meet other days."""
    first = zlib.crc32(f"{seed} {instance.name}".encode(errors="backslashreplace")) << 24
    return list(range(first, first + days))


def _play(
    policy: LiveDispatcher, instance: Instance, conditions: Conditions, planner: Solver | None = None
) -> list[Outcome]:
    arguments = dict(conditions)
    usual = arguments.pop("plan", None) or heuristic("greedy")
    plan = (planner or usual).solve(instance).schedule
    return policy.play_days(plan, day_seeds(instance, VALIDATION_DAYS), **arguments)


def _arguments(config: Any) -> dict[str, Any]:
    terms = Terms(break_cost=config.live.break_cost)
    return {"delays": config.live.delays, "terms": terms, "detour_weight": config.detour_weight}


ENVIRONMENT = Environment(
    name="live",
    id="SMCC-Live-v0",
    policies={
        "follow": lambda use: Follow(),
        "reroute": lambda use: Reroute(),
        SHIPPED_LIVE: lambda use: pretrained_live(),
    },
    shipped=(SHIPPED_LIVE,),
    kind=LiveDispatcher,
    function=Function,
    misplaced="carries out a plan, and cannot make one; give it to smcc simulate",
    load=load_live_dispatcher,
    save=save_live_dispatcher,
    network_of=lambda learned: learned.weights,
    batch=LiveBatch,
    columns=columns_of,
    problems=tuple(name for name in PROBLEMS if name[:2] == "S2"),
    algorithms={"rollouts": _DEFAULTS, "evolution": _DEFAULTS, "ppo": _DEFAULTS | _PPO},
    scorer_only=("rollouts", "evolution"),
    foreign=("order", "choices", "rollouts.refine", "rollouts.sure", "rollouts.bfloat16"),
    arguments=_arguments,
    learned=lambda network, arguments: LiveLearned(network),
    weighting=lambda batch: lambda begun: 1 / 30,
    teacher=LiveTeacher,
    play=_play,
    references={
        "follow": partial(_play, Follow(), planner=heuristic("H13")),
        "reroute": partial(_play, Reroute()),
    },
    measures=lambda outcome, conditions: outcome.totals._asdict(),
    cuts={"cost": ""},
    aside="{breaks:.1f} breaks a day",
)

"""Open what earlier releases stored: the names that have moved, and the attributes that have been added.

A pickle names each class by its module. So the modules of earlier releases can still be imported, and hand
out today's classes. Each function below takes an object's pickled attributes, and returns today's.
"""

import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np
from frozendict import frozendict

Attributes = dict[str, Any]

_MOVED = {
    "smcc_env": {
        **{name: f"problem.{name}" for name in ("instance", "schedule", "generator", "solver")},
        **{name: f"static.{name}" for name in ("demonstration", "dispatcher", "graph", "states", "vector")},
        "batch": "static.batch",
        "env": "static.env",
        "validation": "problem.validator",
        "simulator": "static.simulator",
        "simulator.arrays": "static.simulator.arrays",
        "simulator.episodes": "static.simulator.episodes",
    },
    "smcc_agents": {"inference": "compiled.weights", "weights": "storage", "zipped": "sb3.dispatchers"},
    "smcc_training": {
        "config": "learning.config",
        "policies": "environments.static",
        "evaluation.scores": "scores.evaluation_result",
        "evaluation.solving": "environments.results",
        "live.policies": "environments.live",
        "live.simulation": "scores.simulation",
        "scores.evaluation": "scores.evaluation_result",
    },
}
"""By package, each module that is gone and the one that has its names."""
_RENAMED = {
    "smcc_env.simulator.arrays:Sim": "smcc_env.upgrades:_Sim",
    "smcc_agents.policy:_Heads": "smcc_agents.sb3.policy:Heads",
    "smcc_agents.zipped:_Model": "smcc_agents.sb3.dispatchers:StaticModel",
    "smcc_training.policies:_Function": "smcc_training.environments.static:Function",
    "smcc_training.evaluation.policies:_Function": "smcc_training.environments.static:Function",
    "smcc_training.scores:Cut": "smcc_training.scores.cuts:Cut",
    "smcc_training.evaluation.scores:Cut": "smcc_training.scores.cuts:Cut",
    "smcc_training.live.policies:_Function": "smcc_training.environments.live:Function",
}
"""The exceptions. A module that still exists finds its own through `former_names`."""


def former_names(module: str, successor: str | None = None) -> Any:
    """Return a `__getattr__` for a module, which finds the names that it has lost."""

    def find(name: str) -> Any:
        home, _, now = _RENAMED.get(f"{module}:{name}", f"{successor or ''}:{name}").partition(":")
        if not home or name.startswith("__"):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(home), now)

    return find


class FormerModules:
    """The last of Python's finders. It makes up the modules that are gone."""

    @classmethod
    def find_spec(cls, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, module = name.partition(".")
        return ModuleSpec(name, cls, is_package=True) if module in _MOVED.get(package, ()) else None  # type: ignore[arg-type]

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        return None

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        package, _, name = module.__name__.partition(".")
        vars(module)["__getattr__"] = former_names(module.__name__, f"{package}.{_MOVED[package][name]}")


sys.meta_path.append(FormerModules)


class _Sim:
    """1.0 followed no detours. It had no `lags`, and fewer fields in `head` and `slots`."""

    def __new__(cls, *arrays: Any) -> Any:
        now = import_module("smcc_env.static.simulator.arrays")
        if len(arrays) < len(now.Sim._fields):
            head, ops, processing, *others, slots, pushed = arrays
            head, slots = _with_fields(head, now.HEAD), _with_fields(slots, now.SLOT)
            arrays = (head, ops, processing, np.zeros_like(processing), *others, slots, pushed)
        return now.Sim(*arrays)


def _with_fields(records: Any, layout: Any) -> Any:
    """Return records in today's layout. The fields that are new are 0."""
    converted = np.zeros(records.shape, layout)
    for name in set(records.dtype.names) & set(layout.names):
        converted[name] = records[name]
    return converted


def batch(state: Attributes, orders: Sequence[str]) -> Attributes:
    """1.0 had no detour weight, choices or graph."""
    if "arguments" in state:
        return state
    arguments = {"order": orders[state["order"]], "lookahead": bool(state["lookahead"]), "detour_weight": 0.0}
    arguments |= {"max_devices": state["width"], "choices": 1, "observation": "rows"}
    state |= {"actions": state["width"], "choices": 1, "weight": 0.0, "given": state.pop("_given")}
    totals = ("waiting", "transport", "ladle_time", "postponement")
    return state | {"arguments": frozendict(arguments), "totals": totals}


def live_day(day: Any) -> Any:
    """Return a day, or a batch of them, in today's layout."""
    if "charges_early" in day.terms.dtype.names:
        return day
    arrays = import_module("smcc_env.live.simulator.arrays")
    counted_lateness = "lateness" in day.head.dtype.names
    day = day._replace(
        head=_with_fields(day.head, arrays.HEAD),
        terms=_live_terms(day.terms),
        ops=_with_fields(day.ops, arrays.OPERATION),
        charges=_with_fields(day.charges, arrays.CHARGE),
    )
    day.ops["diverted_by"] = -1  # 1.2 recalled no ladles.
    if not counted_lateness:
        for index in np.ndindex(day.head.shape[:-1]):
            _count_lateness(type(day)(*(array[index] for array in day)), arrays.POURED)
    return day


def _live_terms(terms: Any) -> Any:
    """1.2 kept the version's number in place of what it stands for."""
    converted = _with_fields(terms, import_module("smcc_env.live.simulator.arrays").TERMS)
    if "version" in terms.dtype.names:
        converted["shows_conditions"] = converted["charges_early"] = terms["version"] == 1
    return converted


def _count_lateness(day: Any, poured: int) -> None:
    """1.1 counted no lateness. The castings so far say how much there is."""
    charges = day.charges[: day.head["charges"][0]]
    casters = day.devices[charges["caster"]]
    soonest = casters["due"] + charges["packed"] - day.charges["packed"][casters["first"]]
    starts = np.where(charges["state"] == poured, day.ops["start"][charges["last"]], soonest)
    day.head["lateness"] = np.maximum(starts - charges["planned"], 0).sum()


def live_batch(state: Attributes) -> Attributes:
    """1.1 had one version, and kept its delays once for all days. 1.2 kept its conditions apart."""
    if "version" not in state:
        delays = np.repeat(state["delays"][None], state["count"], axis=0)
        state |= {"version": 0, "delays": delays, "_terms": state["days"].terms[0]}
    state |= {"days": live_day(state["days"]), "_terms": _live_terms(state["_terms"])}
    if "conditions" not in state:
        state["version"] = import_module("smcc_env.versions").version_numbered(state["version"])
        state["conditions"] = import_module("smcc_env.live.conditions").Conditions(
            version=state["version"],
            delays=import_module("smcc_env.live.encoding").decode_delays(state["delays"][0]),
            terms=state.pop("terms"),
            detour_weight=state["arguments"]["detour_weight"],
        )
    return state


def vector_env(state: Attributes) -> Attributes:
    """1.0 had no step limit. It did not keep its seeds either, so `np_random_seed` will not replay it."""
    if "_started" not in state:
        return state
    started, own = state.pop("_started"), state["_batch"]
    state |= {
        "arguments": own.arguments,
        "reset_options": own.options,
        "_none": ~state["_all"],
        "_limit": None,
    }
    seeds = dict.fromkeys(range(own.count), -1) if started.all() else {}
    return state | {"_seeds": seeds, "_steps": np.zeros(own.count, np.int64)}


def sb3_env(state: Attributes) -> Attributes:
    """1.0 kept no statistics of the episodes under way."""
    if "_returns" in state:
        return state
    envs = state["_envs"]
    head, ops = vars(envs)["_batch"].sims[:2]
    placed = (ops["device"] >= 0) & (ops["type"] >= 0) & (np.arange(ops.shape[1]) < head["operations"])
    statistics = {
        "_returns": -head["waiting"][:, 0] / 60,
        "_lengths": placed.sum(axis=1),
        "_made": time.time(),
    }
    return state | statistics | {"arguments": envs.arguments}


def set_in_play(attributes: Attributes) -> Attributes:
    """1.1 only marked a dispatcher whose episodes change its `choices`."""
    return {"choices": (None, attributes.get("choices"))} if attributes.get("_counts_choices") else {}


def learned(state: Attributes) -> Attributes:
    """1.1 kept the scorer under another name."""
    if "network" in state and "scorer" not in state:
        state["scorer"] = state.pop("network")
    return state


def sb3_dispatcher(state: Attributes) -> Attributes:
    """1.0 knew only the order `sweep`, and no normalisation."""
    arguments = {"order": "sweep", "lookahead": state["lookahead"]}
    return {"arguments": arguments, "statistics": None, "memory": None} | state


def restore_fields(self: Any, state: Attributes) -> None:
    """The `__setstate__` of a data class that has gained fields."""
    added = {f.name: f.default_factory() for f in fields(self) if f.default_factory is not MISSING}
    vars(self).update(added | state)


_PPO_WITHOUT_TWINS: Attributes = {
    "n_steps": 64,
    "batch_size": 1024,
    "n_epochs": 3,
    "gamma": 0.95,
    "gae_lambda": 0.8,
}
_PPO_WITHOUT_TWINS |= {"ent_coef": 0.003, "twins": 1, "focus": 0.0, "optimizer": "adam", "weight_decay": 0.0}
"""What 1.0 and 1.1 did, where today's defaults differ."""


def model(kind: Any, state: Attributes) -> Attributes:
    """Checked data gains its new fields, at the values that leave its meaning as it was."""
    stored = state["__dict__"]
    if missing := kind.model_fields.keys() - stored.keys():
        defaults = {name: kind.model_fields[name].get_default(call_default_factory=True) for name in missing}
        former = _PPO_WITHOUT_TWINS if "twins" in missing else {}
        state["__dict__"] = defaults | former | settings(stored, stored)
    return state


def settings(given: Mapping[str, Any], stored: Mapping[str, Any]) -> Attributes:
    """Return training settings with the meaning that they had in the release that wrote `stored`."""
    given = dict(given)
    if "detour_weight" not in stored and given.get("start_from") == "pretrained":  # 1.0
        given["start_from"] = "pretrained-v1"
    tables = stored.get("ppo"), given.get("ppo", {})
    if all(isinstance(table, Mapping) for table in tables) and "twins" not in stored["ppo"]:
        given["ppo"] = _PPO_WITHOUT_TWINS | tables[1]
        if given.get("env", "static") == "static":
            return {"steps": 1_000_000, "learning_rate": 2e-3, "envs": 256, "validate_every": 100_000} | given
    return given

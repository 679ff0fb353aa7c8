"""The settings of a training run."""

import tomllib
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from smcc_agents.weights import SHIPPED
from smcc_env import PROBLEMS, InputError, Plant, Problem, get_problem, load_plant
from smcc_env.checks import check_detour_weight
from smcc_env.files.documents import read_toml
from smcc_env.files.problems import blaming
from smcc_env.frozen import Frozen
from smcc_env.plants import PLANTS

Count = Annotated[int, Field(ge=1)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=0, allow_inf_nan=False)]

STARTS = (*SHIPPED, "pretrained-live")
DEFAULT_PROBLEMS = tuple(name for name in PROBLEMS if name[:2] != "S3" and name[-2:] not in ("R1", "R2"))


class PpoSettings(Frozen):
    """MaskablePPO's arguments of the same names."""

    n_steps: Annotated[int, Field(ge=2)] = 64
    batch_size: Annotated[int, Field(ge=2)] = 1024
    n_epochs: Count = 3
    gamma: Fraction = 0.95
    gae_lambda: Fraction = 0.8
    clip_range: Rate = 0.2
    ent_coef: Fraction = 0.003


class RolloutSettings(Frozen):
    """How `rollouts` labels the actions of a state, and learns from the labels."""

    tries: Count = 16
    horizon: Count = 32
    refine: Annotated[int, Field(ge=0)] = 0
    sure: Annotated[float, Field(gt=0, le=1)] = 1.0
    memory: Count = 500_000
    batch_size: Count = 512
    reuse: Rate = 4
    bfloat16: bool = False


class LiveSettings(Frozen):
    """The days that a run for `SMCC-Live-v0` meets."""

    delays: Literal["none", "normal", "rough"] = "normal"
    break_cost: Annotated[float, Field(ge=0, le=1e9)] = 100
    """What a break costs in training. Validation keeps the environment's."""
    noise: Rate = 0.02
    """The standard deviation by which `evolution` varies each weight."""


LIVE_DEFAULTS = {
    "algorithm": "rollouts",
    "detour_weight": 1.0,
    "hidden": 32,
    "learning_rate": 4e-3,
    "envs": 128,
    "validation_instances": 10,
}
LIVE_ROLLOUTS = {"tries": 1, "horizon": 56, "batch_size": 1024}
LIVE_PROBLEMS = tuple(name for name in PROBLEMS if name[:2] == "S2")


class TrainConfig(Frozen):
    """Everything that decides a run. docs/training.md describes each setting."""

    env: Literal["static", "live"] = "static"
    algorithm: Literal["ppo", "rollouts", "evolution"] = "ppo"
    steps: Count = 1_000_000
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    problems: tuple[str | Problem, ...] = ()
    plant: Plant | None = None
    random_plants: Annotated[int, Field(ge=0)] = 0
    order: Literal["sweep", "seq1", "seq2", "seq3"] = "sweep"
    lookahead: bool = True
    detour_weight: Annotated[float, BeforeValidator(check_detour_weight)] = 0.0
    choices: Count = 1
    network: str | None = None
    hidden: Count = 64
    layers: Annotated[int, Field(ge=2)] = 2
    start_from: str | None = None
    learning_rate: Rate = 2e-3
    envs: Count = 256
    threads: Count = 1
    device: str = "cpu"
    validation_instances: Count = 5
    validate_every: Count = 100_000
    ppo: PpoSettings = PpoSettings()
    rollouts: RolloutSettings = RolloutSettings()
    live: LiveSettings = LiveSettings()

    def named_problems(self) -> list[Problem]:
        """Return `problems` on `plant`. Runs are validated on these."""
        usual = LIVE_PROBLEMS if self.env == "live" else DEFAULT_PROBLEMS
        names = self.problems or (usual if self.plant is None else ("day",))
        return [get_problem(name, self.plant) for name in names]

    def environment(self) -> dict[str, Any]:
        """Return the arguments that the environment and the dispatcher share."""
        return {"order": self.order, "detour_weight": self.detour_weight, "choices": self.choices}

    @model_validator(mode="before")
    @classmethod
    def _load_plant(cls, settings: Any) -> Any:
        if isinstance(settings, Mapping) and isinstance(settings.get("plant"), str | PathLike):
            return {**settings, "plant": load_plant(settings["plant"])}
        return settings

    @model_validator(mode="before")
    @classmethod
    def _live_defaults(cls, settings: Any) -> Any:
        if not isinstance(settings, Mapping) or settings.get("env") != "live":
            return settings
        rollouts = settings.get("rollouts", {})
        return {**LIVE_DEFAULTS, **settings} | {
            "rollouts": {**LIVE_ROLLOUTS, **rollouts} if isinstance(rollouts, Mapping) else rollouts
        }

    @model_validator(mode="after")
    def _check_env(self) -> Self:
        if self.env == "static":
            if self.live != LiveSettings() or self.algorithm == "evolution":
                raise InputError("evolution and the table live need env = 'live', or --env live")
            return self
        if self.algorithm == "ppo":
            raise InputError(
                "SMCC-Live-v0 has rollouts and evolution; for PPO, use SMCCVecEnv(env_id='SMCC-Live-v0')"
            )
        for prefix, table, names in (
            ("", self, ("order", "choices", "network")),
            ("rollouts.", self.rollouts, ("refine", "sure", "bfloat16")),
        ):
            for name in names:
                if getattr(table, name) != type(table).model_fields[name].default:
                    raise InputError(f"{prefix}{name} is for SMCC-v0 only; leave it out with env = 'live'")
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        with blaming("problems"):
            self.named_problems()
        if self.choices > 1 and self.order != "sweep":
            raise InputError(f"choices needs the order sweep, not {self.order}")
        if self.algorithm == "rollouts" and self.order not in ("sweep", "seq1"):
            raise InputError("rollouts must undo its steps, so it needs the order sweep or seq1")
        return self


def merged(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `settings` with `changes` on top. A key such as `ppo.gamma` changes one entry of a table."""
    result = dict(settings)
    for key, value in changes.items():
        table, dot, rest = key.partition(".")
        inner = result.get(table, {})
        if dot and not isinstance(inner, Mapping):
            raise InputError(f"{key}: {table} is not a table")
        result[table] = merged(inner, {rest: value}) if dot else value
    return result


def parse_settings(texts: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` texts. A value is TOML, or else plain text."""
    settings = {}
    for text in texts:
        key, equals, value = map(str.strip, text.partition("="))
        if not equals:
            raise InputError(f"--set {text}: write KEY=VALUE, such as ppo.gamma=0.9")
        try:
            settings[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key] = value
    return settings


def beside(path: str | PathLike[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings of the file at `path`, with the paths in them counted from its folder."""
    return {
        key: str(Path(path).parent / value)
        if key in ("plant", "start_from") and isinstance(value, str) and value not in (*PLANTS, *STARTS)
        else value
        for key, value in settings.items()
    }


def load_config(
    path: str | PathLike[str] | None = None, changes: Mapping[str, Any] | None = None
) -> TrainConfig:
    """Return the defaults, with a TOML file on top, and `changes` on top of that."""
    settings = merged({} if path is None else beside(path, read_toml(path)), changes or {})
    with blaming(path or "settings", settings):
        return TrainConfig(**settings)

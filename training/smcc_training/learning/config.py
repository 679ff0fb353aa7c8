"""The settings of a training run.

A setting takes its value from the last of these three layers that has one:

1. the default of its field, in this file;
2. the default that the environment has for the algorithm, in `Environment.algorithms`;
3. what the user gives. `load_config` puts the flags on top of the file.

Only the third layer counts as set, in pydantic's `model_fields_set`.
"""

import tomllib
from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from frozendict import frozendict
from pydantic import BeforeValidator, Field, model_validator

from smcc_agents.storage import SHIPPED, SHIPPED_LIVE
from smcc_env import InputError, Plant, Problem, get_problem, load_plant
from smcc_env.core.arguments import check_detour_weight
from smcc_env.files.documents import read_toml
from smcc_env.files.errors import blaming
from smcc_env.frozen import Frozen
from smcc_env.live import Delays, Terms
from smcc_env.primitives.live import ByName, get_delays, get_terms
from smcc_env.problem.plants import PLANTS
from smcc_training.environments import ALIASES, NAMES, get_environment, others_than

Count = Annotated[int, Field(ge=1)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=0, allow_inf_nan=False)]

if TYPE_CHECKING:
    EnvironmentName = str
else:
    EnvironmentName = Literal[NAMES]

Settings = Mapping[str, Any]
"""Settings by name as a user gave them, before they are checked. A table is a mapping within."""

STARTS = (*SHIPPED, SHIPPED_LIVE)
"""The shipped weights, which `start_from` takes by name."""


class PpoSettings(Frozen):
    """How `ppo` learns. The first seven settings are named as in Stable-Baselines3."""

    n_steps: Annotated[int, Field(ge=2)] = 128
    """Without a critic, a return is cut off where the rollout ends, so its last actions are judged by few
    rewards. The default is about twice 1 / (1 - `gamma`)."""
    batch_size: Annotated[int, Field(ge=2)] = 512
    """The steps of an update. Leftover steps join one."""
    n_epochs: Count = 1
    gamma: Fraction = 0.985
    gae_lambda: Fraction = 1.0
    clip_range: Rate = 0.2
    ent_coef: Fraction = 0.1
    twins: Count = 8
    """The size of a group, or the nearest that divides `envs`. With 1, a critic takes their place."""
    focus: Fraction = 0.5
    """An action taken with less doubt than this is learned from less often, and then counts more.
    With 0, or with a critic, every step is kept."""
    optimizer: Literal["soap", "adam"] = "soap"
    weight_decay: Fraction = 0.1
    """It is decoupled, as in AdamW. SOAP decays only the matrices."""
    bfloat16: bool = False
    """This is faster on processors with AVX-512 BF16 or AMX, and slow on others."""
    credit: bool = False
    """Whether to play whole live days, and judge each decision by its credit instead of its return."""


class RolloutSettings(Frozen):
    """How `rollouts` labels the actions of a state, and learns from the labels."""

    tries: Count = 16
    """The teacher takes the best of so many noisy rollouts, with the same random numbers for every action."""
    horizon: Count = 32
    """The steps of a rollout."""
    refine: Annotated[int, Field(ge=0)] = 0
    """Above 0, the teacher makes one plain rollout instead, and tries every other device in so many of its
    steps, each with a rollout of its own. That is stronger, above all with a detour weight, where noise costs
    minutes."""
    sure: Annotated[float, Field(gt=0, le=1)] = 1.0
    """Of the states in which one score leads by far, only this share is labelled."""
    memory: Count = 500_000
    """The labelled states that are kept."""
    batch_size: Count = 512
    """The states that are drawn from those for an update."""
    reuse: Rate = 4
    """The states that are drawn for each step played."""
    bfloat16: bool = False
    """As in `PpoSettings`."""


def _known_delays(delays: str | Delays | Settings) -> str | Delays:
    """Check the delays, and keep a name as a name."""
    checked = get_delays(delays)
    return delays if isinstance(delays, str) else checked


def _given_terms(terms: Terms | Settings) -> Settings:
    """Check the terms. Keep only those that are given, so that the others stay the environment's."""
    get_terms(terms)
    return terms.model_dump(exclude_unset=True) if isinstance(terms, Terms) else terms


class LiveSettings(Frozen):
    """The days that a run for `SMCC-Live` meets."""

    delays: Annotated[Literal["none", "normal", "rough"] | Delays, BeforeValidator(_known_delays)] = "normal"
    break_cost: Annotated[float, Field(ge=0, le=1e9)] = 100
    terms: Annotated[ByName[float], BeforeValidator(_given_terms)] = frozendict()
    """Any of `Terms`. A `break_cost` here comes before the one above."""
    varied: Fraction = 0.0
    """The share of `envs` whose delays and terms are drawn around these."""
    caution: Rate = 1.0
    """In training, a break counts so many times its cost. The observation shows the true cost."""
    noise: Rate = 0.02
    """The standard deviation by which `evolution` varies each weight."""


class TrainConfig(Frozen):
    """Everything that decides a training run. Several defaults depend on `env` and `algorithm`.

    Attributes:
        env: The environment's id. `SMCC-v0` is stored as `static`, and `SMCC-Live-v0` as `live`.
        algorithm: `ppo` or `rollouts`, or in a live environment also `evolution`.
        steps: The budget: steps for `ppo`, labelled states for `rollouts`, and days for `evolution`.
        seed: The same seed gives the same weights.
        problems: What is trained and validated on.
        plant: Another plant than the paper's.
        random_plants: How many problems on random plants join the training. They make up half of it.
        order: The order in which `SMCC-v0` places operations.
        lookahead: Whether the observation has the look-ahead columns.
        detour_weight: The weight of detour in the cost.
        choices: Among how many operations the agent picks in `SMCC-v0`.
        network: Your own torch module as `module:Class`, in place of the `Scorer`.
        hidden: The width of the network.
        layers: Its number of hidden layers.
        start_from: Weights to begin with: a run folder, a file, or the name of shipped ones.
        learning_rate: The highest rate. It falls as the budget is used.
        envs: How many episodes run side by side.
        threads: How many threads torch uses.
        device: Where torch computes, such as `cuda`.
        validation_instances: How many instances of each problem a validation plays.
        validate_every: The steps between two validations, each of which saves a checkpoint.
        ppo: The table of PPO's own settings.
        rollouts: The table of the settings of `rollouts`.
        live: The table of the delays and terms that a live run meets.

    Example:
        >>> from smcc_training import TrainConfig
        >>> config = TrainConfig(problems=["S1-R8"], ppo={"gamma": 0.97})
        >>> config.steps, config.ppo.n_steps
        (10000000, 128)
    """

    env: EnvironmentName = "static"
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

    def replace(self, **changes: Any) -> Self:
        """Return a checked copy with some settings changed.

        Args:
            **changes: The new settings. PPO's own defaults do not pass on to another `algorithm`.

        Returns:
            The copy.
        """
        settings = dict(self) | changes
        for name in self._left_to_ppo() - changes.keys():
            if settings["algorithm"] == "ppo":
                del settings[name]  # so that it counts as left out in the copy too
            else:
                settings[name] = TrainConfig.model_fields[name].default
        return type(self)(**settings)

    def _left_to_ppo(self) -> set[str]:
        """Return the settings that have PPO's default for `SMCC-v0`, because the user left them out."""
        if self.env != "static" or self.algorithm != "ppo":
            return set()
        return get_environment(self.env).algorithms["ppo"].keys() - self.model_fields_set

    def named_problems(self) -> list[Problem]:
        """Look up the problems that a run is validated on.

        Returns:
            `problems` on `plant`, or the environment's default problems.
        """
        default_problems = get_environment(self.env).problems if self.plant is None else ("day",)
        return [get_problem(problem, self.plant) for problem in self.problems or default_problems]

    def environment(self) -> dict[str, Any]:
        """Gather what the settings say of the environment.

        Returns:
            Its arguments, but for its problems and `lookahead`.
        """
        return get_environment(self.env).arguments(self)

    @model_validator(mode="before")
    @classmethod
    def _load_plant(cls, settings: object) -> object:
        if isinstance(settings, Mapping) and isinstance(settings.get("plant"), str | PathLike):
            return {**settings, "plant": load_plant(settings["plant"])}
        return settings

    @model_validator(mode="wrap")
    @classmethod
    def _fill_in_defaults(cls, settings: object, make: Callable[[object], Self]) -> Self:
        """Make the config of all three layers, and let only the user's count as set."""
        if not isinstance(settings, Mapping):
            return make(settings)
        config = make(_with_defaults(settings))
        config.model_fields_set.intersection_update(settings)
        return config

    @model_validator(mode="after")
    def _check_env(self) -> Self:
        environment = get_environment(self.env)
        if self.algorithm not in environment.algorithms:
            raise _for_another_environment(self.algorithm, self.env)
        field_defaults = self.model_construct()
        for name in environment.foreign:
            value_in = attrgetter(name)
            if value_in(self) != value_in(field_defaults):
                raise _for_another_environment(name, self.env)
        if self.network and self.algorithm in environment.scorer_only:
            raise InputError(
                f"network: on {environment.id}, {self.algorithm} trains only the scorer; use --algorithm ppo"
            )
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        with blaming("problems"):
            self.named_problems()
        if self.choices > 1 and self.order != "sweep":
            raise InputError(f"choices needs the order sweep, not {self.order}")
        if self.algorithm == "ppo" and self.ppo.credit:
            self._check_credit()
        if self.algorithm == "rollouts" and self.order not in ("sweep", "seq1"):
            raise InputError("rollouts must undo its steps, so it needs the order sweep or seq1")
        return self

    def _check_credit(self) -> None:
        """Refuse the settings that would be passed over in silence."""
        remedy = "or set ppo.credit=false to learn from returns"
        if min(self.envs, self.ppo.twins) == 1:
            raise InputError(f"ppo.credit compares twins; give at least 2 envs and ppo.twins, {remedy}")
        usual = PpoSettings.model_validate(get_environment(self.env).algorithms["ppo"]["ppo"])
        for name in ("n_steps", "gamma", "gae_lambda"):
            if getattr(self.ppo, name) != getattr(usual, name):
                raise InputError(f"ppo.credit has no use for ppo.{name}; leave that out, {remedy}")


def _with_defaults(settings: Settings) -> Settings:
    """Put the user's settings on top of the defaults that their environment has for their algorithm."""
    env = settings.get("env", NAMES[0])
    env = ALIASES.get(str(env), env)
    if env not in NAMES:
        return settings  # The field `env` will refuse it.
    algorithms = get_environment(env).algorithms
    algorithm = settings.get("algorithm", next(iter(algorithms)))
    layered = {**settings, "env": env, "algorithm": algorithm}
    for name, default in algorithms.get(str(algorithm), {}).items():
        layered[name] = _on_top(settings[name], default) if name in settings else default
    return layered


def _on_top(value: object, default: object) -> object:
    """Return the user's value. If it is a table, the default fills in the entries that it leaves out."""
    if isinstance(value, LiveSettings):
        value = {name: getattr(value, name) for name in value.model_fields_set}
    if isinstance(value, Mapping) and isinstance(default, Mapping):
        return {**default, **value}
    return value


def _for_another_environment(name: str, env: str) -> InputError:
    """Return the error for a setting or an algorithm that `env` has no use for."""
    home = next(other for other in others_than(get_environment(env)) if name not in other.foreign)
    return InputError(f"{name} is for {home.id} only; leave it out, or use --env {home.name}")


def merged(settings: Settings, changes: Settings) -> Settings:
    """Return `settings` with `changes` on top. A key such as `ppo.gamma` changes one entry of a table."""
    result = dict(settings)
    for key, value in changes.items():
        if "." in key:
            name, entry = key.split(".", 1)
            table = result.get(name, {})
            if not isinstance(table, Mapping):
                raise InputError(f"{key}: {name} is not a table")
            result[name] = merged(table, {entry: value})
        else:
            result[key] = value
    return result


def parse_settings(texts: Iterable[str]) -> dict[str, object]:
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


def beside(path: str | PathLike[str], settings: Settings) -> Settings:
    """Return the settings of the file at `path`, with the paths in them counted from its folder."""
    result = dict(settings)
    for name in ("plant", "start_from"):
        value = settings.get(name)
        if isinstance(value, str) and value not in (*PLANTS, *STARTS):
            result[name] = str(Path(path).parent / value)
    return result


def load_config(
    path: str | PathLike[str] | None = None, changes: Mapping[str, Any] | None = None
) -> TrainConfig:
    """Read the settings of a training run.

    Args:
        path: A TOML file, whose settings go on top of the defaults. Paths in it count from its folder.
        changes: Settings that go on top of those. A key such as `ppo.gamma` changes one entry of a table.

    Returns:
        The settings.

    Raises:
        InputError: If the file cannot be read, or a setting is unknown or out of range.
    """
    from_file = {} if path is None else beside(path, read_toml(path))
    settings = merged(from_file, changes or {})
    with blaming(path or "settings", settings):
        return TrainConfig(**settings)

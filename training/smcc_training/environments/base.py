"""What training, validation and the lookup of policies ask of an environment."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from random import Random
from typing import Any, Generic, Protocol, TypeVar

from smcc_env import Instance, Problem, Schedule
from smcc_env.primitives import Array, BaseBatch, Setup
from smcc_training.environments.settings import RunSettings, TeacherSettings

Policy = TypeVar("Policy")
Network = Any
"""A scorer's `Weights`, or a module of torch. Naming the latter would import torch."""
Arguments = Mapping[str, Any]
"""Keyword arguments of `gymnasium.make`."""
UseOption = Callable[[str], Any]
"""Returns the command's option of this name, and notes that it has been used."""
Measures = Mapping[str, Array]
"""For each measure, such as waiting, its value on each instance."""


@dataclass
class ActsByFunction:
    """Makes a dispatcher of a function `(observation, env) -> action`."""

    function: Callable[[Array, Any], int]

    def act(self, observation: Array, env: object) -> int:
        return self.function(observation, env)


class Teacher(Protocol):
    """Labels the states of a batch for the algorithm `rollouts`."""

    def label(self, scorer: Network) -> tuple[Array, Array, dict[str, float]]:
        """Play on. Return states, their actions' regrets (NaN if unknown), and metrics to log."""


class Task(ABC, Generic[Policy]):
    """A problem to validate on, with all that decides what its episodes cost."""

    problem: Problem

    @property
    @abstractmethod
    def measures(self) -> tuple[str, ...]:
        """The measures that are worth a curve."""

    @abstractmethod
    def is_like(self, other: "Task[Policy]") -> bool:
        """Return whether a policy has the same figures in both."""

    @abstractmethod
    def describe(self) -> str:
        """Return the problem's name and its conditions."""

    @abstractmethod
    def play(self, policy: Policy, instances: Sequence[Instance], days: int) -> Measures:
        """Measure a policy, with the mean of so many drawn days for each instance."""

    @abstractmethod
    def play_reference(self, name: str, instances: Sequence[Instance], days: int) -> Measures:
        """Measure one of the environment's `references`."""

    @abstractmethod
    def sample(self, policy: Policy, instance: Instance) -> Schedule:
        """Return a schedule of a policy, to draw."""


class Environment(ABC, Generic[Policy]):
    """An environment's policies, how it is trained in, and how a policy is validated in it."""

    name: str
    """What settings and stored files call it."""
    id: str
    label: Mapping[str, str]
    """What names it among figures that are handed to a user."""

    # Its policies

    policies: Mapping[str, Callable[[UseOption], Policy]]
    """Makes each of the built-in ones."""
    shipped: tuple[str, ...]
    """Those that are learned, the default first."""
    policy_type: type[Any]
    dispatcher_type: type[Any]
    """The policies that play step by step, through a method `act`."""
    learned_type: type[Any]
    """Those that `save` can write."""
    takes_slack: bool
    """Whether its policies make plans, in which `NAME+N` can leave slack."""
    misplaced: str
    """What someone is told who gives one of its policies to another environment."""

    @abstractmethod
    def acting_by(self, function: Callable[[Array, Any], int]) -> Policy:
        """Make a policy of a function `(observation, env) -> action`."""

    @abstractmethod
    def learned(self, network: Network, settings: RunSettings) -> Policy:
        """Make a policy of a run's network."""

    @abstractmethod
    def pretrained(self, name: str) -> Policy:
        """Return one of the `shipped` policies."""

    @abstractmethod
    def network_of(self, learned: Policy) -> Network:
        """Return the network of a learned policy."""

    @abstractmethod
    def load(self, path: str | PathLike[str], network: str | None, trust_network: bool = False) -> Policy:
        """Read a learned policy from a weights file, a checkpoint or a run folder."""

    @abstractmethod
    def save(self, learned: Policy, path: PathLike[str], notes: Mapping[str, object]) -> None:
        """Write a learned policy's weights file."""

    # Training

    problems: tuple[str, ...]
    """Those that a run trains on by default."""
    algorithms: Mapping[str, Mapping[str, object]]
    """Each with the settings whose defaults it changes. The first is the default."""
    scorer_only: tuple[str, ...]
    """The algorithms that play in compiled code, and so cannot train a user's own network."""
    tables: tuple[str, ...]
    """The tables of settings that it reads, beside that of the algorithm."""
    foreign: tuple[str, ...]
    """The settings that it has no use for."""
    logged_totals: tuple[str, ...]
    """The figures of a training episode that PPO logs."""

    @abstractmethod
    def columns(self, lookahead: bool) -> tuple[str, ...]:
        """Return the names of the columns in a row of the observation."""

    @abstractmethod
    def arguments(self, settings: RunSettings) -> dict[str, Any]:
        """Return the environment's arguments for a run, but for its problems and `lookahead`."""

    @abstractmethod
    def batch(self, count: int, problems: Sequence[Problem], settings: RunSettings) -> BaseBatch:
        """Return simulators for a run. They have not begun."""

    @abstractmethod
    def random_problem(self, rng: Random) -> Problem:
        """Draw one of a run's `random_plants`."""

    def vary(self, batch: BaseBatch, settings: RunSettings, twins: int, seed: int) -> None:
        """Make the episodes of a batch differ in their conditions, alike in each group of so many twins."""

    @abstractmethod
    def weighting(self, batch: BaseBatch) -> Callable[[Array], Array | float]:
        """Return a function that is told which episodes have just begun, and says what a minute counts."""

    @abstractmethod
    def teacher(self, batch: BaseBatch, settings: TeacherSettings, seed: int) -> Teacher:
        """Return the teacher for a batch that has begun."""

    # Validation

    references: tuple[str, ...]
    """The rules that a policy is shown beside. The best weights are chosen against the last."""
    cuts: Mapping[str, str]
    """The measures that have a cut, with the prefix of its name."""
    validation_instances: int
    """How many of each problem are played by default."""

    def cut_name(self, measure: str, reference: str) -> str:
        """Return the name of a cut among the figures."""
        return f"{self.cuts[measure]}cut_vs_{reference}"

    @abstractmethod
    def days_of_an_instance(self, instances: int, tasks: int) -> int:
        """Return how often each instance is played, if each of so many tasks has so many instances."""

    @abstractmethod
    def task(self, problem: Problem, arguments: Arguments) -> Task[Policy]:
        """Return a problem as an environment with these arguments poses it."""

    @abstractmethod
    def task_in(self, problem: Problem, setup: Setup) -> Task[Policy]:
        """Return a problem as a running environment poses it."""

    @abstractmethod
    def aside(self, figures: Mapping[str, float]) -> str:
        """Return what a line of progress shows beside the cuts."""

    # Comparing a finished run

    @abstractmethod
    def command(self, settings: RunSettings, folder: Path) -> list[str]:
        """Return the command that scores a run, with the flags for its conditions. These may need a file."""

    def unlike_the_command(self, settings: RunSettings) -> list[str]:
        """Return a sentence for each condition of a run that no flag can give."""
        return []

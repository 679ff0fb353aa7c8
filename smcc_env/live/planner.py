"""What a reset settles: each day's instance, its plan, and its scenario if that is not to be drawn."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import NamedTuple

import numpy as np

from smcc_env.core.arrays import Array
from smcc_env.core.batch import InstanceArgument, ProblemArgument
from smcc_env.core.compiling import call
from smcc_env.errors import InputError, brief
from smcc_env.files import load_schedule
from smcc_env.live.encoding import Script, encode_plan, encode_scenario
from smcc_env.live.past.distance import check_beginning
from smcc_env.live.scenario import Scenario, load_scenario
from smcc_env.live.simulator.episodes import plan_all
from smcc_env.live.so_far import Moment, SoFar, SoFarLike, load_so_far
from smcc_env.problem.generator import PlantLike, Problem
from smcc_env.problem.instance import Instance
from smcc_env.problem.schedule import Schedule
from smcc_env.problem.solver import Solver
from smcc_env.static.batch import PRESENT, Batch
from smcc_env.static.sources import InstanceLike, Source, instance_of

PlanLike = Schedule | Solver | str | PathLike[str]
ScenarioLike = Scenario | str | PathLike[str]
GREEDY = "greedy"
_ONE_PLAN = "a given plan is for one instance, but problem= draws many; give a solver as plan"


class ResetOptions(NamedTuple):
    """The options of one reset. Where one is `None`, the environment's argument holds."""

    instance: InstanceLike | None = None
    plan: PlanLike | None = None
    scenario: ScenarioLike | None = None
    so_far: SoFarLike | None = None
    now: Moment | None = None


_NO_OPTIONS = ResetOptions()


class Origin(NamedTuple):
    """An instance, or the problem and key from which it can be drawn again, and where its day began."""

    source: Instance | Problem
    key: int
    so_far: SoFar | None = None

    def instance(self) -> Instance:
        """Return the instance."""
        return instance_of(self.source, self.key)


class Planner:
    """Draws instances as `SMCC-v0` does, and leaves their plans in the simulators of `batch`."""

    _so_far: tuple[SoFar, Instance] | None = None

    def __init__(
        self,
        count: int,
        problem: Problem | str | Sequence[Problem | str] | None,
        instance: InstanceLike | Sequence[InstanceLike] | None,
        plant: PlantLike | None,
        plan: PlanLike | None,
        scenario: ScenarioLike | None,
        max_devices: int,
        so_far: SoFarLike | None,
        now: Moment | None,
    ) -> None:
        self._plan = _checked_plan(plan)
        is_one_plan = not isinstance(self._plan, Solver | None)
        if is_one_plan and problem is not None:
            raise InputError(_ONE_PLAN)
        if isinstance(plan, Schedule) and instance is None:
            instance = plan.instance
        if is_one_plan and instance is None:
            raise InputError(f"{plan}: a plan's file needs instance= too")
        self.batch = Batch(count, problem, instance, plant, max_devices=max_devices)
        if so_far is not None or now is not None:
            only, *others = self.batch.sources
            if others or not isinstance(only, Instance):
                raise InputError("so_far is what has happened on one instance; give that as instance=")
            self._so_far = load_so_far(so_far, now, only), only
        self._scenario = None if scenario is None else _named_scenario(scenario)
        self._plans, self._scripts = self._prepared(self.batch.sources)

    def _prepared(self, sources: Sequence[Source]) -> tuple[dict[int, Array], dict[int, Script]]:
        """Work out the given plan and scenario once for each instance, and return them by its row."""
        so_far = None if self._so_far is None else self._so_far[0]
        plans = {}
        scripts = {}
        for row, source in enumerate(sources):
            if not isinstance(source, Instance):
                continue
            if self._scenario:
                scripts[row] = _script(*self._scenario, source, so_far)
            if not isinstance(self._plan, Solver | None):
                plans[row] = _placements(self._plan, source)
        return plans, scripts

    def set_problem(
        self, problem: ProblemArgument, instance: InstanceArgument, plant: PlantLike | None
    ) -> None:
        """Plan the next days on other sources, or refuse and change nothing."""
        sources, catalogue = self.batch.fitting_sources(problem, instance, plant)
        if isinstance(sources[0], Problem) and not isinstance(self._plan, Solver | None):
            raise InputError(_ONE_PLAN)
        if self._so_far is not None:
            _, only = self._so_far
            if list(sources) != [only]:
                raise InputError(f"so_far is of {only.name}; for other instances, make another environment")
        self._plans, self._scripts = self._prepared(sources)
        self.batch.draw_from(sources, catalogue)

    def plan(
        self, which: Array, options: Mapping[int, ResetOptions]
    ) -> tuple[dict[int, Origin], dict[int, Script]]:
        """Plan wherever `which` is set. Return these days' origins, and the scenarios that are fixed."""
        picked = self._begin_instances(which, options)
        origins = {}
        scripts = {}
        greedy = which.copy()
        for index in np.flatnonzero(which).tolist():
            reset = options.get(index, _NO_OPTIONS)
            origin = Origin(*self.batch.origin(index))
            row = None
            if index not in picked and isinstance(origin.source, Instance):
                row = int(self.batch.ledger.origins["source"][index, PRESENT])
            origins[index] = self._with_so_far(origin, row, reset)
            placements = self._placements(origin, row, reset.plan)
            if placements is not None:
                for field in ("start", "end", "device"):
                    self.batch.sims.ops[field][index, : len(placements)] = placements[field]
                greedy[index] = False
            script = self._script(origins[index], row, reset.scenario)
            if script is not None:
                scripts[index] = script
        call(plan_all, self.batch.sims, greedy, np.zeros(1, np.uint64))
        for index, origin in origins.items():
            if origin.so_far:
                check_beginning(origin.instance(), origin.so_far.operations, self._first_start(index))
        return origins, scripts

    def _first_start(self, index: int) -> float:
        """Return the minute at which a day's plan begins."""
        sims = self.batch.sims
        return int(sims.ops["start"][index, : sims.head["operations"][index, 0]].min()) / 60

    def solver(self) -> Solver | None:
        """Return the solver that plans any instance, or `None` if that is `greedy`."""
        return self._plan if isinstance(self._plan, Solver) else None

    def _begin_instances(self, which: Array, options: Mapping[int, ResetOptions]) -> dict[int, InstanceLike]:
        """Load the instances that the options pick, and return those. Draw the others."""
        picked: dict[int, InstanceLike] = {}
        for index, reset in options.items():
            if reset.instance is not None:
                picked[index] = reset.instance
            elif isinstance(reset.plan, Schedule):
                picked[index] = reset.plan.instance
        drawn = which.copy()
        if picked:
            self.batch.restart_on(picked)
            drawn[list(picked)] = False
        self.batch.restart(drawn)
        return picked

    # In the next three methods, `row` is `None` unless the day is on one of the environment's own instances.

    def _with_so_far(self, origin: Origin, row: int | None, reset: ResetOptions) -> Origin:
        if reset.so_far is not None or reset.now is not None:
            return origin._replace(so_far=load_so_far(reset.so_far, reset.now, origin.instance()))
        if self._so_far is None:
            return origin
        so_far, instance = self._so_far
        if row is None and origin.instance() != instance:
            raise InputError(f"so_far is of {instance.name}; give this instance its own")
        return origin._replace(so_far=so_far)

    def _placements(self, origin: Origin, row: int | None, option: PlanLike | None) -> Array | None:
        """Return a day's plan, unless that is `greedy`'s."""
        plan = self._plan if option is None else _checked_plan(option)
        if plan is None:
            return None
        if option is not None or row is None:
            return _placements(plan, origin.instance())
        if row not in self._plans:
            self._plans[row] = _placements(plan, origin.instance())
        return self._plans[row]

    def _script(self, origin: Origin, row: int | None, option: ScenarioLike | None) -> Script | None:
        """Return a day's scenario, unless that is to be drawn."""
        if option is not None:
            return _script(*_named_scenario(option), origin.instance(), origin.so_far)
        if self._scenario is None:
            return None
        usual_so_far = None if self._so_far is None else self._so_far[0]
        if row is None or origin.so_far is not usual_so_far:
            return _script(*self._scenario, origin.instance(), origin.so_far)
        return self._scripts[row]


def _checked_plan(plan: object) -> PlanLike | None:
    """Return `None` for `greedy`'s plan."""
    if plan is None or (isinstance(plan, str) and plan == GREEDY):
        return None
    if isinstance(plan, str) and "." not in plan:
        raise InputError(
            f"plan: {brief(plan)} is a name; give the solver itself, such as smcc_baselines.heuristic('H13')"
        )
    if isinstance(plan, type) or not isinstance(plan, Schedule | Solver | str | PathLike):
        raise InputError(f"a plan must be a Schedule, its file or a solver, not {type(plan).__name__}")
    return plan


def _placements(plan: PlanLike, instance: Instance) -> Array:
    if isinstance(plan, Solver):
        plan = plan.solve(instance).schedule
    elif not isinstance(plan, Schedule):
        plan = load_schedule(plan, instance)
    if plan.instance is not instance and plan.instance != instance:
        raise InputError(f"the plan is of another instance, {plan.instance.name}, than {instance.name}")
    return encode_plan(plan)


def _named_scenario(scenario: object) -> tuple[Scenario, object]:
    """Return a scenario, and what an error is to call it."""
    if isinstance(scenario, Scenario):
        return scenario, "scenario"
    if not isinstance(scenario, str | PathLike):
        raise InputError(f"a scenario must be a Scenario or a path, not {type(scenario).__name__}")
    return load_scenario(scenario), scenario


def _script(scenario: Scenario, source: object, instance: Instance, so_far: SoFar | None) -> Script:
    now = so_far.now if so_far else None
    return encode_scenario(scenario.fitted(instance, source, now=now), instance)

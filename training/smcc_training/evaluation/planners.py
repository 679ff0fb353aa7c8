"""The plans that a simulation carries out: each is made by a solver, or given for one instance."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from smcc_env import InputError, Instance, Schedule, Solver, load_schedule
from smcc_env.files.errors import refuse, remark
from smcc_env.files.table import listed
from smcc_env.primitives import plan_faults
from smcc_env.primitives.live import SoFar
from smcc_training.environments.results import checked
from smcc_training.evaluation.mending import mend
from smcc_training.evaluation.policies import Options

TABLES = (".csv", ".tsv", ".xlsx", ".xlsm")


def is_plan_file(plan: object) -> bool:
    """Return whether a plan is given as a schedule's file."""
    return isinstance(plan, str | PathLike) and Path(plan).suffix.lower() in TABLES


@dataclass
class Planner:
    """Gives each instance its plan, from a solver, a schedule or a schedule's file."""

    name: str
    source: Solver | Schedule | Path
    seed: int
    time_limit: float | None
    so_far: SoFar | None
    _kept: dict[int, Schedule] = field(default_factory=dict)

    def plan(self, instance: Instance) -> Schedule:
        """Return a valid plan. One that is `kept` is not made again, since a search may not repeat it."""
        if id(instance) in self._kept:
            return self._kept[id(instance)]
        if isinstance(self.source, Schedule):
            return self._checked(self.source, instance)
        if isinstance(self.source, Path):
            schedule = load_schedule(self.source, instance)
            if self.so_far and plan_faults(schedule):
                schedule = self._mended(schedule, {row.charge for row in self.so_far.operations})
            return self._checked(schedule, instance)
        return checked(self.name, self.source, instance, self.seed, self.time_limit).schedule

    def kept(self, instance: Instance) -> Schedule:
        """Return the plan, and keep it for later."""
        self._kept[id(instance)] = self.plan(instance)
        return self._kept[id(instance)]

    def _mended(self, morning: Schedule, begun: Collection[str]) -> Schedule:
        """Return the plan for a day plan that was edited in mid-day, if that is all that is wrong with it."""
        mended = mend(morning, begun)
        if mended is None or plan_faults(mended.plan):
            return morning
        remarks = ["no longer fits the day plan, and is kept as far as it does"]
        if mended.dropped:
            remarks.append(f"left out the {listed('charge', mended.dropped)}")
        if mended.replanned:
            remarks.append(f"planned the {listed('charge', mended.replanned)} anew")
        remark(self.name, remarks)
        return mended.plan

    def _checked(self, schedule: Schedule, instance: Instance) -> Schedule:
        if schedule.instance != instance:
            raise InputError(f"{self.name}: is a plan of {schedule.instance.name}, not of {instance.name}")
        faults = [f"{self.name}: is not a valid plan: {fault}" for fault in plan_faults(schedule)]
        if faults:
            refuse([*faults, f"{self.name}: if the day plan has changed, solve it again or leave out --plan"])
        return schedule


def planners_for(
    plans: Mapping[str, object], instances: int, seed: int, options: Options, so_far: SoFar | None
) -> list[Planner]:
    """Return a planner for each plan, by its name, if it can serve so many instances."""
    sources = {name: _source(name, plan, options) for name, plan in plans.items()}
    options.warn_of_unused(source for source in sources.values() if not isinstance(source, Schedule | Path))
    for name, source in sources.items():
        if instances > 1 and isinstance(source, Schedule | Path):
            raise InputError(
                f"{name}: is the plan of one instance, but there are {instances}; name a planner"
            )
    return [Planner(name, source, seed, options.time_limit, so_far) for name, source in sources.items()]


def _source(name: str, plan: object, options: Options) -> Solver | Schedule | Path:
    if isinstance(plan, Schedule):
        return plan
    if isinstance(plan, str | PathLike) and is_plan_file(plan):
        return Path(plan)
    if isinstance(plan, list | tuple):
        raise InputError(f"{name}: a plan cannot be a group of runs; live policies go in policies=")
    return options.policy(plan, title=name)

"""Steelmaking and continuous casting: instances, schedules and environments.

Importing this package registers its environments with Gymnasium. It loads neither torch nor Matplotlib.

Attributes:
    PROBLEMS: The names of the benchmark suite's 24 problems, from `"S1-R1"` to `"S3-R8"`.
"""

import gymnasium

from smcc_env import versions
from smcc_env.drawing import save_gantt
from smcc_env.errors import InputError
from smcc_env.files import load_instance, load_plant, load_schedule, save_instance, save_schedule
from smcc_env.problem.generator import PROBLEMS, Problem, generate, get_problem, suite
from smcc_env.problem.instance import Cast, Charge, Instance, Plant, Transport
from smcc_env.problem.schedule import Operation, Schedule
from smcc_env.problem.solver import Result, Solver
from smcc_env.problem.validator import Violation, validate
from smcc_env.static.demonstration import Demonstration, demonstrate
from smcc_env.static.dispatcher import Dispatcher
from smcc_env.static.env import SMCCEnv
from smcc_env.static.states import State
from smcc_env.static.vector import SMCCVectorEnv

__all__ = [
    "PROBLEMS",
    "Cast",
    "Charge",
    "Demonstration",
    "Dispatcher",
    "InputError",
    "Instance",
    "Operation",
    "Plant",
    "Problem",
    "Result",
    "SMCCEnv",
    "SMCCVectorEnv",
    "Schedule",
    "Solver",
    "State",
    "Transport",
    "Violation",
    "demonstrate",
    "generate",
    "get_problem",
    "load_instance",
    "load_plant",
    "load_schedule",
    "save_gantt",
    "save_instance",
    "save_schedule",
    "suite",
    "validate",
]

gymnasium.register(
    "SMCC-v0",
    entry_point="smcc_env.static.env:SMCCEnv",
    vector_entry_point="smcc_env.static.vector:SMCCVectorEnv",
)
for _version in versions.VERSIONS:
    gymnasium.register(
        _version.id,
        entry_point="smcc_env.live.env:SMCCLiveEnv",
        vector_entry_point="smcc_env.live.vector:SMCCLiveVectorEnv",
        kwargs={"version": _version.number},
    )

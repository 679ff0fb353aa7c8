"""Steelmaking and continuous casting scheduling. Importing this package registers its environments."""

import gymnasium

from smcc_env.demonstration import Demonstration, demonstrate
from smcc_env.dispatcher import Dispatcher
from smcc_env.drawing import save_gantt
from smcc_env.env import SMCCEnv
from smcc_env.errors import InputError
from smcc_env.files import load_instance, load_plant, load_schedule, save_instance, save_schedule
from smcc_env.generator import PROBLEMS, Problem, generate, get_problem, suite
from smcc_env.instance import Cast, Charge, Instance, Plant, Transport
from smcc_env.schedule import Operation, Schedule
from smcc_env.solver import Result, Solver
from smcc_env.states import State
from smcc_env.validation import Violation, validate
from smcc_env.vector import SMCCVectorEnv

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
    "SMCC-v0", entry_point="smcc_env.env:SMCCEnv", vector_entry_point="smcc_env.vector:SMCCVectorEnv"
)
gymnasium.register(
    "SMCC-Live-v0",
    entry_point="smcc_env.live.env:SMCCLiveEnv",
    vector_entry_point="smcc_env.live.vector:SMCCLiveVectorEnv",
)

"""We compile only what is used, and leave other people's code alone."""

import json
import os
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from smcc_env.primitives import weighted_cost

PACKAGES = "import smcc_env.live, smcc_baselines.live, smcc_agents.live, smcc_training.cli\n"


def run(code, folder, **variables):
    """Run a script in a folder, and return what it printed, as JSON, and its errors."""
    (folder / "script.py").write_text(code)
    environment = os.environ | {"NUMBA_DISABLE_JIT": "0"} | variables
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


OTHERS_CODE = """
import json, numba, numpy as np, smcc_mine
from numba.experimental import jitclass
from numba.extending import overload

def homeless():
    names = {}
    exec("def double(x): return 2 * x", names)
    assert names["double"].__module__ is None
    return names["double"]

def overloaded(x): ...
overload(overloaded)(lambda x: homeless())

@jitclass([("x", numba.int64)])
class Box:
    def __init__(self, x):
        self.x = 2 * x

print(json.dumps([
    numba.njit(homeless())(1),
    numba.cfunc("int64(int64)")(homeless()).ctypes(2),
    int(numba.vectorize(homeless())(np.int64(3))),
    numba.njit(lambda x: overloaded(x))(4),
    Box(5).x,
    smcc_mine.double(6),
]))
"""


def test_other_peoples_numba_code_runs_in_silence_and_keeps_its_own_cache(tmp_path):
    mine = "import numba\n@numba.njit(cache=True)\ndef double(x): return 2 * x"
    (tmp_path / "smcc_mine.py").write_text(mine)
    results, errors = run(PACKAGES + OTHERS_CODE, tmp_path, NUMBA_CACHE_DIR="")
    assert results == [2, 4, 6, 8, 10, 12]
    assert errors == ""
    assert list(tmp_path.glob("__pycache__/smcc_mine.double*.nbi"))


SETTINGS = f"""
import json, logging, os, random, signal, sys, threading, warnings
import gymnasium, numba, numpy as np

def settings():
    return {{
        "variables": dict(os.environ),
        "warnings": list(warnings.filters),
        "path": list(sys.path),
        "numba": {{name: value for name, value in vars(numba.config).items() if name.isupper()}},
        "numpy": (np.geterr(), np.get_printoptions(), np.random.get_state()[1].tolist()),
        "random": random.getstate(),
        "logging": (logging.root.level, list(logging.root.handlers)),
        "signals": (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)),
        "threads": threading.active_count(),
        "torch": "torch" in sys.modules,
    }}

before, finders = settings(), list(sys.meta_path)
{PACKAGES}
assert sys.meta_path[: len(finders)] == finders
for name in ("batch", "smcc_mine", "smcc_mine.batch", "smcc_envy.batch", "smcc_training_too.config"):
    assert not any(finder.find_spec(name, None) for finder in sys.meta_path[len(finders) :])
print(json.dumps([name for name, value in settings().items() if value != before[name]]))
"""


def test_importing_changes_no_setting_and_finds_no_module_of_others(tmp_path):
    assert run(SETTINGS, tmp_path) == ([], "")


FIRST_STEP = """
import gc, json, math, gymnasium, numba, smcc_env
from numba.core import event

def of_others():
    return numba.njit(lambda a, b: (max(a, b), max(b, a), min(a, b), min(b, a), abs(a)))(math.nan, 1.0)

before = of_others()
with event.install_recorder("numba:compile") as recorder:
    env = gymnasium.make("SMCC-v0")
    env.reset(seed=0)
    env.step(0)
assert gc.isenabled()
dispatchers = [record.data["dispatcher"] for _, record in recorder.buffer if record.is_start]
ours = [dispatcher for dispatcher in dispatchers if dispatcher.__module__.startswith("smcc_env.")]

def has_machine_code(dispatcher):
    (result,) = dispatcher.overloads.values()
    return bool(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))

def name(dispatcher):
    return f"{dispatcher.__module__.rpartition('.')[2]}.{dispatcher.__name__}"

print(json.dumps({
    "compiled": [name(dispatcher) for dispatcher in ours],
    "machine code": [name(dispatcher) for dispatcher in ours if has_machine_code(dispatcher)],
    "others": [repr(before), repr(of_others())],
}))
"""


@pytest.fixture(scope="module")
def first_step(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first-step")
    return run(FIRST_STEP, folder, NUMBA_CACHE_DIR=str(folder))


def test_a_first_step_compiles_only_what_it_uses_and_nothing_twice(first_step):
    report, _ = first_step
    counts = Counter(report["compiled"])
    assert counts["steps.place"] == max(counts.values()) == 1
    assert not {name.partition(".")[0] for name in counts} & {"choices", "choice_loops", "lookahead", "graph"}
    assert sorted(report["machine code"]) == ["loops.restart", "loops.show_all", "loops.step_one"]


def test_a_first_step_says_once_why_it_waits(first_step):
    _, errors = first_step
    assert errors == "smcc-env: compiling the simulator (up to a minute, each part only once)\n"


def test_our_options_do_not_reach_code_that_others_compile_later(first_step):
    report, _ = first_step
    before, after = report["others"]
    assert "nan" in before
    assert after == before


def test_python_can_call_an_inlined_function():
    assert weighted_cost(np.array([3, 0]), np.array([2, 4]), 0.5).tolist() == [4, 2]

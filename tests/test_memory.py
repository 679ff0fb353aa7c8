"""No public call reaches compiled code with arrays that do not fit, and that code also runs as Python."""

import os
import subprocess
import sys

import pytest
from gymnasium.error import ResetNeeded
from pydantic import ValidationError

from smcc_agents import Learned, Scorer, pretrained
from smcc_agents.live import LiveLearned, pretrained_live
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Reroute
from smcc_env import InputError, Plant, Problem, SMCCEnv, generate, load_instance
from smcc_env.live import SMCCLiveEnv
from support import ROOT, run_python

TOY = load_instance(ROOT / "examples/toy.json")


def test_random_calls_stay_within_bounds():
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run(
        [sys.executable, ROOT / "tests/misuse.py"], env=checked, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 4000


def test_a_scorer_can_be_swapped_for_one_of_other_columns():
    instance, static, live = generate("S1-R8"), pretrained(), pretrained_live()
    plan = static.solve(instance).schedule
    live.play_days(plan, [0])
    static.scorer, live.weights = Scorer(12), (scorer := Scorer(20))
    assert static.solve(instance) == Learned(static.scorer).solve(instance)
    assert live.play_days(plan, [0]) == [LiveLearned(scorer).play(plan, 0)]
    static.lookahead = True
    with pytest.raises(InputError, match="lookahead=False"):
        static.solve(instance)


def test_a_state_of_a_plant_with_more_types_leaves_nothing_behind():
    def env_with(**devices):
        plant = Plant(devices=devices, processing=dict.fromkeys(list(devices)[:-1], 20))
        return SMCCLiveEnv(Problem(charges=(6, 6)), plant=plant, max_devices=2, delays={"breakdowns": 50})

    def scenario(env):
        env.reset(seed=0)
        while not env.step(0)[2]:
            pass
        return env.schedule().scenario

    used, fresh = (env_with(LD=["LD1", "LD2"], CC=["CC1", "CC2"]) for _ in range(2))
    (other := env_with(LD=["LD1"], RH=["RH1"], LF=["LF1"], CC=["CC1"])).reset(seed=0)
    used.set_state(other.get_state())
    assert scenario(used) == scenario(fresh)


def test_a_rule_acts_only_in_an_episode_that_it_is_ready_for():
    for rule in (Follow(), Reroute()):
        with pytest.raises(ResetNeeded):
            rule.act(None, SMCCLiveEnv())
        with pytest.raises(InputError, match="acts in an SMCCLiveEnv"):
            rule.act(None, SMCCEnv())
    rule, env = heuristic("H13"), SMCCEnv("S3-R8")
    rule.play(TOY)
    with pytest.raises(RuntimeError, match="call its reset"):
        rule.act(env.reset(seed=0)[0], env)


def test_a_copy_of_an_instance_cannot_escape_its_checks():
    with pytest.raises(ValidationError):
        TOY.model_copy(update={"casts": ()})


EVERYTHING = """
import sys, warnings, numpy as np, smcc_env, smcc_agents
from smcc_agents.live import pretrained_live
from smcc_baselines import Search, heuristic
from smcc_baselines.live import Reroute
from smcc_env.live import SMCCLiveVectorEnv
warnings.simplefilter("error")
problem = smcc_env.get_problem("day", "baosteel").replace(charges=(5, 5), spread=20)
shown = []
for envs in (
    smcc_env.SMCCVectorEnv(2, problem=problem, order="seq2", lookahead=True, detour_weight=0.5),
    smcc_env.SMCCVectorEnv(2, problem="S1-R8", choices=2, observation="graph", window=3),
    SMCCLiveVectorEnv(2, problem=problem, lookahead=True, delays="rough", version=2),
):
    envs.reset(seed=0)
    for step in range(30):
        observations, rewards, *_ = envs.step([step % 3, step % 2])
        parts = observations.values() if isinstance(observations, dict) else [observations]
        shown += [*rewards, *(np.sum(part, dtype=float) for part in parts)]
    envs.copy_episodes([1, 1], future=1)
instance = smcc_env.generate(problem)
solvers = (heuristic("H13"), heuristic("H25"), smcc_agents.pretrained(), Search(iterations=30))
plans = [solver.solve(instance).schedule for solver in solvers]
shown += [plan.ladle_time for plan in plans] + [heuristic("H11").play(instance).waiting]
shown += [Reroute().play_days(plans[0], [0], version=0)[0].cost()]
shown += [pretrained_live("SMCC-Live-v2").play_days(plans[0], [0])[0].cost()]
print(*shown)
"""


def test_without_the_compiler_everything_runs_as_python_and_gives_the_same():
    compiled, plain = (
        run_python(EVERYTHING, env=os.environ | {"NUMBA_DISABLE_JIT": off}).split() for off in "01"
    )
    assert list(map(float, plain)) == pytest.approx(list(map(float, compiled)), abs=1e-3)

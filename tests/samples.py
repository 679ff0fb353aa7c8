"""What users stored with a release, and what it must still do. This uses only that release's public names.

A release adds its folder once, with its own code: python tests/samples.py tests/data/1.4
"""

import gzip
import json
import pickle
import shutil
import sys
import warnings
import zlib
from pathlib import Path

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

import smcc_env
from smcc_agents import Learned, Scorer, load_sb3
from smcc_agents.policy import ScorerPolicy
from smcc_baselines import CpSat, Search, heuristic
from smcc_env import Problem, Schedule, SMCCEnv, SMCCVectorEnv, Solver, generate, load_plant
from smcc_env.sb3 import SMCCVecEnv
from smcc_training import Evaluation, Score, TrainConfig, evaluate, train

SMALL = Problem(name="small", charges=(14, 18), routes=[("LD", "RH", "RH", "RH"), ("LD", "RH", "LF", "RH")])
INSTANCE = generate(SMALL, 1)
DOWNTIME = {f"RH-{n}": [(start, start + 35) for start in range(20 * n, 600, 90)] for n in (1, 2, 3)}


def played(env, steps=7, **options):
    env.reset(seed=1, options=options or None)
    for step in range(steps):
        env.step(np.full(env.action_space.shape, step % 3))
    return env


def for_sb3(**arguments):
    env = SMCCVecEnv(2, problem=SMALL, **arguments)
    env.seed(1)
    env.reset()
    env.step(np.array([0, 2]))
    return env


def zipped(path, env):
    shape = {"hidden": 8}
    model = MaskablePPO(ScorerPolicy, env, n_steps=8, batch_size=64, seed=0, policy_kwargs=shape)
    model.learn(8 * env.num_envs).save(path)


def first_samples(folder):
    torch.manual_seed(0)
    zipped(folder / "scorer.zip", SMCCVecEnv(8, problem=SMALL))
    plant = load_plant("paper").replace(downtime=DOWNTIME)
    zipped(folder / "downtime.zip", SMCCVecEnv(32, problem=SMALL, plant=plant))
    evaluation, learned = evaluate(["H11"], {"small": [INSTANCE]}), Learned(Scorer(12, 8), samples=3)
    used = heuristic("H13")
    used.play(INSTANCE)
    with warnings.catch_warnings(action="ignore"):
        model = load_sb3(folder / "scorer.zip")
    env = played(SMCCEnv(SMALL, order="seq2"), instance=INSTANCE)
    return {
        "env": env,
        "env not reset": SMCCEnv(SMALL),
        "env with wrappers": played(gymnasium.make("SMCC-v0", problem=SMALL, lookahead=True)),
        "batch": played(SMCCVectorEnv(3, problem=SMALL), 75),
        "batch not reset": SMCCVectorEnv(3, instance=INSTANCE),
        "batch by id": played(gymnasium.make_vec("SMCC-v0", 2, problem=SMALL, autoreset_mode="SameStep")),
        "batch for SB3": for_sb3(),
        "statistics": VecNormalize(for_sb3()),
        "decision": env.decision,
        "problem": SMALL.replace(plant=plant),
        "instance": INSTANCE,
        "result": used.solve(INSTANCE),
        "violations": smcc_env.validate(Schedule(INSTANCE, used.play(INSTANCE).operations[1:])),
        "evaluation": evaluation,
        "score": evaluation.scores[0],
        "cut": evaluation.cut("H11", "H13"),
        "record": evaluation.record("H11", "H13"),
        "config": TrainConfig(problems=[SMALL, "S1-R8"], steps=512, ppo={"gamma": 0.9}),
        "config from shipped weights": TrainConfig(algorithm="rollouts", start_from="pretrained"),
        "heuristic": used,
        "learned": learned,
        "model": model,
        "search": Search([learned], iterations=0),
        "cpsat": CpSat(used, workers=2),
    }


def later_samples(folder):
    from smcc_agents import load_dispatcher, save_dispatcher
    from smcc_agents.live import LiveLearned
    from smcc_baselines.live import Follow, Reroute
    from smcc_env import live
    from smcc_training.live import simulate

    live.save_scenario(live.draw_scenario(INSTANCE, 1, "rough"), folder / "scenario.json")
    zipped(folder / "live.zip", SMCCVecEnv(8, env_id="SMCC-Live-v0", problem=SMALL))
    settings = {"envs": 8, "hidden": 8, "validation_instances": 1, "rollouts": {"batch_size": 32}}
    run = train(TrainConfig(env="live", problems=[SMALL], steps=256, **settings), folder / "run-live")
    shutil.rmtree(run / "tensorboard")
    (run / ".lock").unlink(missing_ok=True)
    save_dispatcher(Learned(Scorer(12, 8), detour_weight=0.5, choices=2), folder / "choices.safetensors")
    env = played(SMCCEnv(SMALL, choices=2, detour_weight=0.5, observation="graph", window=4))
    day = played(live.SMCCLiveEnv(SMALL, lookahead=True, terms=live.Terms(break_cost=300)))
    plan = heuristic("greedy").solve(INSTANCE).schedule
    return {
        "env with a graph": env,
        "state": played(SMCCEnv(SMALL)).get_state(),
        "batch with a limit": played(SMCCVectorEnv(2, problem=SMALL, max_episode_steps=11)),
        "demonstration": smcc_env.demonstrate(plan),
        "stored weights": load_dispatcher(folder / "choices.safetensors"),
        "live env": day,
        "live env with a plan": played(gymnasium.make("SMCC-Live-v0", plan=plan, scenario=live.Scenario())),
        "live batch": played(live.SMCCLiveVectorEnv(3, problem=SMALL, plan=heuristic("H13")), 130),
        "live batch for SB3": for_sb3(env_id="SMCC-Live-v0"),
        "live state": played(live.SMCCLiveEnv(SMALL)).get_state(),
        "outcome": Follow().play(plan, 1),
        "simulation": simulate(INSTANCE, policies="follow", days=3),
        "live config": TrainConfig(env="live", live={"break_cost": 300}),
        "reroute": Reroute(buffer=20),
        "live learned": LiveLearned(Scorer(20, 8)),
    }


def third_samples(folder):
    from smcc_agents.live import LiveLearned
    from smcc_baselines.live import Follow, Rollout, Slack
    from smcc_env import live
    from smcc_training.live import simulate

    name, plan = "SMCC-Live-v1", heuristic("greedy").solve(INSTANCE).schedule
    shutil.copy(Path(__file__).parent.parent / "examples/conditions.toml", folder)
    zipped(folder / "live-v1.zip", SMCCVecEnv(8, env_id=name, problem=SMALL))
    own = {"terms": {"restart": 45}, "delays": {"breakdowns": 3}, "varied": 0.5, "caution": 2}
    config = TrainConfig(
        env=name, algorithm="evolution", problems=[SMALL], steps=16, envs=8, hidden=8, live=own
    )
    run = train(config.replace(validation_instances=1), folder / "run-live-v1")
    shutil.rmtree(run / "tensorboard")
    (run / ".lock").unlink(missing_ok=True)
    past = {"so_far": Follow().play(plan, 1), "now": INSTANCE.casts[0].start}
    return {
        "live v1 env": played(live.SMCCLiveEnv(SMALL, lookahead=True, version=1), 40),
        "live v1 batch": played(gymnasium.make_vec(name, 2, problem=SMALL, delays="rough"), 90),
        "live v1 env from mid-day": played(gymnasium.make(name, plan=plan, **past)),
        "outcome from mid-day": Follow().play(plan, 2, version=1, **past),
        "simulation of v1": simulate(INSTANCE, policies="follow", env=name, days=3, **past),
        "live v1 config": config,
        "live v1 learned": LiveLearned(Scorer(34, 8)),
        "rollout": Rollout(tries=2),
        "slack": Slack(heuristic("H13"), 10),
    }


def fourth_samples(folder):
    from smcc_agents.live import pretrained_live, save_live_dispatcher
    from smcc_baselines import plan_casts
    from smcc_baselines.live import Follow
    from smcc_env import live
    from smcc_env.wrappers import Twins
    from smcc_training.live import get_live_policy, simulate

    name, plan = "SMCC-Live-v2", heuristic("greedy").solve(INSTANCE).schedule
    envs = SMCCVecEnv(8, env_id=name, problem=SMALL)
    shape = {"hidden": 8, "critic": False}
    model = MaskablePPO(ScorerPolicy, envs, n_steps=8, seed=0, policy_kwargs=shape)
    model.learn(64).save(folder / "live-v2.zip")
    config = TrainConfig(env=name, problems=[SMALL], steps=500, envs=8, hidden=8, validation_instances=1)
    run = train(config, folder / "run-live-v2")
    shutil.rmtree(run / "tensorboard")
    (run / ".lock").unlink(missing_ok=True)
    save_live_dispatcher(pretrained_live(name), folder / "guarded.safetensors")
    return {
        "live v2 env": played(live.SMCCLiveEnv(SMALL, lookahead=True, delays="rough", version=2), 40),
        "live v2 twins": played(Twins(gymnasium.make_vec(name, 2, problem=SMALL), 2, credit=True), 90),
        "outcome of v2": Follow().play(plan, 2, version=2, delays="rough"),
        "simulation of v2": simulate(INSTANCE, policies="follow", env=name, days=3),
        "live v2 config": config,
        "reroute of v2": get_live_policy("reroute", env=name),
        "cast plan": plan_casts(INSTANCE, longest_wait=10, iterations=500),
    }


def go_on(env):
    """Step through several episodes, and return a checksum of all that they show."""
    checksum, single = 0, isinstance(env, gymnasium.Env)
    shape = (env.num_envs,) if isinstance(env, VecEnv) else env.action_space.shape
    for step in range(300):
        try:
            observation, reward, ended, *_ = env.step(np.full(shape, step % 3))
        except gymnasium.error.ResetNeeded:
            env.reset(seed=None if step else 5)
            continue
        rows = observation["rows"] if isinstance(observation, dict) else observation
        shown = np.rint(np.append(rows, reward) * 1000 + 0.123).astype("<i8")
        checksum = zlib.crc32(shown.tobytes(), checksum)
        if single and ended:
            checksum = zlib.crc32(str(env.unwrapped.schedule().waiting).encode(), checksum)
    return checksum


def behaviour(sample):
    """Use a sample, and return the result as plain data."""
    match type(sample).__name__:
        case "State" | "LiveState":
            env = gymnasium.make("SMCC-v0" if type(sample).__name__ == "State" else "SMCC-Live-v0").unwrapped
            env.reset(seed=0)
            env.set_state(sample)
            return [sample.instance.name, go_on(env)]
        case "Simulation":
            return [[sample.mean(pair), *sample.cut(pair, sample.reference)] for pair in sample.pairs]
        case "Demonstration":
            return [len(sample.observations), sample.actions.tolist(), sample.rewards.sum()]
        case "VecNormalize":
            return sample.normalize_obs(np.ones(36)).tolist()
        case "Result":
            return [sample.schedule.waiting, sample.status]
        case "Outcome":
            return [*sample.totals, sample.plan.waiting, len(sample.scenario.overruns)]
        case "CastPlan":
            return [sample.cost, sample.schedule.waiting, sample.before.waiting, len(sample.violations)]
        case "CpSat":
            return [sample.workers, behaviour(sample.start)]
    if isinstance(sample, gymnasium.Env | gymnasium.vector.VectorEnv | VecEnv):
        return go_on(sample)
    if isinstance(sample, Evaluation):
        return [sample.mean("H11"), *sample.cut("H11", "H13"), sample.samples[INSTANCE.name]["H13"].waiting]
    if isinstance(sample, Score):
        return list(sample[:12])
    if isinstance(sample, TrainConfig):
        return [sample.algorithm, sample.steps, sample.envs, sample.ppo.gamma, len(sample.named_problems())]
    if isinstance(sample, Search):
        return [sample.iterations, behaviour(sample.starts[0])]
    if isinstance(sample, Solver):
        return sample.solve(INSTANCE).schedule.waiting
    if hasattr(sample, "play_days"):
        return [day.cost() for day in sample.play_days(heuristic("H13").solve(INSTANCE).schedule, [0, 1])]
    return sample.model_dump(mode="json") if hasattr(sample, "model_dump") else repr(sample)


if __name__ == "__main__":
    (out := Path(sys.argv[1])).mkdir()
    samples = first_samples(out) | (later_samples(out) if hasattr(smcc_env, "State") else {})
    samples |= third_samples(out) if "SMCC-Live-v1" in gymnasium.registry else {}
    samples |= fourth_samples(out) if "SMCC-Live-v2" in gymnasium.registry else {}
    pickles = {name: pickle.dumps(sample) for name, sample in samples.items()}
    (out / "pickles.gz").write_bytes(gzip.compress(pickle.dumps(pickles), mtime=0))
    expected = {name: behaviour(pickle.loads(data)) for name, data in pickles.items()}
    (out / "expected.json").write_text(json.dumps(expected, ensure_ascii=False))

import copy
import hashlib
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from smcc_env import Cast, Charge, InputError, Instance, Plant, SMCCEnv, generate, load_instance, validate
from support import ROOT, play_at_random, random_instance

TOY = ROOT / "examples/toy.json"


def trajectory(env, steps=30):
    return [(o.tolist(), r) for o, r, *_ in (env.step(k % 3) for k in range(steps))]


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"plant": "baosteel", "lookahead": True},
        {"order": "seq2"},
        {"choices": 4},
        {"observation": "graph"},
        {"observation": "graph", "window": 8, "choices": 2, "plant": "baosteel"},
    ],
)
def test_both_checkers_pass_without_warnings(arguments):
    from stable_baselines3.common.env_checker import check_env as sb3_check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make("SMCC-v0", **arguments).unwrapped, skip_render_check=bool(arguments))
        sb3_check_env(gymnasium.make("SMCC-v0", **arguments))


def test_a_sampling_loop_ends_with_the_totals_and_a_valid_schedule():
    env = gymnasium.make("SMCC-v0", plant="baosteel")
    _, info = env.reset(seed=0)
    env.action_space.seed(0)
    infos, observations, total, finished = [info], [], 0.0, False
    while not finished:
        observation, reward, finished, truncated, info = env.step(np.array(env.action_space.sample()))
        assert truncated is False
        infos.append(info)
        observations.append(observation)
        total += reward
    schedule = env.unwrapped.schedule()
    assert total == -info["waiting"] == -schedule.waiting
    assert not validate(schedule)
    assert len({(key, type(value)) for each in infos for key, value in each.items()}) == len(info) == 6
    assert {each["invalid_action"] for each in infos} == {False, True}
    arrays = observations + [each["action_mask"] for each in infos]
    assert len({array.ctypes.data for array in arrays}) == len(arrays)


def test_the_seed_fixes_the_episodes_and_each_reset_draws_a_new_instance():
    first, second = SMCCEnv(), SMCCEnv()
    seen = set()
    for seed in (5, None, None):
        first.reset(seed=seed), second.reset(seed=seed)
        assert trajectory(first) == trajectory(second)
        seen.add(first.instance.casts)
    assert len(seen) == 3


def test_np_random_seed_replays_an_environment_that_was_given_no_seed():
    env = gymnasium.make("SMCC-v0")
    env.reset()
    first = env.unwrapped.instance
    env.reset(seed=env.np_random_seed)
    assert env.unwrapped.instance == first


def test_a_generator_of_the_users_own_fixes_the_episodes():
    envs = [SMCCEnv() for _ in range(3)]
    for env, seed in zip(envs, (1, 1, 2), strict=True):
        env.np_random = np.random.default_rng(seed)
        env.reset()
    assert envs[0].instance == envs[1].instance != envs[2].instance


def test_a_larger_plant_given_to_reset_leaves_no_trace_in_later_episodes():
    devices = {f"T{kind}": [f"T{kind}-{i}" for i in range(3)] for kind in range(7)}
    casts = [Cast(id="A", caster="T6-0", start=99, charges=[Charge(id="a", route=["T0"], casting=9)])]
    larger = Instance(plant=Plant(devices=devices, processing={"T0": 9}), casts=casts)
    env, fresh = SMCCEnv(), SMCCEnv()
    env.reset(options={"instance": larger})
    env.reset(seed=0), fresh.reset(seed=0)
    assert trajectory(env) == trajectory(fresh)


@pytest.mark.parametrize(
    "given",
    [{"order": "seq3", "lookahead": True}, {"choices": 2, "observation": "graph", "detour_weight": 1}],
)
def test_the_arguments_make_the_same_spaces_on_another_instance(given):
    env = SMCCEnv(plant="baosteel", **given)
    twin = SMCCEnv(instance=TOY, **env.arguments)
    assert given.items() <= env.arguments.items() == twin.arguments.items()
    assert (twin.observation_space, twin.action_space) == (env.observation_space, env.action_space)
    assert pickle.loads(pickle.dumps(env.observation_space)).smcc_arguments == env.arguments
    with pytest.raises(TypeError):
        env.arguments["order"] = "seq1"


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_goes_on_by_itself(clone):
    env = gymnasium.make("SMCC-v0", order="seq3", lookahead=True)
    env.reset(seed=1)
    trajectory(env)
    twin = clone(env)
    assert trajectory(twin) == trajectory(env)
    assert twin.reset()[0].tolist() == env.reset()[0].tolist()


def test_the_first_observation_of_the_toy_instance():
    env = SMCCEnv(instance=TOY)
    observation, info = env.reset()
    assert env.decision == ("A2", 3, ("RH1", "RH2"))
    minutes = dict(zip(env.columns, observation.reshape(2, -1).T * env.time_unit, strict=True))
    assert info["action_mask"].tolist() == [True, True]
    # A2 is cast at 300, so it would start on RH1 at 275 and on RH2 at 270. B2 must leave RH by 280.
    expected = {"waiting": 0, "transport": [5, 10], "processing": 20, "deadline_1": [5, 10]}
    for column, values in expected.items():
        np.testing.assert_allclose(minutes[column], values, atol=1e-4)


def test_the_waiting_column_is_minus_the_reward():
    for order in ("sweep", "seq2"):
        env = SMCCEnv("S1-R4", order=order)
        observation, _ = env.reset(seed=0)
        for step in range(60):
            promised = observation.reshape(3, -1)[step % 3, env.columns.index("waiting")] * env.time_unit
            observation, reward, *_ = env.step(step % 3)
            assert promised == pytest.approx(-reward, abs=1e-3)


def test_the_observations_and_rewards_of_v0_never_change():
    """Trained weights depend on them. A change needs a new environment id."""
    digest = hashlib.sha256()
    for order in ("sweep", "seq1", "seq2", "seq3"):
        for instance in (generate("S1-R8"), generate(plant="baosteel"), random_instance(4)):
            env, finished = SMCCEnv(instance=instance, order=order, lookahead=True), False
            observation, _ = env.reset()
            while not finished:
                whole_seconds = np.rint(observation.astype(float) * env.time_unit * 60 + 0.123).astype("<i8")
                digest.update(whole_seconds.tobytes())
                observation, reward, finished, _, _ = env.step(int(whole_seconds.sum() % env.action_space.n))
                digest.update(str(round(reward * 60)).encode())
    assert digest.hexdigest() == "bc73750c3ad1a0b09d416f4a902dc04be20f1978dd3ad4c98abd931651c0e7d1"


def test_look_ahead_only_adds_columns():
    plain, full = SMCCEnv(), SMCCEnv(lookahead=True)
    plain.reset(seed=2), full.reset(seed=2)
    for step in range(50):
        rows = full.step(step % 3)[0].reshape(3, -1)[:, : len(plain.columns)]
        assert rows.ravel().tolist() == plain.step(step % 3)[0].tolist()


def step_until_masked(env):
    env.reset(seed=0)
    while env.action_masks().all():
        env.step(0)


def test_a_masked_action_takes_the_lowest_legal_one_or_raises():
    lenient, legal, strict = (SMCCEnv(plant="baosteel", strict=strict) for strict in (False, False, True))
    for env in (lenient, legal, strict):
        step_until_masked(env)
    observation, *_, info = lenient.step(2)
    assert info["invalid_action"] is True
    assert observation.tolist() == legal.step(0)[0].tolist()
    with pytest.raises(InputError, match="action 2 is masked"):
        strict.step(2)
    assert strict.step(0)[0].tolist() == observation.tolist()


def test_reset_takes_an_instance_of_any_size_or_a_path():
    env = SMCCEnv("S1-R1")
    for given in (generate("S3-R8"), TOY, str(TOY)):
        env.reset(options={"instance": given})
        play_at_random(env)
        assert not validate(env.schedule())
    assert env.instance == load_instance(TOY)
    env.reset()
    assert env.instance.name.startswith("S1-R1")


def test_a_wider_plant_needs_max_devices():
    with pytest.raises(InputError, match="max_devices=3"):
        SMCCEnv(instance=TOY).reset(options={"instance": generate()})
    env = SMCCEnv(instance=TOY, max_devices=3)
    assert env.reset(options={"instance": generate()})[1]["action_mask"].all()


def test_stepping_outside_an_episode_or_the_action_space_is_refused():
    env = SMCCEnv(instance=TOY)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    env.reset()
    for action in (-1, 2, 10**30):
        with pytest.raises(InputError, match="not one of 0 to 1"):
            env.step(action)
    with pytest.raises(RuntimeError, match="no schedule yet"):
        env.schedule()
    play_at_random(env)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"order": "seq4"}, "unknown order"),
        ({"problem": "S1-R1", "instance": TOY}, "not both"),
        ({"instance": "nowhere.json"}, "nowhere.json"),
        ({"plant": "baostel"}, "baosteel"),
        ({"choices": 2, "order": "seq1"}, "choices=2 needs order='sweep'"),
        *(({"choices": bad}, "choices must be") for bad in (0, 2.0, "2", True, None, 10**9)),
        ({"observation": "grpah"}, "did you mean 'graph'"),
        ({"window": 8}, "window=8 needs observation='graph'"),
        ({"max_operations": 8}, "needs observation='graph'"),
        ({"observation": "graph", "window": 0}, "window must be"),
        ({"observation": "graph", "window": 2, "choices": 3}, "window=3"),
        ({"observation": "graph", "max_operations": 100}, "max_operations=450"),
        ({"render_mode": "human"}, "render mode"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        SMCCEnv(**arguments)


def test_rendering_shows_the_operations_so_far():
    text, image = (SMCCEnv(instance=TOY, render_mode=mode) for mode in ("ansi", "rgb_array"))
    text.reset(), image.reset()
    before = text.render(), image.render()
    text.step(0), image.step(0)
    assert "LD1" in before[0] != text.render()
    assert (before[1].dtype, before[1].shape) == (np.uint8, image.render().shape)
    assert (before[1] != image.render()).any()

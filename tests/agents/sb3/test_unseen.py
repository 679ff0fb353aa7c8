"""A model is not scored in silence on values that its `VecNormalize` never saw, or refused for its twins."""

import warnings

import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize

from smcc_agents import load_sb3
from smcc_agents.sb3.forensics import looks_unchanged
from smcc_agents.sb3.in_memory import from_model
from smcc_baselines import heuristic
from smcc_env import InputError, generate, get_problem
from smcc_env.live import Terms
from smcc_env.sb3 import SMCCVecEnv, Twins
from smcc_env.versions import RECOMMENDED, V0, VERSIONS
from smcc_training import ValidationCallback
from smcc_training.live import simulate

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SHORT = get_problem("S1-R8").replace(charges=(5, 8))
PLAN = heuristic("greedy").solve(generate(SHORT)).schedule
SHOWING_CONDITIONS = [version.id for version in VERSIONS if version.shows_conditions]


class IdlingOnZeros(VecEnvWrapper):
    """Shows idle twins as release 1.2 did."""

    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        observations, *others = self.venv.step_wait()
        observations[~self.venv.action_masks()[:, :-1].any(axis=1)] = 0
        return observations, *others


def live(env_id=RECOMMENDED.id, **arguments):
    return SMCCVecEnv(16, env_id=env_id, problem=SHORT, **arguments)


def trained(env, steps=2048, callback=None):
    model = PPO("MlpPolicy", env, n_steps=steps // 16, batch_size=steps, n_epochs=1, seed=0, device="cpu")
    return model.learn(steps, callback)


def saved(model, folder):
    model.save(folder / "model.zip")
    statistics = model.get_vec_normalize_env()
    if statistics is None:
        return load_sb3(folder / "model.zip")
    statistics.save(folder / "statistics.pkl")
    return load_sb3(folder / "model.zip", vecnormalize=folder / "statistics.pkl")


@pytest.mark.parametrize("env_id", SHOWING_CONDITIONS)
def test_conditions_that_never_varied_are_refused_in_memory_and_as_a_zip(env_id, tmp_path):
    model = trained(VecNormalize(live(env_id)))
    for policy in (from_model(model), saved(model, tmp_path)):
        policy.play(PLAN)
        for column, changed in [
            ("break_cost", {"terms": Terms(break_cost=1001)}),
            ("breakdowns", {"delays": "rough"}),
            ("detour_weight", {"detour_weight": 0.5}),
        ]:
            with pytest.raises(InputError, match=f"blow up .*{column}.*norm_obs=False"):
                policy.play(PLAN, **changed)
    with pytest.raises(InputError, match="blow up break_cost"):
        simulate(PLAN.instance, PLAN, model, days=1, env=env_id, terms=Terms(break_cost=1001))


def test_the_recipe_meets_any_conditions_without_a_word(tmp_path):
    policy = saved(trained(VecNormalize(live(), norm_obs=False)), tmp_path)
    assert policy.play(PLAN, terms=Terms(break_cost=1001), delays="rough").terms.break_cost == 1001


@pytest.mark.parametrize("twins", [lambda env: Twins(env, 8), lambda env: IdlingOnZeros(Twins(env, 8))])
def test_the_rows_of_idle_twins_do_not_pass_for_varied_conditions(twins, tmp_path):
    policy = saved(trained(VecNormalize(twins(live(terms=Terms(break_cost=3000))))), tmp_path)
    policy.play(PLAN, terms=Terms(break_cost=3000))
    with pytest.warns(UserWarning, match="never saw these values of break_cost,"):
        policy.play(PLAN, terms=Terms(break_cost=3100))
    with pytest.raises(InputError, match="blow up break_cost"):
        policy.play(PLAN, terms=Terms(break_cost=30_000))


def test_a_curriculum_teaches_the_statistics_both_delays(tmp_path):
    model = trained(VecNormalize(live()))
    model.get_env().env_method("set_delays", "rough")
    with pytest.raises(InputError, match="blow up first_spread"):
        from_model(model).play(PLAN, delays="rough")
    policy = saved(model.learn(2048), tmp_path)
    policy.play(PLAN, delays="normal")
    policy.play(PLAN, delays="rough")
    with pytest.warns(UserWarning, match="never saw these values of first_spread"):
        policy.play(PLAN, delays="none")


def test_a_validation_at_the_turn_of_a_curriculum_warns_and_lets_training_go_on(tmp_path):
    callback = ValidationCallback(folder=tmp_path, instances=1)
    model = trained(VecNormalize(live()), 256, callback)
    model.get_env().env_method("set_delays", "rough")
    with (
        pytest.warns(UserWarning, match="ValidationCallback follows them"),
        pytest.warns(UserWarning, match="never saw these values of first_spread"),
    ):
        model.learn(256, callback, reset_num_timesteps=False)
    assert model.num_timesteps == 512


def test_a_version_that_hides_its_conditions_is_warned_by_what_they_cause():
    policy = from_model(trained(VecNormalize(live(V0.id, delays="none"))))
    with pytest.warns(UserWarning, match="no change in .*down.*norm_obs=False"):
        policy.play(PLAN, delays={"breakdowns": 100})


@pytest.mark.parametrize("observation", ["rows", "graph"])
def test_a_static_model_is_warned_on_another_plant(observation):
    room = {"max_operations": 60, "max_plant_devices": 30} if observation == "graph" else {}
    env = SMCCVecEnv(16, problem=SHORT, observation=observation, **room)
    network = "MultiInputPolicy" if room else "MlpPolicy"
    env = VecNormalize(env, norm_obs_keys=["rows"] if room else None)
    policy = from_model(PPO(network, env, n_steps=128, batch_size=2048, n_epochs=1, seed=0).learn(2048))
    policy.play(PLAN.instance)
    with pytest.warns(UserWarning, match="no change in (eligible|rows)"):
        policy.play(generate(get_problem("day", "baosteel").replace(charges=(5, 8))))


@pytest.mark.parametrize("normalised", [False, True])
@pytest.mark.parametrize("on_zeros", [False, True])
@pytest.mark.parametrize("version", VERSIONS, ids=lambda version: version.id)
def test_a_model_that_last_saw_an_idle_twin_is_scored(version, on_zeros, normalised, tmp_path):
    def until_one_has_idled(names, _):
        return not any(
            info["idle"] and not done for info, done in zip(names["infos"], names["dones"], strict=True)
        )

    twins = Twins(live(version.id), 8)
    env = IdlingOnZeros(twins) if on_zeros else twins
    model = trained(VecNormalize(env) if normalised else env, callback=until_one_has_idled)
    assert model.num_timesteps < 2048
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*is scored without IdlingOnZeros")
        in_memory = from_model(model)
    assert saved(model, tmp_path).play(PLAN) == in_memory.play(PLAN)


def test_observations_that_are_all_zero_are_not_taken_for_idle_twins():
    env = live()
    assert not looks_unchanged(np.zeros_like(env.reset()), env.observation_space.smcc_arguments)

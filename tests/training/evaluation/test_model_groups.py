"""Models of Stable-Baselines3 as the seeds of one method."""

import warnings

import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from smcc_env import InputError, generate
from smcc_env.sb3 import SMCCVecEnv
from smcc_training import evaluate
from smcc_training.evaluation.instances import load_files

INSTANCE = generate("S1-R8", split="validation")


def make_env():
    return SMCCVecEnv(2, problem="S1-R8")


def trained(seed, env=None, **settings):
    model = PPO("MlpPolicy", env or make_env(), n_steps=8, batch_size=16, n_epochs=1, seed=seed, **settings)
    return model.learn(16)


def test_models_with_different_seeds_are_a_group():
    models = [trained(seed) for seed in range(3)]
    with warnings.catch_warnings(action="error"):
        assert evaluate({"ppo": models}, [INSTANCE]).policies == ("ppo",)


@pytest.mark.parametrize(
    ("seed", "settings", "doubt"),
    [
        (0, {}, "have the same seed"),
        (1, {"gamma": 0.5}, "differ in their discount"),
        (1, {"policy_kwargs": {"net_arch": [8]}}, "differ in their network"),
    ],
)
def test_zips_that_are_not_seeds_of_one_method_get_a_warning(tmp_path, seed, settings, doubt):
    trained(0).save(tmp_path / "a.zip")
    trained(seed, **settings).save(tmp_path / "b.zip")
    with pytest.warns(UserWarning, match=doubt):
        evaluate({"ppo": str(tmp_path / "*.zip")}, [INSTANCE], trust_zip=True)


def test_two_saves_of_one_run_get_a_warning(tmp_path):
    model = trained(0)
    for name in "ab":
        model.save(tmp_path / f"{name}.zip")
    with pytest.warns(UserWarning, match="are of one run"):
        evaluate({"ppo": str(tmp_path / "*.zip")}, [INSTANCE], trust_zip=True)


def test_a_loaded_model_needs_the_statistics_of_its_training(tmp_path):
    model = trained(0, VecNormalize(make_env()))
    model.save(tmp_path / "model.zip")
    model.get_env().save(tmp_path / "statistics.pkl")
    with pytest.raises(InputError, match=r"VecNormalize\.load"):
        evaluate(PPO.load(tmp_path / "model.zip", VecNormalize(make_env())), [INSTANCE])

    restored = PPO.load(tmp_path / "model.zip", VecNormalize.load(tmp_path / "statistics.pkl", make_env()))
    evaluation = evaluate({"restored": restored, "original": model}, [INSTANCE])
    assert evaluation.mean("restored") == evaluation.mean("original")


def test_zips_in_the_wrong_place_get_the_remedy(tmp_path):
    trained(0).save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="in quotes"):
        load_files([tmp_path / "model.zip"])
    with pytest.raises(InputError, match=r"name its zip, such as .*model\.zip"):
        evaluate(tmp_path, [INSTANCE])

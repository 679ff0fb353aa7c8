"""What users stored with each release opens whole, and does what it did then."""

import gzip
import json
import pickle
import pickletools
import shutil

import numpy as np
import pytest

from samples import INSTANCE, behaviour
from smcc_agents import load_dispatcher, load_sb3
from smcc_agents.live import load_live_dispatcher
from smcc_baselines import heuristic
from smcc_env import validate
from smcc_env.live import draw_scenario, load_conditions, load_scenario, validate_outcome
from smcc_training import resume, save_evaluation, train
from smcc_training.learning.runs import Run
from support import ROOT, run_python

DATA, RELEASES = ROOT / "tests/data", ("1.0", "1.1", "1.2", "1.3")
PICKLES = {
    each: pickle.loads(gzip.decompress((DATA / each / "pickles.gz").read_bytes())) for each in RELEASES
}
EXPECTED = {each: json.loads((DATA / each / "expected.json").read_text("utf-8")) for each in RELEASES}
# When this one is reset, C1-3 is on its way. Release 1.2 had it make its trip twice.
EXPECTED["1.2"]["live v1 env from mid-day"] = 4006451544


def opened(release, name):
    return pickle.loads(PICKLES[release][name])


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in RELEASES for name in PICKLES[each]])
def test_a_pickle_does_what_it_did_and_can_be_pickled_again(release, name):
    again = name != "statistics"  # SB3 cannot pickle those twice
    for sample in (
        opened(release, name),
        *([pickle.loads(pickle.dumps(opened(release, name)))] if again else []),
    ):
        assert json.loads(json.dumps(behaviour(sample))) == EXPECTED[release][name]


def test_each_module_that_a_pickle_names_can_be_the_first_import():
    texts = (
        text for own in PICKLES.values() for data in own.values() for _, text, _ in pickletools.genops(data)
    )
    modules = sorted({text for text in texts if isinstance(text, str) and text.startswith("smcc_training.")})
    assert "smcc_training.config" in modules
    run_python(f"import importlib\nfor name in {modules}: importlib.import_module(name)")


@pytest.mark.parametrize("release", RELEASES)
def test_opened_objects_have_all_that_new_ones_have(release, tmp_path):
    evaluation, env, envs = (opened(release, name) for name in ("evaluation", "env", "batch for SB3"))
    save_evaluation(evaluation, tmp_path, html=True)
    assert "best rule" in str(evaluation)
    assert not validate(opened(release, "search").solve(INSTANCE).schedule)
    assert (env.arguments["order"], env.instance) == ("seq2", INSTANCE)
    env.set_state(env.get_state())
    while not (infos := envs.step(np.zeros(2, int))[3])[0].get("episode"):
        pass
    schedule = envs.schedule(0)
    steps = len(schedule.operations) - len(schedule.instance.charges)
    assert (infos[0]["episode"]["r"], infos[0]["episode"]["l"]) == (-schedule.waiting, steps)
    config = opened(release, "config").replace(envs=8, validation_instances=1)
    assert Run(train(config, tmp_path / "run")).checkpoints()


@pytest.mark.parametrize("release", RELEASES[:2])
def test_pickled_settings_train_without_twins_as_they_did(release):
    ppo = opened(release, "config").ppo
    assert (ppo.twins, ppo.optimizer, ppo.gamma, ppo.n_epochs) == (1, "adam", 0.9, 3)


def test_settings_start_from_the_weights_that_their_release_called_pretrained():
    starts = [opened(release, "config from shipped weights").start_from for release in RELEASES]
    assert starts == ["pretrained-v1", "pretrained", "pretrained", "pretrained"]


@pytest.mark.filterwarnings("ignore:.*sweep is assumed")
@pytest.mark.parametrize("release", RELEASES)
def test_a_zip_scores_what_it_did(release):
    assert behaviour(load_sb3(DATA / release / "scorer.zip")) == EXPECTED[release]["model"]


def test_a_zip_of_the_first_release_that_was_trained_with_downtime_gets_only_a_warning():
    with pytest.warns(UserWarning, match="sweep is assumed"):
        assert not validate(load_sb3(DATA / "1.0/downtime.zip").solve(INSTANCE).schedule)


def test_the_files_of_the_second_release_open(tmp_path):
    folder, plan = DATA / "1.1", heuristic("greedy").solve(INSTANCE).schedule
    assert load_scenario(folder / "scenario.json") == draw_scenario(INSTANCE, 1, "rough")
    assert behaviour(load_dispatcher(folder / "choices.safetensors")) == EXPECTED["1.1"]["stored weights"]
    assert load_sb3(folder / "live.zip").play(plan).cost() > 0
    run = Run(shutil.copytree(folder / "run-live", tmp_path / "run"))
    days = load_live_dispatcher(run.folder).play_days(plan, [0])
    assert days == [load_live_dispatcher(run.checkpoints()[256]).play(plan, 0)]
    assert max(Run(resume(run.folder, steps=512)).checkpoints()) == 512


def test_a_day_that_was_under_way_in_the_second_release_ends_with_its_whole_lateness():
    envs, ended = opened("1.1", "live batch"), []
    while len(ended) < 3:
        _, _, finished, _, info = envs.step(np.zeros(3, int))
        for index in np.flatnonzero(finished):
            ended.append(day := envs.schedule(index))
            assert validate_outcome(day) == [] and info["lateness"][index] == day.lateness > 0
    assert "vs reroute" in str(opened("1.1", "simulation"))


def test_days_that_the_third_release_took_up_in_their_middle_are_still_valid():
    env = opened("1.2", "live v1 env from mid-day").unwrapped
    while not env.step(0)[2]:
        pass
    assert validate_outcome(env.schedule()) == validate_outcome(opened("1.2", "outcome from mid-day")) == []


def test_the_files_of_the_third_release_open(tmp_path):
    folder, plan = DATA / "1.2", heuristic("greedy").solve(INSTANCE).schedule
    assert load_conditions(folder / "conditions.toml")["terms"].break_cost == 3000
    assert load_sb3(folder / "live-v1.zip").play(plan).terms.break_cost == 1000
    run = Run(shutil.copytree(folder / "run-live-v1", tmp_path / "run"))
    days = load_live_dispatcher(run.folder).play_days(plan, [0])
    assert days == [load_live_dispatcher(run.checkpoints()[16]).play(plan, 0)]
    assert max(Run(resume(run.folder, steps=32)).checkpoints()) == 32


def test_the_files_of_the_fourth_release_open(tmp_path):
    folder, plan = DATA / "1.3", heuristic("greedy").solve(INSTANCE).schedule
    assert load_sb3(folder / "live-v2.zip").play(plan).env == "SMCC-Live-v2"
    guarded = load_live_dispatcher(folder / "guarded.safetensors")
    assert guarded.play(plan, delays="none").waiting == plan.waiting
    run = Run(shutil.copytree(folder / "run-live-v2", tmp_path / "run"))
    last = max(run.checkpoints())
    assert load_live_dispatcher(run.folder).play(plan).env == "SMCC-Live-v2"
    assert max(Run(resume(run.folder, steps=last + 1)).checkpoints()) > last

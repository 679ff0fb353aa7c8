"""A policy plays the version that it was asked for by, a default says so, and every result names its own."""

import csv
import pickle
import warnings
from dataclasses import replace

import gymnasium
import pytest

from smcc_agents import Scorer
from smcc_agents.live import LiveLearned, load_live_dispatcher, pretrained_live, save_live_dispatcher
from smcc_agents.live.learned import trained_in
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Reroute, Rollout, tune, tuning
from smcc_env import InputError, generate
from smcc_env.drawing import gantt_text
from smcc_env.live import SMCCLiveEnv, SMCCLiveVectorEnv, draw_scenario
from smcc_env.versions import V1, V2, VERSIONS
from smcc_training.live import get_live_policy, save_simulation, simulate
from support import run_python

INSTANCE = generate("S1-R8")
PLAN = heuristic("greedy").solve(INSTANCE).schedule
UNNAMED = "no version of SMCC-Live is named"
quietly = pytest.mark.filterwarnings("error::UserWarning")
in_every_version = pytest.mark.parametrize("version", VERSIONS, ids=lambda version: version.id)


@pytest.fixture(autouse=True)
def short_tuning(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_DAYS", 4)


@quietly
@in_every_version
@pytest.mark.parametrize("name", ["follow", "reroute", "pretrained-live", "clairvoyant"])
def test_a_policy_plays_the_version_that_it_was_asked_for_by(name, version):
    policy = get_live_policy(name, env=version.id)
    expected = policy.play(PLAN, 3, version=version.number)
    for same in (policy, pickle.loads(pickle.dumps(policy))):
        for day in (same.play(PLAN, 3), *same.play_days(PLAN, [3])):
            assert (day, day.env) == (expected, version.id)


@quietly
@in_every_version
def test_so_do_a_tuned_rule_a_users_policy_and_stored_weights(version, tmp_path, monkeypatch):
    (tmp_path / "first_device.py").write_text("def act(observation, env):\n    return 0\n")
    monkeypatch.syspath_prepend(tmp_path)
    save_live_dispatcher(trained_in(version, Scorer(len(version.columns(False)))), tmp_path / "w.safetensors")
    for policy in (
        tune(PLAN, version=version.number),
        get_live_policy("first_device:act", env=version.id),
        get_live_policy(tmp_path / "w.safetensors"),
    ):
        assert policy.play_days(PLAN, [0])[0].env == version.id


@quietly
def test_a_named_version_goes_before_the_policys_own_and_needs_no_warning():
    assert get_live_policy("follow", env=V1.id).play(PLAN, version=2).env == V2.id
    assert get_live_policy("follow").play(PLAN, version=2).env == V2.id
    assert draw_scenario(INSTANCE, 1) == Follow().play(PLAN, 1, version=0).scenario


@pytest.mark.parametrize(
    "call",
    [
        SMCCLiveEnv,
        lambda: SMCCLiveVectorEnv(2),
        lambda: Follow().play(PLAN),
        lambda: Follow().play_days(PLAN, [0, 1]),
        lambda: tune(PLAN),
        pretrained_live,
        lambda: get_live_policy("reroute"),
        lambda: get_live_policy("pretrained-live"),
        lambda: simulate(INSTANCE, days=2),
    ],
)
def test_a_default_that_falls_back_to_v0_says_so_once(call):
    with pytest.warns(UserWarning, match=f"{UNNAMED}, so this is SMCC-Live-v0.*SMCC-Live-v2") as said:
        call()
    assert len(said) == 1


def test_python_shows_that_warning_only_once():
    code = (
        "import sys; sys.stderr = sys.stdout; from smcc_env.live import SMCCLiveEnv\n" + "SMCCLiveEnv()\n" * 2
    )
    assert run_python(code).count(UNNAMED) == 1


def test_a_network_that_fits_two_versions_says_which_it_takes_also_when_stored(tmp_path):
    policy = LiveLearned(Scorer(len(V2.columns(False))))
    save_live_dispatcher(policy, tmp_path / "w.safetensors")
    for same in (policy, load_live_dispatcher(tmp_path / "w.safetensors")):
        with pytest.warns(UserWarning, match=f"{UNNAMED}, so this is SMCC-Live-v1"):
            assert same.play(PLAN).env == V1.id
        with warnings.catch_warnings(action="error"):
            assert same.play(PLAN, version=2).env == V2.id


def test_a_network_plays_another_version_with_a_warning_or_not_at_all():
    with pytest.warns(UserWarning, match="trained in SMCC-Live-v1 plays SMCC-Live-v2"):
        assert pretrained_live(V1.id).play(PLAN, version=2).env == V2.id
    with pytest.raises(InputError, match=r"trained in SMCC-Live-v2, and cannot read .* SMCC-Live-v0"):
        pretrained_live(V2.id).play(PLAN, version=0)


@pytest.mark.parametrize("version", VERSIONS[1:], ids=lambda version: version.id)
def test_the_tuning_of_v0_gets_a_warning_in_later_versions(version):
    env = gymnasium.make(version.id, instance=INSTANCE)
    observation, _ = env.reset(seed=0)
    for call in (
        lambda: Reroute().act(observation, env),
        lambda: Reroute().play_days(PLAN, [0], version=version.number),
        lambda: Reroute(buffer=30).play_days(PLAN, [0], version=version.number),
        lambda: Rollout(Reroute()).reset(env, 0),
    ):
        with pytest.warns(UserWarning, match=f"has the tuning of SMCC-Live-v0.*env='{version.id}'"):
            call()


def test_each_version_has_a_tuning_of_its_own():
    assert len({get_live_policy("reroute", env=version.id) for version in VERSIONS}) == len(VERSIONS)


@in_every_version
def test_every_result_names_its_version(version, tmp_path):
    simulation = simulate(INSTANCE, env=version.id, days=2)
    day = simulation.samples[INSTANCE.name]["greedy", "follow"]
    save_simulation(simulation, tmp_path, html=True)
    texts = [str(simulation), repr(simulation), repr(day), gantt_text(day)]
    texts += [path.read_text("utf-8") for path in tmp_path.iterdir()]
    assert len(texts) == 9 and all(version.id in text for text in texts)
    with (tmp_path / "simulation.csv").open() as file:
        assert {row["env"] for row in csv.DictReader(file)} == {version.id}
    assert "None" not in str(replace(simulation, env=None))

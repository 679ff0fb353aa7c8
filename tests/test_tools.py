"""Run the recipes of docs/tools.md as they stand there, and check what they make."""

import re

import gymnasium
import numpy as np
import pytest
import torch

from smcc_env.versions import RECOMMENDED
from support import ROOT

SECTIONS = dict(
    re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", (ROOT / "docs/tools.md").read_text("utf-8"), re.S | re.M)
)
BOTH = pytest.mark.parametrize("env_id", ["SMCC-v0", "SMCC-Live-v0", RECOMMENDED.id])

pytestmark = pytest.mark.xdist_group("tools")


def run(*titles, env_id="SMCC-v0"):
    """Return the names that the first recipe and those under `titles` define."""
    names = {}
    for title in ("Sampling a legal action", *titles):
        (block,) = re.findall(r"^```python\n(.*?)^```", SECTIONS[title], re.S | re.M)
        exec(compile(block.replace('env_id = "SMCC-v0"', f"env_id = {env_id!r}"), title, "exec"), names)
    assert names["env"].spec.id == env_id
    return names


@BOTH
def test_sampled_actions_are_legal(env_id):
    names = run(env_id=env_id)
    assert names["info"]["action_mask"][names["action"]]
    assert names["infos"]["action_mask"][range(4), names["actions"]].all()


@BOTH
@pytest.mark.filterwarnings("error:.*Twins")
def test_sb3_evaluates_on_as_many_instances_as_episodes(env_id):
    names = run("Stable-Baselines3", env_id=env_id)
    assert len(set(names["evaluation"].get_attr("instance"))) == 8
    assert -np.inf < names["callback"].last_mean_reward < 0


@BOTH
@pytest.mark.filterwarnings("ignore:.* is set to None")
def test_minari_records_an_episode_with_its_masks(env_id, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    dataset = minari.load_dataset(run("Minari", env_id=env_id)["dataset"].id)
    (episode,) = dataset
    env = dataset.recover_environment(strict=True)
    observation, info = env.reset(seed=0)
    steps = [(observation, 0, False, False, info), *map(env.step, episode.actions)]
    observations, _, finished, _, infos = zip(*steps, strict=True)
    assert np.array_equal(episode.observations, observations)
    assert np.array_equal(episode.infos["action_mask"], [info["action_mask"] for info in infos])
    assert finished[-1]
    assert episode.rewards.sum() == pytest.approx(-infos[-1].get("cost", infos[-1]["waiting"]))


@BOTH
def test_torchrl_plays_legal_actions_through_resets(env_id):
    pytest.importorskip("torchrl")
    torch.manual_seed(0)
    rollout = run("TorchRL", env_id=env_id)["rollout"]
    assert rollout["next", "done"].any(1).all()
    assert not rollout["action_mask"].all()
    env = gymnasium.make(env_id, plant="baosteel", strict=True)
    env.reset(seed=0)  # TorchRL seeds by a reset of its own.
    observation, info = env.reset()
    for step in rollout[0].unbind(0):
        assert np.array_equal(step["observation"], observation)
        assert np.array_equal(step["action_mask"], info["action_mask"])
        observation, reward, finished, _, info = env.step(int(step["action"]))
        assert (step["next", "reward"].item(), step["next", "done"].item()) == (
            pytest.approx(reward),
            finished,
        )
        if finished:
            observation, info = env.reset()


def test_q_targets_are_finite_after_the_last_step_of_a_graph():
    env, steps, finished = gymnasium.make("SMCC-v0", problem="S1-R8", observation="graph"), [], False
    env.reset(seed=0)
    while not finished:
        observation, reward, finished, _, _ = env.step(0)
        steps.append((reward, finished, observation["action_mask"].astype(bool)))
    rewards, finished, masks = (torch.from_numpy(np.array(each)) for each in zip(*steps, strict=True))
    assert not masks[-1].any()
    targets = run("Q-learning with masks")["q_targets"](rewards, finished, torch.ones(masks.shape), masks)
    assert targets.tolist() == pytest.approx((rewards + 0.9 * ~finished).tolist())


def test_a_demonstration_gives_the_environments_own_transitions():
    names = run("Transitions from a schedule")
    env = gymnasium.make("SMCC-v0", instance=names["smcc_env"].generate("S1-R8"))
    observation, _ = env.reset(seed=0)
    for seen, action, *result in zip(*names["transitions"], strict=True):
        assert np.array_equal(seen, observation)
        observation, reward, finished, _, _ = env.step(action)
        np.testing.assert_equal(result, [reward, observation, finished])

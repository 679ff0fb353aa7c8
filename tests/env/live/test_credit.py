"""Credit by ladle, and how the wrappers hand it out."""

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN

from live_support import small_plan
from smcc_agents.policy import ScorerPolicy
from smcc_env import InputError, sb3
from smcc_env.live import Scenario, Terms
from smcc_env.live.credit import TAPPED, TROUBLE, charge_figures
from smcc_env.wrappers import Twins

V2 = "SMCC-Live-v2"


def random_actions(masks, rng):
    return np.where(masks, rng.random(masks.shape), -1).argmax(axis=1)


@pytest.mark.parametrize("version", [0, 1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_the_charges_figures_add_up_to_the_cost_but_for_a_constant(version, seed):
    arguments = {"terms": Terms(lateness_weight=0.5 * seed, gap=10 * seed), "detour_weight": seed / 2}
    envs = gymnasium.make_vec(V2, 4, version=version, problem="S1-R8", delays="rough", **arguments)
    twins = Twins(envs, 4)
    rng = np.random.default_rng(seed)
    _, info = twins.reset(seed=seed)
    while "cost" not in info:
        info = twins.step(random_actions(info["action_mask"], rng))[-1]
    figures = np.array([charge_figures(state.day) for state in envs.get_state()])
    assert np.ptp(info["cost"]) > 10
    rest = info["cost"] - (figures[:, TROUBLE] - figures[:, TAPPED]).sum(axis=1)
    assert np.ptp(rest) < 1e-6


def credits_of_small_days(holds):
    """Two twins send every ladle to its first device at once, but the first holds A2 so many times."""
    envs = gymnasium.make_vec(V2, 2, plan=small_plan(), scenario=Scenario())
    twins = Twins(envs, 2, credit=True)
    _, info = twins.reset(seed=0)
    held = []
    for step in range(100):
        is_asked = not envs._batch.over()[0] and envs.attribute_of(0, "decision")[:2] == ("A2", 1)
        if is_asked and len(held) < holds:
            held.append(step)
        info = twins.step(np.array([2 * (step in held), 0]))[-1]
        if "credit" in info:
            return info["credit"][0][held], info
    raise AssertionError("the days did not end")


def test_a_harmless_hold_earns_the_waiting_that_it_saves_against_the_mean_twin():
    credits, info = credits_of_small_days(holds=4)
    assert info["cost"][1] - info["cost"][0] == 20
    assert credits.tolist() == [10] * 4


def test_holds_that_break_the_cast_pay_for_it():
    credits, info = credits_of_small_days(holds=9)
    assert info["breaks"].tolist() == [1, 0]
    assert credits == pytest.approx([(info["cost"][1] - info["cost"][0]) / 2] * 9)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_each_step_of_each_day_has_a_credit_and_idle_steps_have_none(mode):
    twins = Twins(gymnasium.make_vec(V2, 4, problem="S1-R8", autoreset_mode=mode), 2, credit=True)
    rng = np.random.default_rng(0)
    _, info = twins.reset(seed=0)
    idle = [[] for _ in range(4)]
    resetting = np.zeros(4, bool)
    days = 0
    while days < 12:
        _, _, ended, _, info = twins.step(random_actions(info["action_mask"], rng))
        for index in np.flatnonzero(~resetting):
            idle[index].append(info["idle"][index])
        last = info.get("final_info", info)
        assert last.get("_credit", np.zeros(4, bool)).tolist() == ended.tolist()
        for index in np.flatnonzero(ended):
            credits = last["credit"][index]
            assert len(credits) == len(idle[index])
            assert credits.any() and not credits[idle[index]].any()
            idle[index] = []
            days += 1
        resetting = ended & (mode == AutoresetMode.NEXT_STEP)


def test_a_day_that_is_cut_short_has_no_credit():
    twins = Twins(gymnasium.make_vec(V2, 2, problem="S1-R8", max_episode_steps=3), 2, credit=True)
    twins.reset(seed=0)
    assert not any("credit" in twins.step(np.zeros(2, int))[-1] for _ in range(10))


def live_twins(credit=True):
    return sb3.Twins(sb3.SMCCVecEnv(2, env_id=V2, plan=small_plan(), delays="rough"), 2, credit=credit)


def test_the_callback_makes_the_credits_the_advantages():
    class Watching(sb3.CreditCallback):
        def _on_training_start(self):
            super()._on_training_start()
            self.seen = []

        def _on_step(self):
            self.seen += list(self.locals["infos"][0].get("credit", []))
            return super()._on_step()

        def _on_rollout_end(self):
            super()._on_rollout_end()
            self.advantages = self.model.rollout_buffer.advantages[:, 0].copy()

    callback = Watching()
    MaskablePPO("MlpPolicy", live_twins(), n_steps=128, n_epochs=1, seed=0).learn(1, callback)
    known = len(callback.seen)
    assert 100 < known <= 128 and any(callback.seen)
    assert callback.advantages[:known] == pytest.approx(callback.seen)
    assert not callback.advantages[known:].any()


def test_the_callback_fades_entropy_and_a_policy_needs_no_critic(tmp_path):
    class Watching(MaskablePPO):
        def train(self):
            weights.append(self.ent_coef)
            super().train()

    weights = []
    settings = {"n_steps": 128, "n_epochs": 1, "ent_coef": 0.3, "policy_kwargs": {"critic": False}}
    model = Watching(ScorerPolicy, live_twins(), seed=0, **settings)
    model.learn(4 * 256, sb3.CreditCallback(exploring=0.75))
    assert weights == pytest.approx([0.2, 0.1, 0, 0])
    assert model.ent_coef == 0.3
    model.save(tmp_path / "model.zip")
    assert not any("critic" in name for name in MaskablePPO.load(tmp_path / "model.zip").policy.state_dict())


@pytest.mark.parametrize("exploring", [0, -1, float("nan"), "half"])
def test_the_share_of_exploring_is_checked(exploring):
    with pytest.raises(InputError, match="exploring must be"):
        sb3.CreditCallback(exploring)


def test_credit_is_refused_where_it_cannot_work():
    with pytest.raises(InputError, match="live environment"):
        Twins(gymnasium.make_vec("SMCC-v0", 2), 2, credit=True)
    with pytest.raises(InputError, match="credit=True"):
        MaskablePPO("MlpPolicy", live_twins(credit=False), n_steps=32).learn(1, sb3.CreditCallback())
    with pytest.raises(InputError, match="not for DQN"), pytest.warns(UserWarning):
        DQN("MlpPolicy", live_twins(), buffer_size=10).learn(1, sb3.CreditCallback())
    with pytest.warns(UserWarning, match="raise n_steps"):
        MaskablePPO("MlpPolicy", live_twins(), n_steps=2, batch_size=4).learn(1, sb3.CreditCallback())

"""A user's subclass is scored by its own code, and may use any name that it could in an earlier release."""

import pickle
from dataclasses import dataclass

import pytest

from smcc_agents import Learned, Scorer, pretrained
from smcc_agents.live import LiveLearned, pretrained_live
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Reroute
from smcc_env import Dispatcher, SMCCEnv, generate
from smcc_env.sb3 import SMCCVecEnv
from smcc_training.live import simulate

INSTANCE = generate("S1-R8")
PLAN = heuristic("greedy").solve(INSTANCE).schedule


class First(Dispatcher):
    def act(self, observation, env):
        self.seen = env.arguments
        return 0


@pytest.mark.parametrize("parent", [Follow, Reroute, LiveLearned])
@pytest.mark.parametrize("method", ["act", "reset", "play"])
def test_a_live_subclass_is_not_scored_as_its_parent(parent, method):
    calls = []

    def own(self, *arguments, **keywords):
        calls.append(method)
        return 0 if method == "act" else getattr(parent, method)(self, *arguments, **keywords)

    policy = type("Mine", (parent,), {method: own})(*[pretrained_live().weights] * (parent is LiveLearned))
    scores = [each for each in simulate(INSTANCE, PLAN, policy, days=2).scores if each.policy == "Mine"]
    assert calls
    assert [each.cost for each in scores] == [policy.play(PLAN, each.seed).cost() for each in scores]


@pytest.mark.parametrize("make", [pretrained, lambda: pretrained().best_of(4), lambda: heuristic("H11")])
def test_a_replaced_act_is_never_skipped(make):
    policy, expected = make(), First()
    policy.act, expected.order = lambda observation, env: 0, policy.order
    assert policy.solve(INSTANCE) == expected.solve(INSTANCE)


def test_a_learned_subclass_has_its_reset_called_for_every_episode_and_still_samples():
    class Counting(Learned):
        episodes = 0

        def reset(self, env, seed):
            self.episodes += 1

    policy = Counting(Scorer(12))
    assert policy.waiting([INSTANCE])[0] == policy.solve(INSTANCE).schedule.waiting
    many = policy.best_of(8)
    assert many.solve(INSTANCE).schedule.waiting < policy.solve(INSTANCE).schedule.waiting
    assert (policy.episodes, many.episodes) == (3, 10)


def test_the_arguments_of_a_learned_subclass_are_heeded():
    class Pushing(Learned):
        def env_arguments(self):
            return super().env_arguments() | {"order": "seq2"}

    scorer = Scorer(12)
    assert Pushing(scorer).solve(INSTANCE) == Learned(scorer, "seq2").solve(INSTANCE)


@dataclass
class Named(Learned):
    network: str = "my own"


@dataclass(frozen=True)
class Labelled(Reroute):
    label: str = "mine"


def test_a_subclass_may_have_its_own_network_or_fields():
    class Assigning(Learned):
        def __init__(self, scorer):
            super().__init__(scorer)
            self.network = "my own"

    scorer = Scorer(12)
    for policy in (Named(scorer), pickle.loads(pickle.dumps(Named(scorer))), Assigning(scorer)):
        assert (policy.network, policy.solve(INSTANCE)) == ("my own", Learned(scorer).solve(INSTANCE))
    assert Labelled().play_days(PLAN, [0]) == Reroute().play_days(PLAN, [0])


def test_only_what_is_set_before_reset_and_fits_is_an_argument():
    class Late(First):
        def reset(self, env, seed):
            self.choices, self.detour_weight, self.observation = 3, 0.5, "graph"

    raw = type("Raw", (First,), {"observation": "raw"})
    for dispatcher in (Late(), raw()):
        assert [dispatcher.play(INSTANCE) for _ in range(3)] == [First().play(INSTANCE)] * 3
        assert dispatcher.seen == SMCCEnv().arguments
    (dispatcher := Late()).play(INSTANCE)
    dispatcher.choices = 2
    for _ in range(2):
        dispatcher.play(INSTANCE)
        assert dispatcher.seen["choices"] == 2


def test_a_count_of_choices_that_was_pickled_by_the_second_release_stays_a_count():
    vars(dispatcher := First()).update(choices=57, _counts_choices=True)
    for _ in range(2):
        dispatcher.play(INSTANCE)
        assert dispatcher.seen["choices"] == 1


def test_sb3s_batch_gives_the_attributes_of_the_batch_as_the_first_release_did():
    envs = SMCCVecEnv(2)
    assert envs.get_attr("num_envs") == [2, 2]
    assert envs.get_attr("single_action_space", 0) == [envs.action_space]
    assert not envs.has_attr("nothing")

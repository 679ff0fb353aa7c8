"""Random sequences of public calls, right and wrong. Each gives a result or a clear error.

test_memory.py runs this with Numba's bounds checks on, so that a stray index is an `IndexError`.
"""

import copy
import pickle
import random
from contextlib import suppress

import numpy as np
import torch
from gymnasium.error import ResetNeeded

from smcc_agents import Learned, Scorer
from smcc_agents.live import LiveLearned
from smcc_baselines import heuristic
from smcc_baselines.live import Follow, Reroute
from smcc_env import InputError, SMCCEnv, SMCCVectorEnv
from smcc_env.live import SMCCLiveEnv, SMCCLiveVectorEnv
from support import random_instance

INSTANCES = [random_instance(seed, charges=2 + seed % 7, devices=3) for seed in range(12)]
KINDS = (SMCCEnv, SMCCLiveEnv, SMCCVectorEnv, SMCCLiveVectorEnv)


class Session:
    def __init__(self, seed):
        torch.manual_seed(seed)
        self.rng, self.states = random.Random(seed), []
        self.recipes = [self.recipe(kind) for kind in KINDS * 2]
        self.envs = [kind(**arguments) for kind, arguments in self.recipes]
        self.scorers = [Scorer(columns, self.rng.choice([5, 64])) for columns in (12, 116, 20, 40)]
        self.policies = [heuristic("H13"), heuristic("H24"), Follow(), Reroute()]
        self.policies += [Learned(self.scorers[1]), LiveLearned(self.scorers[3])]
        self.observation = np.zeros(36, np.float32)

    def recipe(self, kind):
        pick = self.rng.choice
        arguments = {"instance": pick(INSTANCES), "lookahead": pick([False, True])}
        arguments["max_devices"] = pick([1, 3, 3, 3, 4])
        if kind in (SMCCEnv, SMCCVectorEnv):
            arguments |= pick(
                [{}, {}, {"order": "seq2"}, {"choices": 2}, {"observation": "graph", "window": 2}]
            )
        else:
            arguments["delays"] = pick(["rough", {"breakdowns": 60}])
        return kind, arguments | ({"num_envs": 2} if kind in KINDS[2:] else {})

    def reset(self, env, policy):
        env.reset(seed=self.rng.randrange(9), options={"instance": self.rng.choice([None, *INSTANCES])})

    def step(self, env, policy):
        for _ in range(self.rng.choice([1, 5, 60])):
            shape = (env.num_envs,) if hasattr(env, "num_envs") else ()
            seen = env.step(np.full(shape, self.rng.choice([0, 0, 1, 2, 3])))[0]
            self.observation = seen if isinstance(seen, np.ndarray) and seen.ndim == 1 else self.observation

    def get_state(self, env, policy):
        state = env.get_state()
        self.states += state if isinstance(state, tuple) else [state]

    def set_state(self, env, policy):
        state = self.rng.choice(self.states or [None])
        env.set_state(state, **self.rng.choice([{}, {"future": 1}] if "Live" in type(env).__name__ else [{}]))

    def copy_episodes(self, env, policy):
        if hasattr(env, "num_envs"):
            env.copy_episodes([self.rng.randrange(3) for _ in range(env.num_envs)])

    def pickle(self, env, policy):
        self.envs[self.envs.index(env)] = pickle.loads(pickle.dumps(env))

    def prepare(self, env, policy):
        if isinstance(env, SMCCEnv | SMCCLiveEnv):
            policy.reset(env, 0)

    def act(self, env, policy):
        policy.act(self.observation, env)

    def swap(self, env, policy):
        name, values = self.rng.choice(
            [
                *((name, self.scorers) for name in ("scorer", "weights", "network")),
                ("lookahead", [False, True]),
                ("order", ["sweep", "seq3"]),
                ("choices", [1, 3]),
                ("rule", [1, 3, 4]),
            ]
        )
        if hasattr(policy, name) and not isinstance(policy, Follow | Reroute):  # those are frozen
            setattr(policy, name, self.rng.choice(values))
        if hasattr(env, "num_envs") and self.rng.random() < 0.1:
            other = copy.deepcopy(env)
            other.num_envs = self.rng.choice([1, 5])
            self.rng.choice([self.reset, self.step, self.copy_episodes])(other, policy)

    def solve(self, env, policy):
        instance = self.rng.choice(INSTANCES)
        if hasattr(policy, "solve"):
            policy.solve(instance)
        else:
            policy.play_days(heuristic("greedy").solve(instance).schedule, [0, 1])

    def run(self, calls):
        """Return how many calls were not refused."""
        moves = [self.reset, self.step, self.get_state, self.set_state, self.set_state, self.copy_episodes]
        moves += [self.pickle, self.prepare, self.act, self.swap, self.solve]
        done = 0
        for _ in range(calls):
            with suppress(InputError, ResetNeeded, RuntimeError):
                self.rng.choice(moves)(self.rng.choice(self.envs), self.rng.choice(self.policies))
                done += 1
        for env, (kind, arguments) in zip(self.envs, self.recipes, strict=True):
            assert rewards(env) == rewards(kind(**arguments)), "an earlier call has left something behind"
        return done


def rewards(env):
    env.reset(seed=1)
    found = []
    with suppress(ResetNeeded):
        for _ in range(40):
            found.append(np.sum(env.step(np.zeros(env.action_space.shape, int))[1]))
    return found


if __name__ == "__main__":
    print(sum(Session(seed).run(400) for seed in range(25)))

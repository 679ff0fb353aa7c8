"""`observation="graph"` is the whole state."""

import random
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from stable_baselines3 import PPO

from alike import assert_same
from smcc_env import InputError, SMCCEnv, SMCCVectorEnv, generate, get_problem
from smcc_env.sb3 import SMCCVecEnv
from support import ROOT, play_at_random, random_instance


class Reader:
    """A graph in whole seconds. It never looks at the `rows`."""

    def __init__(self, graph):
        def table(group, *names):
            return zip(*(whole(f"{group}_{n}")[graph[f"{group}_mask"]].tolist() for n in names), strict=True)

        def whole(key):
            times = graph[key].dtype.kind == "f"
            return (
                np.rint(graph[key].astype(float) * graph["time_unit"] * 60).astype(int)
                if times
                else graph[key]
            )

        fields = ("charge", "placed", "ready", "device", "start", "end")
        self.ops = [
            SimpleNamespace(**dict(zip(fields, row, strict=True))) for row in table("operation", *fields)
        ]
        self.after = dict(table("route", "source", "target"))
        self.before = {target: source for source, target in self.after.items()}
        self.times = {(op, at): time for op, at, time in table("processing", "operation", "device", "time")}
        self.trip = whole("transport").reshape(len(graph["device_mask"]), -1).tolist()
        self.downtime = list(table("downtime", "device", "start", "end"))
        legal = graph["action_mask"].nonzero()[0].tolist()
        self.actions = dict(zip(legal, table("action", "operation", "device"), strict=True))
        self.weight = float(graph["detour_weight"][0])
        self.fastest = cache(self._fastest)

    def latest(self, device, end, duration, others=()):
        busy = [*others, *((a, b) for at, a, b in self.downtime if at == device)]
        ends = [end, *(start for start, _ in busy if start < end)]
        return max(end for end in ends if all(end <= a or b <= end - duration for a, b in busy))

    def _fastest(self, op, target):
        """Return the least time from the end of the charge's first step, through `op`, to `target`."""
        return min(self.leaving(op, at) + self.trip[at][target] for each, at in self.times if each == op)

    def leaving(self, op, device):
        return self.fastest(self.before[op], device) + self.times[op, device] if op in self.before else 0

    def reward(self, action, pushing):
        op, device = self.actions[action]
        target, duration = self.ops[self.after[op]], self.times[op, device]
        ideal = target.start - self.trip[device][target.device]
        if pushing:
            waiting = self.pushed(op, device, ideal - duration, ideal)
        else:
            others = [(each.start, each.end) for each in self.ops if each.placed and each.device == device]
            waiting = ideal - self.latest(device, ideal, duration, others)
        detour = self.leaving(op, device) + self.trip[device][target.device] - self.fastest(op, target.device)
        return -(waiting + self.weight * detour) / 60

    def pushed(self, op, device, start, end):
        """Insert an operation, move all as late as their positions allow, and return the added waiting."""
        slots = {n: (each.device, each.start, each.end) for n, each in enumerate(self.ops) if each.placed}
        slots[op] = device, start, end
        order = sorted(slots, key=lambda n: (slots[n][1], n != op))

        @cache
        def begins(n):
            at, start, end = slots[n]
            if n not in self.after:
                return start
            limits = [end, begins(self.after[n]) - self.trip[at][slots[self.after[n]][0]]]
            limits += [begins(m) for m in order[order.index(n) + 1 :] if slots[m][0] == at][:1]
            return self.latest(at, min(limits), end - start) - (end - start)

        return sum(slots[n][1] - begins(n) for n in slots if self.before.get(n) not in slots)


def graphs_of(env, seed):
    """Yield the graphs of a random episode."""
    rng, (graph, _), finished = random.Random(seed), env.reset(), False
    while not finished:
        assert graph in env.observation_space
        yield graph
        graph, _, finished, _, _ = env.step(rng.choice(env.action_masks().nonzero()[0]))
    assert not any(array.any() for array in graph.values())


@pytest.mark.parametrize(
    "arguments",
    [{}, {"choices": 3, "detour_weight": 0.25}, {"order": "seq1"}, {"order": "seq2", "detour_weight": 1}],
    ids=str,
)
def test_the_reward_of_every_action_follows_from_the_graph_alone(arguments):
    rewards = set()
    for seed in range(10):
        env = SMCCEnv(instance=random_instance(seed, charges=8), observation="graph", **arguments)
        for graph in graphs_of(env, seed):
            reader, state = Reader(graph), env.get_state()
            assert graph["action_mask"].tolist() == env.action_masks().tolist()
            for action in reader.actions:
                expected = reader.reward(action, pushing=arguments.get("order") == "seq2")
                assert env.step(action)[1] == pytest.approx(expected, abs=1e-6), seed
                env.set_state(state)
                rewards.add(expected)
    assert len(rewards) > 50


def test_the_first_graph_of_the_toy_instance():
    env = SMCCEnv(instance=ROOT / "examples/toy.json", observation="graph", lookahead=True)
    graph, plant = env.reset()[0], env.instance.plant
    reader, names = Reader(graph), list(plant.type_of)
    assert [list(plant.devices)[kind] for kind in graph["device_type"]] == list(plant.type_of.values())
    assert [(op, names[device]) for op, device in reader.actions.values()] == [(6, "RH1"), (6, "RH2")]
    # A2 is cast at 300. On RH1, the nearer one, its third step could start at 275: that is time 0.
    assert vars(reader.ops[6]) == {
        **{"charge": 1, "placed": False, "ready": True},
        **{"device": names.index("RH1"), "start": 0, "end": 20 * 60},
    }
    assert (reader.ops[7].placed, reader.ops[7].start) == (True, 25 * 60)
    assert graph["rows"].tolist() == SMCCEnv(instance=env.instance, lookahead=True).reset()[0].tolist()


def by_charge(reader):
    charges = {}
    for n, op in enumerate(reader.ops):
        times = tuple((at, time) for (each, at), time in reader.times.items() if each == n)
        charges.setdefault(op.charge, []).append((op.placed, op.ready, op.device, op.start, op.end, times))
    return list(charges.values())


def distance(charge):
    placed = (max(start, -end, 0) for placed, _, _, start, end, _ in charge[:-1] if placed)
    return min([*placed, *(abs(start) for _, ready, _, start, _, _ in charge if ready)])


@pytest.mark.parametrize(("window", "choices"), [(1, 1), (6, 2), (30, 1)])
def test_a_window_keeps_the_offered_charges_and_then_the_nearest(window, choices):
    for seed in range(4):
        arguments = {
            "instance": random_instance(seed, charges=16),
            "observation": "graph",
            "choices": choices,
        }
        whole, part = SMCCEnv(**arguments), SMCCEnv(**arguments, window=window)
        for full, kept in zip(*(map(Reader, graphs_of(env, seed)) for env in (whole, part)), strict=True):
            everything, chosen = by_charge(full), by_charge(kept)
            assert chosen == [charge for charge in everything if charge in chosen]
            assert len(chosen) == min(window, 16)
            offered = [everything[full.ops[op].charge] for op, _ in full.actions.values()]
            assert offered == [chosen[kept.ops[op].charge] for op, _ in kept.actions.values()]
            farthest = max((distance(charge) for charge in chosen if charge not in offered), default=0)
            assert all(distance(charge) >= farthest for charge in everything if charge not in chosen)


def test_with_a_window_the_space_holds_any_number_of_charges():
    env = SMCCEnv("S1-R8", observation="graph", window=8)
    assert env.observation_space == SMCCEnv("S3-R8", observation="graph", window=8).observation_space
    env.reset(options={"instance": generate("S2-R8")})
    play_at_random(env)


@pytest.mark.parametrize("make", [SMCCEnv, SMCCVectorEnv])
def test_an_instance_that_does_not_fit_names_the_argument_to_raise(make):
    problem = get_problem("S1-R8").replace(charges=(3, 3))
    plant = generate(problem).plant
    larger = {
        "max_operations=40": generate(problem.replace(charges=(8, 8))),
        "max_plant_devices=16": generate(problem).replace(
            plant=plant.replace(devices={**plant.devices, "X": ["X1"]})
        ),
        "max_downtimes=2": generate(problem).replace(
            plant=plant.replace(downtime={next(iter(plant.type_of)): [(0, 5), (9, 20)]})
        ),
    }
    for remedy, instance in larger.items():
        env, twin = (make(problem=problem, observation="graph") for _ in range(2))
        env.reset(seed=0), twin.reset(seed=0)
        with pytest.raises(InputError, match=f"make it with {remedy}$"):
            env.reset(options={"instance": instance})
        action = env.action_space.sample()
        assert_same(env.step(action), twin.step(action))
        name, value = remedy.split("=")
        env = make(problem=problem, observation="graph", **{name: int(value)})
        assert env.reset(options={"instance": instance})[0] in env.observation_space


def test_sb3_trains_its_multi_input_policy_on_the_graph():
    envs = SMCCVecEnv(2, problem=get_problem("S1-R8").replace(charges=(3, 6)), observation="graph", window=4)
    model = PPO("MultiInputPolicy", envs, n_steps=32, n_epochs=2, seed=0)
    before = model.policy.parameters_to_vector()
    after = model.learn(64).policy.parameters_to_vector()
    assert np.isfinite(after).all() and (after != before).any() and model.ep_info_buffer

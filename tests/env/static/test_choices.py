"""`choices=K`: the agent picks the operation too."""

import random
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pytest

from smcc_env import Dispatcher, InputError, SMCCEnv, generate, validate
from smcc_env.units import seconds
from support import ROOT, play_at_random, random_instance


@pytest.mark.parametrize("weight", [0, 0.5])
def test_any_choices_give_a_valid_schedule_and_the_return_is_minus_its_cost(weight):
    for seed in range(40):
        instance, choices = random_instance(seed), (2, 5, 20)[seed % 3]
        env = SMCCEnv(instance=instance, choices=choices, lookahead=seed % 2, detour_weight=weight)
        env.reset()
        rewards, _ = play_at_random(env, seed)
        assert not validate(env.schedule()), seed
        assert sum(rewards) == pytest.approx(-env.schedule().cost(weight), rel=1e-13), seed


def test_the_first_choice_is_the_environment_without_choices():
    for seed in range(10):
        instance, rng = random_instance(seed, charges=20), random.Random(seed)
        plain, wide = (SMCCEnv(instance=instance, lookahead=True, choices=k) for k in (1, 4))
        ours, theirs = wide.reset(), plain.reset()
        while len(theirs) == 2 or not theirs[2]:
            assert ours[0][: len(theirs[0])].tolist() == theirs[0].tolist()
            action = rng.choice(plain.action_masks().nonzero()[0])
            ours, theirs = wide.step(action), plain.step(action)
        assert wide.schedule() == plain.schedule()


def test_an_action_fits_one_of_the_ready_operations_with_the_latest_pre_starts_as_its_row_says():
    for seed in range(20):
        instance, rng = random_instance(seed), random.Random(seed)
        env, between = SMCCEnv(instance=instance, choices=3, lookahead=True), instance.plant.transport.between
        width, charges = env.arguments["max_devices"], {charge.id: charge for charge in instance.charges}
        observation, made = env.reset()[0], []
        for _ in range(sum(len(charge.route) for charge in instance.charges)):
            action, rows = rng.choice(env.action_masks().nonzero()[0]), observation.reshape(3 * width, -1)
            assert rows.any(axis=1).tolist() == env.action_masks().tolist()
            row = dict(zip(env.columns, rows[action] * env.time_unit, strict=True))
            made.append((env.decisions, action, row))
            observation = env.step(action)[0]

        routes, busy = env.schedule().by_charge, defaultdict(list)
        for device in instance.plant.downtime:
            busy[device] = [tuple(map(seconds, window)) for window in instance.plant.windows(device)]
        left = {name: len(charge.route) for name, charge in charges.items()}
        for decisions, action, row in made:
            pre_starts = {}
            for name, step in left.items():
                if step:
                    after, times = routes[name][step], instance.processing(charges[name], step - 1)
                    lead = min(minutes + between(at, after.device) for at, minutes in times.items())
                    pre_starts[name, step] = seconds(after.start - lead)
            assert [each[:2] for each in decisions] == sorted(pre_starts, key=lambda op: -pre_starts[op])[:3]
            name, step, devices = decisions[action // width]
            own, after = routes[name][step - 1 : step + 1]
            assert own.device == devices[action % width]
            duration, ideal = (
                seconds(own.end - own.start),
                seconds(after.start - between(own.device, after.device)),
            )
            ends = [ideal, *(start for start, _ in busy[own.device] if start < ideal)]
            free = [end for end in ends if all(end <= a or b <= end - duration for a, b in busy[own.device])]
            assert seconds(own.end) == max(free)
            assert [row["waiting"], row["step0_waiting"]] == pytest.approx([after.waiting] * 2, abs=1e-3)
            busy[own.device].append((seconds(own.start), seconds(own.end)))
            left[name] -= 1


def test_a_missing_choice_falls_back_or_raises():
    lenient, strict = (
        SMCCEnv(instance=ROOT / "examples/toy.json", choices=9, strict=s) for s in (False, True)
    )
    lenient.reset(), strict.reset()
    with pytest.raises(InputError, match="action 17 is masked: the choice is among only 4"):
        strict.step(17)
    observation, *_, info = lenient.step(17)
    assert info["invalid_action"] and observation.tolist() == strict.step(0)[0].tolist()


class Last(Dispatcher):
    def act(self, observation, env):
        self.seen = env.arguments
        return env.action_masks().nonzero()[0][-1]


def test_a_dispatchers_attributes_are_arguments_of_its_environment():
    given = {"choices": 3, "observation": "graph", "window": 5, "detour_weight": 0.5}
    declared, assigned = type("Mine", (Last,), given)(), Last()
    vars(assigned).update(given)
    for dispatcher in (declared, assigned, declared, assigned):
        assert not validate(dispatcher.play(generate("S1-R8")))
        assert given.items() <= dispatcher.seen.items()


def test_a_dispatcher_may_use_those_names_for_things_of_its_own():
    @dataclass
    class Own(Last):
        window: int
        detour_weight: float
        rest: int  # it could not follow a field with a default

        def act(self, observation, env):
            self.observation, self.choices = observation, getattr(self, "choices", 0) + 1
            return super().act(observation, env)

    class Logging(Last):
        choices = ("first", "last")

        def observation(self):
            return np.zeros(3)

    instance = generate("S1-R8")
    for dispatcher in (Own(5, -1.0, 0), Logging()):
        assert [dispatcher.play(instance) for _ in range(3)] == [Last().play(instance)] * 3
        assert dispatcher.seen == SMCCEnv().arguments

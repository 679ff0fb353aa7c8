"""Trained weights depend on these observations and rewards. A change needs a new environment id."""

import hashlib

import gymnasium
import numpy as np
import pytest

from smcc_env import generate
from support import random_instance

PINS = {
    "live": ("SMCC-Live-v0", {}, "5a75f0ad3a23a92c138e8c522d36080b"),
    "live, look-ahead": (
        "SMCC-Live-v0",
        {"lookahead": True, "delays": "rough"},
        "215d088ef89f7a409b7f5b43d4cb8446",
    ),
    "live v1": ("SMCC-Live-v1", {}, "fa92224a7d92b2c0bd45ac3661be28e7"),
    "live v1, look-ahead": (
        "SMCC-Live-v1",
        {"lookahead": True, "delays": "rough"},
        "a911d35723f3561d58dc276809da5fba",
    ),
    "live v2, look-ahead": (
        "SMCC-Live-v2",
        {"lookahead": True, "delays": {"breakdowns": 60}},
        "029afb7fe1d1ac88875766bd87e792e5",
    ),
    "choices": (
        "SMCC-v0",
        {"choices": 3, "lookahead": True, "detour_weight": 0.25},
        "b11db37b7a52a6cca19863327b8c332a",
    ),
    "graph": ("SMCC-v0", {"observation": "graph"}, "4d493f9f10830e40e3cc8673ec86c172"),
    "graph, window": (
        "SMCC-v0",
        {"observation": "graph", "window": 5, "choices": 2},
        "857bf0b38edcab9f96fafe3f3b107ba0",
    ),
}


def digest_of(name, arguments):
    digest = hashlib.sha256()
    for seed, instance in enumerate([generate("S1-R8"), generate(plant="baosteel"), random_instance(4)]):
        env, finished = gymnasium.make(name, instance=instance, **arguments).unwrapped, False
        observation, info = env.reset(seed=seed)
        while not finished:
            parts = observation if isinstance(observation, dict) else {"rows": observation}
            for _, part in sorted(parts.items()):
                whole_seconds = np.rint(part.astype(float) * env.time_unit * 60 + 0.123).astype("<i8")
                digest.update(whole_seconds.tobytes())
            digest.update(info["action_mask"].tobytes())
            observation, reward, finished, _, info = env.step(digest.digest()[0] % env.action_space.n)
            digest.update(str(round(reward * 240)).encode())
    return digest.hexdigest()[:32]


@pytest.mark.parametrize("pin", PINS)
def test_the_observations_and_rewards_of_a_release_never_change(pin):
    name, arguments, expected = PINS[pin]
    assert digest_of(name, arguments) == expected

"""Seeded instances for tests, and the optional reference files beside the project."""

import os
import random
import secrets
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from smcc_env.problem.instance import Cast, Charge, Instance, Plant, Transport

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference files are absent")


def random_instance(seed, *, charges=12, steps=4, devices=4, downtime=True, start=5000):
    """An uneven plant with one-way transport, times to the second, restricted steps and downtime."""
    rng = random.Random(seed)
    # Coarse times make ties, fine ones test exactness.
    grain = rng.choice([1, 60, 300])

    def minutes(low, high):
        return rng.randint(low * 60 // grain, high * 60 // grain) * grain / 60

    kinds = ["melt", "stir", "heat", "degas"][: rng.randint(1, 4)]
    names = {kind: [f"{kind}{i}" for i in range(rng.randint(1, devices))] for kind in [*kinds, "pour"]}
    everything = [name for group in names.values() for name in group]
    windows = {}
    for name in everything:
        if downtime and name not in names["pour"] and rng.random() < 0.3:
            starts = [max(0, start - 200) + minutes(0, 400) for _ in range(rng.randint(1, 3))]
            windows[name] = [(begin, begin + minutes(5, 60)) for begin in starts]
    trips = [(a, b, minutes(0, 15)) for a in everything for b in everything if a != b and rng.random() < 0.6]
    plant = Plant(
        devices=names,
        processing={kind: minutes(10, 40) for kind in kinds},
        transport=Transport(default=minutes(0, 10), times=trips),
        downtime=windows,
    )

    def step_time(kind):
        eligible = rng.sample(names[kind], rng.randint(1, len(names[kind])))
        return rng.choice([None, minutes(10, 40), {name: minutes(10, 40) for name in eligible}])

    def charge(number):
        route = rng.choices(kinds, k=rng.randint(1, steps))
        processing = [step_time(kind) for kind in route] if rng.random() < 0.6 else None
        return Charge(id=f"H{number}", route=route, casting=minutes(20, 50), processing=processing)

    free = {caster: start + minutes(0, 30) for caster in names["pour"]}
    casts, count = [], 0
    while count < charges:
        caster, size = rng.choice(names["pour"]), min(rng.randint(1, 5), charges - count)
        members = [charge(count + i) for i in range(size)]
        casts.append(Cast(id=f"C{len(casts)}", caster=caster, start=free[caster], charges=members))
        free[caster], count = casts[-1].end + minutes(0, 40), count + size
    rng.shuffle(casts)
    return Instance(name=f"random-{seed}", plant=plant, casts=casts)


def play_at_random(env, seed=0):
    """Play legal random actions to the end of an episode that has begun. Return the rewards and last info."""
    rng, rewards, finished = random.Random(seed), [], False
    while not finished:
        action = rng.choice(env.action_masks().nonzero()[0])
        observation, reward, finished, _, info = env.step(action)
        assert observation in env.observation_space
        rewards.append(reward)
    return rewards, info


def run_python(code, **arguments):
    """Run code in a new interpreter, and return what it printed."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_with_ray(command, folder):
    """Run a command that starts Ray, with Ray's files and token kept out of the user's folders."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        environment = os.environ | {"RAY_TMPDIR": scratch, "RAY_AUTH_TOKEN": secrets.token_hex()}
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600
        )
    assert done.returncode == 0, done.stderr
    return done

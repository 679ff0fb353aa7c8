"""Tune `Reroute` on validation instances, by the cross-entropy method: python scripts/tune_reroute.py.

With `rough` or `baosteel` as an argument, it tunes for that setting. Each takes about half a minute.
"""

import sys
from dataclasses import astuple

import numpy as np

from smcc_baselines.live import Reroute
from smcc_env import generate
from smcc_env.core.arrays import duplicate
from smcc_env.primitives.live import begun

S2 = [f"S2-R{number}" for number in range(1, 9)]
SETTINGS = {
    "normal": (S2, None, "normal"),
    "rough": (S2, None, "rough"),
    "baosteel": (["day"], "baosteel", "normal"),
}
INSTANCES, DAYS, ROUNDS, PAIRS, ELITE = 480, 320, 20, 10, 6
SPREADS = (3, 0.6, 4, 0.2, 12, 0.6, 1)


def tune(problems: list[str], plant: str | None, delays: str) -> Reroute:
    """Return the rule with the least mean log cost over the problems. Each round meets new days."""
    batches = [
        begun(
            range(DAYS * number, DAYS * number + DAYS // len(problems)),
            instance=[
                generate(problem, seed, plant=plant, split="validation")
                for seed in range(INSTANCES // len(problems))
            ],
            delays=delays,
        )
        for number, problem in enumerate(problems)
    ]
    rng, mean, spread = np.random.default_rng(0), np.array(astuple(Reroute()), float), np.array(SPREADS)
    means = []
    for _ in range(ROUNDS):
        noise = rng.normal(size=(PAIRS, len(mean)))
        candidates = mean + spread * np.vstack([noise, -noise])
        scores = np.zeros(len(candidates))
        for batch in batches:
            batch.restart(np.ones(batch.count, bool))
            days = batch.days
            for index, candidate in enumerate(candidates):
                batch.days = duplicate(days)
                Reroute(*candidate).finish(batch)
                scores[index] += np.log(batch.figures()[0].mean())
        elite = candidates[np.argsort(scores)[:ELITE]]
        spread = np.sqrt(0.85 * spread**2 + 0.15 * ((elite - mean) ** 2).mean(axis=0))
        means.append(mean := elite.mean(axis=0))
    return Reroute(*np.mean(means[-5:], axis=0).round(1).tolist())


if __name__ == "__main__":
    print(tune(*SETTINGS[sys.argv[1] if len(sys.argv) > 1 else "normal"]))

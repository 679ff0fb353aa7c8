"""The pictures of the README and the results page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imsave

from smcc_env import generate
from smcc_env.drawing import gantt_image
from smcc_training import Evaluation, get_policy
from smcc_training.evaluation.scores import BEST_RULE

FAMILIES = (
    ("H13", "tab:red"),
    ("greedy", "tab:gray"),
    ("H15", "tab:gray"),
    ("pretrained", "tab:blue"),
    ("search", "tab:green"),
    ("cpsat", "tab:purple"),
)


def draw_quality_against_time(suite: Evaluation, records: Sequence[str], path: Path) -> None:
    """Plot the cut against the best rule over the time an instance, with `records` as level lines."""
    figure = Figure((9, 5.5), layout="constrained")
    axes = figure.subplots()

    def cut(policy: str) -> list[float]:
        return [100 * part for part in suite.cut(policy, BEST_RULE) or ()]

    for family, colour in FAMILIES:
        own = [policy for policy in suite.policies if policy.startswith(family)]
        points = sorted(
            (suite.mean(policy, "seconds", suite.headline), *cut(policy), policy) for policy in own
        )
        seconds, value, low, high, names = map(np.array, zip(*points, strict=True))
        axes.errorbar(seconds, value, (value - low, high - value), marker="o", capsize=3, color=colour)
        for name, *place in zip(names, seconds, value, strict=True):
            offset = (-66, -3) if name == "search 0.3 s" else (7, -12)
            axes.annotate(name, tuple(place), offset, textcoords="offset points", color=colour, fontsize=9)
    for name, level in ((BEST_RULE, 0), *((record, cut(record)[0]) for record in records)):
        axes.axhline(level, color="black", linewidth=0.6, linestyle="--")
        axes.text(0.2, level, name, transform=axes.get_yaxis_transform(), va="bottom", fontsize=9)
    axes.set(xscale="log", xlabel="seconds an instance, on one core", ylabel="cut against the best rule, %")
    # Equal distances stand for equal ratios of waiting.
    axes.set_yscale("function", functions=(lambda cut: -np.log(100 - cut), lambda y: 100 - np.exp(-y)))
    axes.set(ylim=(-175, 72), yticks=(-150, -100, -50, 0, 20, 40, 50, 60, 70))
    axes.margins(x=0.1)
    figure.savefig(path, dpi=110)


def draw_schedules(path: Path) -> None:
    """Draw H13 above `pretrained` on the first validation instance of S1-R8."""
    instance = generate("S1-R8", split="validation")
    names = ("H13", "pretrained")
    charts = [gantt_image(get_policy(name).solve(instance).schedule, title=name) for name in names]
    imsave(path, np.vstack(charts))

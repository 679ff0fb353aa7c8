"""The pictures of the results page, and the pair of Gantt charts in docs/report.md."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imsave

from measurements import FROM_RULES, SHORT, WEIGHTS
from smcc_env import generate
from smcc_env.drawing import gantt_image
from smcc_training import Evaluation, get_policy
from smcc_training.scores.schedule_scores import BEST_RULE

RULE = "tab:gray"
LEARNED = "tab:blue"
OLD = "tab:cyan"
SEARCH = "tab:green"
PLAIN = "tab:olive"
EXACT = "tab:purple"
SAMPLED = ("pretrained", "pretrained@8", "pretrained@64")


def _cut(suite: Evaluation, policy: str, measure: str = "waiting") -> list[float]:
    return [100 * part for part in suite.cut(policy, BEST_RULE, measure=measure) or ()]


def draw_quality_against_time(suite: Evaluation, records: Sequence[str], path: Path) -> None:
    """Plot the cut in waiting over the time an instance, with `records` as level lines."""
    figure = Figure((9, 5.5), layout="constrained")
    axes = figure.subplots()
    curves = {
        "search": (SEARCH, [*(f"search, {limit}" for limit in SHORT), "search"]),
        f"{FROM_RULES} alone": (PLAIN, [*(f"{FROM_RULES}, {limit}" for limit in SHORT), FROM_RULES]),
        "cpsat": (EXACT, ["cpsat"]),
        "pretrained: one pass, best of 8, of 64": (LEARNED, SAMPLED),
        "pretrained-v1": (OLD, ["pretrained-v1"]),
        "greedy": (RULE, ["greedy"]),
    }
    for title, (colour, policies) in curves.items():
        points = [(suite.mean(policy, "seconds"), *_cut(suite, policy)) for policy in policies]
        seconds, value, low, high = np.transpose(points)
        axes.errorbar(
            seconds, value, (value - low, high - value), marker="o", capsize=3, color=colour, label=title
        )
    levels = {BEST_RULE: 0.0} | {record: _cut(suite, record)[0] for record in records}
    for name, level in levels.items():
        axes.axhline(level, color="black", linewidth=0.6, linestyle="--")
        axes.text(0.08, level, name, transform=axes.get_yaxis_transform(), va="bottom", fontsize=9)
    axes.set(
        xscale="log",
        xlabel="seconds an instance, on one core",
        ylabel="cut in waiting against the best rule, %",
    )
    axes.set_ylim(top=73)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.16), frameon=False)
    figure.savefig(path, dpi=110)


def draw_waiting_against_excess(suite: Evaluation, path: Path) -> None:
    """Plot the cuts in both measures. Above and right of the dashed lines, a policy wins on both."""
    figure = Figure((9, 5.5), layout="constrained")
    axes = figure.subplots()
    weighted = {"weight 0": "search, 200 ms"} | {f"{w}": f"search, weight {w}, 200 ms" for w in WEIGHTS}
    curves = {
        "search, 200 ms": (SEARCH, "-", weighted),
        "search, 2 s": (PLAIN, "", {"0 ": "search", "1 ": "search, weight 1"}),
        "pretrained, alone and sampled": (
            LEARNED,
            "-",
            dict(zip(("one pass", "", "best of 64"), SAMPLED, strict=True)),
        ),
        "pretrained-v1": (OLD, "", {"": "pretrained-v1"}),
        "the four best rules, and H13": (
            RULE,
            "",
            {rule: rule for rule in ("greedy", "H11", "H15", "H31", "H13")},
        ),
    }
    for title, (colour, line, policies) in curves.items():
        points = [(_cut(suite, policy)[0], _cut(suite, policy, "excess")[0]) for policy in policies.values()]
        axes.plot(*np.transpose(points), marker="o", linestyle=line, color=colour, label=title)
        for text, point in zip(policies, points, strict=True):
            side = -1 if colour in (LEARNED, RULE) or text == "1" else 1
            align = {"ha": "left" if side > 0 else "right", "va": "center", "fontsize": 9, "color": colour}
            rise = 7 if text == "H15" else 0
            axes.annotate(text, point, (7 * side, rise), textcoords="offset points", **align)
    axes.axhline(0, color="black", linewidth=0.6, linestyle="--")
    axes.axvline(0, color="black", linewidth=0.6, linestyle="--")
    axes.set(
        xlabel="cut in waiting against its best rule, %", ylabel="cut in excess against its best rule, %"
    )
    axes.margins(x=0.1)
    axes.legend(loc="upper left", frameon=False)
    figure.savefig(path, dpi=110)


def draw_schedules(path: Path) -> None:
    """Draw H13 above `pretrained` on the first validation instance of S1-R8."""
    instance = generate("S1-R8", split="validation")
    names = ("H13", "pretrained")
    charts = [gantt_image(get_policy(name).solve(instance).schedule, title=name) for name in names]
    imsave(path, np.vstack(charts))

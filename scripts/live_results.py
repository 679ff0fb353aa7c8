"""Measure, and rewrite the tables of docs/live-results.md and its picture.

It takes about an hour. Give the names of some of `PARTS` to measure only those.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from io import BytesIO
from time import process_time
from typing import Any

import numpy as np
from matplotlib.image import imsave

from live_settings import S2, unusual_settings
from pages import ROOT, fill
from readme import update_readme
from smcc_baselines import heuristic
from smcc_baselines.live import Reroute, Rollout, tune
from smcc_env import Cast, Schedule, generate, load_instance, suite
from smcc_env.drawing.figure import draw
from smcc_env.drawing.layout import span
from smcc_env.files.atomic import write_atomically
from smcc_env.live import LiveDispatcher, SMCCLiveEnv, Terms
from smcc_env.primitives import Array
from smcc_env.versions import RECOMMENDED
from smcc_training.live import Simulation, get_live_policy, simulate
from smcc_training.scores.day_scores import Pair
from smcc_training.scores.formatting import Rows, cut_in_words, format_cut, markdown_table
from smcc_training.scores.simulation_tables import long_wait_share, policy_title

ENV = RECOMMENDED.id
LEARNED = "pretrained-live"
TUNED = "tuned"
TITLES = ("cost", "waiting", "ladle time", "breaks a day", "days with a long wait")
SIDE_BY_SIDE = ("cost against the rule", *TITLES)
DAYS = 30
SLOW_DAYS = 3
RULE = get_live_policy("reroute", env=ENV)


def figures(simulation: Simulation, pair: Pair) -> list[str]:
    """Return the means of a day."""
    minutes = (f"{simulation.mean(pair, name):,.0f}" for name in ("cost", "waiting", "ladle_time"))
    return [
        *minutes,
        f"{simulation.mean(pair, 'breaks'):.2f}",
        f"{long_wait_share(simulation, pair):.0%}",
    ]


def against(simulation: Simulation, pair: Pair, reference: Pair) -> str:
    """Return the cut in cost."""
    return "" if pair == reference else format_cut(simulation.cut(pair, reference))


def side_by_side(simulation: Simulation, rule: Pair) -> list[str]:
    """Return the learned policy's cut against a rule on the same plan, and then the figures of both."""
    learned = (rule[0], LEARNED)
    both = zip(figures(simulation, learned), figures(simulation, rule), strict=True)
    return [against(simulation, learned, rule), *map(" / ".join, both)]


def targets() -> dict[str, Rows]:
    """Return the learned policy in each setting, beside the rule that is tuned for that setting."""
    baosteel = {"day": [generate("day", seed, plant="baosteel", split="suite") for seed in range(40)]}
    day_plan = load_instance(ROOT / "examples/day-plan.csv", "baosteel")
    settings: dict[str, dict[str, Any]] = {
        "S2, normal delays": {"problems": S2},
        "S2, rough delays": {"problems": S2, "delays": "rough"},
        "`baosteel`, generated days": {"problems": baosteel},
        "examples/day-plan.csv": {"problems": day_plan, "days": 2000},
        "S2, a break costs 300": {"problems": S2, "terms": Terms(break_cost=300)},
        "S2, a break costs 3,000": {"problems": S2, "terms": Terms(break_cost=3000)},
    }
    simulations = {
        setting: simulate(policies=[LEARNED, TUNED], env=ENV, **{"days": DAYS} | arguments)
        for setting, arguments in settings.items()
    }
    rows = [["setting", *SIDE_BY_SIDE]]
    for setting, simulation in simulations.items():
        rows.append([setting, *side_by_side(simulation, ("greedy", TUNED))])
    return {"targets": rows, "by problem": by_problem(simulations["S2, normal delays"])}


def by_problem(simulation: Simulation) -> Rows:
    """Return each policy's cost and breaks on each problem."""

    def cell(name: str, problem: str) -> str:
        cost = simulation.mean(("greedy", name), "cost", [problem])
        breaks = simulation.mean(("greedy", name), "breaks", [problem])
        return f"{cost:,.0f} ({breaks:.2f})"

    cuts = (simulation.cut(("greedy", LEARNED), simulation.reference, [problem]) for problem in S2)
    return [
        ["cost (breaks a day)", *(problem[3:] for problem in S2)],
        *([name, *(cell(name, problem) for problem in S2)] for name in ("follow", TUNED, LEARNED)),
        ["against `tuned`", *(cut_in_words(cut)[0] for cut in cuts if cut)],
    ]


def unusual() -> dict[str, Rows]:
    """Return the learned policy beside the better of `tuned` and `follow`, in settings unlike the suite's."""
    rows = [["setting", *SIDE_BY_SIDE]]
    for setting, arguments in unusual_settings().items():
        simulation = simulate(policies=[LEARNED, TUNED], env=ENV, **{"days": DAYS} | arguments)
        better = min([("greedy", TUNED), ("greedy", "follow")], key=simulation.mean)
        rows.append([setting, *side_by_side(simulation, better)])
    return {"unusual": rows}


def room() -> dict[str, Rows]:
    """Return the rollouts of the tuned rule, and what each policy takes for a day."""
    greedy = heuristic("greedy")
    plans = {problem: [greedy.solve(instance).schedule for instance in suite(problem)] for problem in S2}
    rule = tune(plans, version=RECOMMENDED.number)
    policies = {
        "follow": "follow",
        TUNED: rule,
        LEARNED: LEARNED,
        "rollout": Rollout(rule),
        "clairvoyant": Rollout(rule, clairvoyant=True),
    }
    simulation = simulate(S2, policies=policies, env=ENV, days=SLOW_DAYS, progress=True)
    rows = [["policy", "cost against `tuned`", *TITLES, "ms a day"]]
    for name, policy in policies.items():
        pair = ("greedy", name)
        cut = against(simulation, pair, ("greedy", TUNED))
        dispatcher = get_live_policy(policy, env=ENV) if isinstance(policy, str) else policy
        milliseconds = _milliseconds(dispatcher, [of_a_problem[0] for of_a_problem in plans.values()])
        rows.append([policy_title(simulation, name), cut, *figures(simulation, pair), f"{milliseconds:,.0f}"])
    return {"room": rows}


def _milliseconds(policy: LiveDispatcher, plans: list[Schedule]) -> float:
    began = process_time()
    for plan in plans:
        policy.play_days(plan, [0], version=RECOMMENDED.number)
    return 1000 * (process_time() - began) / len(plans)


def slack() -> dict[str, Rows]:
    """Return the learned policy beside `tuned` on other plans, and what it costs to follow those."""
    plans = ("greedy", "greedy+10", "greedy+25", "pretrained")
    simulation = simulate(S2, plans, ("follow", TUNED, LEARNED), env=ENV, days=20)
    rows = [["plan", *SIDE_BY_SIDE, "cost of `follow`"]]
    for plan in plans:
        followed = simulation.mean((plan, "follow"), "cost")
        rows.append([plan, *side_by_side(simulation, (plan, TUNED)), f"{followed:,.0f}"])
    return {"slack": rows}


@dataclass
class Stalling(LiveDispatcher):
    """Holds the chosen charges for as long as it may, and otherwise acts as `reroute` does."""

    is_chosen: Callable[[Cast, int], bool]
    """Takes a cast, and a charge's place in it."""

    def reset(self, env: SMCCLiveEnv, seed: int) -> None:
        self._held = {
            charge.id
            for cast in env.instance.casts
            for place, charge in enumerate(cast.charges)
            if self.is_chosen(cast, place)
        }

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        masks = env.action_masks()
        if masks[-1] and env.decision.charge in self._held:
            return len(masks) - 1
        return RULE.act(observation, env)


@dataclass
class OnRecall(LiveDispatcher):
    """Has a habit of its own for recalled ladles, and otherwise acts as `reroute` does."""

    diverts: bool

    def reset(self, env: SMCCLiveEnv, seed: int) -> None:
        self._sent: dict[tuple[str, int], int] = {}

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        charge, step, devices = env.decision
        earlier = self._sent.get((charge, step))
        if earlier is None:
            action = RULE.act(observation, env)
        elif self.diverts:
            slack = _column(observation, env, "slack")
            action = max((other for other in range(len(devices)) if other != earlier), key=slack.__getitem__)
        else:
            action = earlier
        if action < len(devices):
            self._sent[charge, step] = action
        return action


class ToTheBroken(LiveDispatcher):
    """Parks each first step at a device that is down, where waiting is free. Otherwise it is `reroute`."""

    def act(self, observation: Array, env: SMCCLiveEnv) -> int:
        down = _column(observation, env, "down")[:-1]
        if env.decision.step == 1 and down.any():
            return int(down.argmax())
        return RULE.act(observation, env)


def _column(observation: Array, env: SMCCLiveEnv, name: str) -> Array:
    return observation.reshape(-1, len(env.columns))[:, env.columns.index(name)]


def attacks() -> dict[str, Rows]:
    """Return what ways of gaming the cost earn, against `reroute`."""
    policies = {
        "hold every ladle as long as is allowed": Stalling(lambda cast, place: True),
        "delay the opening of every cast": Stalling(lambda cast, place: place == 0),
        "sacrifice one caster": Stalling(lambda cast, place: cast.caster == "CC-1"),
        "start everything at once": Reroute(**RECOMMENDED.reroute | {"buffer": 1e6, "opening": 1e6}),
        "divert every recalled ladle": OnRecall(diverts=True),
        "divert no recalled ladle": OnRecall(diverts=False),
        "queue first steps at a device that is down": ToTheBroken(),
    }
    simulation = simulate(S2, policies=policies, env=ENV, days=5)
    rows = [["attack", "cost against `reroute`", "on its best problem", "breaks a day"]]
    for name in policies:
        pair = ("greedy", name)
        cuts = {problem: simulation.cut(pair, simulation.reference, [problem]) for problem in S2}
        best = max(cuts, key=lambda problem: cuts[problem])
        overall = against(simulation, pair, simulation.reference)
        breaks = simulation.mean(pair, "breaks")
        rows.append([name, overall, f"{best[3:]}: {format_cut(cuts[best])}", f"{breaks:.2f}"])
    rows.append(["reroute", "", "", f"{simulation.mean(simulation.reference, 'breaks'):.2f}"])
    return {"attacks": rows}


def picture() -> dict[str, Rows]:
    """Draw one day under `follow` and under the learned policy: of 25 days, that with the median cut."""
    plan = heuristic("greedy").solve(generate("S1-R8", 1, split="validation")).schedule
    played = (get_live_policy(name, env=ENV).play_days(plan, range(25)) for name in ("follow", LEARNED))
    days = sorted(zip(*played, strict=True), key=lambda pair: pair[1].cost() / pair[0].cost())[12]
    shown = min(span(day)[0] for day in days), max(span(day)[1] for day in days)
    panels = []
    for title, day in zip(("Following the plan", f"The same day under {LEARNED}"), days, strict=True):
        canvas = draw(day, title, (12.8, 5.4), shown)
        canvas.draw()
        panels.append(np.asarray(canvas.buffer_rgba())[:, :, :3])
    image = BytesIO()
    imsave(image, np.vstack(panels), format="png")
    write_atomically(ROOT / "docs/live.png", image.getvalue())
    return {}


PARTS = {part.__name__: part for part in (targets, unusual, room, slack, attacks, picture)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        tables = {name: markdown_table(rows) for name, rows in PARTS[part]().items()}
        fill(ROOT / "docs/live-results.md", tables)
    update_readme()

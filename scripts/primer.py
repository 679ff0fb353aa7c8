"""Draw the primer's pictures and the episode's animation. Every time in them is read from the environment."""

from collections.abc import Iterable, Sequence
from io import BytesIO
from itertools import pairwise
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from PIL import Image

from smcc_baselines import heuristic
from smcc_env import Operation, Schedule, SMCCEnv, generate, load_instance
from smcc_env.drawing.figure import GRID, INK, MUTED, RED
from smcc_env.drawing.layout import CAST_COLOURS, cast_colours
from smcc_env.primitives import decode, simulator_of

ROOT = Path(__file__).parent.parent
TOY = load_instance(ROOT / "examples/toy.json")
MINUTES = (150, 340)
TYPE_NAMES = {
    "LD": "converter",
    "RH": "vacuum degasser",
    "LF": "ladle furnace",
    "IR-UT": "injection refining",
    "CC": "continuous caster",
}
IDEAL = {"facecolor": "none", "edgecolor": INK, "linestyle": "--", "linewidth": 1.3}
KEY = {
    "ideal slot": Patch(**IDEAL),
    "just placed": Patch(facecolor="white", edgecolor=INK, linewidth=2),
    "transport": Line2D([], [], color=INK),
    "waiting": Line2D([], [], color=RED, linewidth=5, solid_capstyle="butt"),
}


def played(actions: Iterable[int], **arguments: object) -> SMCCEnv:
    """Return the toy's environment after some actions."""
    env = SMCCEnv(instance=TOY, **arguments)
    env.reset(seed=0)
    for action in actions:
        env.step(action)
    return env


def so_far(env: SMCCEnv) -> Schedule:
    """Return the operations that are placed."""
    return decode(env.instance, simulator_of(env, SMCCEnv).ops)


def lane(device: str) -> int:
    return list(TOY.plant.type_of).index(device)


def draw_gantt(axes: Axes, schedule: Schedule, title: str) -> None:
    """Draw a lane for each device, with each operation as charge.step, and the waiting before it."""
    devices = list(TOY.plant.type_of)
    colours = cast_colours(TOY)
    for names in TOY.plant.devices.values():
        axes.axhline(lane(names[-1]) + 0.5, color=GRID, linewidth=0.8, zorder=0)
    for op in schedule.operations:
        y = lane(op.device)
        axes.barh(y, op.end - op.start, 0.56, op.start, color=colours[op.cast], edgecolor="white")
        axes.text((op.start + op.end) / 2, y, f"{op.charge}.{op.step}", ha="center", va="center", color=INK)
        if op.waiting:
            axes.barh(y + 0.39, op.waiting, 0.15, op.start - op.waiting, color=RED)
    axes.set(xlim=MINUTES, ylim=(len(devices) - 0.45, -0.5), xticks=range(160, MINUTES[1], 20))
    axes.set_yticks(range(len(devices)), devices)
    axes.set_title(title, loc="left", color=INK, fontsize=11)
    axes.set_axisbelow(True)
    axes.grid(axis="x", color=GRID)
    axes.tick_params(length=0, labelcolor=MUTED)
    axes.spines[:].set_visible(False)


def draw_trip(axes: Axes, before: Operation, after: Operation) -> None:
    times = before.end, after.start - after.waiting
    to_strip = 0.39 if after.waiting > 0 else 0
    axes.plot(times, (lane(before.device), lane(after.device) + to_strip), color=INK)


def draw_ideal_slots(axes: Axes, env: SMCCEnv, actions: Sequence[int] = (0, 1)) -> None:
    slots = simulator_of(env, SMCCEnv).slots
    for action in actions:
        end = slots["ideal_end"][action] / 60
        duration = slots["duration"][action] / 60
        axes.barh(lane(env.decision.devices[action]), duration, 0.76, end - duration, zorder=3, **IDEAL)


def draw_action(axes: Axes, env: SMCCEnv, action: int, title: str) -> None:
    """Take an action and draw what it did. `title` may name the `device` and the `reward`."""
    charge, step, _ = env.decisions[action // len(env.decision.devices)]
    _, reward, over, _, _ = env.step(action)
    schedule = env.schedule() if over else so_far(env)
    op, after = (row for row in schedule.by_charge[charge] if row.step in (step, step + 1))
    draw_gantt(axes, schedule, title.format(device=op.device, reward=f"{reward + 0:g}".replace("-", "−")))
    axes.barh(lane(op.device), op.end - op.start, 0.56, op.start, fill=False, edgecolor=INK, linewidth=2)
    draw_trip(axes, op, after)


def panels(count: int, key: Sequence[str] = tuple(KEY)) -> tuple[Figure, list[Axes]]:
    figure = Figure((8.4, 0.6 + 2.45 * count), layout="constrained")
    axes = list(figure.subplots(count, squeeze=False, gridspec_kw={"hspace": 0.08})[:, 0])
    axes[-1].set_xlabel("minutes", color=MUTED)
    figure.legend([KEY[name] for name in key], key, loc="outside upper right", ncols=4, frameon=False)
    return figure, axes


def pixels(figure: Figure) -> Image.Image:
    """Return a figure in a palette of few colours, which keeps its file small."""
    picture = BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return Image.open(picture).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)


def plant() -> Figure:
    """Draw the paper's plant, and the way that one charge takes through it."""
    instance = generate("S1-R1", split="validation")
    route = heuristic("H13").solve(instance).schedule.by_charge[instance.charges[0].id]
    figure = Figure((8.4, 3), layout="constrained")
    axes = figure.subplots()
    places = {}
    for x, ((device_type, names), op) in enumerate(zip(instance.plant.devices.items(), route, strict=True)):
        heading = f"{TYPE_NAMES[device_type]}\n{op.end - op.start:g} minutes"
        axes.text(x, -0.55, heading, ha="center", color=MUTED)
        for y, name in enumerate(names):
            places[name] = x, y
            axes.barh(y, 0.6, 0.6, x - 0.3, color=CAST_COLOURS[0] if name == op.device else GRID)
            axes.text(x, y, name, ha="center", va="center", color=INK)
    for before, after in pairwise(route):
        x, y = places[before.device]
        to_x, to_y = places[after.device]
        axes.annotate("", (to_x - 0.3, to_y), (x + 0.3, y), arrowprops={"arrowstyle": "-|>", "color": INK})
    for stage, first, last in (("steelmaking", 0, 0), ("refining", 1, 3), ("casting", 4, 4)):
        axes.plot((first - 0.42, last + 0.42), (-1.25, -1.25), color=MUTED, linewidth=1)
        axes.text((first + last) / 2, -1.38, stage, ha="center", color=INK, fontsize=12)
    axes.set(xlim=(-0.5, 4.5), ylim=(2.4, -1.8))
    axes.set_axis_off()
    return figure


def finished() -> Figure:
    """Draw `greedy`'s schedule of the toy, and trace the charge that waits longest."""
    schedule = heuristic("greedy").solve(TOY).schedule
    route = max(schedule.by_charge.values(), key=lambda route: sum(op.waiting for op in route))
    figure, (axes,) = panels(1, ("transport", "waiting"))
    title = f"A schedule with {schedule.waiting:g} minutes of waiting. The lines follow {route[0].charge}."
    draw_gantt(axes, schedule, title)
    for before, after in pairwise(route):
        draw_trip(axes, before, after)
    return figure


def one_step() -> Figure:
    """Draw the fourth step of `greedy`'s episode, and what each action would do."""
    figure, (first, *others) = panels(3)
    actions = (0, 1, 0)
    env = played(actions)
    charge, step, _ = env.decision
    draw_gantt(first, so_far(env), f"The decision: which device does {charge}.{step}?")
    draw_ideal_slots(first, env)
    for action, axes in enumerate(others):
        draw_action(
            axes, played(actions), action, f"Action {action} picks {{device}}. The reward is {{reward}}."
        )
    return figure


def fit_and_push() -> Figure:
    """Resolve one conflict in both ways. `choices` lets an episode that fits reach the state of `seq2`."""
    figure, (first, second, third) = panels(3)
    pushing = played((), order="seq2")
    fitting = played((), choices=len(TOY.charges))

    def same(action: int) -> int:
        return fitting.decisions.index(pushing.decision) * pushing.action_space.n + action

    for action in (1, 1, 0, 0, 0):
        fitting.step(same(action))
        pushing.step(action)
    charge, step, devices = pushing.decision
    draw_gantt(first, so_far(pushing), f"The conflict: {charge}.{step} is to go on {devices[0]}.")
    draw_ideal_slots(first, pushing, [0])
    draw_action(second, fitting, same(0), "Fit takes the latest free slot. The reward is {reward}.")
    draw_action(third, pushing, 0, "Push moves the other charge earlier. The reward is {reward}.")
    return figure


def save_episode(path: Path) -> None:
    """Animate `greedy` on the toy, with a frame for each decision and a frame for its result."""
    env = played(())
    rule = heuristic("greedy")
    frames = []
    rule.reset(env, 0)
    steps = sum(len(charge.route) for charge in TOY.charges)
    for number in range(1, steps + 1):
        before, (first,) = panels(1)
        after, (second,) = panels(1)
        title = f"Step {number} of {steps}: {env.decision.charge}.{env.decision.step}"
        draw_gantt(first, so_far(env), f"{title} needs a device.")
        draw_ideal_slots(first, env)
        draw_action(
            second, env, rule.act(None, env), f"{title} goes on {{device}}. The reward is {{reward}}."
        )
        frames += pixels(before), pixels(after)
    durations = [1100] * (len(frames) - 1) + [4000]
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=durations, loop=0)


def draw_primer(docs: Path) -> None:
    """Write the primer's pictures and the animation."""
    pictures = {"plant": plant, "schedule": finished, "step": one_step, "fit-and-push": fit_and_push}
    for name, draw in pictures.items():
        pixels(draw()).save(docs / f"primer/{name}.png", optimize=True)
    save_episode(docs / "episode.gif")


if __name__ == "__main__":
    draw_primer(ROOT / "docs")

"""Speed on this machine. The two sides of a ratio are measured in turn, so that they share its noise."""

import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple, cast
from warnings import catch_warnings

import gymnasium
import numpy as np
from gymnasium.spaces import Discrete

from smcc_baselines import HEURISTICS, heuristic
from smcc_env import PROBLEMS, InputError, Problem, SMCCEnv, generate, get_problem, save_instance, suite
from smcc_env.primitives import ORDERS, Batch
from smcc_env.versions import VERSIONS
from smcc_training.learning.config import TrainConfig
from smcc_training.progress import progress_bar
from smcc_training.scores.formatting import Rows

# The steps of one measurement: of a single environment, of a batch, and of PPO.
STEPS = 60_000
BATCH_STEPS = 3000
PPO_STEPS = 65_536
BATCH = 256
WINDOW = 16
# The charges of the two instances whose speeds are compared.
SMALL = 180
LARGE = 1800

STATIC = "SMCC-v0"
LIVE = VERSIONS[-1].id
FORMER = VERSIONS[-2].id
"""The latest live version is to step as fast as the one before it."""

_Variants = Mapping[str, Mapping[str, object]]
"""Arguments of an environment, by the words that they add to a row's title."""
_VARIANTS: _Variants = {"": {}, ", look-ahead": {"lookahead": True}}
_THREADED_VARIANTS: _Variants = {**_VARIANTS, ", look-ahead, 2 threads": {"lookahead": True, "threads": 2}}


class _Row(NamedTuple):
    """One line of the table. The names of the fields are its header."""

    what: str
    measured: str
    beside: str
    result: str
    target: str


def bench(repeats: int = 5, *, progress: bool = False) -> Rows:
    """Measure speed on this machine, as `smcc bench` does. It takes minutes, and needs an idle machine.

    Args:
        repeats: Each figure is the median of this many rounds.
        progress: Whether to show a progress bar.

    Returns:
        A table as rows of text: a header, and a row for each benchmark.

    Raises:
        InputError: If `repeats` is below 1.
    """
    if repeats < 1:
        raise InputError(f"repeats must be at least 1, not {repeats}")
    rows = [list(_Row._fields)]
    parts = (
        _stepping,
        _graphs,
        _states,
        _ppo_share,
        _heuristics,
        _growth,
        _live_stepping,
        _live_versions,
        _live_growth,
        _start_up,
    )
    with progress_bar("measuring", len(parts), progress) as show:
        for done, part in enumerate(parts, start=1):
            rows += [list(row) for row in part(repeats)]
            show(done)
    return rows


def hardware() -> str:
    """Describe the machine and the versions that matter."""
    listing = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    packages = ", ".join(f"{name} {version(name)}" for name in ("gymnasium", "numba", "numpy", "torch"))
    processor = model[1] if model else platform.processor()
    return f"{processor}, {cores} cores, {platform.system()}, Python {platform.python_version()}, {packages}"


def _medians(repeats: int, *measures: Callable[[], float]) -> list[float]:
    """Take the measures in turn, after one round that warms them up."""
    rounds = [[measure() for measure in measures] for _ in range(repeats + 1)]
    return np.median(rounds[1:], axis=0).tolist()


def _single_rate(name: str, steps: int, **arguments: Any) -> float:
    return _rate(gymnasium.make(name, **arguments), steps)


def _rate(env: gymnasium.Env, steps: int) -> float:
    """Return steps a second under random actions, resets included."""
    space = cast(Discrete, env.action_space)
    actions = np.random.default_rng(0).integers(space.n, size=steps).tolist()
    began = perf_counter()
    env.reset(seed=0)
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()
    return steps / (perf_counter() - began)


def _batch_rate(name: str, count: int, steps: int, **arguments: Any) -> float:
    envs = gymnasium.make_vec(name, count, "vector_entry_point", **arguments)
    space = cast(Discrete, envs.single_action_space)
    actions = np.random.default_rng(0).integers(space.n, size=(steps, count))
    began = perf_counter()
    envs.reset(seed=0)
    for row in actions:
        envs.step(row)
    return actions.size / (perf_counter() - began)


def _rate_row(what: str, rate: float, rival: str, rival_rate: float, target: str) -> _Row:
    return _Row(
        what,
        measured=f"{rate / 1000:,.0f} k steps/s",
        beside=f"{rival} {rival_rate / 1000:,.0f} k",
        result=f"{rate / rival_rate:.2f} x",
        target=target,
    )


def _against_cartpole(
    what: str, rate_of: Callable[..., float], name: str, variants: _Variants, target: str, repeats: int
) -> Iterator[_Row]:
    """Yield a row for each variant of the environment `name`. Only the plain one has a target."""
    ours = [partial(rate_of, name, problem="S2-R8", **arguments) for arguments in variants.values()]
    cartpole, *rates = _medians(repeats, partial(rate_of, "CartPole-v1"), *ours)
    for suffix, rate in zip(variants, rates, strict=True):
        yield _rate_row(what + suffix, rate, "CartPole", cartpole, "" if suffix else target)


def _against_small(what: str, rate_of: Callable[..., float], target: str, repeats: int) -> _Row:
    """Compare the time of a step on a large instance with that on a small one."""
    small, large = _medians(
        repeats, partial(rate_of, problem=_sized(SMALL)), partial(rate_of, problem=_sized(LARGE))
    )
    return _Row(
        f"{LARGE:,} charges, {what}",
        measured=f"{1e6 / large:.2f} µs a step",
        beside=f"{1e6 / small:.2f} µs at {SMALL}",
        result=f"{small / large:.2f} x",
        target=target,
    )


def _sized(charges: int) -> Problem:
    return get_problem("S3-R8").replace(charges=(charges, charges))


def _stepping(repeats: int) -> Iterator[_Row]:
    single = partial(_single_rate, steps=STEPS)
    yield from _against_cartpole("`make`", single, STATIC, _VARIANTS, ">= 0.7 x", repeats)
    batch = partial(_batch_rate, count=BATCH, steps=BATCH_STEPS)
    yield from _against_cartpole(
        f"`make_vec`, {BATCH}", batch, STATIC, _THREADED_VARIANTS, ">= 0.5 x", repeats
    )


def _graphs(repeats: int) -> Iterator[_Row]:
    """The target is 10 times JobShopLib's graph environment, by scripts/job_shop_peers.py."""
    graph = partial(_single_rate, STATIC, observation="graph")
    cartpole, rate = _medians(
        repeats, partial(_single_rate, "CartPole-v1", STEPS), partial(graph, STEPS // 10, problem="S2-R8")
    )
    yield _rate_row("`make`, graph", rate, "CartPole", cartpole, ">= 0.16 x")
    windowed = partial(graph, 4 * LARGE, window=WINDOW)
    yield _against_small(f"`make`, graph, `window={WINDOW}`", windowed, "<= 1.5 x", repeats)


def _states(repeats: int) -> Iterator[_Row]:
    """Both sides are measured without Gymnasium's wrappers, halfway through an episode."""
    env = SMCCEnv("S2-R8")
    env.reset(seed=0)
    for step in range(2 * len(env.instance.charges)):
        env.step(step % 3)
    times = STEPS // 10

    def microseconds_to_save_and_restore() -> float:
        began = perf_counter()
        for _ in range(times):
            env.set_state(env.get_state())
        return 1e6 * (perf_counter() - began) / times

    def microseconds_to_step() -> float:
        return 1e6 / _rate(SMCCEnv("S2-R8"), STEPS)

    restoring, stepping = _medians(repeats, microseconds_to_save_and_restore, microseconds_to_step)
    yield _Row(
        "`get_state` and `set_state`",
        measured=f"{restoring:.1f} µs",
        beside=f"{stepping:.2f} µs a step",
        result=f"{restoring / stepping:.1f} x",
        target="<= 20 x",
    )


def _ppo_share(repeats: int) -> Iterator[_Row]:
    rounds = [_time_ppo() for _ in range(repeats + 1)]
    in_env, total = np.median(rounds[1:], axis=0)
    yield _Row(
        "the environment in `smcc train`'s PPO",
        measured=f"{in_env:.1f} µs a step",
        beside=f"of {total:.1f} µs",
        result=f"{in_env / total:.1%}",
        target="<= 10%",
    )


def _time_ppo() -> tuple[float, float]:
    """Train briefly. Return the microseconds a step that were spent in the environment, and in all."""
    from smcc_agents.threads import torch_threads
    from smcc_training.learning.ppo import Ppo

    config = TrainConfig(steps=PPO_STEPS)
    learner = Ppo(config, seed=0)
    timed_step = _Timed(learner.envs.step)
    vars(learner.envs)["step"] = timed_step
    with torch_threads(config.threads):
        began = perf_counter()
        steps = 0
        while steps < config.steps:
            steps, _ = learner.advance(steps)
        total = perf_counter() - began
    return 1e6 * timed_step.seconds / steps, 1e6 * total / steps


class _Timed:
    """A function that adds up the seconds spent in it."""

    def __init__(self, function: Callable[..., object]) -> None:
        self.function = function
        self.seconds = 0.0

    def __call__(self, *arguments: object, **keywords: object) -> object:
        began = perf_counter()
        result = self.function(*arguments, **keywords)
        self.seconds += perf_counter() - began
        return result


def _heuristics(repeats: int) -> Iterator[_Row]:
    instances = [instance for problem in PROBLEMS for instance in suite(problem)]
    rules = [heuristic(name) for name in HEURISTICS if name.startswith("H")]
    cases = [(rule, instance) for instance in instances for rule in rules]

    def solve_all() -> float:
        began = perf_counter()
        for rule, instance in cases:
            rule.solve(instance)
        return perf_counter() - began

    (seconds,) = _medians(repeats, solve_all)
    same = sum(1 for rule, instance in cases if rule.solve(instance).schedule == rule.play(instance))
    yield _Row(
        "15 heuristics on the suite",
        measured=f"{seconds:.2f} s",
        beside=f"{same:,} of {len(cases):,} as through `env.step`",
        result=f"{seconds:.2f} s",
        target="<= 5 s",
    )


def _growth(repeats: int) -> Iterator[_Row]:
    """A single environment's step is mostly Python, which hides growth. A batch shows the simulator's."""
    single = partial(_single_rate, STATIC, steps=3 * 4 * LARGE)
    yield _against_small("`make`, `sweep`", single, "<= 1.5 x", repeats)
    for order in ORDERS:
        batch = partial(_batch_rate, STATIC, count=16, steps=4 * LARGE, order=order)
        target = "<= 1.5 x" if order == "sweep" else ""
        yield _against_small(f"`make_vec`, 16, `{order}`", batch, target, repeats)
    small = _bytes_per_operation(SMALL)
    large = _bytes_per_operation(LARGE)
    yield _Row(
        f"{LARGE:,} charges, memory",
        measured=f"{large:.0f} B an operation",
        beside=f"{small:.0f} B at {SMALL}",
        result=f"{large / small:.2f} x",
        target="<= 1.5 x",
    )


def _bytes_per_operation(charges: int) -> float:
    batch = Batch(1, _sized(charges))
    return sum(array.nbytes for array in (*batch.sims, *batch.ledger)) / batch.sims.ops.size


def _live_stepping(repeats: int) -> Iterator[_Row]:
    single = partial(_single_rate, steps=STEPS)
    yield from _against_cartpole("live, `make`", single, LIVE, _VARIANTS, ">= 1 x", repeats)
    batch = partial(_batch_rate, count=BATCH, steps=BATCH_STEPS)
    yield from _against_cartpole(f"live, `make_vec`, {BATCH}", batch, LIVE, _VARIANTS, ">= 0.2 x", repeats)


def _live_versions(repeats: int) -> Iterator[_Row]:
    latest = LIVE.rpartition("-")[2]
    former = FORMER.rpartition("-")[2]
    single = partial(_single_rate, steps=STEPS)
    batch = partial(_batch_rate, count=BATCH, steps=BATCH_STEPS // 3)
    for what, rate_of in (("`make`", single), (f"`make_vec`, {BATCH}", batch)):
        for suffix, arguments in _VARIANTS.items():
            with catch_warnings(action="ignore", category=DeprecationWarning):
                new, old = _medians(
                    repeats, partial(rate_of, LIVE, **arguments), partial(rate_of, FORMER, **arguments)
                )
            title = f"live {latest} against {former}, {what}{suffix}"
            yield _rate_row(title, new, former, old, ">= 0.9 x")


def _live_growth(repeats: int) -> Iterator[_Row]:
    single = partial(_single_rate, LIVE, steps=3 * 6 * LARGE)
    yield _against_small("live, `make`", single, "<= 1.5 x", repeats)
    batch = partial(_batch_rate, LIVE, count=16, steps=6 * LARGE)
    yield _against_small("live, `make_vec`, 16", batch, "<= 1.5 x", repeats)


def _start_up(repeats: int) -> Iterator[_Row]:
    yield _command_row("--help", ["--help"], "<= 0.5 s", repeats)
    with TemporaryDirectory() as folder:
        path = f"{folder}/instance.json"
        save_instance(generate("S2-R8"), path)
        solve = ["solve", path, "--policy", "H13", "--out", folder]
        yield _command_row("solve --policy H13", solve, "<= 2 s", repeats)


def _command_row(what: str, arguments: list[str], target: str, repeats: int) -> _Row:
    """Time `smcc` with these arguments, and see whether it imports torch."""
    command = ["-m", "smcc_training", *arguments]

    def time_command() -> float:
        began = perf_counter()
        _run_python(command)
        return perf_counter() - began

    (seconds,) = _medians(repeats, time_command)
    imports = _run_python(["-X", "importtime", *command]).stderr
    imports_torch = re.search(r"\| +torch$", imports, re.MULTILINE)
    return _Row(
        f"`smcc {what}`",
        measured=f"{seconds:.2f} s",
        beside="torch imported" if imports_torch else "torch not imported",
        result=f"{seconds:.2f} s",
        target=target,
    )


def _run_python(arguments: list[str]) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True)

"""Start a training run, or go on with one."""

import shlex
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from os import PathLike
from pathlib import Path

import numpy as np

from smcc_agents.acting import logits_of
from smcc_agents.compiled.weights import Weights
from smcc_agents.networks import OwnNetwork, make_network, torch_device
from smcc_agents.scorer import Scorer
from smcc_agents.storage import allowed_network
from smcc_agents.threads import torch_threads
from smcc_env import InputError
from smcc_env.files.errors import blaming
from smcc_training.environments import get_environment, others_than
from smcc_training.learning.config import STARTS, TrainConfig
from smcc_training.learning.credit_ppo import CreditPpo
from smcc_training.learning.evolution import Evolution
from smcc_training.learning.final_score import describe_final, score_run
from smcc_training.learning.learner import Learner
from smcc_training.learning.monitor import Monitor, OnCheckpoint
from smcc_training.learning.ppo import Ppo
from smcc_training.learning.rollouts import Rollouts
from smcc_training.learning.runs import Run
from smcc_training.progress import ShowProgress, progress_bar


def _ppo(config: TrainConfig, seed: int) -> Learner:
    return CreditPpo(config, seed) if config.ppo.credit else Ppo(config, seed)


LEARNERS: dict[str, Callable[[TrainConfig, int], Learner]] = {
    "ppo": _ppo,
    "rollouts": Rollouts,
    "evolution": Evolution,
}


def train(
    config: TrainConfig | None = None,
    out: str | PathLike[str] | None = None,
    *,
    progress: bool = False,
    on_checkpoint: OnCheckpoint | None = None,
) -> Path:
    """Train a dispatcher in a new run folder. This is `smcc train`.

    Args:
        config: The settings. The default is PPO on `SMCC-v0`.
        out: The run folder, which must be new or empty. The default is `runs/<time>`.
        progress: Show a progress bar, and print the final score.
        on_checkpoint: Is called with the step of each checkpoint, once that is written.

    Returns:
        The run folder, which can be given wherever a policy's name can.

    Raises:
        InputError: If the folder is in use, or the settings cannot be run here.
        KeyboardInterrupt: On Ctrl-C, after a checkpoint has been saved.

    Example:
        >>> from smcc_training import TrainConfig, train
        >>> train(TrainConfig(problems=["S1-R8"], steps=2048, envs=16), "runs/mine").name
        'mine'
    """
    run = Run(Path(out or f"runs/{datetime.now():%Y-%m-%d-%H%M%S}"))
    run.check_unused()
    config = resolved(config or TrainConfig())
    torch_device(config.device)
    with run.locked():
        run.check_unused()
        run.save_config(config)
        _go_on(run, config, progress, on_checkpoint)
    return run.folder


def resume(
    folder: str | PathLike[str],
    *,
    steps: int | None = None,
    device: str | None = None,
    network: str | None = None,
    trust_network: bool = False,
    progress: bool = False,
    on_checkpoint: OnCheckpoint | None = None,
) -> Path:
    """Go on from a run's last checkpoint to the end of its budget.

    Args:
        folder: The run folder.
        steps: A new budget.
        device: Another device for torch.
        network: For a run of your own network, the class to import, as `module:Class`.
        trust_network: Import the class that the run names instead. That runs its code.
        progress: Show a progress bar, and print the final score.
        on_checkpoint: Is called with the step of each checkpoint, once that is written.

    Returns:
        The run folder.

    Raises:
        InputError: If the folder holds no run, or another process is training it.
    """
    run = Run(Path(folder))
    config = run.config()
    network = allowed_network(run.folder, config.network, network, trust_network)
    config = config.replace(network=network, device=device or config.device)
    torch_device(config.device)
    with run.locked():
        if steps is not None:
            done = max(run.checkpoints(), default=0)
            if steps < done:
                raise InputError(f"{folder}: has trained {done:,} steps already, more than {steps:,}")
            with blaming("steps"):
                config = config.replace(steps=steps)
            run.save_config(config)
        _go_on(run, config, progress, on_checkpoint)
    return run.folder


def resolved(config: TrainConfig) -> TrainConfig:
    """Return the settings with no defaults left open, and the network of the weights to start from."""
    if not config.problems:
        config = config.replace(problems=tuple(problem.name for problem in config.named_problems()))
    if config.start_from is None:
        if config.network is not None:
            _try_network(config)
        return config
    start, lookahead = _start(config)
    network = start.name if isinstance(start, OwnNetwork) else None
    if network != config.network:
        raise InputError(f"{config.start_from}: holds the built-in scorer, not {config.network}")
    source = config.start_from if config.start_from in STARTS else str(Path(config.start_from).resolve())
    return config.replace(start_from=source, lookahead=lookahead, hidden=start.hidden, layers=start.layers)


def _start(config: TrainConfig) -> tuple[Scorer | OwnNetwork, bool]:
    """Return the network to start from, and whether it takes the look-ahead columns."""
    name = str(config.start_from)
    environment = get_environment(config.env)
    if name in environment.shipped:
        start = environment.pretrained(name)
    elif name in STARTS:
        other = next(other for other in others_than(environment) if name in other.shipped)
        raise InputError(
            f"{name}: is a policy for {other.id}, not for {environment.id}; "
            f"try {environment.shipped[0]}, or add --env {other.name}"
        )
    else:
        start = environment.load(name, config.network)
    network = environment.network_of(start)
    columns = len(environment.columns(start.lookahead))
    if isinstance(network, Weights) and network.columns < columns:
        network = _widened(network, columns)
    if network.columns != columns:
        raise InputError(f"{name}: was trained in another version of the environment than {environment.id}")
    if isinstance(network, Weights):
        network = Scorer.of(network)
    return network, start.lookahead


def _widened(weights: Weights, columns: int) -> Weights:
    """Return a scorer for a later version's longer rows, which does not yet mind their last columns."""
    state = weights.state()
    halves = state["embed.weight"].reshape(weights.hidden, 2, -1)
    wider = np.pad(halves, ((0, 0), (0, 0), (0, columns - weights.columns)))
    return Weights.of(state | {"embed.weight": wider.reshape(weights.hidden, -1)})


def _try_network(config: TrainConfig) -> None:
    """Let a user's network show its faults before a run folder is made for it."""
    columns = len(get_environment(config.env).columns(config.lookahead))
    network = make_network(config.network, columns, config.hidden, config.layers)
    logits_of(network, np.ones((2, 3 * columns), np.float32))


def _go_on(run: Run, config: TrainConfig, progress: bool, on_checkpoint: OnCheckpoint | None) -> None:
    """Train to the end of the budget, and see that the best weights have their final score."""
    step = max(run.checkpoints(), default=0)
    if step < config.steps:
        with torch_threads(config.threads), progress_bar("training", config.steps, progress) as show:
            step = _train_from(step, run, config, show, on_checkpoint)
    elif progress:
        print(f"{run.folder}: has used its budget already; --steps raises it", file=sys.stderr)
    if step < config.steps:
        command = f"smcc train --resume {shlex.quote(str(run.folder))}"
        if config.network:
            command += f" --network {config.network}"
        print(f"Saved at step {step:,}. Go on with: {command}", file=sys.stderr)
        raise KeyboardInterrupt
    best = score_run(run, config)  # A run that an earlier release has finished gets it here.
    if progress and best:
        print(describe_final(get_environment(config.env), best))


def _train_from(
    step: int, run: Run, config: TrainConfig, show: ShowProgress, on_checkpoint: OnCheckpoint | None
) -> int:
    """Train until the budget is used or a signal comes, and return the step reached."""
    # A run that goes on draws new instances, rather than those it began with.
    seed = int(np.random.SeedSequence([config.seed, step]).generate_state(1)[0] // 2)
    learner = LEARNERS[config.algorithm](config, seed)
    is_resumed = bool(run.checkpoints())
    starts_from_weights = not is_resumed and config.start_from is not None
    if is_resumed:
        run.restore(step, learner.network, learner.optimizer)
    if starts_from_weights:
        start, _ = _start(config)
        learner.scorer.load_state_dict(start.state_dict())
    monitor = Monitor(run, config, learner, step, show, on_checkpoint)
    with closing(monitor), _stopping_gently(monitor):
        if starts_from_weights:
            monitor.validate_and_save()  # so that the best is never worse than the start
        go_on = True
        while go_on:
            step, metrics = learner.advance(step)
            go_on = monitor.report(step, metrics)
    return step


@contextmanager
def _stopping_gently(monitor: Monitor) -> Iterator[None]:
    """Let Ctrl-C, or a job scheduler's SIGTERM, finish the update under way. A second one acts as usual."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        monitor.stopping = True
        restore()

    usual = {number: signal.signal(number, stop) for number in signals}
    try:
        yield
    finally:
        restore()

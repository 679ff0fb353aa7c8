"""A sweep file: seeds, the settings that all trials share, and a grid of those that vary."""

import itertools
import json
import math
import re
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Annotated, Any

from pydantic import Field

from smcc_env import InputError, upgrades
from smcc_env.files.documents import read_toml
from smcc_env.files.errors import blaming, refuse
from smcc_env.frozen import Frozen
from smcc_training.learning.config import Settings, TrainConfig, beside, merged
from smcc_training.learning.training import resolved

MOST_TRIALS = 10_000


class _SweepFile(Frozen):
    seeds: Annotated[tuple[Annotated[int, Field(strict=True, ge=0, lt=2**31)], ...], Field(min_length=1)]
    train: dict[str, Any] = Field(default_factory=dict)
    grid: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Trial:
    """One run of a sweep. `setting` names its point of the grid, such as `hidden=32, ppo.gamma=0.9`."""

    setting: str
    config: TrainConfig

    @property
    def name(self) -> str:
        """The trial's folder within the sweep's."""
        plain = self.setting.replace(", ", ",")
        safe = re.sub(r"[^\w.,=+-]+", "_", plain, flags=re.ASCII)[:120]
        if safe != plain:
            safe += f"-{zlib.crc32(plain.encode()):08x}"
        return f"{safe}/seed={self.config.seed}"


def load_trials(
    path: str | PathLike[str], stored: Settings | None = None, env: str | None = None
) -> list[Trial]:
    """Return every point of the grid with every seed. All the file's problems are raised at once.

    `stored` are the settings of an earlier run, whose release decides what the file means.
    """
    document = read_toml(path)
    with blaming(path, document):
        file = _SweepFile(**document)
    grid = dict(_flattened(file.grid))
    refuse([f"{path}: {problem}" for problem in _problems(file, grid)])
    shared = {**file.train, "env": env} if env else file.train
    configs: dict[str, TrainConfig] = {}
    problems = []
    for point in _points(grid):
        setting = ", ".join(f"{key}={_text(value)}" for key, value in point.items()) or "all"
        try:
            config = _config(path, shared, point, stored)
        except InputError as error:
            problems += str(error).splitlines()
            continue
        repeated = [name for name, earlier in configs.items() if earlier == config]
        if repeated:
            problems.append(f"{path}: grid: {setting} gives the same settings as {repeated[0]}")
        configs[setting] = config
    refuse(list(dict.fromkeys(problems)))
    return [Trial(name, config.replace(seed=seed)) for name, config in configs.items() for seed in file.seeds]


def _points(grid: Settings) -> Iterator[Settings]:
    """Yield every combination of the grid's values."""
    for values in itertools.product(*grid.values()):
        yield dict(zip(grid, values, strict=True))


def _config(
    path: str | PathLike[str], shared: Settings, point: Settings, stored: Settings | None
) -> TrainConfig:
    """Return the resolved settings of one point of the grid, if a worker can train with them."""
    try:
        settings = beside(path, merged(merged({}, shared), point))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    with blaming(path, settings):
        config = TrainConfig(**(upgrades.settings(settings, stored) if stored else settings))
    if (config.network or "").startswith("__main__:"):
        raise InputError(f"{path}: network: workers cannot import a script; put the class in a module")
    if config.device.startswith("cuda:"):
        raise InputError(f"{path}: device: Ray gives each trial its GPU, so write 'cuda'")
    try:
        return resolved(config)
    except InputError as error:
        culprit = "start_from" if config.start_from else "network"
        raise InputError(f"{path}: {culprit}: {error}") from None


def _problems(file: _SweepFile, grid: Settings) -> Iterator[str]:
    if len(set(file.seeds)) < len(file.seeds):
        yield "seeds: a seed is listed twice"
    if "seed" in file.train or "seed" in grid:
        yield "seed: list it in seeds, at the top of the file"
    without_values = [key for key, values in grid.items() if not isinstance(values, list) or not values]
    for key in without_values:
        yield f"grid.{key}: must be a list of the values to try"
    if not without_values:
        count = len(file.seeds) * math.prod(len(values) for values in grid.values())
        if count > MOST_TRIALS:
            yield f"makes {count:,} trials; the limit is {MOST_TRIALS:,}"


def _flattened(table: Settings, prefix: str = "") -> Iterator[tuple[str, object]]:
    """Undo TOML's reading of `ppo.gamma` as a table in a table."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _text(value: object) -> str:
    if isinstance(value, list):
        return "+".join(map(_text, value))
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)

"""A run's settings, as TensorBoard's HParams view reads them."""

import time
import zlib
from io import BytesIO
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.summary.writer.record_writer import RecordWriter
from torch.utils.tensorboard.summary import hparams

from smcc_env import Plant
from smcc_env.files.atomic import write_atomically
from smcc_env.problem.plants import PLANTS
from smcc_training.environments import get_environment
from smcc_training.learning.config import TrainConfig

SETTINGS_FILE = "events.out.tfevents.0.settings"
"""TensorBoard reads a run's files by name, and keeps the first settings that it meets. So these have a file
that comes before all others, and that is replaced when a run goes on with a new budget."""


def write_hparams(config: TrainConfig, folder: Path) -> None:
    """Put the settings beside the curves in `folder`, whose last values the view shows with them."""
    # The first summary lists the view's columns, and TensorBoard would take one run's list for all runs.
    # Without it, TensorBoard gathers the columns from every run.
    _columns, start, end = hparams(_settings(config), {})
    content = BytesIO()
    records = RecordWriter(content)
    for summary in (start, end):
        records.write(Event(wall_time=time.time(), summary=summary).SerializeToString())
    write_atomically(folder / SETTINGS_FILE, content.getvalue())


def _settings(config: TrainConfig) -> dict[str, str | float]:
    environment = get_environment(config.env)
    settings = {name: value for name, value in config if isinstance(value, str | int | float)}
    settings["env"] = environment.id
    settings["problems"] = " ".join(dict.fromkeys(problem.name for problem in config.named_problems()))
    settings["plant"] = _plant_name(config.plant)
    for table in (config.algorithm, *environment.tables):
        for name, value in getattr(config, table, ()):
            is_plain = isinstance(value, str | int | float)
            settings[f"{table}.{name}"] = value if is_plain else str(dict(value))
    return settings


def _plant_name(plant: Plant | None) -> str:
    """Return a built-in plant's name, or else its devices and a checksum that tells its variants apart."""
    if plant is None:
        return "default"
    for name, built_in in PLANTS.items():
        if built_in == plant:
            return name
    devices = ", ".join(f"{len(names)} {device_type}" for device_type, names in plant.devices.items())
    return f"{devices} ({zlib.crc32(plant.model_dump_json().encode()):08x})"

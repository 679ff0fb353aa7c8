"""A run folder: `run.json`, the best weights, the latest checkpoints, and TensorBoard's logs."""

import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import torch
from filelock import FileLock, Timeout

from smcc_agents.storage import BEST, CHECKPOINT_FORMAT, FORMAT, RUN_FILE
from smcc_agents.tensors import load_tensors, save_tensors
from smcc_env import InputError, upgrades
from smcc_env.files.atomic import check_folder, write_atomically
from smcc_env.files.documents import read_json, without_header
from smcc_env.files.errors import blaming
from smcc_training.learning.config import Settings, TrainConfig

RUN_FORMAT = "smcc-run"
KEPT_CHECKPOINTS = 3
_LOCK = ".lock"
_PACKAGES = ("smcc-env", "gymnasium", "numba", "numpy", "sb3-contrib", "stable-baselines3", "torch")


@dataclass(frozen=True)
class Run:
    """The files of one run. All but TensorBoard's are written atomically."""

    folder: Path

    def check_unused(self) -> None:
        """Refuse a folder that holds anything but the leftovers of a start that wrote nothing."""
        folder = check_folder(self.folder)
        if (folder / RUN_FILE).exists():
            raise InputError(
                f"{folder}: holds a run already; go on with --resume {folder}, or choose another --out"
            )
        if any(path.name != _LOCK and path.suffix != ".partial" for path in folder.glob("*")):
            raise InputError(f"{folder}: is not empty; choose another --out")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes from training here. The system lets go when this one dies."""
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(self.folder / _LOCK).acquire(timeout=0)
        except Timeout:
            raise InputError(f"{self.folder}: another process is training this run") from None
        with lock:
            yield

    def save_config(self, config: TrainConfig) -> None:
        """Write the resolved settings, and the versions that run them."""
        versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
        document = {
            "format": RUN_FORMAT,
            "version": 1,
            "config": config.model_dump(mode="json"),
            "versions": versions,
        }
        write_atomically(self.folder / RUN_FILE, json.dumps(document, indent=1, ensure_ascii=False))

    def stored_settings(self) -> Settings:
        """Read the run's settings as they were written."""
        path = self.folder / RUN_FILE
        if not path.exists():
            raise InputError(f"{self.folder}: not a run folder; it has no {RUN_FILE}")
        settings = without_header(read_json(path), RUN_FORMAT, path).get("config")
        if not isinstance(settings, Mapping):
            raise InputError(f"{path}: config: must be an object with the run's settings")
        return settings

    def config(self) -> TrainConfig:
        """Read the run's settings."""
        stored = self.stored_settings()
        with blaming(self.folder / RUN_FILE, stored):
            return TrainConfig.model_validate(upgrades.settings(stored, stored))

    def best(self) -> dict[str, float] | None:
        """Return the step and validation figures of the best weights so far."""
        path = self.folder / BEST
        if not path.exists():
            return None
        _, header = load_tensors(path, FORMAT)
        return header["notes"]

    def checkpoints(self) -> dict[int, Path]:
        """Return the checkpoints by step, oldest first."""
        paths = (self.folder / "checkpoints").glob("[0-9]*.safetensors")
        return dict(sorted((int(path.stem), path) for path in paths if path.stem.isdigit()))

    def save_checkpoint(self, step: int, network: torch.nn.Module, optimizer: torch.optim.Optimizer) -> None:
        """Write all that training needs to go on, and drop the older checkpoints."""
        tensors = {f"network/{name}": tensor for name, tensor in network.state_dict().items()}
        for index, state in optimizer.state_dict()["state"].items():
            tensors |= {f"optimizer/{index}/{name}": tensor for name, tensor in state.items()}
        path = self.folder / "checkpoints" / f"{step:012d}.safetensors"
        save_tensors(path, CHECKPOINT_FORMAT, tensors, {"step": step})
        for old in list(self.checkpoints().values())[:-KEPT_CHECKPOINTS]:
            old.unlink()

    def restore(self, step: int, network: torch.nn.Module, optimizer: torch.optim.Optimizer) -> None:
        """Load the checkpoint of `step` into `network` and `optimizer`."""
        path = self.checkpoints()[step]
        weights: dict[str, torch.Tensor] = {}
        state: dict[int, dict[str, torch.Tensor]] = {}
        arrays, _ = load_tensors(path, CHECKPOINT_FORMAT)
        for key, array in arrays.items():
            owner, _, name = key.partition("/")
            if owner == "network":
                weights[name] = torch.from_numpy(array)
            else:
                index, name = name.split("/")
                state.setdefault(int(index), {})[name] = torch.from_numpy(array)
        try:
            network.load_state_dict(weights)
        except RuntimeError:
            raise InputError(f"{path}: does not fit the settings in {RUN_FILE}") from None
        optimizer.load_state_dict(optimizer.state_dict() | {"state": state})

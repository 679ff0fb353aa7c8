"""Files of tensors with a JSON header. Reading one never runs code."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
from torch import Tensor

from smcc_env import InputError
from smcc_env.files.atomic import write_atomically
from smcc_env.files.documents import without_header

VERSION = 1


def save_tensors(path: Path, kind: str, tensors: Mapping[str, Tensor], header: Mapping[str, Any]) -> None:
    """Write a safetensors file in the format named `kind`."""
    metadata = {"smcc": json.dumps({"format": kind, "version": VERSION, **header})}
    write_atomically(path, safetensors.torch.save(dict(tensors), metadata))


def load_tensors(path: Path, kind: str) -> tuple[dict[str, Tensor], dict[str, Any]]:
    """Return the tensors and the header of a file in the format named `kind`."""
    try:
        with safetensors.safe_open(path, "pt") as file:
            header = json.loads((file.metadata() or {})["smcc"])
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
        return tensors, without_header(header, kind, path)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (safetensors.SafetensorError, KeyError, TypeError, json.JSONDecodeError):
        raise InputError(f"{path}: not a safetensors file in the format {kind}, or a damaged one") from None

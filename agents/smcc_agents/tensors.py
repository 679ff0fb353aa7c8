"""Files of tensors with a JSON header. Reading one never runs code, and needs no torch."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from smcc_env import InputError
from smcc_env.files.atomic import write_atomically
from smcc_env.files.documents import without_header
from smcc_env.primitives import Array

VERSION = 1


def as_array(tensor: Any) -> Array:
    """Return a tensor of torch, on any device, or an array, as a contiguous array."""
    if not isinstance(tensor, np.ndarray):
        tensor = tensor.detach().cpu()
        tensor = (tensor.float() if str(tensor.dtype) == "torch.bfloat16" else tensor).numpy()
    return np.asarray(tensor, order="C")


def save_tensors(path: Path, kind: str, tensors: Mapping[str, Any], header: Mapping[str, Any]) -> None:
    """Write a safetensors file in the format named `kind`."""
    metadata = {"smcc": json.dumps({"format": kind, "version": VERSION, **header})}
    arrays = {name: as_array(tensor) for name, tensor in tensors.items()}
    write_atomically(path, safetensors.numpy.save(arrays, metadata))


def load_tensors(path: Path, *kinds: str) -> tuple[dict[str, Array], dict[str, Any]]:
    """Return the arrays and the header of a file in one of the formats named `kinds`."""
    try:
        with safetensors.safe_open(path, "numpy") as file:
            header, names = json.loads((file.metadata() or {})["smcc"]), list(file.keys())
            needs_torch = any(file.get_slice(name).get_dtype() == "BF16" for name in names)
        with safetensors.safe_open(path, "pt" if needs_torch else "numpy") as file:
            arrays = {name: as_array(file.get_tensor(name)).copy() for name in names}
        kind = header["format"] if header.get("format") in kinds else kinds[0]
        return arrays, without_header(header, kind, path)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (safetensors.SafetensorError, AttributeError, KeyError, TypeError, json.JSONDecodeError):
        raise InputError(
            f"{path}: not a safetensors file in the format {kinds[0]}, or a damaged one"
        ) from None

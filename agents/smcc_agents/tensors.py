"""Files of tensors with a JSON header. Reading one never runs code, and needs no torch."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import safetensors
import safetensors.numpy

from smcc_env import InputError
from smcc_env.files.atomic import write_atomically
from smcc_env.files.documents import without_header
from smcc_env.primitives import Array

if TYPE_CHECKING:
    from torch import Tensor

VERSION = 1


def as_array(tensor: "Tensor | Array") -> Array:
    """Return a tensor of torch, on any device, or an array, as a contiguous array."""
    if not isinstance(tensor, np.ndarray):
        tensor = tensor.detach().cpu()
        if str(tensor.dtype) == "torch.bfloat16":  # which NumPy lacks
            tensor = tensor.float()
        tensor = tensor.numpy()
    return np.asarray(tensor, order="C")


def save_tensors(
    path: Path, file_format: str, tensors: Mapping[str, "Tensor | Array"], header: Mapping[str, object]
) -> None:
    """Write a safetensors file that names its format in the header."""
    metadata = {"smcc": json.dumps({"format": file_format, "version": VERSION, **header})}
    arrays = {name: as_array(tensor) for name, tensor in tensors.items()}
    write_atomically(path, safetensors.numpy.save(arrays, metadata))


def load_tensors(path: Path, *formats: str) -> tuple[dict[str, Array], dict[str, Any]]:
    """Return the arrays and the header of a file in one of the formats given."""
    try:
        with safetensors.safe_open(path, "numpy") as file:
            header = json.loads((file.metadata() or {})["smcc"])
            names = list(file.keys())
            needs_torch = any(file.get_slice(name).get_dtype() == "BF16" for name in names)
        with safetensors.safe_open(path, "pt" if needs_torch else "numpy") as file:
            arrays = {name: as_array(file.get_tensor(name)).copy() for name in names}
        file_format = header["format"] if header.get("format") in formats else formats[0]
        return arrays, without_header(header, file_format, path)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (safetensors.SafetensorError, AttributeError, KeyError, TypeError, json.JSONDecodeError):
        raise InputError(
            f"{path}: not a safetensors file in the format {formats[0]}, or a damaged one"
        ) from None

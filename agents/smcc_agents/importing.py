"""Import what a user names as `module:name`."""

import importlib
import re
import sys
from pathlib import Path
from typing import Any

from smcc_env import InputError
from smcc_env.errors import unknown

IMPORTABLE = r"\w+(\.\w+)*:\w+"


def import_named(name: str) -> Any:
    """Return `module:name` from an installed module, or one in the current folder. This runs its code."""
    if not re.fullmatch(IMPORTABLE, name) or ".py:" in name:
        raise InputError(f"{name}: write it as module:name, such as folder.mine:MyNetwork")
    module_name, attribute = name.split(":")
    here = str(Path.cwd())
    if here not in sys.path:
        sys.path.insert(0, here)
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        raise InputError(f"{name}: {error}; is it installed, or in this folder?") from None
    if not hasattr(module, attribute):
        public = [member for member in vars(module) if not member.startswith("_")]
        raise InputError(f"{name}: {unknown('name', attribute, public)}")
    return getattr(module, attribute)

"""The public interface, found from each module's `__all__`. The site and the docstrings' test share it."""

import inspect
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType

PACKAGES = ("smcc_env", "smcc_baselines", "smcc_agents", "smcc_training")


def public_modules() -> list[ModuleType]:
    """Return the modules that have an `__all__`, each package before its parts."""
    names = []
    for package in PACKAGES:
        folder = Path(inspect.getfile(import_module(package))).parent
        paths = (path for path in folder.rglob("*.py") if "\n__all__ =" in path.read_text("utf-8"))
        files = (path.relative_to(folder.parent).with_suffix("") for path in paths)
        names += sorted(".".join(file.parts).removesuffix(".__init__") for file in files)
    return [import_module(name) for name in names]


def is_ours(thing: object) -> bool:
    """Return whether this project defines a class or a function."""
    return str(thing.__module__).startswith(PACKAGES)


def public_members(owner: type) -> dict[str, object]:
    """Return the methods and properties that this project gives a class, inherited ones included.

    A method that only fills in another library's interface, and has no docstring, is that library's to tell.
    """
    members = {}
    for base in filter(is_ours, reversed(owner.__mro__)):
        for name, member in vars(base).items():
            if isinstance(member, classmethod | staticmethod):
                member = member.__func__
            is_method = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_method and not name.startswith("_"):
                members[name] = member
    foreign = {name for base in owner.__mro__ if not is_ours(base) for name in vars(base)}
    return {name: member for name, member in members.items() if member.__doc__ or name not in foreign}

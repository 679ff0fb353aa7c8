"""The base of all checked, immutable data."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict

from smcc_env import upgrades

_Number = TypeVar("_Number", bound=float)


class Frozen(BaseModel):
    """Immutable, hashable data that refuses unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)

    def replace(self, **changes: Any) -> Self:
        """Return a checked copy with some fields changed.

        Args:
            **changes: New values, by the name of their field.

        Returns:
            The copy.
        """
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return type(self)(**(fields | changes))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Return a copy. Unlike pydantic, this checks the changes, since compiled code trusts the data.

        Args:
            update: New values, by the name of their field.
            deep: Copy the fields too.

        Returns:
            The copy.
        """
        return self.replace(**update) if update else super().model_copy(deep=deep)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(upgrades.model(type(self), state))


def ascending(limits: tuple[_Number, _Number]) -> tuple[_Number, _Number]:
    """Check a field that is a range."""
    if limits[0] > limits[1]:
        raise ValueError("give the lower limit first")
    return limits


def fields_at(model: str, place: Iterable[str | int]) -> list[str]:
    """Return the fields allowed at a place within the class named `model`, as a validation error gives both.

    Those of the tables directly inside follow, as `ppo.gamma`.
    """
    owners = [owner for owner in _descendants(Frozen) if owner.__name__ == model]
    for key in place:
        fields = [owner.model_fields[str(key)] for owner in owners if key in owner.model_fields]
        if fields:  # Otherwise the key is an index, or the label of a union's alternative.
            owners = [inner for field in fields for inner in _models_in(field.annotation)]
    annotations = {name: field.annotation for owner in owners for name, field in owner.model_fields.items()}
    names = list(annotations)
    for name, annotation in annotations.items():
        if isinstance(annotation, type) and issubclass(annotation, Frozen):
            names += [f"{name}.{inner}" for inner in annotation.model_fields]
    return names


def _descendants(model: type[Frozen]) -> Iterator[type[Frozen]]:
    for child in model.__subclasses__():
        yield child
        yield from _descendants(child)


def _models_in(annotation: object) -> Iterator[type[Frozen]]:
    if isinstance(annotation, type) and issubclass(annotation, Frozen):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)

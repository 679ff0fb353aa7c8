"""Read a route such as LD>RH>LF, whatever joins its steps, and the name of a caster."""

import re
import unicodedata
from collections.abc import Iterator

from smcc_env.files import words
from smcc_env.files.spelling import any_of, folded, plain, spelled
from smcc_env.problem.instance import Plant
from smcc_env.problem.plants import caster_type

_ARROW = re.compile(r"[-=–—]*>+|[→⇒➔➜⟶,;/|+、]")
_SPACE_OR_DASH = re.compile(r"[\s\-‐‑–—−]+")
_CASTER_WORDS = re.compile(any_of(f"{words.USUAL['caster']}, {words.NUMBER}"))


def casters(plant: Plant) -> list[str]:
    """Return the devices that a day plan may cast on: a plant may have several types of caster."""
    usual = caster_type(plant)
    return [
        device
        for device, device_type in plant.type_of.items()
        if device_type == usual or device_type not in plant.processing
    ]


def read_caster(text: str, plant: Plant) -> str:
    """Return the caster that `text` spells, or the only one with its number: 5, CC5 and No. 5 are 5CC."""
    known = casters(plant)
    number = plain(_CASTER_WORDS.sub("", folded(text))).lstrip("0")
    numbered = [name for name in known if number and re.sub(r"\D", "", name).lstrip("0") == number]
    return numbered[0] if len(numbered) == 1 else spelled("caster", text, known)


def other_names(plant: Plant) -> dict[str, str]:
    """Return the type that each of the usual names means, where the plant has no type of that name."""
    meant: dict[str, str] = {}
    for group in words.TYPES:
        names = group.split(", ")
        types = [device_type for device_type in plant.devices if plain(device_type) in map(plain, names)]
        if len(types) == 1:
            meant |= {name: types[0] for name in names if plain(name) != plain(types[0])}
    return meant


def read_route(text: str, plant: Plant, caster: str | None) -> tuple[str, ...]:
    """Return the types before casting. The route may end with the cast's caster or with its type."""
    last = {plant.type_of[caster], caster} if caster else {caster_type(plant), *casters(plant)}
    parts = _ARROW.split(unicodedata.normalize("NFKC", text).strip())
    if not all(part.strip() for part in parts):
        raise ValueError(f"{text.strip()!r} has an empty step")
    synonyms = {
        name: meant for name, meant in other_names(plant).items() if plain(name) not in map(plain, last)
    }
    names = list(dict.fromkeys([*plant.devices, *sorted(last), *synonyms]))
    caster_types = {"CC"} | {plant.type_of[name] for name in last if name in plant.type_of}
    offered = [device_type for device_type in plant.devices if device_type not in caster_types]
    steps = (step for part in parts for step in _steps(part.strip(), names, offered, alone=len(parts) > 1))
    route = [synonyms.get(step, step) for step in steps]
    if route and route[-1] in last:
        route.pop()
    for step in route:
        if step in last or step not in plant.devices:
            raise ValueError(f"{step} casts, so it can only end a route")
    if not route:
        raise ValueError("has no step before casting")
    return tuple(route)


def _steps(text: str, names: list[str], offered: list[str], alone: bool) -> Iterator[str]:
    """Split at spaces and dashes, except within a name such as IR-UT.

    The text stands `alone` between arrows, if the route has any. An error suggests one of `offered`.
    """
    known = set(map(plain, names))
    longest = max(len(_SPACE_OR_DASH.split(name)) for name in names)
    pieces = [piece for piece in _SPACE_OR_DASH.split(text) if piece]
    while pieces:
        # The longest run of pieces that makes a known name, or else one piece.
        size = next((size for size in range(longest, 1, -1) if plain("".join(pieces[:size])) in known), 1)
        group = pieces[:size]
        name = "-".join(group)
        if len(group) > 1 and not alone and all(plain(piece) in known for piece in group):
            raise ValueError(f"{name} may be one step or several; join the steps with >")
        if alone and plain(name) not in known:
            name = text  # So that the error shows all that stands between the arrows.
        yield spelled("type", name, names, offered)
        del pieces[:size]

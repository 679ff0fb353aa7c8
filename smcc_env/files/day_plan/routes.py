"""Read a route such as LD>RH>LF, whatever joins its steps."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from smcc_env.errors import unknown
from smcc_env.files.spelling import plain
from smcc_env.problem.instance import Plant
from smcc_env.problem.plants import caster_type

_ARROW = re.compile(r"[-=–—]*>+|[→⇒➔➜⟶,;/|+、]")
_SPACE_OR_DASH = re.compile(r"[\s\-‐‑–—−]+")


def casters(plant: Plant) -> list[str]:
    """Return the devices that a day plan may cast on: a plant may have several types of caster."""
    usual = caster_type(plant)
    return [name for name, kind in plant.type_of.items() if kind == usual or kind not in plant.processing]


def spelled(what: str, text: str, known: Iterable[str], offered: Iterable[str] = ()) -> str:
    """Return the known name that `text` spells, letter case and punctuation aside.

    Failing that, the error suggests one of `offered`, by default any known name.
    """
    text, names = text.strip(), list(known)
    if text in names:
        return text
    matches = [name for name in names if plain(name) == plain(text)]
    if len(matches) != 1:
        raise ValueError(unknown(what, text, offered or names))
    return matches[0]


def read_route(text: str, plant: Plant, caster: str | None) -> tuple[str, ...]:
    """Return the types before casting. The route may end with the cast's caster or with its type."""
    last = {plant.type_of[caster], caster} if caster else {caster_type(plant), *casters(plant)}
    parts = _ARROW.split(unicodedata.normalize("NFKC", text).strip())
    if not all(part.strip() for part in parts):
        raise ValueError(f"{text.strip()!r} has an empty step")
    names = list(dict.fromkeys([*plant.devices, *sorted(last)]))
    casting = {plant.type_of[name] for name in last if name in plant.type_of}
    offered = [kind for kind in plant.devices if kind not in casting and kind != "CC"]
    route = [step for part in parts for step in _steps(part.strip(), names, offered, alone=len(parts) > 1)]
    if route and route[-1] in last:
        route.pop()
    for step in route:
        if step in last or step not in plant.devices:
            raise ValueError(f"{step} casts, so it can only end a route")
    if not route:
        raise ValueError("has no step before casting")
    return tuple(route)


def _steps(text: str, names: list[str], offered: list[str], alone: bool) -> Iterator[str]:
    """Split at spaces and dashes, except within a name such as IR-UT."""
    known = set(map(plain, names))
    words = [word for word in _SPACE_OR_DASH.split(text) if word]
    longest = max(len(_SPACE_OR_DASH.split(name)) for name in names)
    at = 0
    while at < len(words):
        size = next((n for n in range(longest, 1, -1) if plain("".join(words[at : at + n])) in known), 1)
        group = words[at : at + size]
        name = "-".join(group)
        if len(group) > 1 and not alone and all(plain(word) in known for word in group):
            raise ValueError(f"{name} may be one step or several; join the steps with >")
        yield spelled("type", text if alone and plain(name) not in known else name, names, offered)
        at += size

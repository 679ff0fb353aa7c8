"""Compare words however they are spelled, and know the units of time in several languages."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache

from smcc_env.errors import unknown


def plain(text: str) -> str:
    """Reduce a name to lower-case letters and digits, so that its spellings compare equal."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def spelled(what: str, text: str, known: Iterable[str], offered: Iterable[str] = ()) -> str:
    """Return the known name that `text` spells, letter case and punctuation aside.

    Failing that, the error suggests one of `offered`, by default any known name.
    """
    text = text.strip()
    names = list(known)
    if text in names:
        return text
    matches = [name for name in names if plain(name) == plain(text)]
    if len(matches) != 1:
        raise ValueError(unknown(what, text, offered or names))
    return matches[0]


def matcher(known: Iterable[str]) -> Callable[[str], str]:
    """Return a function that gives the one known name that a text fits, or else the text itself.

    A text fits a name whatever its letter case and padding, and without the zeros that a spreadsheet strips.
    """

    def loose(name: str) -> str:
        return re.sub(r"^0+(?=\d+$)", "", name.strip().casefold())

    names = set(known)
    by_loose_name: dict[str, list[str]] = {}

    def match(text: str) -> str:
        if text in names:
            return text
        if not by_loose_name:  # Most files never need it.
            for name in names:
                by_loose_name.setdefault(loose(name), []).append(name)
        fitting = by_loose_name.get(loose(text), [])
        return fitting[0] if len(fitting) == 1 else text

    return match


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Return the text in lower case, without accents, full-width forms or padding."""
    apart = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).casefold())
    return " ".join(unicodedata.normalize("NFC", apart).split())


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Reduce a word of any language as `plain` does, and drop its accents too."""
    return plain(folded(text))


def keys(words: str) -> frozenset[str]:
    """Return the keys of words that are separated by commas."""
    return frozenset(map(key, words.split(",")))


def any_of(words: str) -> str:
    """Return a pattern that finds any of these comma-separated words in `folded` text, as a whole word.

    Chinese, Japanese and Korean words are found within others too.
    """
    ordered = sorted(map(folded, words.split(",")), key=len, reverse=True)
    whole = "|".join(re.escape(word) for word in ordered if word < "\u2e80")
    within = [re.escape(word) for word in ordered if word >= "\u2e80"]
    return "(?:" + "|".join([rf"(?<![a-zа-я])(?:{whole})(?![a-zа-я])", *within]) + ")"


MINUTES = keys(
    "m, mn, min, mins, minute, minutes, minuten, minuto, minutos, мин, минут, минута, минуты, "
    "分, 分钟, 分鐘, 分間, 분"
)
HOURS = keys(
    "h, hr, hrs, hour, hours, std, stunde, stunden, heure, heures, hora, horas, ч, час, часа, часов, часы, "
    "时, 時, 小时, 小時, 時間, 시, 시간"
)
SECONDS = keys(
    "s, sec, secs, second, seconds, sek, sekunde, sekunden, seconde, secondes, seg, segundo, segundos, "
    "с, сек, секунд, секунды, 秒, 秒钟, 초"
)
UNITS = MINUTES | HOURS | SECONDS

"""Users' names as plain Matplotlib text, in whatever fonts are installed."""

from functools import cache
from typing import Any

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from smcc_env.drawing.layout import one_line

Style = dict[str, Any]
"""Keyword arguments for Matplotlib, which takes values of many types."""

# Older Matplotlib sees only the first face of a font collection, which for Noto is the Japanese one.
CJK_FAMILIES = (
    *("Noto Sans CJK SC", "Noto Sans SC", "Source Han Sans SC", "Source Han Sans CN", "Microsoft YaHei"),
    *("PingFang SC", "Hiragino Sans GB", "SimHei", "WenQuanYi Micro Hei", "WenQuanYi Zen Hei"),
    *("Noto Sans CJK JP", "Arial Unicode MS", "Droid Sans Fallback"),
)


@cache
def _families() -> tuple[str, ...]:
    # Matplotlib logs a warning for a family that lacks the weight asked for.
    installed = {font.name for font in fontManager.ttflist if font.weight in (400, "normal", "regular")}
    for family in CJK_FAMILIES:
        if family in installed:
            return ("DejaVu Sans", family)
    return ("DejaVu Sans",)


@cache
def _has_glyph(character: str, families: tuple[str, ...]) -> bool:
    fonts = (get_font(findfont(FontProperties(family=[family]))) for family in families)
    return any(font.get_char_index(ord(character)) for font in fonts)


def drawable(name: str, most: int) -> str:
    """Return a name in at most `most` characters, with a box for each that no font has."""
    families = _families()
    return "".join(
        character if _has_glyph(character, families) else "□" for character in one_line(name, most)
    )


def plain(size: float, colour: str) -> Style:
    """Return text properties under which `$` and `\\` mean nothing."""
    return {"family": list(_families()), "size": size, "color": colour, "parse_math": False, "usetex": False}

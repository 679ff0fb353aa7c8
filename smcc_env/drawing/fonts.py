"""Users' names as plain Matplotlib text, in whatever fonts are installed."""

from functools import cache
from typing import Any

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from smcc_env.drawing.layout import one_line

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
    return ("DejaVu Sans", *[family for family in CJK_FAMILIES if family in installed][:1])


@cache
def _has_glyph(character: str, families: tuple[str, ...]) -> bool:
    fonts = (get_font(findfont(FontProperties(family=[family]))) for family in families)
    return any(font.get_char_index(ord(character)) for font in fonts)


def drawable(name: str, most: int) -> str:
    """Return a name in at most `most` characters, with a box for each that no font has."""
    return "".join(c if _has_glyph(c, _families()) else "□" for c in one_line(name, most))


def plain(size: float, colour: str) -> dict[str, Any]:
    """Return text properties under which `$` and `\\` mean nothing."""
    return {"family": list(_families()), "size": size, "color": colour, "parse_math": False, "usetex": False}

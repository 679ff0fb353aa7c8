"""Figures and tables as text. The terminal, the files and the HTML pages all round here."""

import math
import re
from collections.abc import Sequence

from rich.cells import cell_len, chop_cells, set_cell_size

from smcc_training.scores.cuts import Cut

Rows = list[list[str]]
"""A header, then the rows."""

WIDTH = 80

_LATEX = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, these two would be read as arguments of the line break before it.
    "[": "{[}",
    "*": "{*}",
}


def format_mean(minutes: float) -> str:
    """Return mean minutes."""
    return f"{minutes:z,.1f}"


def format_run_time(seconds: float) -> str:
    """Return a run time in milliseconds."""
    return f"{1000 * seconds:,.{int(seconds < 0.09995)}f}"


def cut_in_words(cut: Cut) -> tuple[str, list[str]]:
    """Return a cut as "41.9% less" or "140% more", and the limits of its interval in that same direction."""
    if cut == (0, 0, 0):
        return "same", []
    digits = 1 if abs(cut.value) < 0.9995 else 0
    high = min(cut.high, 1)  # No policy saves more than all.
    if round(100 * cut.value, digits) < 0:
        direction = "more"
        shares = (-cut.value, -high, -cut.low)
    else:
        direction = "less"
        shares = (cut.value, cut.low, high)
    value, *limits = (f"{100 * share:z,.{digits}f}" for share in shares)
    return f"{value}% {direction}", limits if cut.low != cut.high else []


def cut_for_json(cut: Cut) -> dict[str, float | None]:
    """Return a cut's fields. JSON has no infinity, so a limit that is missing is `None`."""
    return {name: figure if math.isfinite(figure) else None for name, figure in cut._asdict().items()}


def format_cut(cut: Cut | None) -> str:
    """Return a cut in words, with its interval."""
    if cut is None:
        return "-"
    words, limits = cut_in_words(cut)
    return f"{words} [{', '.join(limits)}]" if limits else words


def terminal_table(rows: Rows, width: int = WIDTH) -> str:
    """Return rows in aligned columns. A name that would make them wider than `width` gets its own line."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)][1:]
    gap = 2 if len("best rule") + sum(widths) + 2 * len(widths) <= width else 1
    rest = sum(widths) + gap * len(widths)
    names = [cell_len(row[0]) for row in rows]
    first = max(length for length in names if length <= max(width - rest, names[0]))
    lines = []
    for name, *cells in rows:
        if cell_len(name) > first:
            lines += chop_cells(name, width)
            name = ""
        padded = (
            " " * (gap + most - cell_len(cell)) + cell for cell, most in zip(cells, widths, strict=True)
        )
        lines.append((set_cell_size(name, first) + "".join(padded)).rstrip())
    return "\n".join([lines[0], "-" * (first + rest), *lines[1:]])


def markdown_text(text: str) -> str:
    """Return text that Markdown shows as it is."""
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", " ".join(text.splitlines()))


def markdown_table(rows: Rows) -> str:
    """Return rows as a Markdown table. Its cells are Markdown."""
    rule = ["---", *["--:"] * (len(rows[0]) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:]))


def latex_table(rows: Rows, comments: Sequence[str] = ()) -> str:
    """Return rows as a `tabular` for the package booktabs. Its cells are plain text."""
    header, *body = (
        " & ".join([_latex_text(row[0]), *map(_latex_figures, row[1:])]) + r" \\" for row in rows
    )
    lines = [
        *(f"% {' '.join(comment.splitlines())}" for comment in (r"Needs \usepackage{booktabs}.", *comments)),
        rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}",
        *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _latex_text(text: str) -> str:
    return " ".join(text.splitlines()).translate(str.maketrans(_LATEX))


def _latex_figures(cell: str) -> str:
    return re.sub(r"(?<!\w)-(?=\d)", "$-$", _latex_text(cell).replace("{[}", "["))

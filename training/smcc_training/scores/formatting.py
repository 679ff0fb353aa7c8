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
    "±": r"$\pm$",
    # At the start of a row, these two would be read as arguments of the line break before it.
    "[": "{[}",
    "*": "{*}",
}


def format_mean(minutes: float) -> str:
    """Return mean minutes."""
    return f"{minutes:z,.1f}"


def format_run_time(seconds: float) -> str:
    """Return a run time in milliseconds."""
    digits = 1 if seconds < 0.09995 else 0
    return f"{1000 * seconds:,.{digits}f}"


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


def on_runs(policy: str, runs: int) -> str:
    """Return a sentence on what the intervals of a group of runs cover."""
    if runs == 1:
        return f"{policy} has one run, so its intervals cover only instances."
    return f"{policy} is the mean of {runs} runs; its intervals cover seeds and instances."


def terminal_table(rows: Rows, width: int = WIDTH) -> str:
    """Return rows in aligned columns. A name that would make them wider than `width` gets its own line."""
    _, *columns = zip(*rows, strict=True)
    column_widths = [max(map(cell_len, column)) for column in columns]
    has_room = len("best rule") + sum(column_widths) + 2 * len(columns) <= width
    gap = 2 if has_room else 1
    figures_width = sum(column_widths) + gap * len(columns)

    name_lengths = [cell_len(row[0]) for row in rows]
    room_for_names = max(width - figures_width, name_lengths[0])  # The header's title always fits.
    name_width = max(length for length in name_lengths if length <= room_for_names)

    lines = []
    for name, *cells in rows:
        if cell_len(name) > name_width:
            lines += chop_cells(name, width)
            name = ""
        line = set_cell_size(name, name_width)
        for cell, column_width in zip(cells, column_widths, strict=True):
            line += " " * (gap + column_width - cell_len(cell)) + cell
        lines.append(line.rstrip())
    lines.insert(1, "-" * (name_width + figures_width))
    return "\n".join(lines)


def markdown_text(text: str) -> str:
    """Return text that Markdown shows as it is."""
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", " ".join(text.splitlines()))


def markdown_table(rows: Rows) -> str:
    """Return rows as a Markdown table. Its cells are Markdown."""
    rule = ["---", *["--:"] * (len(rows[0]) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:]))


def latex_table(rows: Rows, comments: Sequence[str] = ()) -> str:
    """Return rows as a `tabular` for the package booktabs. Its cells are plain text."""
    header, *body = map(_latex_row, rows)
    comments = [r"Needs \usepackage{booktabs}.", *comments]
    alignment = "l" + "r" * (len(rows[0]) - 1)
    lines = [
        *(f"% {' '.join(comment.splitlines())}" for comment in comments),
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        header,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _latex_row(row: list[str]) -> str:
    name, *figures = row
    return " & ".join([_latex_text(name), *map(_latex_figures, figures)]) + r" \\"


def _latex_text(text: str) -> str:
    return " ".join(text.splitlines()).translate(str.maketrans(_LATEX))


def _latex_figures(cell: str) -> str:
    """Return a cell with proper minus signs."""
    return re.sub(r"(?<!\w)-(?=\d)", "$-$", _latex_text(cell).replace("{[}", "["))

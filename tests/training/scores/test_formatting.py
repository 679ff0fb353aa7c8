import math
import random

import pytest
from markdown_it import MarkdownIt
from rich.cells import cell_len

from smcc_training.scores.cuts import Cut
from smcc_training.scores.formatting import (
    format_cut,
    latex_table,
    markdown_table,
    markdown_text,
    terminal_table,
)


@pytest.mark.parametrize(
    ("cut", "text"),
    [
        (Cut(0.431, 0.4, 0.46), "43.1% less [40.0, 46.0]"),
        (Cut(0.008, -0.013, 0.031), "0.8% less [-1.3, 3.1]"),
        (Cut(0, 0, 0), "same"),
        (Cut(-0.0001, -0.0001, -0.0001), "0.0% less"),
        (Cut(-0.9, -1.2, -0.5), "90.0% more [50.0, 120.0]"),
        (Cut(-1.5, -2, -0.8), "150% more [80, 200]"),
        (Cut(-100.08, -114, -89), "10,008% more [8,900, 11,400]"),
        (Cut(0.9, 0.6, 1.2), "90.0% less [60.0, 100.0]"),
        (Cut(-0.5, -math.inf, math.inf), "50.0% more [-100.0, inf]"),
        (None, "-"),
    ],
)
def test_a_cut_says_in_words_which_way_it_goes(cut, text):
    assert format_cut(cut) == text


@pytest.mark.parametrize("seed", range(20))
def test_the_terminal_table_fits_80_columns_and_keeps_names_whole(seed):
    rng = random.Random(seed)
    names = ["".join(rng.choices("run/炉-1", k=rng.randint(1, 100))) for _ in range(3)]
    widest = ["waiting", "99.9% more [80.1, 120.3]", "13,400% more [10,100, 17,900]", "10,000"]
    text = terminal_table([["policy", *"bcde"], *([name, *widest] for name in names)])
    assert max(map(cell_len, text.splitlines())) <= 80
    assert all(name in text.replace("\n", "") for name in names)
    assert len({cell_len(line) for line in text.splitlines() if line.endswith(("10,000", "e"))}) == 1


def test_markdown_shows_any_name_as_it_is():
    name = r"runs/a_b_*|<i>`x`&amp;[1](2)~~s~~\."
    table = markdown_table([["policy", "x"], [markdown_text(name), "1"]])
    cells = [token.children for token in MarkdownIt("js-default").parse(table) if token.type == "inline"]
    assert [[(part.type, part.content) for part in cell] for cell in cells[2:]] == [
        [("text", name)],
        [("text", "1")],
    ]


def test_latex_escapes_names_and_sets_figures():
    rows = [
        ["policy", "cut %"],
        ["[a_b]-1 & 5% {x}\\#$~^<", "-4.0 [-5.0, 3.0]"],
        ["*", "140% more [90, 150]"],
    ]
    lines = latex_table(rows, ["two\nlines"]).splitlines()
    assert lines[1:3] == ["% two lines", r"\begin{tabular}{lr}"]
    assert lines[4] == r"policy & cut \% \\"
    assert lines[6:8] == [
        r"{[}a\_b]-1 \& 5\% \{x\}\textbackslash{}\#\$\textasciitilde{}\textasciicircum{}\textless{}"
        r" & $-$4.0 [$-$5.0, 3.0] \\",
        r"{*} & 140\% more [90, 150] \\",
    ]

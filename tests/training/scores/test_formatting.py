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
        (Cut(0.431, 0.4, 0.46), "43.1 [40.0, 46.0]"),
        (Cut(-0.0001, -0.0001, -0.0001), "0.0"),
        (Cut(-0.9, -1.2, -0.5), "-90.0 [-120.0, -50.0]"),
        (Cut(-1.5, -2, -0.8), "2.5 x [1.8, 3.0]"),
        (Cut(-100.08, -114, -89), "101 x [90, 115]"),
        (None, "-"),
    ],
)
def test_a_very_bad_cut_is_shown_as_a_multiple(cut, text):
    assert format_cut(cut) == text


@pytest.mark.parametrize("seed", range(20))
def test_the_terminal_table_fits_80_columns_and_keeps_names_whole(seed):
    rng = random.Random(seed)
    names = ["".join(rng.choices("run/炉-1", k=rng.randint(1, 100))) for _ in range(3)]
    widest = ["waiting", "320,000.0", "-99.9 [-120.3, -80.1]", "1,101 x [990, 1,215]", "10,000"]
    text = terminal_table([["policy", *"abcde"], *([name, *widest] for name in names)])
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
    rows = [["policy", "cut %"], ["[a_b]-1 & 5% {x}\\#$~^<", "-4.0 [-5.0, 3.0]"], ["*", "101 x [90, 115]"]]
    lines = latex_table(rows, ["two\nlines"]).splitlines()
    assert lines[1:3] == ["% two lines", r"\begin{tabular}{lr}"]
    assert lines[4] == r"policy & cut \% \\"
    assert lines[6:8] == [
        r"{[}a\_b]-1 \& 5\% \{x\}\textbackslash{}\#\$\textasciitilde{}\textasciicircum{}\textless{}"
        r" & $-$4.0 [$-$5.0, 3.0] \\",
        r"{*} & 101$\times$ [90, 115] \\",
    ]

"""The options and the printing that commands share."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

POLICIES = (
    "H11..H35, greedy, random, pretrained, pretrained-v1, search, cpsat, a run folder, a weights file, "
    "an SB3 .zip, or module:name. NAME@N takes the best of N episodes of a learned one."
)
FILES = "JSON instances, day plans (CSV, TSV, xlsx), Hong et al.'s *_pt.csv, or folders of them."

Seed = Annotated[int, Option(min=0, help="Seed of all random draws.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Per instance. Default: 2 for search, 10 for cpsat.")
]
Iterations = Annotated[
    int | None, Option(min=0, help="Repeatable: moves of search, in place of its time limit.")
]
TrustZip = Annotated[
    bool, Option("--trust-zip", help="Allow an SB3 .zip as a policy. Loading runs its code.")
]
DetourWeight = Annotated[
    float, Option(metavar="W", help="search and cpsat minimise waiting + W x detour. 1 is ladle time.")
]
VecNormalize = Annotated[
    Path | None,
    Option(metavar="FILE", help="SB3 .zip: its statistics, unless RL Zoo or CheckpointCallback wrote them."),
]
Order = Annotated[str | None, Option(metavar="NAME", help="SB3 .zip: its order, if the file does not say.")]
Network = Annotated[
    str | None, Option(metavar="MODULE:CLASS", help="Weights of your own network: the class to import.")
]
TrustNetwork = Annotated[
    bool, Option("--trust-network", help="Import the network that the weights name. That runs its code.")
]
Html = Annotated[bool, Option("--html", help="Also write a self-contained report page.")]
Address = Annotated[str | None, Option(help="Run on this Ray cluster.")]
Plant = Annotated[str | None, Option(metavar="NAME_OR_FILE", help="paper, baosteel, or a JSON or TOML file.")]
Transport = Annotated[float | None, Option(metavar="MINUTES", help="Hong files: any trip. Default: 5.")]
Setup = Annotated[float | None, Option(metavar="MINUTES", help="Hong files: between casts. Default: 30.")]
Encoding = Annotated[str | None, Option(help="Day plans: the code page, where it is unclear.")]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy", help="Day plans: how to read 03/04/2026.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="Workbooks: the sheet with the day plan.")]


def policy_options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Pick out the options that go to `get_policy`."""
    names = ("iterations", "detour_weight", "trust_zip", "vecnormalize", "order", "network", "trust_network")
    return {name: arguments[name] for name in names}


def reading_options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Pick out the options that go to `load_instance`."""
    names = ("plant", "transport", "setup", "encoding", "date_order", "sheet")
    return {name: arguments[name] for name in names}


def print_tables(*tables: list[list[str]]) -> None:
    """Print tables, within 80 columns or the terminal's width if they can be made to fit."""
    from smcc_training.evaluation.formatting import WIDTH, terminal_table

    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else WIDTH
    for rows in tables:
        print(terminal_table([[_printable(cell) for cell in row] for row in rows], width), end="\n\n")


def print_notes(notes: Iterable[str]) -> None:
    """Print sentences within 80 columns."""
    for note in notes:
        print(textwrap.fill(_printable(note), 80, subsequent_indent="  ", break_on_hyphens=False))


def _printable(text: str) -> str:
    """Escape what the output cannot encode, so that text is as wide as it will be printed."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)

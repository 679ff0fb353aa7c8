"""The options and the printing that commands share."""

import sys
from typing import Annotated, Any

from typer import Option

POLICIES = (
    "H11..H35, greedy, random, pretrained, search, cpsat, a run folder, or module:name. "
    "NAME@N takes the best of N episodes of a learned one."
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
Html = Annotated[bool, Option("--html", help="Also write a self-contained report page.")]
Address = Annotated[str | None, Option(help="Run on this Ray cluster.")]
Plant = Annotated[str | None, Option(metavar="NAME_OR_FILE", help="paper, baosteel, or a JSON or TOML file.")]
Transport = Annotated[float | None, Option(metavar="MINUTES", help="Hong files: any trip. Default: 5.")]
Setup = Annotated[float | None, Option(metavar="MINUTES", help="Hong files: between casts. Default: 30.")]
Encoding = Annotated[str | None, Option(help="Day plans: the code page, where it is unclear.")]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy", help="Day plans: how to read 03/04/2026.")]


def reading_options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Pick out the options that go to `load_instance`."""
    return {name: arguments[name] for name in ("plant", "transport", "setup", "encoding", "date_order")}


def print_tables(*tables: list[list[str]]) -> None:
    from rich.console import Console

    from smcc_training.evaluation.tables import terminal_table

    console = Console(width=None if sys.stdout.isatty() else 200)
    for rows in tables:
        console.print(terminal_table(rows))

"""The options and the printing that commands share."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from smcc_env.versions import LiveVersion

POLICIES = (
    "H11..H35, greedy, random, pretrained, pretrained-v1, search, cpsat, a run folder, a weights file, "
    "an SB3 .zip, or module:name. NAME@N takes the best of N episodes of a learned one. "
    "NAME+N leaves N minutes of slack before each casting."
)
FILES = "JSON instances, day plans (CSV, TSV, xlsx), Hong et al.'s *_pt.csv, or folders of them."
EXAMPLE_LIVE_ID = "SMCC-Live-v2"
"""For help texts. They cannot ask `smcc_env.versions`, because importing Numba would make them slow."""

Seed = Annotated[int, Option(min=0, help="Seed of all random draws.")]
Html = Annotated[bool, Option("--html", help="Also write a self-contained report page.")]
Address = Annotated[str | None, Option(help="Run on this Ray cluster.")]
Plant = Annotated[str | None, Option(metavar="NAME_OR_FILE", help="paper, baosteel, or a JSON or TOML file.")]


class Group(dict[str, Any]):
    """Options that go together. A command with such a parameter has them all, and gets them by name."""


class Solving(Group):
    """The time limit, and the options of `get_policy`."""

    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Per instance. Default: 2 for search, 10 for cpsat.")
    ] = None
    iterations: Annotated[
        int | None,
        Option(min=0, help="The moves of search, in place of a time limit. The result is repeatable."),
    ] = None
    detour_weight: Annotated[
        float, Option(metavar="W", help="search and cpsat minimise waiting + W x detour. 1 is ladle time.")
    ] = 0.0
    trust_zip: Annotated[
        bool, Option("--trust-zip", help="Allow an SB3 .zip as a policy. Loading runs its code.")
    ] = False
    vecnormalize: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="SB3 .zip: its statistics, unless RL Zoo or CheckpointCallback wrote them."
        ),
    ] = None
    order: Annotated[
        str | None, Option(metavar="NAME", help="The order of operations in which an SB3 .zip plays.")
    ] = None
    network: Annotated[
        str | None, Option(metavar="MODULE:CLASS", help="Weights of your own network: the class to import.")
    ] = None
    trust_network: Annotated[
        bool, Option("--trust-network", help="Import the network that the weights name. That runs its code.")
    ] = False


class Reading(Group):
    """The options of `load_instance`."""

    plant: Plant = None
    transport: Annotated[
        float | None, Option(metavar="MINUTES", help="Each trip, in the files of Hong et al. Default: 5.")
    ] = None
    setup: Annotated[
        float | None,
        Option(metavar="MINUTES", help="The gap between casts, in the files of Hong et al. Default: 30."),
    ] = None
    encoding: Annotated[
        str | None, Option(help="A day plan's code page, such as cp1251, if it is unclear.")
    ] = None
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy", help="Day plans: how to read 03/04/2026.")
    ] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="Workbooks: the sheet with the day plan.")] = (
        None
    )


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command as Typer needs it, with the options of each `Group` in that parameter's place.

    An option that the command declares itself is left out of its group.
    """
    declared = signature(command).parameters
    parameters = []
    groups: dict[str, type[Group]] = {}
    for name, parameter in declared.items():
        if parameter.annotation in Group.__subclasses__():
            groups[name] = parameter.annotation
        else:
            parameters.append(parameter)
    for group in groups.values():
        parameters += [parameter for parameter in _parameters_of(group) if parameter.name not in declared]

    def run(**values: object) -> None:
        for name, group in groups.items():
            options = [option for option in group.__annotations__ if option not in declared]
            values[name] = group({option: values.pop(option) for option in options})
        command(**values)

    # Typer reads all that it knows of a command from these.
    run.__name__ = command.__name__
    run.__doc__ = command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(run)["__signature__"] = Signature(parameters)
    return run


def _parameters_of(group: type[Group]) -> list[Parameter]:
    return [
        Parameter(option, Parameter.KEYWORD_ONLY, default=getattr(group, option), annotation=annotation)
        for option, annotation in group.__annotations__.items()
    ]


def print_tables(*tables: list[list[str]]) -> None:
    """Print tables, within 80 columns or the terminal's width if they can be made to fit."""
    from smcc_training.scores.formatting import WIDTH, terminal_table

    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else WIDTH
    for rows in tables:
        print(terminal_table([[_printable(cell) for cell in row] for row in rows], width), end="\n\n")


def print_caveat(version: "LiveVersion") -> None:
    """Point to the latest version of SMCC-Live, if the figures of this one can mislead."""
    from smcc_env.versions import RECOMMENDED

    if version.caveat:
        remedy = f"for a plant's costs, use --env {RECOMMENDED.id}"
        print(f"note: {version.caveat} in {version.id}; {remedy}", file=sys.stderr)


def print_notes(notes: Iterable[str]) -> None:
    """Print sentences within 80 columns."""
    for note in notes:
        print(textwrap.fill(_printable(note), 80, subsequent_indent="  ", break_on_hyphens=False))


def _printable(text: str) -> str:
    """Escape what the output cannot encode, so that text is as wide as it will be printed."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)

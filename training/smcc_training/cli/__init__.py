"""The `smcc` command: a thin layer over the packages' functions, which it imports only when needed."""

import io
import sys
import warnings
from typing import Annotated

import typer

from smcc_training.cli import (
    bench,
    convert,
    evaluate,
    generate,
    plan,
    simulate,
    solve,
    sweep,
    train,
    validate,
)
from smcc_training.cli.options import with_groups

app = typer.Typer(
    help="Schedule steelmaking and continuous casting, train dispatchers, and compare them.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"smcc-env {version('smcc-env')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


_COMMANDS = (
    solve.solve,
    plan.plan,
    evaluate.evaluate,
    simulate.simulate,
    train.train,
    sweep.sweep,
    generate.generate,
    convert.convert,
    validate.validate,
    bench.bench,
)
for command in _COMMANDS:
    app.command()(with_groups(command))


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    """Run the command. Bad input ends in its message and exit code 2."""
    for stream in (sys.stdout, sys.stderr):
        # Redirected output on Windows cannot encode a Chinese name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(prog_name="smcc")
    except OSError as error:
        print(f"{error.filename}: {error.strerror}" if error.filename else error, file=sys.stderr)
        sys.exit(2)
    except ValueError as error:
        from smcc_env import InputError

        if not isinstance(error, InputError):
            raise
        print(error, file=sys.stderr)
        sys.exit(2)

"""The `smcc` command: a thin layer over the packages' functions, which it imports only when needed."""

import sys

import typer

from smcc_training.cli import bench, convert, evaluate, generate, solve, sweep, train, validate

app = typer.Typer(
    help="Schedule steelmaking and continuous casting, train dispatchers, and compare them.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (
    solve.solve,
    evaluate.evaluate,
    train.train,
    sweep.sweep,
    generate.generate,
    convert.convert,
    validate.validate,
    bench.bench,
):
    app.command()(command)


def main() -> None:
    """Run the command. Bad input ends in its message and exit code 2."""
    try:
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

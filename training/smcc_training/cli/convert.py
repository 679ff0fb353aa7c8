"""`smcc convert`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from smcc_training.cli.options import Reading


def convert(
    file: Annotated[Path, Argument(help="A day plan, or Hong et al.'s *_pt.csv.")],
    out: Annotated[Path, Option(metavar="JSON", help="The instance to write.")],
    *,
    reading: Reading,
) -> None:
    """Turn a day plan or a public instance into a JSON instance."""
    from smcc_env import InputError, load_instance, save_instance

    if out.suffix.lower() != ".json":
        raise InputError(f"{out}: the instance to write must end in .json")
    instance = load_instance(file, **reading)
    save_instance(instance, out)
    print(f"{out}: {len(instance.charges)} charges in {len(instance.casts)} casts")
    if file.name.endswith("_pt.csv") and reading["plant"] is None:
        print("The casting plan is derived and due dates are ignored: totals differ from Hong et al.'s.")

"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TextColumn


@contextmanager
def progress_bar(title: str, total: int, visible: bool) -> Iterator[Callable[..., None]]:
    """Yield `show(done, note=None)`. Where there is no terminal, each note is printed as a line instead."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), TextColumn("{task.fields[note]}"))
    with Progress(*columns, console=console, disable=not (visible and console.is_terminal)) as bar:
        task = bar.add_task(title, total=total, note="")

        def show(done: int, note: str | None = None) -> None:
            bar.update(task, completed=done)
            if note is not None:
                bar.update(task, note=note)
                if visible and not console.is_terminal:
                    console.print(f"{done:,} of {total:,}: {note}", soft_wrap=True)

        yield show

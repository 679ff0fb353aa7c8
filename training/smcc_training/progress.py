"""A progress bar on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from rich.console import Console
from rich.progress import Progress, TextColumn


class ShowProgress(Protocol):
    """Moves the bar to `done`, and shows a note beside it."""

    def __call__(self, done: int, note: str | None = None) -> None: ...


@contextmanager
def progress_bar(title: str, total: int, visible: bool) -> Iterator[ShowProgress]:
    """Show a bar. Where there is no terminal, each note is printed as a line instead."""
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

"""Gantt charts of whole or partial schedules. Matplotlib is imported only when a picture is drawn."""

import os
from io import BytesIO
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from smcc_env.drawing.text import gantt_text
from smcc_env.errors import InputError
from smcc_env.files.atomic import write_atomically
from smcc_env.problem.schedule import Schedule

__all__ = ["gantt_image", "gantt_text", "save_gantt"]


def save_gantt(schedule: Schedule, path: str | os.PathLike[str], *, title: str | None = None) -> None:
    """Write a Gantt chart to a file.

    Args:
        schedule: A whole schedule, or that of an unfinished episode.
        path: The file. Its suffix, `.png` or `.svg`, chooses the format.
        title: The title. The default is the name of the instance.

    Raises:
        InputError: If the suffix is another.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg"):
        raise InputError(f"{path}: a chart's file name must end in .png or .svg")

    from smcc_env.drawing.figure import draw, size_for

    picture = BytesIO()
    canvas = draw(schedule, title, size_for(schedule))
    canvas.print_figure(picture, format=suffix.removeprefix("."), dpi=150)
    write_atomically(path, picture.getvalue())


def gantt_image(schedule: Schedule, *, title: str | None = None) -> NDArray[np.uint8]:
    """Draw a Gantt chart as pixels.

    Args:
        schedule: A whole schedule, or that of an unfinished episode.
        title: The title. The default is the name of the instance.

    Returns:
        RGB values of shape (720, 1280, 3).
    """
    from smcc_env.drawing.figure import draw

    canvas = draw(schedule, title, (12.8, 7.2))
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[:, :, :3].copy()

"""A report is one page that holds its data, its scripts and Plotly, and so works offline."""

import json
import os
from collections.abc import Mapping
from importlib.resources import files
from string import Template

from smcc_env.errors import InputError
from smcc_env.files.atomic import write_atomically
from smcc_training.report.data import Schedules, evaluation_data, schedules_data
from smcc_training.scores.evaluation_result import Evaluation

_SCRIPTS = ("common.js", "gantt.js", "schedules.js", "evaluation.js", "simulation.js")


def write_schedule_report(schedules: Schedules, path: str | os.PathLike[str]) -> None:
    """Write an HTML page that shows and compares schedules. It opens offline.

    Args:
        schedules: The schedules, by the name of the instance and then by the name of the policy.
        path: The file.

    Raises:
        InputError: If there is no schedule.
    """
    if not schedules:
        raise InputError(f"{path}: there is no schedule to report")
    write_atomically(path, page("Schedule report", {"instances": schedules_data(schedules)}))


def write_evaluation_report(
    evaluation: Evaluation, schedules: Schedules, path: str | os.PathLike[str]
) -> None:
    """Write an HTML page with an evaluation's tables and charts. It opens offline.

    Args:
        evaluation: What `evaluate` returned.
        schedules: Schedules to show below them, such as `evaluation.samples`. The mapping may be empty.
        path: The file.
    """
    data = {"evaluation": evaluation_data(evaluation), "instances": schedules_data(schedules)}
    write_atomically(path, page("Evaluation report", data))


def page(title: str, data: Mapping[str, object]) -> str:
    """Return a page that shows whichever views `data` has figures for."""
    from plotly.offline import get_plotlyjs

    return Template(_asset("page.html")).substitute(
        title=title,
        style=_asset("page.css"),
        # Without a "<", no name can end the script element.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
        plotly=get_plotlyjs(),
        script="\n".join(map(_asset, _SCRIPTS)),
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")

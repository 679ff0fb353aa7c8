"""The validation curves of `smcc train`, for any model of Stable-Baselines3."""

import json
import pickle
import sys
import warnings
from contextlib import suppress
from datetime import datetime
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any
from uuid import uuid4
from zipfile import BadZipFile, ZipFile

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import TensorBoardOutputFormat
from torch.utils.tensorboard import SummaryWriter

from smcc_agents.sb3.in_memory import from_model
from smcc_agents.sb3.loading import load_sb3
from smcc_env import InputError, Plant, Problem
from smcc_env.core.arguments import check_count
from smcc_env.files.atomic import check_folder, write_atomically
from smcc_env.primitives import setups_of
from smcc_training.environments import NAMES, get_environment
from smcc_training.learning.curves import Curves, add_final
from smcc_training.learning.final_score import describe_final, final_score
from smcc_training.learning.own_loop import Problems, named_problems
from smcc_training.learning.validation import Figures, Validation

BEST_ZIP = "best_model.zip"
TRAINING = "_smcc_training"
"""The attribute of a model, and so of its zips, that tells one training from another."""
CHANGED = (
    "the problems or conditions of training have changed, and ValidationCallback follows them. Its earlier "
    "points cannot be compared with the later ones, and it has measured the best model again"
)


def _training_in(folder: Path) -> str | None:
    """Return the training whose best model a folder holds. Reading this runs no code."""
    path = folder / BEST_ZIP
    if not path.exists():
        return None
    with suppress(BadZipFile, KeyError, ValueError), ZipFile(path) as zipped:
        return json.loads(zipped.read("data"))[TRAINING]
    return "unknown"


def _free_folder(wanted: Path, training: str | None) -> Path:
    """Return the first of `wanted`, `wanted_2` and so on that holds no best model of another training."""
    folder = wanted
    number = 1
    while _training_in(folder) not in (None, training):
        number += 1
        folder = wanted.with_name(f"{wanted.name}_{number}")
    return folder


class ValidationCallback(BaseCallback):
    """Validates a model of Stable-Baselines3 beside the rules while it learns, and keeps its best version.

    The curves join the model's own in TensorBoard. The best model is saved with its `VecNormalize`
    statistics, where `smcc evaluate` finds them. A model that goes on learning keeps its earlier best until
    it does better, and the best model of another training is never replaced. When learning ends, the best
    model is scored on fresh instances, and that final score is logged and printed.

    It validates under the conditions of each of the model's environments. If a curriculum changes those or
    the problems, it follows with a warning, and measures the best model again.

    Args:
        problems: The problems to validate on. The default is those that the model trains on.
        folder: The folder for the best model, and for the curves if the model has no `tensorboard_log`. The
            default is the folder of that log, or else `runs/<time>`.
        every: The steps between validations. There is another validation when learning ends.
        instances: The number of validation instances of each problem. The default is 5, or 10 in a live
            environment.
        plant: A plant to put `problems` on. Without `problems`, it validates on days of this plant.
        verbose: 1 prints a line for each validation.

    Attributes:
        figures: The figures of the last validation, by the names that they have in TensorBoard.
        best: The figures of the best validation, and its `step`. Once learning has ended, it also has the
            final score, under names such as `final/waiting`.

    Raises:
        InputError: If a count is below 1, or a problem is unknown.
    """

    _asked_folder: Path | None = None
    _chosen_folder: Path | None = None
    _training: str | None = None
    _last_model: BaseAlgorithm | None = None
    _shared_writer: SummaryWriter | None = None
    _curves: Curves[Any] | None = None

    def __init__(
        self,
        problems: Problems | None = None,
        folder: str | PathLike[str] | None = None,
        *,
        every: int = 10_000,
        instances: int | None = None,
        plant: Plant | str | PathLike[str] | None = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(verbose)
        self._every = check_count("every", every)
        self._instances = None if instances is None else check_count("instances", instances)
        self._problems: list[Problem] | None = None
        if problems is not None or plant is not None:
            self._problems = named_problems(problems or "day", plant)
        self.folder = None if folder is None else check_folder(folder)
        self.figures: Figures = {}
        self.best: Figures = {}

    @property
    def best_path(self) -> Path:
        """The zip of the best model so far."""
        if not self.best or self.folder is None:
            raise RuntimeError("there is no best model yet: pass the callback to learn() first")
        return self.folder / BEST_ZIP

    def _on_training_start(self) -> None:
        self._policy = from_model(self.model)
        self._policy.refuses_unseen = False  # A curriculum's next stage must not end the training.
        validation = self._present_validation()
        logs = (log.writer for log in self.logger.output_formats if isinstance(log, TensorBoardOutputFormat))
        self._shared_writer = next(logs, None)
        goes_on = self._note_training()
        self.folder = self._choose_folder(goes_on)
        self._writer = self._shared_writer or SummaryWriter(str(self.folder))
        if not goes_on:
            self._curves = None
        self._validate_by(validation)
        self._validated = self.model.num_timesteps

    def _on_step(self) -> bool:
        if self.num_timesteps // self._every > self._validated // self._every:
            self._validate()
        return True

    def _on_training_end(self) -> None:
        curves = self._validate()
        best = self._load_best("has no final score")
        if best is not None:
            self.best = {**self.best, **final_score(curves.validation, best, self.model.seed or 0)}
            add_final(self._writer, self.best, self.num_timesteps)
            print(describe_final(curves.validation.environment, self.best), file=sys.stderr)
        curves.close()
        if self._shared_writer is None:
            self._writer.close()

    def _present_validation(self) -> Validation[Any]:
        """Return a validation on what the model's environments pose now."""
        setups = setups_of(self.training_env)
        environment = get_environment(setups[0].stamp.get("env", NAMES[0]))
        tasks = []
        for setup in setups:
            for problem in self._problems or setup.sources:
                if not isinstance(problem, Problem):
                    raise InputError(
                        "the model trains on given instances; tell the callback what problems to use"
                    )
                tasks.append(environment.task_in(problem, setup))
        return Validation(environment, tasks, self._instances or environment.validation_instances)

    def _validate_by(self, validation: Validation[Any]) -> Curves[Any]:
        """Begin curves for a validation. The best model so far must defend its place in it."""
        if self._curves is not None:
            self._curves.close()
            if not self._curves.validation.is_like(validation):
                warnings.warn(CHANGED, stacklevel=1)
        self.best = {}
        best = self._load_best("will be replaced")
        if best is not None:
            self.best = {"step": best.model.num_timesteps, **validation.measure(best)}
        self._curves = Curves(Path(self._writer.get_logdir()), validation, self.best)
        return self._curves

    def _validate(self) -> Curves[Any]:
        curves = self._curves
        validation = self._present_validation()
        if curves is None or not curves.validation.is_like(validation):
            curves = self._validate_by(validation)
        self._validated = self.num_timesteps
        self.figures = curves.log(self._policy, self._writer, self.num_timesteps, self._keep)
        if self.verbose:
            print(f"{self.num_timesteps:,} steps: {validation.summarize(self.figures)}")
        return curves

    def _keep(self, figures: Figures) -> None:
        self.best = figures
        zipped = BytesIO()
        self.model.save(zipped)
        statistics = self.model.get_vec_normalize_env()
        if statistics is not None:
            # RL Zoo's layout.
            write_atomically(self.best_path.with_suffix("") / "vecnormalize.pkl", pickle.dumps(statistics))
        write_atomically(self.best_path, zipped.getvalue())

    def _load_best(self, consequence: str) -> Any:
        """Return the best model's dispatcher, if there is one. A refused zip must not end training."""
        if self.folder is None or not (self.folder / BEST_ZIP).exists():
            return None
        try:
            with warnings.catch_warnings(action="ignore"):
                best = load_sb3(self.folder / BEST_ZIP)
        except InputError as error:
            warnings.warn(f"the best model {consequence}, because it cannot be played: {error}", stacklevel=1)
            return None
        best.refuses_unseen = False
        return best

    def _note_training(self) -> bool:
        """Mark the model with its training, and return whether this callback has last seen that one."""
        begins_anew = self.model.num_timesteps == 0 and self._last_model is not self.model
        if begins_anew or not hasattr(self.model, TRAINING):
            setattr(self.model, TRAINING, uuid4().hex)
        goes_on = getattr(self.model, TRAINING) == self._training
        self._training = getattr(self.model, TRAINING)
        self._last_model = self.model
        return goes_on

    def _choose_folder(self, goes_on: bool) -> Path:
        """Return a folder that has no best model, or that of the present training."""
        if self.folder != self._chosen_folder:  # The user has set it.
            self._asked_folder = self.folder
        elif goes_on and self.folder:
            return self.folder
        if self._asked_folder:
            wanted = Path(self._asked_folder)
        elif self._shared_writer:
            wanted = Path(self._shared_writer.get_logdir())
        else:
            wanted = Path(f"runs/{datetime.now():%Y-%m-%d-%H%M%S}")

        folder = _free_folder(wanted, self._training)
        taken = f"{wanted}: holds another training's best model"
        if folder != wanted and self._asked_folder and self._chosen_folder is None:
            raise InputError(f"{taken}; give the callback another folder")
        if folder != wanted and (self._asked_folder or self._shared_writer):
            warnings.warn(f"{taken}, so this one's goes to {folder}", stacklevel=2)
        self._chosen_folder = folder
        return folder

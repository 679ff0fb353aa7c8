"""The validation curves of `smcc train`, for any model of Stable-Baselines3."""

import json
import pickle
import warnings
from contextlib import suppress
from datetime import datetime
from io import BytesIO
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any
from uuid import uuid4
from zipfile import BadZipFile, ZipFile

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import TensorBoardOutputFormat
from torch.utils.tensorboard import SummaryWriter

from smcc_agents.sb3.in_memory import from_model
from smcc_agents.sb3.loading import load_sb3
from smcc_env import InputError, Plant, Problem
from smcc_env.core.arguments import check_count
from smcc_env.files.atomic import check_folder, write_atomically
from smcc_env.primitives import setups_of
from smcc_training.environments import get_environment
from smcc_training.learning.curves import Curves, Problems, named_problems
from smcc_training.learning.validation import Figures, Validation

BEST_MODEL = "best_model"
TRAINING = "_smcc_training"
"""The attribute of a model, and so of its zips, that tells one training from another."""


def _training_in(folder: Path) -> str | None:
    """Return the training whose best model a folder holds. Reading this runs no code."""
    if not (path := folder / f"{BEST_MODEL}.zip").exists():
        return None
    with suppress(BadZipFile, KeyError, ValueError), ZipFile(path) as zipped:
        return json.loads(zipped.read("data"))[TRAINING]
    return "unknown"


class ValidationCallback(BaseCallback):
    """Validates a model of Stable-Baselines3 beside the rules while it learns, and keeps its best version.

    The curves join the model's own in TensorBoard. The best model is saved with its `VecNormalize`
    statistics, where `smcc evaluate` finds them. A model that goes on learning keeps its earlier best until
    it does better, and the best model of another training is never replaced.

    Args:
        problems: The problems to validate on. The default is those that the model trains on.
        folder: The folder for the best model, and for the curves if the model has no `tensorboard_log`. The
            default is the folder of that log, or else `runs/<time>`.
        every: The steps between validations. There is another validation when learning ends.
        instances: The number of validation instances of each problem.
        plant: A plant to put `problems` on. Without `problems`, it validates on days of this plant.
        verbose: 1 prints a line for each validation.

    Attributes:
        figures: The figures of the last validation, by the names that they have in TensorBoard.
        best: The figures of the best validation, and its `step`.

    Raises:
        InputError: If a count is below 1, or a problem is unknown.
    """

    def __init__(
        self,
        problems: Problems | None = None,
        folder: str | PathLike[str] | None = None,
        *,
        every: int = 10_000,
        instances: int = 5,
        plant: Plant | str | PathLike[str] | None = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(verbose)
        self._every, self._instances = check_count("every", every), check_count("instances", instances)
        self._problems = (
            None if problems is None and plant is None else named_problems(problems or "day", plant)
        )
        self.folder = None if folder is None else check_folder(folder)
        self._given = self._chosen = self._training = self._last_model = None  # type: Any
        self.figures: Figures = {}
        self.best: Figures = {}

    @property
    def best_path(self) -> Path:
        """The zip of the best model so far."""
        if not self.best or self.folder is None:
            raise RuntimeError("there is no best model yet: pass the callback to learn() first")
        return self.folder / f"{BEST_MODEL}.zip"

    def _on_training_start(self) -> None:
        self._policy = from_model(self.model)
        setups = setups_of(self.training_env)
        environment = get_environment(setups[0].stamp.get("env", "static"))
        problems = self._problems or [each for setup in setups for each in setup.sources]
        if not all(isinstance(each, Problem) for each in problems):
            raise InputError("the model trains on given instances; tell the callback what problems to use")
        tasks = [environment.task_in(problem, setups[0]) for problem in problems]
        self._validation = Validation(environment, tasks, self._instances)
        logs = (log.writer for log in self.logger.output_formats if isinstance(log, TensorBoardOutputFormat))
        self._shared: Any = next(logs, None)
        self.folder, self.best = self._choose_folder(), {}
        if (earlier := self.folder / f"{BEST_MODEL}.zip").exists():
            with warnings.catch_warnings(action="ignore"):
                best = load_sb3(earlier)
            self.best = {"step": best.model.num_timesteps, **self._validation.measure(best)}
        self._writer = self._shared or SummaryWriter(str(self.folder))
        self._curves = Curves(Path(self._writer.get_logdir()), self.best)
        self._validated = self.model.num_timesteps

    def _choose_folder(self) -> Path:
        """Return a folder that has no best model, or that of the training which now goes on."""
        model: Any = self.model
        first_use, known = self._training is None, getattr(model, TRAINING, None)
        if known is None or (model.num_timesteps == 0 and self._last_model is not model):
            setattr(model, TRAINING, known := uuid4().hex)
        same, self._training, self._last_model = known == self._training, known, model
        if self.folder != self._chosen:  # the user has set it
            self._given = self.folder
        elif same and self.folder:
            return self.folder
        usual = self._shared.get_logdir() if self._shared else f"runs/{datetime.now():%Y-%m-%d-%H%M%S}"
        wanted = folder = Path(self._given or usual)
        taken = f"{wanted}: holds another training's best model"
        for number in count(2):
            if _training_in(folder) in (None, known):
                break
            if first_use and self._given:
                raise InputError(f"{taken}; give the callback another folder")
            folder = wanted.with_name(f"{wanted.name}_{number}")
        if folder != wanted and (self._given or self._shared):
            warnings.warn(f"{taken}, so this one's goes to {folder}", stacklevel=2)
        self._chosen = folder
        return folder

    def _on_step(self) -> bool:
        if self.num_timesteps // self._every > self._validated // self._every:
            self._validate()
        return True

    def _on_training_end(self) -> None:
        self._validate()
        self._curves.close()
        if self._shared is None:
            self._writer.close()

    def _validate(self) -> None:
        self._validated = step = self.num_timesteps
        self.figures = self._curves.log(self._validation, self._policy, self._writer, step, self._keep)
        if self.verbose:
            print(f"{self.num_timesteps:,} steps: {self._validation.describe(self.figures)}")

    def _keep(self, figures: Figures) -> None:
        self.best = figures
        self.model.save(zipped := BytesIO())
        if (statistics := self.model.get_vec_normalize_env()) is not None:
            # RL Zoo's layout.
            write_atomically(self.best_path.with_suffix("") / "vecnormalize.pkl", pickle.dumps(statistics))
        write_atomically(self.best_path, zipped.getvalue())

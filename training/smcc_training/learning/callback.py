"""The validation curves of `smcc train`, for any model of Stable-Baselines3."""

import pickle
from datetime import datetime
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import TensorBoardOutputFormat
from torch.utils.tensorboard import SummaryWriter

from smcc_agents.zipped import from_model
from smcc_env import InputError, Plant, Problem
from smcc_env.arguments import check_count
from smcc_env.files.atomic import check_folder, write_atomically
from smcc_training.learning.curves import Curves, Problems, named_problems
from smcc_training.learning.validation import Figures, StaticValidation

BEST_MODEL = "best_model"


class ValidationCallback(BaseCallback):
    """Validates a model beside H13 and `greedy`, every so many steps and at the end, and keeps its best.

    The curves join the model's own in TensorBoard. The best model is `best_path`, with the statistics of
    `VecNormalize` where `smcc evaluate` finds them. `figures` are those of the last validation, and `best`
    those of the best.

    Args:
        problems: whose validation instances are used. Default: those that the model trains on.
        folder: for the best model, and for the curves of a model that has no `tensorboard_log`. Default: that
            log's folder, or `runs/<time>`.
        instances: how many of each problem.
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
        self.figures: Figures = {}
        self.best: Figures = {}

    @property
    def best_path(self) -> Path:
        """The zip of the best model so far."""
        if not self.best or self.folder is None:
            raise RuntimeError("there is no best model yet: pass the callback to learn() first")
        return self.folder / f"{BEST_MODEL}.zip"

    def _on_training_start(self) -> None:
        weight = from_model(self.model).env_arguments().get("detour_weight", 0.0)
        problems = self._problems or self._trained_on()
        self._validation = StaticValidation(from_model(self.model), problems, self._instances, weight)
        logs = (
            each.writer for each in self.logger.output_formats if isinstance(each, TensorBoardOutputFormat)
        )
        self._shared: Any = next(logs, None)
        if self.folder is None:
            self.folder = Path(
                self._shared.get_logdir() if self._shared else f"runs/{datetime.now():%Y-%m-%d-%H%M%S}"
            )
        if not self.best and (self.folder / f"{BEST_MODEL}.zip").exists():
            raise InputError(
                f"{self.folder}: holds another training's best model; give the callback another folder"
            )
        self._writer = self._shared or SummaryWriter(str(self.folder))
        self._curves = Curves(Path(self._writer.get_logdir()), self.best)
        self._validated = self.model.num_timesteps

    def _trained_on(self) -> list[Problem]:
        sources = [each for own in self.training_env.get_attr("sources") for each in own]
        if not all(isinstance(each, Problem) for each in sources):
            raise InputError(
                "the model trains on given instances; tell ValidationCallback what problems to use"
            )
        return sources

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
        self._validated = self.num_timesteps
        self.figures = self._curves.log(self._validation, self._writer, self.num_timesteps, self._keep)
        if self.verbose:
            print(f"{self.num_timesteps:,} steps: {self._validation.describe(self.figures)}")

    def _keep(self, figures: Figures) -> None:
        self.best = figures
        self.model.save(zipped := BytesIO())
        if (statistics := self.model.get_vec_normalize_env()) is not None:
            # RL Zoo's layout.
            write_atomically(self.best_path.with_suffix("") / "vecnormalize.pkl", pickle.dumps(statistics))
        write_atomically(self.best_path, zipped.getvalue())

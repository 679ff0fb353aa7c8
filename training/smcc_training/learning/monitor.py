"""What follows each stretch of training: validation, TensorBoard, checkpoints and progress."""

import time
from collections.abc import Callable, Mapping

from torch.utils.tensorboard import SummaryWriter

from smcc_agents.storage import BEST
from smcc_training.environments import get_environment
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.curves import Curves, add_final
from smcc_training.learning.final_score import score_run, validation_of
from smcc_training.learning.hparams import write_hparams
from smcc_training.learning.learner import Learner
from smcc_training.learning.runs import Run
from smcc_training.learning.validation import Figures
from smcc_training.progress import ShowProgress

OnCheckpoint = Callable[[int], None]


class Monitor:
    """Watches a learner from `step` on. Setting `stopping` makes the next report save and end the run."""

    def __init__(
        self,
        run: Run,
        config: TrainConfig,
        learner: Learner,
        step: int,
        show: ShowProgress,
        on_checkpoint: OnCheckpoint | None,
    ) -> None:
        self.step = step
        self.stopping = False
        self._run = run
        self._config = config
        self._learner = learner
        self._show = show
        self._on_checkpoint = on_checkpoint
        self._environment = get_environment(config.env)
        self._validation = validation_of(config)

        logs = run.folder / "tensorboard"
        write_hparams(config, logs / "agent")
        # What a killed run logged after its last checkpoint is purged.
        self._curves = Curves(logs, self._validation, self._best_so_far(), purge_step=step + 1)
        self._writer = SummaryWriter(str(logs / "agent"), purge_step=step + 1)
        self._clock = time.perf_counter()

    def report(self, step: int, metrics: Mapping[str, float]) -> bool:
        """Log an update, validate and save if that is due, and return whether to go on."""
        rate = (step - self.step) / (time.perf_counter() - self._clock)
        for tag, value in {**metrics, "time/steps_per_second": rate}.items():
            self._writer.add_scalar(tag, value, step)
        every = self._config.validate_every
        is_due = step // every > self.step // every
        self.step = step
        go_on = step < self._config.steps and not self.stopping
        if is_due or not go_on:
            self.validate_and_save()
        self._show(min(step, self._config.steps))
        self._clock = time.perf_counter()
        return go_on

    def validate_and_save(self) -> None:
        """Score the present weights, keep them if they are the best, and write a checkpoint."""
        policy = self._environment.learned(self._learner.scorer, self._config)

        def keep(notes: Figures) -> None:
            self._environment.save(policy, self._run.folder / BEST, notes)

        figures = self._curves.log(policy, self._writer, self.step, keep)
        # The last checkpoint marks a run as finished, so the final score comes first.
        if self.step >= self._config.steps:
            add_final(self._writer, score_run(self._run, self._config), self.step)
        self._run.save_checkpoint(self.step, self._learner.network, self._learner.optimizer)
        if self._on_checkpoint:
            self._on_checkpoint(self.step)
        self._show(min(self.step, self._config.steps), self._validation.summarize(figures))

    def close(self) -> None:
        """Write out TensorBoard's logs."""
        self._writer.close()
        self._curves.close()

    def _best_so_far(self) -> Figures:
        """Measure the kept weights again, because an earlier release may have done so on other days."""
        stored = self._run.best()
        if stored is None:
            return {}
        policy = self._environment.load(self._run.folder, self._config.network)
        best = {**stored, **self._validation.measure(policy)}
        self._environment.save(policy, self._run.folder / BEST, best)
        return best

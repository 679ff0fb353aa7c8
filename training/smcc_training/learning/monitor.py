"""What follows each stretch of training: validation, TensorBoard, checkpoints and progress."""

import time
from collections.abc import Callable, Mapping

from torch.utils.tensorboard import SummaryWriter

from smcc_agents.storage import BEST
from smcc_training.environments import get_environment
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.curves import Curves
from smcc_training.learning.hparams import write_hparams
from smcc_training.learning.learner import Learner
from smcc_training.learning.runs import Run
from smcc_training.learning.validation import Figures, Validation


class Monitor:
    """Watches a learner from `step` on. Setting `stopping` makes the next report save and end the run."""

    def __init__(
        self,
        run: Run,
        config: TrainConfig,
        learner: Learner,
        step: int,
        show: Callable[..., None],
        on_checkpoint: Callable[[int], None] | None,
    ) -> None:
        self.on_checkpoint, self.environment = on_checkpoint, get_environment(config.env)
        tasks = [self.environment.task(problem, config.environment()) for problem in config.named_problems()]
        self.validation = Validation(self.environment, tasks, config.validation_instances)
        self.run, self.config, self.learner, self.show = run, config, learner, show
        self.step, self.stopping, self.clock = step, False, time.perf_counter()
        if best := run.best():  # An earlier release may have measured them otherwise.
            best |= self.validation.measure(self.environment.load(run.folder, network=config.network))
        # What a killed run logged after its last checkpoint is purged.
        self.curves = Curves(run.folder / "tensorboard", best, purge_step=step + 1)
        write_hparams(config, self.curves.folder / "agent")
        self.writer = SummaryWriter(str(self.curves.folder / "agent"), purge_step=step + 1)

    def report(self, step: int, metrics: Mapping[str, float]) -> bool:
        """Log an update, validate and save if that is due, and return whether to go on."""
        rate, every = (step - self.step) / (time.perf_counter() - self.clock), self.config.validate_every
        for tag, value in {**metrics, "time/steps_per_second": rate}.items():
            self.writer.add_scalar(tag, value, step)
        due, self.step = step // every > self.step // every, step
        go_on = step < self.config.steps and not self.stopping
        if due or not go_on:
            self.validate_and_save()
        self.show(min(step, self.config.steps))
        self.clock = time.perf_counter()
        return go_on

    def validate_and_save(self) -> None:
        """Score the present weights, keep them if they are the best, and write a checkpoint."""
        policy = self.environment.learned(self.learner.scorer, self.config)

        def keep(notes: Figures) -> None:
            self.environment.save(policy, self.run.folder / BEST, notes)

        figures = self.curves.log(self.validation, policy, self.writer, self.step, keep)
        self.run.save_checkpoint(self.step, self.learner.network, self.learner.optimizer)
        if self.on_checkpoint:
            self.on_checkpoint(self.step)
        self.show(min(self.step, self.config.steps), self.validation.describe(figures))

    def close(self) -> None:
        """Write out TensorBoard's logs."""
        self.writer.close()
        self.curves.close()

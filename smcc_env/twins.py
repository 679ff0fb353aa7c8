"""What both `Twins` wrappers do: give each group one instance, and compare its rewards."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from smcc_env.core.arguments import check_count
from smcc_env.core.arrays import Array
from smcc_env.core.vector import BaseVectorEnv
from smcc_env.errors import InputError, brief
from smcc_env.live.batch import LiveBatch
from smcc_env.live.credit import DECISION, credits_of, decisions_of


class Monitor(Protocol):
    """Gymnasium's `RecordEpisodeStatistics`, or the `VecMonitor` of Stable-Baselines3."""

    episode_lengths: Array


class Groups:
    """The episodes of `envs` in groups of `size` neighbours. Equal seeds keep a group on equal instances."""

    _ledger: "_Ledger | None" = None

    def __init__(self, envs: BaseVectorEnv, size: int, credit: bool) -> None:
        self.size = check_count("size", size, least=2)
        self._count = envs.num_envs
        if self._count % size:
            next_multiple = (self._count // size + 1) * size
            raise InputError(
                f"size={size} does not divide {self._count} environments into groups; "
                f"make {next_multiple} of them, or choose another size"
            )
        self._envs = envs
        self._seeded = False
        batch = envs._batch  # noqa: SLF001
        if credit and not isinstance(batch, LiveBatch):
            raise InputError("credit is for the live environment; in SMCC-v0, leave it out")
        batch.together = self.size
        self._race = _Race(batch) if isinstance(batch, LiveBatch) else None
        if credit and isinstance(batch, LiveBatch):
            self._ledger = _Ledger(batch)

    def seeds(self, seeds: object) -> list[int | None]:
        """Return the seeds of a reset: for each episode, that of its group's first."""
        if seeds is None:
            seeds = [None] * self._count
        elif isinstance(seeds, int | np.integer):
            seeds = range(int(seeds), int(seeds) + self._count)
        if not isinstance(seeds, list | tuple | range | np.ndarray) or len(seeds) != self._count:
            raise InputError(f"seed must be a whole number, or {self._count} of them, not {brief(seeds)}")
        firsts = seeds[:: self.size]
        if not self._seeded:
            firsts = [int(self._envs.np_random.integers(2**62)) if seed is None else seed for seed in firsts]
        return [seed for seed in firsts for _ in range(self.size)]

    def check(self, name: str, values: object) -> None:
        """Refuse a reset option that differs between twins. The batch refuses one of the wrong length."""
        if isinstance(values, np.ndarray):
            values = values.tolist()
        if not isinstance(values, Sequence) or isinstance(values, str) or len(values) != self._count:
            return
        for index, value in enumerate(values):
            first = index - index % self.size
            if value != values[first]:
                raise InputError(
                    f"{name}: the twins {first} and {index} differ; repeat each item {self.size} times"
                )

    def begin(self, which: Array | bool = True) -> None:
        """Take note of a reset that has succeeded, with its `reset_mask`."""
        self._seeded = True
        begun = np.broadcast_to(which, self._count).astype(bool)
        if self._race:
            self._race.begin(begun)
        if self._ledger:
            self._ledger.begin(begun)

    def before_step(self, monitors: Sequence[Monitor]) -> None:
        """Note the decisions, and have wrappers that count every step leave out those of idle twins."""
        if self._ledger:
            self._ledger.note(self._envs._awaiting())  # noqa: SLF001
        for monitor in monitors:
            monitor.episode_lengths -= self._envs._idle()  # noqa: SLF001

    def relative(self, rewards: Array, ended: Array, done: Array) -> Array:
        """Return the rewards of a step, less those of the twins. `done` is `ended` or cut short."""
        if done.any() and (done != done[:: self.size].repeat(self.size)).any():
            raise InputError("twins no longer play one instance; copy episodes only within their group")
        if self._race:
            return self._race.gains(rewards, ended, done).astype(rewards.dtype)
        grouped = rewards.reshape(-1, self.size)
        return (grouped - grouped.mean(axis=1, keepdims=True)).ravel()

    def credits(self, ended: Array, done: Array) -> dict[int, Array]:
        """Return the credit of each step of the episodes that have `ended`, if that was asked for."""
        return self._ledger.settle(ended, done) if self._ledger and done.any() else {}


class _Ledger:
    """Keeps what each step of the live days under way was about, until their credit is known."""

    def __init__(self, batch: LiveBatch) -> None:
        self._batch = batch
        self._lengths = np.zeros(batch.count, np.int64)
        self._decisions = np.zeros((batch.count, 1), DECISION)

    def begin(self, which: Array) -> None:
        """Forget the steps wherever `which` is set."""
        self._lengths[which] = 0

    def note(self, resetting: Array) -> None:
        """Note the present decisions. Where a day is `resetting`, the step belongs to no episode."""
        if self._lengths.max() == self._decisions.shape[1]:
            self._decisions = np.tile(self._decisions, 2)
        self._decisions[np.arange(self._batch.count), self._lengths] = decisions_of(self._batch.days)
        self._lengths += ~resetting

    def settle(self, ended: Array, done: Array) -> dict[int, Array]:
        """Return the credits of the days that have `ended`, and forget all that are `done`."""
        credits: dict[int, Array] = {}
        for group in np.flatnonzero(ended).reshape(-1, self._batch.together).tolist():
            twins = [self._batch.finished(index).day for index in group]
            decisions = [self._decisions[index, : self._lengths[index]] for index in group]
            credits.update(zip(group, credits_of(twins, decisions), strict=True))
        self.begin(done)
        return credits


class _Race:
    """Compares live twins at equal times of the day, as runners are compared by their split times.

    A twin that holds a ladle takes an extra step, so after equally many steps two twins are at different
    times, and their rewards cannot be compared. But every charge first comes up at a time that no action
    changes. These times are the *marks*, and the end of the day is the last mark.

    A twin's *lead* over another is the difference of their returns at the last mark that both have passed.
    If A passed marks 1 and 2 with returns of -10 and -50, and B has only passed mark 1, with -30, then A
    leads by 20. A twin's reward is the change in its mean lead over its group, itself included. So its
    rewards add up to its return less the mean return of its group.
    """

    def __init__(self, batch: LiveBatch) -> None:
        size = batch.together
        firsts = np.arange(batch.count) // size * size
        self._batch = batch
        self._twins = firsts[:, None] + np.arange(size)  # (days, size): the days of each day's group
        self._returns = np.zeros(batch.count)  # the true rewards so far
        self._leads = np.zeros(batch.count)  # the mean lead after the last step
        self._marks = np.zeros(batch.count, np.int64)  # the last mark passed
        self._at_mark = np.zeros((batch.count, 1))  # (days, marks): the return on passing each mark

    def begin(self, which: Array) -> None:
        """Put days back at the start wherever `which` is set."""
        self._returns[which] = 0
        self._leads[which] = 0
        self._marks[which] = 0

    def gains(self, rewards: Array, ended: Array, done: Array) -> Array:
        """Take in the true rewards of a step, and return how much each day's mean lead has grown."""
        self._returns += rewards
        # Where a day is done, the batch may already have begun the next, whose marks do not count yet.
        self._pass(np.where(done, self._marks, self._batch.marks()))
        final_leads = self._returns[:, None] - self._returns[self._twins]
        leads = np.where(ended[:, None], final_leads, self._leads_at_shared_marks()).mean(axis=1)
        gains = leads - self._leads
        self._leads = leads
        self.begin(done)
        return gains

    def _pass(self, marks: Array) -> None:
        """Note the return of each day that has reached a new mark."""
        room = self._at_mark.shape[1]
        if marks.max() >= room:
            self._at_mark = np.pad(self._at_mark, ((0, 0), (0, marks.max() + room)))
        passed = marks > self._marks
        self._at_mark[passed, marks[passed]] = self._returns[passed]
        self._marks = marks

    def _leads_at_shared_marks(self) -> Array:
        """Return (days, size): each day's lead over each of its twins."""
        days = np.arange(len(self._marks))[:, None]
        shared = np.minimum(self._marks[days], self._marks[self._twins])
        return self._at_mark[days, shared] - self._at_mark[self._twins, shared]

"""What both `Twins` wrappers do: give each group one instance, and compare its rewards."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from smcc_env.core.arguments import check_count
from smcc_env.core.arrays import Array
from smcc_env.core.vector import BaseVectorEnv
from smcc_env.errors import InputError, brief
from smcc_env.live.batch import LiveBatch


class Groups:
    """The episodes of `envs` in groups of `size` neighbours. Equal seeds keep a group on equal instances."""

    def __init__(self, envs: BaseVectorEnv, size: int) -> None:
        self.size, self._count = check_count("size", size, least=2), envs.num_envs
        if self._count % size:
            raise InputError(
                f"size={size} does not divide {self._count} environments into groups; "
                f"make {self._count + -self._count % size} of them, or choose another size"
            )
        batch = envs._batch  # noqa: SLF001
        self._race = _Race(batch, size) if isinstance(batch, LiveBatch) else None
        self._seeded, self._envs = False, envs

    def seeds(self, seeds: Any) -> list[Any]:
        """Return the seeds of a reset: for each episode, that of its group's first."""
        if seeds is None or isinstance(seeds, int | np.integer):
            seeds = [None if seeds is None else int(seeds) + index for index in range(self._count)]
        if not isinstance(seeds, list | tuple | range | np.ndarray) or len(seeds) != self._count:
            raise InputError(f"seed must be a whole number, or {self._count} of them, not {brief(seeds)}")
        firsts = seeds[:: self.size]
        if not self._seeded:
            firsts = [int(self._envs.np_random.integers(2**62)) if seed is None else seed for seed in firsts]
        return [seed for seed in firsts for _ in range(self.size)]

    def check(self, name: str, values: Any) -> None:
        """Refuse a reset option that differs between twins. The batch refuses one of the wrong length."""
        if isinstance(values, np.ndarray):
            values = values.tolist()
        if isinstance(values, Sequence) and not isinstance(values, str) and len(values) == self._count:
            for index, value in enumerate(values):
                if value != values[first := index - index % self.size]:
                    raise InputError(
                        f"{name}: the twins {first} and {index} differ; repeat each item {self.size} times"
                    )

    def begin(self, which: Any = True) -> None:
        """Take note of a reset that has succeeded, with its `reset_mask`."""
        self._seeded = True
        if self._race:
            self._race.begin(np.broadcast_to(which, self._count).astype(bool))

    def relative(self, rewards: Array, ended: Array, done: Array) -> Array:
        """Return the rewards of a step, less those of the twins."""
        if done.any() and (done != done[:: self.size].repeat(self.size)).any():
            raise InputError("twins no longer play one instance; copy episodes only within their group")
        if self._race:
            return self._race.gains(rewards, ended, done).astype(rewards.dtype)
        grouped = rewards.reshape(-1, self.size)
        return (grouped - grouped.mean(axis=1, keepdims=True)).ravel()


class _Race:
    """Compares live days, which fall out of step, at *marks*: the moments that all twins stop at.

    Two twins are compared at the last mark that both have passed. A reward is the change in the mean lead.
    """

    def __init__(self, batch: LiveBatch, size: int) -> None:
        batch.together = size
        self._batch, self._own = batch, np.arange(batch.count)[:, None]
        self._twins = self._own // size * size + np.arange(size)
        self._returns, self._leads = np.zeros(batch.count), np.zeros(batch.count)
        self._marks, self._at_mark = np.zeros(batch.count, np.int64), np.zeros((batch.count, 1))

    def begin(self, which: Array) -> None:
        self._returns[which] = self._leads[which] = self._marks[which] = 0

    def gains(self, rewards: Array, ended: Array, done: Array) -> Array:
        self._returns += rewards
        marks = np.where(done, self._marks, self._batch.marks())  # the batch may have begun the next day
        if marks.max() >= (room := self._at_mark.shape[1]):
            self._at_mark = np.pad(self._at_mark, ((0, 0), (0, marks.max() + room)))
        passed, self._marks = marks > self._marks, marks
        self._at_mark[passed, marks[passed]] = self._returns[passed]
        shared = np.minimum(marks[:, None], marks[self._twins])
        leads = self._at_mark[self._own, shared] - self._at_mark[self._twins, shared]
        leads = np.where(ended[:, None], self._returns[:, None] - self._returns[self._twins], leads).mean(1)
        gains, self._leads = leads - self._leads, leads
        self.begin(done)
        return gains

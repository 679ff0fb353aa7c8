"""The batched `SMCC-Live-v0` behind `gymnasium.make_vec`: one compiled call steps all days."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from smcc_env.errors import InputError
from smcc_env.live.batch import LiveBatch, LiveState
from smcc_env.live.env import SMCCLiveEnv
from smcc_env.native_vector import NativeVectorEnv
from smcc_env.simulator.arrays import Array


class SMCCLiveVectorEnv(NativeVectorEnv):
    """`num_envs` days at once. Reset with seed s, episode i is that of `SMCCLiveEnv` with seed s + i.

    It takes `SMCCLiveEnv`'s arguments, any of Gymnasium's three `autoreset_mode`s, and `max_episode_steps`.
    Where a method is given a seed as `future`, episode i draws what is to come anew from that seed + i.
    """

    _batch: LiveBatch

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        strict: bool = False,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        batch = LiveBatch(num_envs, **arguments)
        super().__init__(batch, autoreset_mode, max_episode_steps, strict, render_mode)

    def copy_episodes(self, sources: Any, *, future: int | None = None) -> Array:
        """Make episode i a copy of episode `sources[i]`, and return the observations."""
        sources = self._checked_sources(sources)
        saved = {source: self._batch.get_state(source) for source in set(sources.tolist())}
        self._batch.set_states(
            {index: saved[source] for index, source in enumerate(sources.tolist())}, future
        )
        self._steps = self._steps[sources]
        self._await_reset(self._awaiting()[sources])
        return self._batch.show()[0]

    def get_state(self) -> tuple[LiveState, ...]:
        """Return the state of each episode."""
        return self.call("get_state")

    def set_state(self, state: LiveState | Sequence[LiveState | None], *, future: int | None = None) -> Array:
        """Put one state in all episodes, or one in each (`None` changes nothing). Return the observations."""
        self._check_begun()
        given = {index: own for index, own in enumerate(self._one_each("state", state)) if own is not None}
        self._batch.set_states(given, future)
        awaiting = self._awaiting()
        awaiting[list(given)] = self._batch.over()[list(given)]
        self._await_reset(awaiting)
        return self._batch.show()[0]

    def attribute_of(self, index: int, name: str) -> Any:
        match name:
            case "decision" | "now" | "plan":
                return getattr(self._batch, name)(index)
            case "time_unit":
                return SMCCLiveEnv.time_unit
            case "get_state":
                return partial(self._batch.get_state, index)
            case "set_state":
                return partial(self._set_one, index)
        return super().attribute_of(index, name)

    def _set_one(self, index: int, state: LiveState, *, future: int | None = None) -> Array:
        return self.set_state([state if i == index else None for i in range(self.num_envs)], future=future)[
            index
        ]

    def _checked_sources(self, sources: Any) -> Array:
        self._check_begun()
        sources, count = np.asarray(sources), self.num_envs
        if (
            sources.shape != (count,)
            or sources.dtype.kind not in "iu"
            or not np.isin(sources, range(count)).all()
        ):
            raise InputError(f"expected {count} whole sources, each one of 0 to {count - 1}")
        return sources

    def _check_begun(self) -> None:
        if not self._seeds:
            raise ResetNeeded("there are no episodes yet: call reset()")

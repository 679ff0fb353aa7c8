"""The batched environment behind `gymnasium.make_vec`: one compiled call steps all episodes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from smcc_env import states
from smcc_env.batch import Batch
from smcc_env.env import row_of
from smcc_env.errors import InputError
from smcc_env.native_vector import NativeVectorEnv
from smcc_env.states import State


class SMCCVectorEnv(NativeVectorEnv):
    """`num_envs` episodes at once. Reset with seed s, episode i is that of `SMCCEnv` with seed s + i.

    It takes `SMCCEnv`'s arguments, any of Gymnasium's three `autoreset_mode`s, `max_episode_steps`, and a
    number of `threads`.
    """

    _batch: Batch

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
        super().__init__(Batch(num_envs, **arguments), autoreset_mode, max_episode_steps, strict, render_mode)

    def copy_episodes(self, sources: Any) -> Any:
        """Make episode i a copy of episode `sources[i]`, and return the observations."""
        self._check_begun()
        sources, count = np.asarray(sources), self.num_envs
        if sources.shape != (count,) or sources.dtype.kind not in "iu":
            raise InputError(f"expected {count} whole sources, not {sources.dtype} {sources.shape}")
        if not ((sources >= 0) & (sources < count)).all():
            raise InputError(f"every source must be one of 0 to {count - 1}")
        states.copy_episodes(self._batch, sources)
        self._steps = self._steps[sources]
        self._await_reset(self._awaiting()[sources])
        return self._batch.show()[0]

    def get_state(self) -> tuple[State, ...]:
        """Return the state of each episode."""
        return self.call("get_state")

    def set_state(self, state: State | Sequence[State | None]) -> Any:
        """Put one state in all episodes, or one in each (`None` changes nothing). Return the observations."""
        self._check_begun()
        given = {index: own for index, own in enumerate(self._one_each("state", state)) if own is not None}
        for own in given.values():
            states.check(self._batch, own)
        for index, own in given.items():
            states.restore(self._batch, index, own)
        awaiting = self._awaiting()
        awaiting[list(given)] = self._batch.over()[list(given)]
        self._await_reset(awaiting)
        return self._batch.show()[0]

    def attribute_of(self, index: int, name: str) -> Any:
        match name:
            case "time_unit" | "decisions":
                return getattr(self._batch, name)(index)
            case "sources":
                return tuple(self._batch.sources)
            case "decision":
                return self._batch.decisions(index)[0]
            case "get_state":
                return partial(states.save, self._batch, index)
            case "set_state":
                return partial(self._set_one, index)
        return super().attribute_of(index, name)

    def _set_one(self, index: int, state: State) -> Any:
        return row_of(self.set_state([state if i == index else None for i in range(self.num_envs)]), index)

    def _check_begun(self) -> None:
        if not self._seeds:
            raise ResetNeeded("there are no episodes yet: call reset()")

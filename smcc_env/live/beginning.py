"""Putting plans, scenarios and what has happened so far into a batch of days, and beginning those."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smcc_env.core.arrays import Array, overwrite, view
from smcc_env.core.compiling import call
from smcc_env.live.encoding import Script, encode_so_far
from smcc_env.live.planner import Origin
from smcc_env.live.simulator import episodes, resuming
from smcc_env.live.simulator.arrays import Day, Size, allocate, size_of
from smcc_env.live.so_far import SoFar
from smcc_env.static.batch import Batch
from smcc_env.units import seconds


def with_room(days: Day, needed: Size) -> Day:
    """Return a batch of days itself if it is large enough, and else a larger copy."""
    held = size_of(days)
    size = Size(*map(max, held, needed))
    if size == held:
        return days
    larger = allocate(size, len(days.head))
    overwrite(larger, days)
    return larger


@dataclass
class Beginning:
    """The work of one restart. It replaces `days` by a larger copy where it needs more room."""

    days: Day
    delays: Array  # (days,) DELAYS
    streams: Array  # (days, 1): what the scenarios are drawn from

    def load_plans(self, which: Array, plans: Batch) -> None:
        """Take the plans over wherever `which` is set, and make room for the breakdowns that may be drawn."""
        size = plans.size
        needed = Size(size.operations, size.charges, size.width, size.types, size.devices, size.windows)
        self.days = with_room(self.days, needed)
        breakdowns = call(episodes.load_all, self.days, plans.sims, which, self.delays)
        self.days = with_room(self.days, Size(breakdowns=breakdowns))

    def begin(self, which: Array, origins: Mapping[int, Origin], scripts: Mapping[int, Script]) -> None:
        """Give these days their scripts or drawn scenarios, and run them to their first decision."""
        mornings = {index: origin.so_far for index, origin in origins.items() if origin.so_far}
        drawn = which.copy()
        for index, script in scripts.items():
            if script.is_whole:
                self._load_script(index, script)
            else:
                self._draw_around(index, script.breakdowns, mornings.get(index))
            drawn[index] = False

        from_the_start = which.copy()
        from_the_start[list(mornings)] = False
        call(episodes.begin_all, self.days, from_the_start, drawn, self.delays, self.streams)
        for index, so_far in mornings.items():
            past = encode_so_far(so_far, origins[index].instance())
            call(resuming.resume, view(self.days, index), past, seconds(so_far.now))

    def _load_script(self, index: int, script: Script) -> None:
        self.days.ops["overrun"][index, : len(script.overruns)] = script.overruns
        self._load_breakdowns(index, script.breakdowns)

    def _load_breakdowns(self, index: int, breakdowns: Array) -> None:
        self.days = with_room(self.days, Size(breakdowns=len(breakdowns)))
        self.days.breakdowns[index, : len(breakdowns)] = breakdowns
        self.days.head["breakdowns"][index] = len(breakdowns)

    def _draw_around(self, index: int, known: Array, so_far: SoFar | None) -> None:
        """Draw a day's scenario, and add the known breakdowns. Up to `now` there have been no others."""
        count = len(self.delays)
        only_this = np.arange(count) == index
        call(episodes.begin_all, self.days, np.zeros(count, bool), only_this, self.delays, self.streams)
        drawn = self.days.breakdowns[index, : self.days.head["breakdowns"][index, 0]]
        if so_far:
            drawn = drawn[drawn["start"] > seconds(so_far.now)]
        breakdowns = np.concatenate([known, drawn])
        self._load_breakdowns(index, breakdowns[breakdowns["start"].argsort(kind="stable")])

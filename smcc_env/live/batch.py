"""The simulators behind `SMCC-Live`: a batch of days."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from frozendict import frozendict
from gymnasium.error import ResetNeeded

from smcc_env import upgrades
from smcc_env.core.arguments import check_seed
from smcc_env.core.arrays import FINISHED, NONE, OVER, Array, duplicate, overwrite, view
from smcc_env.core.batch import BaseBatch, Decision, InstanceArgument, ProblemArgument, Setup, Step
from smcc_env.core.compiling import call
from smcc_env.core.streams import new_stream
from smcc_env.errors import InputError
from smcc_env.live.beginning import Beginning, with_room
from smcc_env.live.choosing import default_version
from smcc_env.live.conditions import Conditions, get_conditions
from smcc_env.live.encoding import (
    decode_outcome,
    decode_plan,
    encode_delays,
    encode_terms,
)
from smcc_env.live.outcome import Outcome, Totals
from smcc_env.live.planner import Origin, PlanLike, Planner, ResetOptions, ScenarioLike
from smcc_env.live.simulator import episodes
from smcc_env.live.simulator.arrays import CONDITIONS, Day, Size, allocate, size_of
from smcc_env.live.simulator.lookahead import allocate_outlook
from smcc_env.live.simulator.observation import ELIGIBLE, HOLD, PLANNED, UNIT
from smcc_env.live.so_far import Moment, SoFarLike
from smcc_env.live.state import LiveState
from smcc_env.live.terms import Delays, Terms, get_delays
from smcc_env.problem.generator import PlantLike, Problem
from smcc_env.problem.instance import Instance
from smcc_env.problem.schedule import Schedule
from smcc_env.static.simulator.encoding import labels
from smcc_env.static.sources import InstanceLike
from smcc_env.units import seconds
from smcc_env.versions import V0, version_numbered

_SCENARIOS = 0x5CE7A210_5CE7A210
_FUTURES = 0xF0701E50_F0701E50
"""Mixed into a seed, so that instances, scenarios and new futures have streams of their own."""
ENDLESS = (
    "the day cannot end soon: a ladle is still held after the plan's end plus its length (at least a day) "
    "plus a week, which is the limit; shorten the overruns, the breakdowns or the restart"
)


class LiveBatch(BaseBatch):
    """`count` days, with `actions` = devices + 1. The other arguments are the environment's."""

    totals = (*Totals._fields, "lateness")
    options = ResetOptions._fields
    loops = episodes
    _delays_were_set = False
    """Whether days may still run under former delays, so that each new day must be given the present ones."""
    _slack: Array | None = None

    def __init__(
        self,
        count: int,
        problem: Problem | str | Sequence[Problem | str] | None = None,
        instance: InstanceLike | Sequence[InstanceLike] | None = None,
        plant: PlantLike | None = None,
        plan: PlanLike | None = None,
        delays: Delays | str = "normal",
        scenario: ScenarioLike | None = None,
        terms: Terms | None = None,
        lookahead: bool = False,
        detour_weight: float = 1.0,
        max_devices: int = 1,
        version: int | None = None,
        so_far: SoFarLike | None = None,
        now: Moment | None = None,
    ) -> None:
        self.count = count
        self.lookahead = bool(lookahead)
        self.version = default_version() if version is None else version_numbered(version)
        self.columns = self.version.columns(self.lookahead)
        self.conditions = get_conditions(self.version, delays, terms, detour_weight)
        self.planner = Planner(count, problem, instance, plant, plan, scenario, max_devices, so_far, now)
        width = self.planner.batch.width
        self.actions = width + 1
        self.arguments = self._arguments(width)

        self._terms = encode_terms(self.conditions)
        self.delays = np.repeat(encode_delays(self.conditions.delays)[None], count, axis=0)
        self.days = allocate(Size(width=width), count)
        self.days.head["asked"] = NONE
        self.days.terms[:] = self._terms
        self.outlook = allocate_outlook(size_of(self.days))
        self._streams = np.zeros((count, 1), np.uint64)
        self._origins: dict[int, Origin] = {}
        self._finished: dict[int, LiveState] = {}

    def _arguments(self, width: int) -> Mapping[str, object]:
        arguments = {
            "lookahead": self.lookahead,
            "detour_weight": self.conditions.detour_weight,
            "max_devices": width,
            "terms": self.conditions.terms,
        }
        if self.version is not V0:  # The first version was released without this argument.
            arguments["version"] = self.version.number
        return frozendict(arguments)

    @property
    def arrays(self) -> Day:
        return self.days

    def vary(
        self, days: slice, conditions: Conditions, unannounced: Delays | None = None, slack: float = 0
    ) -> None:
        """For training: give some simulators their own conditions. Begin new days there before the next step.

        `unannounced` delays are drawn in place of those that the observation shows. With `slack`, a plan has
        all steps so many minutes earlier.
        """
        self.delays[days] = encode_delays(unannounced or conditions.delays)
        self.days.terms[days] = encode_terms(conditions)
        if self._slack is None:
            self._slack = np.zeros(self.count, np.int64)
        self._slack[days] = seconds(slack)

    def setup(self) -> Setup:
        terms = self.conditions.terms.model_dump()
        stamp = {"env": self.version.stored_name, **self.arguments, "terms": terms}
        return Setup(stamp, self.planner.batch.sources, self.conditions, self.planner.solver())

    def set_problem(
        self, problem: ProblemArgument, instance: InstanceArgument, plant: PlantLike | None
    ) -> None:
        self.planner.set_problem(problem, instance, plant)

    def set_delays(self, delays: Delays | str) -> None:
        """Give the next days other delays. Each simulator keeps those of its present day until then."""
        self.conditions = replace(self.conditions, delays=get_delays(delays))
        self._terms = encode_terms(self.conditions)
        self._delays_were_set = True
        self._renew_delays(np.array([index not in self._origins for index in range(self.count)]))

    def _renew_delays(self, which: Array) -> None:
        self.delays[which] = encode_delays(self.conditions.delays)
        self.days.terms[which] = self._terms

    def reset(self, which: Array, seeds: Mapping[int, int], options: Mapping[int, Mapping[str, Any]]) -> None:
        for index, seed in seeds.items():
            self._streams[index] = _stream(seed, _SCENARIOS)
            self.planner.batch.seed(index, seed)
        self.restart(which, {index: ResetOptions(**values) for index, values in options.items()})
        self._finished = {index: state for index, state in self._finished.items() if not which[index]}

    def restart(self, which: Array, options: Mapping[int, ResetOptions] = frozendict()) -> None:
        """Begin an episode wherever `which` is set. After an error, all are as they were."""
        origins, scripts = self.planner.plan(which, options)
        if self._delays_were_set:
            self._renew_delays(which)
        if self._slack is not None:
            planned = self.planner.batch.sims.ops
            planned["start"] -= (self._slack * which)[:, None] * (planned["type"] != NONE)
        beginning = Beginning(self.days, self.delays[:, 0], self._streams)
        beginning.load_plans(which, self.planner.batch)
        beginning.begin(which, origins, scripts)
        self._hold(beginning.days)
        self._origins |= origins

    def step(self, actions: Array) -> Step:
        step = super().step(actions)
        if self.together == 1 or not step.outcomes & (FINISHED | OVER):
            return step
        return self._ending_together(step)

    def _step_all(self, actions: Array, results: tuple[Array, ...]) -> int:
        """The look-ahead is added at once, while each day is still in the processor's cache."""
        if self.lookahead:
            return call(episodes.step_all_and_look, self.days, self.outlook, actions, results)
        return super()._step_all(actions, results)

    def _ending_together(self, step: Step) -> Step:
        """Keep a day that is over from ending, until all days of its group are over."""
        over = self.over()
        self.refresh(step.observations, step.masks, over)
        all_over = over.reshape(-1, self.together).all(axis=1)
        one_just_ended = step.ended.reshape(-1, self.together).any(axis=1)
        ended = (all_over & one_just_ended).repeat(self.together)
        outcomes = step.outcomes | FINISHED if ended.any() else step.outcomes & ~FINISHED
        return step._replace(ended=ended, outcomes=outcomes)

    def idle(self) -> Array:
        over = self.over().reshape(-1, self.together)
        return (over & ~over.all(axis=1, keepdims=True)).ravel()

    def refresh(self, rows: Array, masks: Array, which: Array) -> None:
        super().refresh(rows, masks, which)
        if self.lookahead:
            call(episodes.look_ahead_all, self.days, self.outlook, rows, which)
        if self.together > 1:
            self._show_only_hold(rows, masks, which & self._decided())

    def _decided(self) -> Array:
        """Return which days have no decision left."""
        return self.days.head["asked"][:, 0] == NONE

    def _show_only_hold(self, rows: Array, masks: Array, which: Array) -> None:
        """Give twins with no decision left one legal action, because a network may fail if there is none."""
        hold_rows = rows[:, -len(self.columns) :]
        for column in (ELIGIBLE, HOLD, PLANNED):
            hold_rows[which, column] = 1
        if self.version.shows_conditions:
            hold_rows[which, -CONDITIONS:] = self.days.terms["shown"][which, 0]
        masks[which, :-1] = False

    def complete(self, rows: Array, which: Array | None = None) -> Array:
        return rows

    def complete_single(self, rows: Array) -> Array:
        call(episodes.look_ahead_all, self.days, self.outlook, rows, self._all)
        return rows

    def masks(self) -> Array:
        masks = np.empty((self.count, self.actions), bool)
        call(episodes.mask_all, self.days, masks)
        if self.together > 1:
            masks[self._decided(), :-1] = False
        return masks

    def over(self) -> Array:
        return (self.days.head["asked"][:, 0] == NONE) & ~self.days.head["undecided"][:, 0]

    def marks(self) -> Array:
        """Return how many charges after the first have come up, plus 1 where the day is over.

        Each comes up in a step of its own, at a time that no action changes.
        """
        return self.days.head["called"][:, 0] - 1 + self.over()

    def figures(self) -> Array:
        """Return the `totals` so far, as (totals, count)."""
        return _figures(self.days)

    def keep_finished(self, which: Array) -> Array:
        self._finished |= {index: self.get_state(index) for index in np.flatnonzero(which).tolist()}
        return self.figures()

    def get_state(self, index: int) -> LiveState:
        return LiveState(duplicate(view(self.days, index)), self._origin(index))

    def set_states(self, states: Mapping[int, LiveState], future: int | None) -> None:
        streams = {} if future is None else {index: _stream(future, _FUTURES, index) for index in states}
        for state in states.values():
            self._check(state)
        for index, state in states.items():
            self._hold(with_room(self.days, size_of(state.day)))
            terms = self.days.terms[index].copy()  # A state goes on under the delays of the day it replaces.
            overwrite(view(self.days, index), state.day)
            self.days.terms[index] = terms
            self._origins[index] = state.origin
            self._finished.pop(index, None)
            if state.day.head["asked"][0] == NONE:
                self._finished[index] = state
        for index, stream in streams.items():
            delays = self.delays[index]
            breakdowns = call(episodes.room_for_future, view(self.days, index), delays)
            self._hold(with_room(self.days, Size(breakdowns=breakdowns)))
            call(episodes.redraw, view(self.days, index), delays, stream)

    def copy_episodes(self, sources: Array, future: int | None) -> None:
        saved = {source: self.get_state(source) for source in set(sources.tolist())}
        if future is not None:
            check_seed(future)  # before anything changes
        self.delays[:] = self.delays[sources]
        self.days.terms[:] = self.days.terms[sources]
        self.set_states({index: saved[source] for index, source in enumerate(sources.tolist())}, future)

    def instance(self, index: int) -> Instance:
        return self._origin(index).instance()

    def plan(self, index: int) -> Schedule:
        """Return the plan of a present episode."""
        return decode_plan(self.instance(index), view(self.days, index))

    def now(self, index: int) -> float:
        """Return the minute of an episode's present decision."""
        return int(self.days.head["now"][index, 0]) / 60

    def time_unit(self, index: int) -> float:
        return UNIT / 60

    def decisions(self, index: int) -> tuple[Decision, ...]:
        asked = self.days.head["asked"][index, 0]
        if asked == NONE:
            raise ResetNeeded("there is no episode under way: call reset()")
        op = self.days.charges["op"][index, asked]
        instance = self.instance(index)
        devices = list(instance.plant.devices.values())[self.days.ops["type"][index, op]]
        charge, step = labels(instance, op)
        return (Decision(str(charge), int(step), tuple(devices)),)

    def partial_schedule(self, index: int) -> Outcome:
        return self._outcome(self.get_state(index))

    def schedule(self, index: int) -> Outcome:
        return self._outcome(self.finished(index))

    def finished(self, index: int) -> LiveState:
        """Return the last day that a simulator has finished."""
        state = self._finished.get(range(self.count)[index])
        if state is None:
            raise RuntimeError("there is no outcome yet: no episode has finished since the last reset()")
        return state

    def _outcome(self, state: LiveState) -> Outcome:
        batch_of_one = duplicate(Day(*(array[None] for array in state.day)))
        cost, waiting, detour, caster_delay, breaks, _lateness = _figures(batch_of_one)[:, 0].tolist()
        totals = Totals(cost, waiting, detour, caster_delay, int(breaks))
        return decode_outcome(state.instance, state.day, self.conditions, totals, state.origin.so_far)

    def _origin(self, index: int) -> Origin:
        if index not in self._origins:
            raise ResetNeeded("there is no episode yet: call reset() first")
        return self._origins[index]

    def _check(self, state: LiveState) -> None:
        if not isinstance(state, LiveState):
            raise InputError(
                f"a state must come from get_state() of {self.version.id}, not be a {type(state).__name__}"
            )
        if [array.dtype for array in state.day] != [array.dtype for array in self.days]:
            raise InputError("the state was saved by another version of smcc-env; replay its actions instead")
        same_actions = len(state.day.offers) == self.actions - 1
        # The last field shows the delays too, and a state may go on under others.
        same_terms = state.day.terms.item()[:-1] == self._terms.item()[:-1]
        if not (same_actions and same_terms):
            raise InputError(
                "the state is of an environment with another id, or other max_devices, terms or detour_weight"
            )

    def _hold(self, days: Day) -> None:
        """Go on with these days, which are the present ones or a copy that may be larger."""
        if days is not self.days:
            self.days = days
            self.outlook = allocate_outlook(size_of(days))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgrades.live_batch(state))
        # Unpickled arrays may lie in memory that cannot be written to.
        self._hold(duplicate(self.days))
        self._streams = np.array(self._streams)
        self.delays = np.array(self.delays)


def _figures(days: Day) -> Array:
    given_up = (days.head["asked"] == NONE) & (days.head["events"] > 0)
    if given_up.any():
        raise InputError(ENDLESS)
    figures = np.empty((len(LiveBatch.totals), len(days.head)))
    call(episodes.totals_of, days, figures)
    return figures


def _stream(seed: int, purpose: int, offset: int = 0) -> Array:
    return new_stream((check_seed(seed) + offset) ^ purpose)


def spare_for(batch: LiveBatch, index: int) -> Day:
    """Return room for `branch`, in which a copy of a day can be given any future that its delays allow."""
    day = view(batch.days, index)
    room = len(day.breakdowns) + call(episodes.room_for_future, day, batch.delays[index])
    return view(allocate(size_of(day)._replace(breakdowns=room), 1), 0)


def begun(seeds: Sequence[int], **arguments: Any) -> LiveBatch:
    """Return a batch of the episodes that an environment with these arguments begins from these seeds."""
    batch = LiveBatch(len(seeds), **arguments)
    batch.reset(np.ones(batch.count, bool), dict(enumerate(seeds)), {})
    return batch

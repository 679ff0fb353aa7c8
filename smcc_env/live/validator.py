"""Check what happened against the rules of a live day. Shares no logic with the simulator, on purpose."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import inf, isclose
from typing import NamedTuple

from smcc_env.files.so_far_file import Started
from smcc_env.live.departures import assumed_departures
from smcc_env.live.outcome import Diversion, Outcome, Totals
from smcc_env.problem.instance import Cast, Charge
from smcc_env.problem.schedule import Operation
from smcc_env.problem.validator import Violation, validate
from smcc_env.units import format_minutes, format_moment, seconds
from smcc_env.versions import version_named

_STILL_HOLD = ("unknown", "time", "cast", "eligibility", "(6)", "(7)", "(8)", "(11)", "(12)")
"""The constraints of a schedule that no delay excuses, beside (1) and (5)."""

_Windows = list[tuple[int, int]]


class _Visit(NamedTuple):
    """A step before casting, in seconds. They sort as a device serves them."""

    arrival: float  # -inf in the past
    rank: int
    standard: int
    operation: Operation


def validate_outcome(outcome: Outcome) -> list[Violation]:
    """Check a day that was carried out, to the second, and work its cost out again.

    Args:
        outcome: The day.

    Returns:
        All that is wrong, and so nothing if the day is valid. Besides a schedule's, the constraints are
        "arrival", "duration", "queue", "caster", "hold", "recall", "past" and "totals".
    """
    started = outcome.so_far.operations if outcome.so_far else ()
    past = {(row.charge, row.step): row for row in started}

    def stands(violation: Violation) -> bool:
        """In the past, a trip may have been quicker than its standard time."""
        if violation.constraint in ("(1)", "(5)"):
            return (violation.operations[-1].charge, violation.operations[-1].step) not in past
        return violation.constraint in _STILL_HOLD

    return list(filter(stands, validate(outcome))) or list(_Audit(outcome, past).violations())


class _Audit:
    """Works the day out again from the arrivals, for an outcome that has each operation once."""

    def __init__(self, outcome: Outcome, past: Mapping[tuple[str, int], Started]) -> None:
        self.outcome = outcome
        self.instance = outcome.instance
        self.terms = outcome.terms
        self.scenario = outcome.scenario.fitted(self.instance)
        self.recalls = outcome.env is not None and version_named(outcome.env).recalls
        self.now: float = seconds(outcome.so_far.now) if outcome.so_far else -inf
        self.past = {
            op: past[op.charge, op.step] for op in outcome.operations if (op.charge, op.step) in past
        }
        self.arrivals = dict(zip(outcome.operations, map(seconds, outcome.arrivals), strict=True))
        self.diversions = {(diversion.charge, diversion.step): diversion for diversion in outcome.diversions}
        self.departures = assumed_departures(outcome)
        self.visits: dict[str, list[_Visit]] = defaultdict(list)
        self.route_time = self.caster_delay = self.breaks = self.lateness = 0

    def violations(self) -> Iterator[Violation]:
        for rank, charge in enumerate(self.instance.charges):
            yield from self._route(rank, charge)
        for device, visits in self.visits.items():
            yield from self._queue(device, sorted(visits))
        before: dict[str, Cast] = {}
        for cast in sorted(self.instance.casts, key=lambda cast: cast.start):
            yield from self._cast(cast, before.get(cast.caster))
            before[cast.caster] = cast
        yield from self._totals()

    def _trip(self, source: str, target: str) -> int:
        return seconds(self.instance.plant.transport.between(source, target))

    def _trip_to(self, route: list[Operation], index: int) -> int:
        return self._trip(route[index - 1].device, route[index].device) if index else 0

    def _free_to_leave(self, route: list[Operation], index: int) -> int:
        """Return when a ladle is free to leave for a step, on a whole day."""
        if index:
            return seconds(route[index - 1].end)
        planned = seconds(self.outcome.plan.by_charge[route[0].charge][0].start)
        return max(planned - seconds(self.terms.notice), min(planned, 0))

    def _earliest_departure(self, route: list[Operation], index: int, device: str) -> float:
        """Return when a ladle can have left for a device: before now only as the plan has it."""
        assumed = self.departures.get((route[index].charge, route[index].step))
        if assumed and assumed.device == device:
            return assumed.second
        return max(self._free_to_leave(route, index), self.now)

    def _breakdowns(self, device: str) -> _Windows:
        windows = self.scenario.breakdowns.get(device, ())
        return [(seconds(start), seconds(end)) for start, end in windows]  # type: ignore[arg-type]

    def _at(self, constraint: str, operation: Operation, verb: str, real: float, due: float) -> Violation:
        real_at = format_moment(real / 60, self.instance.origin)
        due_at = format_moment(due / 60, self.instance.origin)
        return Violation(constraint, (operation,), f"{verb} at {real_at}, not at {due_at}")

    def _route(self, rank: int, charge: Charge) -> Iterator[Violation]:
        """A ladle leaves once it may, and each step lasts its standard time plus its overrun."""
        route = self.outcome.by_charge[charge.id]
        overruns = self.scenario.overruns.get(charge.id, ())
        for index, operation in enumerate(route):
            trip = self._trip_to(route, index)
            self.route_time += trip
            if operation not in self.past:
                yield from self._arrival(route, index, trip)
            diversion = self.diversions.get((charge.id, operation.step))
            if diversion:
                yield from self._diversion(charge, index, diversion)
            if index == len(charge.route):
                yield from self._duration(operation, seconds(charge.casting))
                continue
            standard = seconds(self.instance.processing(charge, index)[operation.device])
            overrun = seconds(overruns[index]) if index < len(overruns) else 0
            yield from self._duration(operation, max(1, standard + overrun))
            arrival = -inf if operation in self.past else self.arrivals[operation]
            self.visits[operation.device].append(_Visit(arrival, rank, standard, operation))
            if index:
                self.route_time += standard

    def _arrival(self, route: list[Operation], index: int, trip: int) -> Iterator[Violation]:
        """A ladle leaves for its caster at once. `_diversion` sees to one that was turned on its way."""
        operation = route[index]
        arrival = self.arrivals[operation]
        is_casting = index == len(route) - 1
        if is_casting:
            earliest = max(self._free_to_leave(route, index) + trip, self.now)
        elif (operation.charge, operation.step) in self.diversions:
            earliest = self._free_to_leave(route, index) + trip
        else:
            earliest = self._earliest_departure(route, index, operation.device) + trip
        if arrival < earliest or (is_casting and arrival > earliest):
            yield self._at("arrival", operation, "arrives", arrival, earliest)

    def _duration(self, operation: Operation, due: int) -> Iterator[Violation]:
        start = seconds(operation.start)
        end = seconds(operation.end)
        past = self.past.get(operation)
        if past:
            kept_end = max(self.now, start + due) if past.end is None else seconds(past.end)
            if (operation.device, start, end) != (past.device, seconds(past.start), kept_end):
                yield Violation("past", (operation,), "differs from what had happened so far")
        elif end - start != due:
            message = f"lasts {format_minutes((end - start) / 60)} min, not {format_minutes(due / 60)}"
            yield Violation("duration", (operation,), message)

    def _diversion(self, charge: Charge, index: int, diversion: Diversion) -> Iterator[Violation]:
        """A ladle turns only now, or as the device that it has left for fails. It goes by way of that one."""
        route = self.outcome.by_charge[charge.id]
        operation = route[index]
        turned_at = seconds(diversion.at)
        left = self._earliest_departure(route, index, diversion.device)
        able = self.instance.processing(charge, index) if index < len(charge.route) else {}
        was_sent = diversion.device in able and diversion.device != operation.device and left < turned_at
        has_failed = any(start == turned_at for start, _ in self._breakdowns(diversion.device))
        is_recalled = turned_at == self.now or (self.recalls and has_failed)
        if not (was_sent and is_recalled):
            yield Violation("recall", (operation,), f"cannot have been recalled from {diversion.device}")
            return
        arrival = self.arrivals[operation]
        earliest: float = turned_at
        if index:
            reached = max(turned_at, left + self._trip(route[index - 1].device, diversion.device))
            earliest = reached + self._trip(diversion.device, operation.device)
        if arrival < earliest or (index == 0 and arrival > earliest):
            yield self._at("recall", operation, "arrives", arrival, earliest)

    def _queue(self, device: str, visits: list[_Visit]) -> Iterator[Violation]:
        """A device serves by arrival, and as soon as its breakdowns and its downtime allow."""
        broken = self._breakdowns(device)
        down = [(seconds(start), seconds(end)) for start, end in self.instance.plant.windows(device)]
        free = visits[0].arrival
        for arrival, _, standard, operation in visits:
            if operation in self.past:
                free = max(free, seconds(operation.end))
                continue
            start = _first_start(max(free, arrival, self.now), standard, broken, down)
            real = seconds(operation.start)
            if real != start and real not in self._starts_behind_diverted(operation, start, standard, down):
                yield self._at("queue", operation, "starts", real, start)
            free = seconds(operation.end)

    def _starts_behind_diverted(
        self, operation: Operation, start: float, standard: int, down: _Windows
    ) -> list[float]:
        """Return the later starts that a ladle ahead can explain, which a breakdown then took away.

        Such a ladle can only have stood at an idle device if its step was too long for a planned downtime.
        """
        if not self.recalls:
            return []
        longest = max(
            seconds(self.instance.processing(charge, index).get(operation.device, 0))
            for charge in self.instance.charges
            for index in range(len(charge.route))
        )
        if not any(start < begin < start + longest for begin, _ in down):
            return []
        broken = self._breakdowns(operation.device)
        return [_first_start(begin, standard, broken, down) for begin, _ in broken if begin > start]

    def _cast(self, cast: Cast, before: Cast | None) -> Iterator[Violation]:
        """Each charge starts when it is there and its caster is ready, or after the restart from a break."""
        routes = self.outcome.by_charge
        ready = planned = seconds(cast.start)
        patience = None
        if before:
            gap = min(seconds(cast.start) - seconds(before.end), seconds(self.terms.gap))
            ready = max(ready, seconds(routes[before.charges[-1].id][-1].end) + gap)
        for charge in cast.charges:
            casting = routes[charge.id][-1]
            is_past = casting in self.past
            start = seconds(casting.start) if is_past else max(ready, self.arrivals[casting])
            if patience is not None and start - ready > patience:
                self.breaks += 1
                if not is_past:
                    start = max(start, ready + seconds(self.terms.restart))
            if seconds(casting.start) != start:
                yield self._at("caster", casting, "starts", seconds(casting.start), start)
            yield from self._holds(routes[charge.id], ready)
            self.caster_delay += max(0, start - ready)
            self.lateness += max(0, start - planned)
            planned += seconds(charge.casting)
            ready = seconds(casting.end)
            patience = Fraction(str(self.terms.slowdown)) * seconds(charge.casting)

    def _holds(self, route: list[Operation], ready: int) -> Iterator[Violation]:
        """No hold begins once the caster is ready. A diverted ladle's arrival does not say when it left."""
        for index, operation in enumerate(route[:-1]):
            if operation in self.past or (operation.charge, operation.step) in self.diversions:
                continue
            departure = self.arrivals[operation] - self._trip_to(route, index)
            was_held = departure > max(self._free_to_leave(route, index), self.now)
            if was_held and departure >= ready + seconds(self.terms.hold):
                yield Violation("hold", (operation,), "is held although its caster is ready for it")

    def _totals(self) -> Iterator[Violation]:
        outcome = self.outcome
        detour = (self.route_time - seconds(self.instance.least_ladle_time)) / 60
        caster_delay = self.caster_delay / 60
        cost = (
            outcome.waiting
            + outcome.detour_weight * detour
            + caster_delay
            + self.terms.break_cost * self.breaks
            + self.terms.lateness_weight * self.lateness / 60
        )
        worked_out = Totals(cost, outcome.waiting, detour, caster_delay, self.breaks)
        for name, claimed, real in zip(Totals._fields, outcome.totals, worked_out, strict=True):
            if not isclose(claimed, real, rel_tol=1e-12, abs_tol=1e-6):
                yield Violation("totals", (), f"{name} is {real:g}, but given as {claimed:g}")


def _first_start(start: float, standard: int, broken: _Windows, down: _Windows) -> float:
    """Return the first time from `start` on that is in no breakdown, and leaves room before any downtime."""
    while True:
        ends = [end for begin, end in broken if begin <= start < end]
        ends += [end for begin, end in down if begin - standard < start < end]
        if not ends:
            return start
        start = max(ends)

"""Episodes over a batch of days: what the environments call. A single one is a batch of one."""

from smcc_env.core.arrays import FELL_BACK, FINISHED, NONE, OVER, PLACED, Array
from smcc_env.core.compiling import compiled, inlined
from smcc_env.live.simulator.arrays import Day, pick
from smcc_env.live.simulator.forecast import planned_action
from smcc_env.live.simulator.futures import draw_future, draw_scenario, room_needed
from smcc_env.live.simulator.lookahead import Outlook, look_ahead
from smcc_env.live.simulator.observation import observe
from smcc_env.live.simulator.plans import load, plan_greedily
from smcc_env.live.simulator.steps import begin, cost, legal, take
from smcc_env.static.simulator import arrays as backward
from smcc_env.static.simulator.arrays import Sim


@compiled
def plan_all(sims: Sim, which: Array, stream: Array) -> None:
    """Make `greedy`'s plan wherever `which` is set."""
    for i in range(len(which)):
        if which[i]:
            plan_greedily(backward.pick(sims, i), stream)


@compiled
def load_all(days: Day, sims: Sim, which: Array, delays: Array) -> int:
    """Load the plans wherever `which` is set, and return the room that drawn breakdowns will need.

    Here and below, a batch's `delays` has a row for each day.
    """
    room = 0
    for i in range(len(which)):
        if which[i]:
            load(pick(days, i), backward.pick(sims, i))
            room = max(room, room_needed(days.head[i, 0], delays[i]))
    return room


@compiled
def begin_all(days: Day, which: Array, drawn: Array, delays: Array, streams: Array) -> None:
    """Draw a scenario wherever `drawn` is set, and begin the days wherever `which` is."""
    for i in range(len(which)):
        if drawn[i]:
            draw_scenario(pick(days, i), delays[i], streams[i])
        if which[i]:
            begin(pick(days, i))


@compiled
def room_for_future(day: Day, delays: Array) -> int:
    """Return the room for breakdowns that `redraw` needs."""
    return day.head[0].begun + room_needed(day.head[0], delays[0])


@compiled
def redraw(day: Day, delays: Array, stream: Array) -> None:
    """Give a day that is not over a new future."""
    if day.head[0].asked != NONE:
        draw_future(day, delays[0], stream)


@compiled
def totals_of(days: Day, totals: Array) -> None:
    """Fill `totals` (totals, days), in the order of `Totals`, and last the lateness."""
    for i in range(len(days.head)):
        head = days.head[i, 0]
        totals[0, i] = cost(pick(days, i))
        totals[1, i] = head.waiting / 60
        totals[2, i] = head.detour / 60
        totals[3, i] = head.caster_delay / 60
        totals[4, i] = head.breaks + head.breaking
        totals[5, i] = (head.lateness + head.pending) / 60


@inlined
def _mask(day: Day, mask: Array) -> None:
    for action in range(len(mask)):
        mask[action] = day.head[0].asked == NONE or legal(day, action)


@compiled
def mask_all(days: Day, masks: Array) -> None:
    """Fill the masks."""
    for i in range(len(masks)):
        _mask(pick(days, i), masks[i])


@compiled
def show(day: Day, observation: Array, mask: Array) -> None:
    """Fill the observation and the mask. After the last step, the one is zero and the other allows all."""
    for k in range(len(observation)):
        observation[k] = 0
    _mask(day, mask)
    if day.head[0].asked != NONE:
        observe(day, observation)


@compiled
def show_more(day: Day, outlook: Outlook, observation: Array) -> None:
    """Add the look-ahead columns to what `show` has filled."""
    if day.head[0].asked != NONE:
        look_ahead(day, outlook, observation)


@inlined
def _step(day: Day, action: int, observation: Array, mask: Array) -> tuple[float, int]:
    head = day.head[0]
    if head.asked == NONE and not head.undecided:
        return 0.0, OVER
    outcome = PLACED
    before = cost(day) - head.owed
    head.owed = 0
    head.undecided = False
    if head.asked != NONE:
        if not legal(day, action):
            action = planned_action(day)
            outcome = FELL_BACK
        take(day, action)
    show(day, observation, mask)
    # A difference of totals, so that the rewards add up to the total without drift.
    return before - cost(day), outcome | (FINISHED if day.head[0].asked == NONE else 0)


@compiled
def step_one(day: Day, action: int, observation: Array, mask: Array) -> tuple[float, int]:
    """Take an action that is in range, fill `observation` and `mask`, and return the reward and outcome."""
    return _step(day, action, observation, mask)


@inlined
def _step_of_batch(day: Day, i: int, action: int, results: tuple[Array, ...]) -> int:
    observations, masks, rewards, ended, invalid = results
    reward, outcome = _step(day, action, observations[i], masks[i])
    rewards[i] = reward
    ended[i] = outcome & FINISHED
    invalid[i] = outcome & FELL_BACK
    return outcome


@compiled
def step_all(days: Day, actions: Array, results: tuple[Array, ...]) -> int:
    """Take a step in each episode that is not over, and return the union of the outcomes."""
    outcomes = PLACED
    for i in range(len(actions)):
        outcomes |= _step_of_batch(pick(days, i), i, actions[i], results)
    return outcomes


@compiled
def step_all_and_look(days: Day, outlook: Outlook, actions: Array, results: tuple[Array, ...]) -> int:
    """`step_all`, with the look-ahead columns."""
    observations = results[0]
    outcomes = PLACED
    for i in range(len(actions)):
        day = pick(days, i)
        outcomes |= _step_of_batch(day, i, actions[i], results)
        show_more(day, outlook, observations[i])
    return outcomes


@compiled
def show_all(days: Day, observations: Array, masks: Array, which: Array) -> None:
    """Fill the observations and masks wherever `which` is set."""
    for i in range(len(which)):
        if which[i]:
            show(pick(days, i), observations[i], masks[i])


@compiled
def look_ahead_all(days: Day, outlook: Outlook, observations: Array, which: Array) -> None:
    """Add the look-ahead columns to the observations wherever `which` is set."""
    for i in range(len(which)):
        if which[i]:
            show_more(pick(days, i), outlook, observations[i])

"""A choice among the first few ready operations. Action c * width + i puts the c-th on its i-th device.

Each choice is worked out as if its operation were the next, by the functions that know of no choices. Those
also work on a simulator with choices, where they serve the first alone. The second half of this module has
the functions of `episodes` again, so that they are compiled only for those who use choices.
"""

from smcc_env.simulator.arrays import Array, Sim, pick
from smcc_env.simulator.compiling import compiled, inlined, unlocked
from smcc_env.simulator.episodes import FELL_BACK, FINISHED, OVER, PLACED, legal, prepare
from smcc_env.simulator.lookahead import look_ahead
from smcc_env.simulator.observation import observe
from smcc_env.simulator.orders import bring_forward, put_back
from smcc_env.simulator.steps import cost, offer, place


@inlined
def offered(sim: Sim) -> int:
    """Return how many operations there are to choose from."""
    return min(len(sim.slots) // sim.processing.shape[1], sim.head[0].ready)


@inlined
def operation_of(sim: Sim, action: int) -> int:
    """Return the operation that a legal action places."""
    return sim.queue[sim.head[0].ready - 1 - action // sim.processing.shape[1]].op


@inlined
def _turn_to(sim: Sim, choice: int) -> Sim:
    """Make a choice's operation the next, and return the simulator with that choice's slots alone."""
    bring_forward(sim, choice)
    width = sim.processing.shape[1]
    return Sim(
        sim.head,
        sim.ops,
        sim.processing,
        sim.lags,
        sim.types,
        sim.devices,
        sim.transport,
        sim.downtime,
        sim.queue,
        sim.slots[choice * width : (choice + 1) * width],
        sim.pushed,
    )


@inlined
def offer_choices(sim: Sim) -> None:
    """Fill the slots of every choice but the first, which `begin` and `place` fill."""
    for action in range(sim.processing.shape[1], len(sim.slots)):
        sim.slots[action].duration = 0
    for choice in range(1, offered(sim)):
        offer(_turn_to(sim, choice), False)
        put_back(sim)


@inlined
def place_choice(sim: Sim, action: int) -> None:
    """Take a legal action, and fill the slots of all that follow."""
    width = sim.processing.shape[1]
    bring_forward(sim, action // width)
    sim.slots[action % width] = sim.slots[action]
    place(sim, action % width)
    offer_choices(sim)


@inlined
def observe_choices(sim: Sim, observation: Array) -> None:
    """`observe`, with a row for each action."""
    length = len(observation) // len(sim.slots) * sim.processing.shape[1]
    for choice in range(offered(sim)):
        observe(_turn_to(sim, choice), observation[choice * length : (choice + 1) * length])
        put_back(sim)


@inlined
def look_ahead_choices(sim: Sim, outlook: Array, observation: Array) -> None:
    """`look_ahead`, with a row for each action."""
    length = len(observation) // len(sim.slots) * sim.processing.shape[1]
    for choice in range(offered(sim)):
        look_ahead(_turn_to(sim, choice), outlook, observation[choice * length : (choice + 1) * length])
        put_back(sim)


@inlined
def _step(sim: Sim, action: int, observation: Array, mask: Array) -> tuple[float, int]:
    if sim.head[0].ready == 0:
        return 0.0, OVER
    action, outcome = legal(sim, action)
    before = cost(sim)
    place_choice(sim, action)
    prepare(sim, observation, mask)
    observe_choices(sim, observation)
    return before - cost(sim), outcome | (FINISHED if sim.head[0].ready == 0 else PLACED)


@compiled
def offer_all(batch: Sim, which: Array) -> None:
    """Offer the choices of the episodes that have just begun, where `which` is set."""
    for i in range(len(which)):
        if which[i]:
            offer_choices(pick(batch, i))


@compiled
def step_one(sim: Sim, action: int, observation: Array, mask: Array) -> tuple[float, int]:
    """`episodes.step_one`, with choices."""
    return _step(sim, action, observation, mask)


@unlocked
def step_all(
    batch: Sim,
    actions: Array,
    observations: Array,
    masks: Array,
    rewards: Array,
    ended: Array,
    invalid: Array,
) -> int:
    """`episodes.step_all`, with choices."""
    outcomes = PLACED
    for i in range(len(actions)):
        rewards[i], outcome = _step(pick(batch, i), actions[i], observations[i], masks[i])
        ended[i], invalid[i] = outcome & FINISHED, outcome & FELL_BACK
        outcomes |= outcome
    return outcomes


@compiled
def show_all(batch: Sim, observations: Array, masks: Array, which: Array) -> None:
    """`episodes.show_all`, with choices."""
    for i in range(len(which)):
        sim = pick(batch, i)
        if which[i] and prepare(sim, observations[i], masks[i]):
            observe_choices(sim, observations[i])


@unlocked
def look_ahead_all(batch: Sim, outlook: Array, observations: Array) -> None:
    """`episodes.look_ahead_all`, with choices."""
    for i in range(len(observations)):
        look_ahead_choices(pick(batch, i), outlook, observations[i])

"""A choice among the first few ready operations. Action c * width + i puts the c-th on its i-th device.

Each choice is worked out as if its operation were the next, by the functions that know of no choices. Those
also work on a simulator with choices, where they serve the first alone.
"""

from smcc_env.core.arrays import Array
from smcc_env.core.compiling import inlined
from smcc_env.static.simulator.arrays import Sim
from smcc_env.static.simulator.lookahead import look_ahead
from smcc_env.static.simulator.observation import observe
from smcc_env.static.simulator.orders import bring_forward, put_back
from smcc_env.static.simulator.steps import begin, offer, place


@inlined
def _choices(sim: Sim) -> int:
    """Return the most operations that are on offer at once."""
    return len(sim.slots) // sim.processing.shape[1]


@inlined
def offered(sim: Sim) -> int:
    """Return how many operations there are to choose from."""
    return min(_choices(sim), sim.head[0].ready)


@inlined
def operation_of(sim: Sim, action: int) -> int:
    """Return the operation that a legal action places."""
    choice = action // sim.processing.shape[1]
    return sim.queue[sim.head[0].ready - 1 - choice].op


@inlined
def _turn_to(sim: Sim, choice: int) -> Sim:
    """Make a choice's operation the next, and return the simulator with that choice's slots alone."""
    if choice > 0:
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
def _offer_choices(sim: Sim) -> None:
    """Fill the slots of every choice but the first, which `begin` and `place` fill."""
    for action in range(sim.processing.shape[1], len(sim.slots)):
        sim.slots[action].duration = 0
    for choice in range(1, offered(sim)):
        offer(_turn_to(sim, choice), False)
        put_back(sim)


@inlined
def begin_choices(sim: Sim, order: int, weight: float) -> None:
    """`begin`, with the slots of every choice."""
    begin(sim, order, weight)
    _offer_choices(sim)


@inlined
def place_choice(sim: Sim, action: int) -> None:
    """Take a legal action, and fill the slots of all that follow."""
    width = sim.processing.shape[1]
    if action >= width:
        bring_forward(sim, action // width)
        sim.slots[action % width] = sim.slots[action]
        action %= width
    place(sim, action)
    _offer_choices(sim)


@inlined
def observe_choices(sim: Sim, observation: Array) -> None:
    """`observe`, with a row for each action."""
    length = len(observation) // _choices(sim)
    for choice in range(offered(sim)):
        observe(_turn_to(sim, choice), observation[choice * length : (choice + 1) * length])
        if choice > 0:
            put_back(sim)


@inlined
def look_ahead_choices(sim: Sim, outlook: Array, observation: Array) -> None:
    """`look_ahead`, with a row for each action."""
    length = len(observation) // _choices(sim)
    for choice in range(offered(sim)):
        look_ahead(_turn_to(sim, choice), outlook, observation[choice * length : (choice + 1) * length])
        if choice > 0:
            put_back(sim)

"""What an environment with choices calls. `loops` has the same names."""

from smcc_env.core.arrays import Array
from smcc_env.core.compiling import compiled, unlocked
from smcc_env.static.simulator import episodes
from smcc_env.static.simulator.arrays import Sim
from smcc_env.static.simulator.choices import begin_choices, look_ahead_choices, observe_choices, place_choice
from smcc_env.static.simulator.episodes import Catalogue, Ledger


@compiled
def start(sim: Sim, order: int, weight: float) -> None:
    """Begin an episode on the instance that `sim` holds."""
    begin_choices(sim, order, weight)


@compiled
def restart(
    batch: Sim, ledger: Ledger, catalogue: Catalogue, order: int, weight: float, which: Array
) -> None:
    """Begin an episode on a fresh instance wherever `which` is set."""
    episodes.restart(batch, ledger, catalogue, order, weight, which, begin_choices)


@compiled
def step_one(sim: Sim, action: int, observation: Array, mask: Array) -> tuple[float, int]:
    """Take an action that is in range, fill `observation` and `mask`, and return the reward and outcome."""
    return episodes.step_one(sim, action, observation, mask, place_choice, observe_choices)


@unlocked
def step_all(batch: Sim, actions: Array, results: tuple[Array, ...]) -> int:
    """Take a step in each episode that is not over, and return the union of the outcomes."""
    return episodes.step_all(batch, actions, results, place_choice, observe_choices)


@compiled
def show_all(batch: Sim, observations: Array, masks: Array, which: Array) -> None:
    """Fill the observations and masks wherever `which` is set."""
    episodes.show_all(batch, observations, masks, which, observe_choices)


@unlocked
def look_ahead_all(batch: Sim, outlook: Array, observations: Array) -> None:
    """Add the look-ahead columns to the observations."""
    episodes.look_ahead_all(batch, outlook, observations, look_ahead_choices)

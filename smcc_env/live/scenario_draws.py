"""The scenario that a seed draws."""

from smcc_env.live.batch import begun
from smcc_env.live.encoding import decode_scenario
from smcc_env.live.scenario import Scenario
from smcc_env.live.terms import Delays
from smcc_env.problem.instance import Instance
from smcc_env.versions import RECOMMENDED


def draw_scenario(instance: Instance, seed: int = 0, delays: Delays | str = "normal") -> Scenario:
    """Draw what goes wrong on one day.

    Args:
        instance: The plant and its casts.
        seed: As given to an environment's `reset`.
        delays: `"none"`, `"normal"`, `"rough"` or `Delays`.

    Returns:
        The scenario that an environment on this instance draws from this seed, whatever the plan and the
        version.
    """
    days = begun([seed], instance=instance, delays=delays, version=RECOMMENDED.number).days
    breakdowns = days.breakdowns[0, : days.head["breakdowns"][0, 0]]
    return decode_scenario(instance, days.ops["overrun"][0], breakdowns)

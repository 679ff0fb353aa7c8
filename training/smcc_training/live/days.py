"""Carry out plans on drawn days, and let no outcome through unchecked."""

import zlib

from smcc_env import Instance
from smcc_env.files.problems import refuse
from smcc_env.live import Outcome, validate_outcome


def day_seeds(instance: Instance, days: int, seed: int = 0) -> list[int]:
    """Return the seeds of an instance's drawn days. Instances of other names meet other days."""
    first = zlib.crc32(f"{seed} {instance.name}".encode(errors="backslashreplace")) << 24
    return list(range(first, first + days))


def checked(name: str, outcome: Outcome) -> Outcome:
    """Return an outcome that the independent validator accepts."""
    where = f"{outcome.instance.name}: {name} ended in an invalid day"
    refuse([f"{where}: {fault}" for fault in validate_outcome(outcome)])
    return outcome

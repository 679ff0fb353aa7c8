"""The built-in plants. The paper gives their devices and processing times; transport is our assumption."""

from collections.abc import Mapping
from itertools import combinations

from smcc_env.problem.instance import Plant, Transport


def _laid_out_in_lanes(devices: Mapping[str, tuple[str, ...]]) -> Plant:
    """Return a plant where a trip takes 5 minutes, plus 2 for each lane crossed."""
    lane = {name: number for names in devices.values() for number, name in enumerate(names)}
    times = [(a, b, 5 + 2 * abs(lane[a] - lane[b])) for a, b in combinations(lane, 2) if lane[a] != lane[b]]
    return Plant(
        devices=devices,
        processing={"LD": 35, "RH": 20, "LF": 30, "IR-UT": 30},
        transport=Transport(default=5, times=tuple(times)),
    )


PLANTS = {
    "paper": _laid_out_in_lanes(
        {name: (f"{name}-1", f"{name}-2", f"{name}-3") for name in ("LD", "RH", "LF", "IR-UT", "CC")}
    ),
    "baosteel": _laid_out_in_lanes(
        {
            "LD": ("4LD", "5LD", "6LD"),
            "RH": ("5RH-1", "5RH-2", "3RH"),
            "LF": ("LF-1", "LF-2"),
            "IR-UT": ("IR-UT",),
            "CC": ("4CC", "5CC", "6CC"),
        }
    ),
}


def caster_type(plant: Plant) -> str:
    """Return the type of the plant's casters: `CC` if it has one, or else the last type listed."""
    return "CC" if "CC" in plant.devices else list(plant.devices)[-1]

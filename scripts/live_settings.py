"""Plants, plans and delays that differ from the suite's, on which the shipped live policy must hold up."""

from typing import Any

from pages import ROOT
from smcc_env import Plant, Problem, generate, get_problem, load_instance, load_plant
from smcc_env.live import Delays, Scenario, Terms

S2 = [f"S2-R{number}" for number in range(1, 9)]
INSTANCES = 40
"""Of a problem that is not in the suite."""


def paper_with(count: int) -> Plant:
    """Return the paper's plant with so many devices of each type, casters too."""
    paper = load_plant("paper")
    devices = {name: tuple(f"{name}-{number + 1}" for number in range(count)) for name in paper.devices}
    return Plant(devices=devices, processing=paper.processing, transport={"default": 6})


def quick_castings() -> Problem:
    """Return short routes and casts of 15, whose castings are quicker than the steps before them."""
    plant = Plant(
        devices={
            "EAF": ("EAF-1", "EAF-2", "EAF-3", "EAF-4"),
            "LF": ("LF-1", "LF-2", "LF-3"),
            "CC": ("CC-1", "CC-2"),
        },
        processing={"EAF": 45, "LF": 35},
        transport={"default": 6},
    )
    return Problem(
        name="quick",
        plant=plant,
        routes=(("EAF", "LF"),),
        charges=(60, 60),
        cast_size=(15, 15),
        casting=(28, 32),
    )


def long_routes() -> Problem:
    """Return routes of six steps before casting. Training has five at most."""
    routes = (("LD", "RH", "LF", "IR-UT", "LF", "RH"), ("LD", "LF", "IR-UT", "RH", "IR-UT", "LF"))
    return Problem(name="long", routes=routes, casting=(55, 65))


def _drawn(problem: Problem) -> dict[str, Any]:
    instances = [generate(problem, seed, split="suite") for seed in range(INSTANCES)]
    return {"problems": {problem.name: instances}, "days": 60}


def _resized(count: int) -> dict[str, Any]:
    return _drawn(get_problem("S2-R8").replace(name=f"{count} of a type", plant=paper_with(count)))


def _outage(device: str, hours: int) -> dict[str, Any]:
    """The device fails before any charge of the example's day plan can begin, and all else is drawn."""
    day_plan = load_instance(ROOT / "examples/day-plan.csv", "baosteel")
    start = min(cast.start for cast in day_plan.casts) - 150
    scenario = Scenario(breakdowns={device: [(start, start + 60 * hours)]})
    return {"problems": day_plan, "scenario": scenario, "days": 2000}


def unusual_settings() -> dict[str, dict[str, Any]]:
    """Return the arguments of `simulate` for each setting."""
    return {
        "the day plan, `5RH-1` is out for 8 hours": _outage("5RH-1", 8),
        "the day plan, `LF-2` is out for 24 hours": _outage("LF-2", 24),
        "S2, a breakdown a day of 8 to 24 hours": {
            "problems": S2,
            "delays": Delays(breakdowns=1, breakdown=(480, 1440)),
        },
        "S2, no delays": {"problems": S2, "delays": "none", "days": 1},
        "S2, a notice of 60": {"problems": S2, "terms": Terms(notice=60)},
        "S2, a notice of 120": {"problems": S2, "terms": Terms(notice=120)},
        "short routes, quick castings": _drawn(quick_castings()),
        "six devices of a type": _resized(6),
        "held out: eight devices of a type": _resized(8),
        "held out: routes of six steps": _drawn(long_routes()),
    }

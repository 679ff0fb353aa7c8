from dataclasses import replace

import pytest

from smcc_env import Charge, Plant, Schedule
from smcc_env.problem.open_plan import OpenCast, OpenPlan, Rules
from smcc_env.problem.plan_validator import plan_cost, validate_plan

PLANT = Plant(devices={"LD": ["LD1"], "CC": ["CC1", "CC2"]}, processing={"LD": 30})
A1, A2, B1 = (Charge(id=name, route=["LD"], casting=40) for name in ("A1", "A2", "B1"))
A = OpenCast("A", (A1, A2), {"CC1": (40, 40)}, due=(150, None))
B = OpenCast("B", (B1,), {"CC1": (40,), "CC2": (50,)}, due=(235.5,))
PLAN = OpenPlan("plan", None, PLANT, (A, B), Rules(setup=30, longest_wait=20, earliest=50))
SCHEDULE = Schedule.from_starts(
    PLAN.placed([("CC1", 100), ("CC1", 210)]), [("LD1", 50), ("LD1", 110), ("LD1", 180)]
)


def test_a_plan_just_within_its_limits_is_valid_and_has_its_cost():
    assert validate_plan(PLAN, SCHEDULE) == []
    assert plan_cost(PLAN, SCHEDULE) == (1.5 * 20 + 10 + 14.5, 20, 10, 14.5)


@pytest.mark.parametrize(
    ("changes", "constraint", "words"),
    [
        ({"rules": Rules(setup=31)}, "setup", "cast B starts 30 min after cast A ends"),
        ({"rules": Rules(longest_wait=19.5)}, "longest wait", "in cast A, charge A1 waits 20 min for CC1"),
        ({"rules": Rules(earliest=51)}, "earliest", "in cast A, charge A1 starts at minute 50"),
        ({"plant": PLANT.replace(downtime={"CC1": [(180, 211)]})}, "downtime", "cast B is on CC1"),
        ({"plant": PLANT.replace(downtime={"LD1": [(0, 51)]})}, "downtime", "cast A"),
        ({"horizon": 249}, "downtime", "cast B finds no room"),
        ({"casts": (A, replace(B, casting={"CC2": (40,)}))}, "caster", "cast B may only be on CC2"),
        ({"casts": (A, replace(B, casting={"CC1": (41,)}))}, "caster", "does not take the times of CC1"),
        ({"casts": (A,)}, "cast", "other casts"),
    ],
)
def test_each_broken_limit_is_named_with_its_cast(changes, constraint, words):
    [violation] = validate_plan(replace(PLAN, **changes), SCHEDULE)
    assert violation.constraint == constraint
    assert words in violation.message


def test_the_papers_constraints_are_checked_too():
    clashing = Schedule.from_starts(SCHEDULE.instance, [("LD1", 60), ("LD1", 80), ("LD1", 180)])
    assert [violation.constraint for violation in validate_plan(PLAN, clashing)] == ["(6)"]

import random

import pytest

from smcc_baselines import heuristic
from smcc_env import Schedule
from smcc_env.primitives import plan_faults
from smcc_training.evaluation.mending import mend
from support import random_instance


@pytest.mark.parametrize("seed", range(30))
def test_a_plan_is_mended_validly_after_any_edit_of_one_cast(seed):
    rng = random.Random(seed)
    instance = random_instance(seed, charges=14)
    morning = heuristic("greedy").solve(instance).schedule
    last = max(instance.casts, key=lambda cast: cast.start)
    first, *others = last.charges
    longer = first.replace(route=[*first.route, first.route[0]], processing=None)
    charges = rng.choice([[longer, *others], [*others, first.replace(id="again")], others or [longer]])
    edited = last.replace(start=last.start + rng.choice([0, 45]), charges=charges)
    instance = instance.replace(casts=[edited if cast is last else cast for cast in instance.casts])

    mended = mend(Schedule(instance, morning.operations), begun={first.id})
    assert plan_faults(mended.plan) == []
    assert {op for op in morning.operations if op.cast != last.id} <= set(mended.plan.operations)

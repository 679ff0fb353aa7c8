import json
import runpy

import pytest

from smcc_baselines import best_known, heuristic
from smcc_baselines.records import read_record
from smcc_env import InputError, Schedule, generate, suite
from support import ROOT

SCRIPT = runpy.run_path(ROOT / "scripts/best_known.py")
keep, record, save = SCRIPT["keep"], SCRIPT["record"], SCRIPT["save"]
INSTANCE = suite("S1-R4")[0]
GOOD, POOR = best_known(INSTANCE).schedule, heuristic("greedy").solve(INSTANCE).schedule


@pytest.fixture
def kept(monkeypatch, tmp_path):
    """Give the script a file with one poor record, and return a reader of that record."""
    monkeypatch.setitem(keep.__globals__, "FILE", file := tmp_path / "records.json")
    save({INSTANCE.name: record(POOR, 1.0)})
    return lambda: read_record(INSTANCE, json.loads(file.read_text())["instances"][INSTANCE.name])


def test_only_better_schedules_and_higher_bounds_are_kept(kept):
    assert not keep(POOR, 0.5)
    assert keep(GOOD)
    assert (kept().schedule, kept().bound) == (GOOD, 1)
    assert keep(POOR, 2)
    assert (kept().schedule, kept().bound) == (GOOD, 2)


def test_a_schedule_that_cannot_be_demonstrated_is_not_kept(kept, monkeypatch):
    monkeypatch.setitem(keep.__globals__, "CHOICES", 1)
    better = next(s for i in suite("S2-R4") if not SCRIPT["replayable"](s := best_known(i).schedule))
    save({better.instance.name: record(heuristic("greedy").solve(better.instance).schedule, 0.0)})
    assert not keep(better)


def test_what_cannot_be_a_record_is_refused(kept):
    with pytest.raises(InputError, match="not an instance of the suite"):
        keep(heuristic("greedy").solve(generate("S1-R4")).schedule)
    with pytest.raises(InputError, match="invalid"):
        keep(Schedule(INSTANCE, GOOD.operations[1:]))
    with pytest.raises(InputError, match="no bound"):
        keep(GOOD, GOOD.waiting + 1)
    assert (kept().schedule, kept().bound) == (POOR, 1)

import csv
import json

import numpy as np
import pytest

from smcc_baselines import heuristic
from smcc_baselines.heuristics import RULES
from smcc_env import InputError, Result, Schedule, suite
from smcc_training import Evaluation, Score, evaluate, save_evaluation


def made_up(**problems):
    """Return an evaluation of "mine". Rules that a problem does not list wait 1,000 minutes."""
    scores = [
        Score(policy, problem, f"{problem}-{k}", waiting, 0, 0, 0)
        for problem, given in problems.items()
        for policy in ("mine", *RULES)
        for k, waiting in enumerate(given.get(policy, [1000] * len(given["mine"])))
    ]
    return Evaluation(("mine",), tuple(scores))


def test_cuts_records_and_rpi_on_figures_worked_out_on_paper():
    evaluation = made_up(
        **{
            "S1-R1": {"mine": [3, 0], "H13": [0, 0]},
            "S1-R3": {"mine": [5, 15], "H13": [40, 40], "greedy": [10, 15], "H11": [0, 30]},
            "S1-R4": {"mine": [100, 200], "H13": [200, 400], "H15": [90, 110]},
        }
    )
    assert [evaluation.best_rule(problem) for problem in evaluation.problems] == ["H13", "greedy", "H15"]
    assert evaluation.cut("mine", "H13").value == pytest.approx((0.75 + 0.5) / 2)
    assert evaluation.cut("mine", "best rule").value == pytest.approx((0.2 - 0.5) / 2)
    assert evaluation.cut("mine", "H13", ["S1-R1"]) is None
    assert evaluation.record("mine", "best rule") == (1, 2, 3)
    assert evaluation.rpi("mine") == pytest.approx((3 + 0 + 5 + 0 + 10 / 90 + 90 / 110) / 6)


def test_the_bootstrap_is_paired():
    cut = made_up(p={"mine": [1, 10, 100], "H13": [2, 20, 200]}).cut("mine", "H13")
    assert cut == (0.5, 0.5, 0.5)


def test_intervals_cover_the_true_cut_about_as_often_as_they_claim():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(100):
        theirs = rng.uniform(50, 150, 30)
        cut = made_up(p={"mine": theirs * rng.uniform(0.3, 0.9, 30), "H13": theirs}).cut("mine", "H13")
        covered += cut.low <= 0.4 <= cut.high
    assert 88 <= covered < 100


def test_the_files_hold_a_row_for_each_policy_and_instance(tmp_path):
    evaluation = evaluate(["random"], ["S1-R3"])
    save_evaluation(evaluation, tmp_path)
    rows = list(csv.DictReader((tmp_path / "evaluation.csv").read_text().splitlines()))
    document = json.loads((tmp_path / "evaluation.json").read_text())
    assert len(rows) == len(document["scores"]) == 10 * 17
    schedules = [heuristic("random").solve(instance).schedule for instance in suite("S1-R3")]
    for field in ("waiting", "transport", "ladle_time"):
        written = [float(row[field]) for row in rows if row["policy"] == "random"]
        assert written == [getattr(schedule, field) for schedule in schedules]
    known = np.mean([float(row["best_known"]) for row in rows])
    assert document["summary"]["random"]["gap"] == pytest.approx(evaluation.mean("random") - known)


def test_a_policy_may_be_given_by_name_or_as_a_function():
    evaluation = evaluate({"same": "H13", "first": lambda observation, env: 0}, ["S1-R3"])
    assert evaluation.record("same", "H13") == (0, 10, 0)
    assert evaluation.record("first", "H13") == (0, 0, 10)


class Cheat:
    def solve(self, instance, *, seed=0, time_limit=None):
        rows = heuristic("H12").solve(instance).schedule.operations
        return Result(Schedule(instance, tuple(row._replace(waiting=0) for row in rows)))


def test_an_invalid_schedule_is_never_scored():
    with pytest.raises(InputError, match="cheat made an invalid schedule"):
        evaluate({"cheat": Cheat()}, ["S1-R4"])


def test_a_reference_cannot_be_replaced():
    with pytest.raises(InputError, match="names a reference rule"):
        evaluate({"H13": heuristic("random")}, ["S1-R4"])

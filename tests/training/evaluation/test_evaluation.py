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


def test_an_interval_without_a_limit_is_saved_as_valid_json(tmp_path):
    evaluation = made_up(p={"mine": [1, 2, 1, 2, 1, 2], "H13": [30, 0, 0, 0, 0, 0]})
    save_evaluation(evaluation, tmp_path, html=True)
    summary = json.loads((tmp_path / "evaluation.json").read_text())["summary"]
    assert summary["mine"]["cut"]["H13"] == {"value": pytest.approx(0.7), "low": None, "high": 1}
    assert "70.0% less [-inf, 100.0]" in str(evaluation)


def test_the_files_hold_a_row_for_each_policy_and_instance(tmp_path):
    evaluation = evaluate(["random"], ["S1-R3"])
    save_evaluation(evaluation, tmp_path)
    rows = list(csv.DictReader((tmp_path / "evaluation.csv").read_text().splitlines()))
    document = json.loads((tmp_path / "evaluation.json").read_text())
    assert len(rows) == len(document["scores"]) == 10 * 17
    schedules = [heuristic("random").solve(instance).schedule for instance in suite("S1-R3")]
    for field in ("waiting", "detour", "excess", "transport", "ladle_time"):
        written = [float(row[field]) for row in rows if row["policy"] == "random"]
        assert written == [getattr(schedule, field) for schedule in schedules]
    known = np.mean([float(row["best_known"]) for row in rows])
    assert document["summary"]["random"]["gap"] == pytest.approx(evaluation.mean("random") - known)


def test_the_best_rule_is_chosen_on_the_measure():
    waits = made_up(p={"mine": [5, 15], "H13": [40, 40], "greedy": [20, 20], "H15": [30, 30]})
    detours = {"mine": 50, "greedy": 60, "H15": 10, "H13": 20}
    scores = [s._replace(detour=(d := detours.get(s.policy, 0)), excess=s.waiting + d) for s in waits.scores]
    evaluation = Evaluation(("mine",), tuple(scores))
    assert [evaluation.best_rule("p", measure=each) for each in ("waiting", "excess")] == ["greedy", "H15"]
    assert evaluation.cut("mine", "best rule") == waits.cut("mine", "best rule")
    assert evaluation.cut("mine", "best rule", measure="excess").value == pytest.approx(1 - 60 / 40)
    assert evaluation.record("mine", "H13", measure="excess") == (1, 0, 1)
    assert evaluation.rpi("mine", measure="excess") == pytest.approx(0.5)
    assert evaluation.mean("best rule", "excess") == 40
    assert evaluation.mean("best rule", "excess", measure="waiting") == 80
    with pytest.raises(InputError, match="unknown measure 'transport'"):
        evaluation.cut("mine", "H13", measure="transport")


def test_scores_without_detours_give_no_figure_of_excess(tmp_path):
    evaluation = made_up(p={"mine": [1, 2]})
    for ask in (
        lambda: evaluation.cut("mine", "H13", measure="excess"),
        lambda: evaluation.best_rule("p", measure="excess"),
        lambda: evaluation.record("mine", "H13", measure="excess"),
        lambda: evaluation.mean("mine", "detour"),
    ):
        with pytest.raises(InputError, match="Score without its"):
            ask()
    save_evaluation(evaluation, tmp_path)
    assert "excess" not in (tmp_path / "evaluation.md").read_text().lower()
    assert "excess" not in str(json.loads((tmp_path / "evaluation.json").read_text())["summary"])


def test_the_files_keep_all_that_their_first_version_had(tmp_path):
    save_evaluation(made_up(p={"mine": [1, 2]}), tmp_path)
    columns = (
        "policy,problem,instance,waiting,transport,ladle_time,seconds,postponement,status,bound,"
        "best_known,known_bound,rpi"
    )
    document = json.loads((tmp_path / "evaluation.json").read_text())
    assert (tmp_path / "evaluation.csv").read_text().startswith(columns)
    assert ",".join(document["scores"][0]).startswith(columns)
    assert (document["version"], document["best_rule"], document["policies"]) == (1, {"p": "H11"}, ["mine"])
    keys = {"waiting", "transport", "ladle_time", "seconds", "rpi", "gap", "optimal", "cut", "record"}
    assert document["summary"]["mine"].keys() >= keys


def with_runs(runs, h13):
    """Return an evaluation of "mine", whose runs wait as the rows of `runs` say."""
    rules = [score for score in made_up(p={"mine": h13, "H13": h13}).scores if score.policy != "mine"]
    own = [
        Score(f"run{seed}", "p", f"p-{k}", waiting, 0, 0, 0)
        for seed, run in enumerate(runs)
        for k, waiting in enumerate(run)
    ]
    return Evaluation(("mine",), (*rules, *own), runs={"mine": tuple(f"run{i}" for i in range(len(runs)))})


def test_a_policy_with_several_runs_has_their_mean():
    evaluation = with_runs([[0.1, 0, 30], [0.1, 0, 60], [0.1, 3, 90]], [0.1, 20, 40])
    assert evaluation.values("mine", "p") == pytest.approx([0.1, 1, 60])
    assert evaluation.cut("mine", "H13").value == pytest.approx(1 - 61.1 / 60.1)
    assert evaluation.record("mine", "H13") == (1, 1, 1)
    assert evaluation.rpis("mine", "p") == pytest.approx([0, 1, 1])
    assert (evaluation.optimal("run0"), evaluation.optimal("mine")) == (1, 0)


@pytest.mark.parametrize(
    ("policy", "reference", "truth"), [("mine", "H13", 0.4), ("H13", "mine", 1 - 1 / 0.6)]
)
def test_intervals_over_three_seeds_cover_the_true_cut_as_often_as_they_claim(policy, reference, truth):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(200):
        theirs = rng.uniform(50, 150, 20)
        runs = theirs * rng.normal(0.6, 0.08, (3, 1)) * rng.uniform(0.9, 1.1, (3, 20))
        cut = with_runs(runs, theirs).cut(policy, reference)
        covered += cut.low <= truth <= cut.high
    assert 184 <= covered < 200


def test_printing_an_evaluation_gives_the_commands_table():
    lines = str(made_up(p={"mine": [5], "H13": [20], "H15": [10]})).splitlines()
    assert lines[2].split() == ["mine", "waiting", "75.0%", "less", "50.0%", "less"]
    assert lines[8].split() == ["mine", "5.0", "50.0%", "less", "0.0"]
    assert lines[-1] == "The best rule is H15 in waiting."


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


def test_minutes_stand_beside_the_saving_that_follows_from_them():
    easy, calm, crowded = (
        {"mine": [ours], "H13": [theirs]} for ours, theirs in ((0, 0), (5, 10), (1045, 990))
    )
    by_problem, minutes, notes = str(made_up(**{"S1-R1": easy, "calm": calm, "crowded": crowded})).split(
        "\n\n"
    )
    assert by_problem.splitlines()[2].split() == ["mine", "waiting", "22.2%", "less", "22.2%", "less"]
    assert minutes.splitlines()[2].split()[:4] == ["mine", "525.0", "5.0%", "more"]
    assert minutes.splitlines()[3].split()[:3] == ["H13", "500.0", "same"]
    assert "Means over 2 instances" in notes and "each problem counts the same" in notes

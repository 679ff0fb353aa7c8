"""Several seeds as one policy, the tables' files, and the longest wait."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from smcc_baselines import heuristic
from smcc_baselines.live import Follow
from smcc_env import InputError, generate
from smcc_env.live import Scenario
from smcc_training import TrainConfig, train
from smcc_training.evaluation import days
from smcc_training.live import get_live_policy, save_simulation, simulate

V2 = "SMCC-Live-v2"
INSTANCES = {"small": [generate("S1-R8", seed) for seed in range(6)]}
RUNS = [replace(get_live_policy("reroute", env=V2), buffer=buffer) for buffer in (2, 12, 40)]
GROUP = ("greedy", "mine")


@pytest.fixture(scope="module")
def simulation():
    return simulate(INSTANCES, policies={"mine": RUNS}, env=V2, days=3)


def test_a_group_is_one_row_with_the_mean_of_its_runs(simulation):
    assert [policy for _, policy in simulation.pairs] == ["mine", "follow", "reroute"]
    alone = [simulate(INSTANCES, policies={"mine": run}, env=V2, days=3) for run in RUNS]
    for measure in ("cost", "unbroken", "longest_wait"):
        assert simulation.mean(GROUP, measure) == pytest.approx(
            np.mean([one.mean(GROUP, measure) for one in alone])
        )
    assert simulation.mean(("greedy", "mine #2")) == alone[1].mean(GROUP)
    assert "mine is the mean of 3 runs" in str(simulation)


def test_a_groups_intervals_cover_its_seeds():
    """Against the mean of the same runs, the instances add nothing, and only the seeds are left."""
    both = simulate(INSTANCES, policies={"mine": RUNS, "same": list(RUNS)}, env=V2, days=3)
    for value, low, high in (both.cut(GROUP, ("greedy", "same")), both.difference(GROUP, ("greedy", "same"))):
        assert value == pytest.approx(0) and low < -0.01 and high > 0.01


def test_the_tables_are_written_as_markdown_and_latex(simulation, tmp_path):
    save_simulation(simulation, tmp_path)
    cost = f"{simulation.mean(GROUP):,.1f}"
    assert f"| mine | {cost} |" in (tmp_path / "simulation.md").read_text("utf-8")
    latex = (tmp_path / "simulation.tex").read_text("ascii")
    assert f"mine & {cost} &" in latex and f"policy ({V2})" in latex and r"$\pm$" in latex


def test_a_users_own_table_is_never_overwritten(simulation, tmp_path):
    save_simulation(simulation, tmp_path)
    (tmp_path / "simulation.tex").write_text("my paper")
    with pytest.warns(UserWarning, match="simulation.tex: is not a simulation's file") as said:
        save_simulation(simulation, tmp_path)
    assert (len(said), (tmp_path / "simulation.tex").read_text()) == (1, "my paper")


def test_the_command_takes_a_pattern_of_runs(smcc, tmp_path):
    config = TrainConfig(
        env=V2, problems=["S1-R8"], algorithm="evolution", steps=8, envs=4, validation_instances=1
    )
    for seed in (0, 1):
        train(config.replace(seed=seed), tmp_path / f"live-{seed}")
    command = (
        "simulate",
        "--env",
        V2,
        "--problem",
        "S1-R1",
        "--days",
        1,
        "--policy",
        "live-*",
        "--out",
        "table",
    )
    code, out, _ = smcc(*command)
    assert code == 0 and "live-* is the mean of 2 runs" in out
    with (tmp_path / "table/simulation.csv").open() as file:
        assert {row["policy"] for row in csv.DictReader(file)} == {"live-0", "live-1", "follow", "reroute"}


def test_a_given_day_needs_one_run():
    with pytest.raises(InputError, match="mine: is a group of runs"):
        simulate(INSTANCES["small"][0], policies={"mine": RUNS}, env=V2, scenario=Scenario())


@pytest.mark.parametrize("validated", [1, 10**6])
def test_the_longest_wait_is_that_of_each_days_schedule(validated, monkeypatch, tmp_path):
    monkeypatch.setattr(days, "VALIDATED", validated)
    instance = INSTANCES["small"][0]
    simulation = simulate(instance, policies="follow", env=V2, delays="rough", days=20)
    seeds = [score.seed for score in simulation.scores if score.policy == "follow"]
    played = Follow().play_days(
        heuristic("greedy").solve(instance).schedule, seeds, version=2, delays="rough"
    )
    longest = [max(operation.waiting for operation in day.operations) for day in played]
    assert simulation.values(("greedy", "follow"), instance.name, "longest_wait")[0] == pytest.approx(longest)
    share = f"{np.mean(np.array(longest) > 60):.0%}"
    assert ["follow", f"{np.mean(longest):.1f}", share] in [
        line.split() for line in str(simulation).splitlines()
    ]
    save_simulation(simulation, tmp_path)
    with (tmp_path / "simulation.csv").open() as file:
        written = [float(row["longest_wait"]) for row in csv.DictReader(file) if row["policy"] == "follow"]
    assert written == pytest.approx(longest, abs=1e-4)


def test_the_output_says_when_a_cut_and_its_difference_disagree():
    simulation = simulate(INSTANCES, policies="follow", env=V2, days=1)
    warning = "disagree on whether they are clear of 0"
    assert warning not in str(simulation)
    costs = {"follow": [90, 91, 89, 90, 90, 2000], "reroute": [100, 100, 100, 100, 100, 2010]}
    scores = [score._replace(cost=costs[score.policy].pop(0)) for score in simulation.scores]
    assert warning in str(replace(simulation, scores=tuple(scores)))


def test_a_group_that_is_given_as_the_plans_is_sent_to_the_policies():
    with pytest.raises(InputError, match="policies="):
        simulate(INSTANCES, {"mine": RUNS}, env=V2, days=1)

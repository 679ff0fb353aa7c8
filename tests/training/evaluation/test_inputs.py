"""What `evaluate` and `simulate` take, and what they say of the rest."""

import pytest
from stable_baselines3 import PPO

from smcc_env import InputError, SMCCEnv, SMCCVectorEnv, generate, get_problem, save_instance
from smcc_env.live import SMCCLiveEnv
from smcc_env.sb3 import SMCCVecEnv
from smcc_training import evaluate
from smcc_training.live import simulate

ONE, OTHER = generate("S1-R8", 0), generate("S1-R8", 1)
RUNS = [lambda given: evaluate("H13", given), lambda given: simulate(given, policies="follow", days=1)]


@pytest.mark.parametrize("run", RUNS)
def test_instances_come_alone_in_lists_or_as_paths(run, tmp_path):
    save_instance(OTHER, path := tmp_path / "other.json")
    cases = [(ONE, [ONE]), (path, [OTHER]), (str(tmp_path), [OTHER]), ([ONE, str(path)], [ONE, OTHER])]
    for given, expected in [*cases, ({"mine": ONE, "stored": [path]}, [ONE, OTHER])]:
        assert {score.instance for score in run(given).scores} == {each.name for each in expected}
    assert run(["S1-R1", ONE, OTHER]).problems == ("S1-R1", "instances")


@pytest.mark.parametrize(
    "mistake",
    [
        *(lambda run=run: run([get_problem()]) for run in RUNS),
        lambda: evaluate(ONE, "S1-R1"),
        lambda: evaluate("H13", {"charges": (3, 4)}),
        lambda: evaluate(PPO("MlpPolicy", SMCCVecEnv(1)).policy, ONE),
        lambda: simulate(ONE, policies=PPO("MlpPolicy", SMCCVecEnv(1)).policy),
        lambda: simulate(ONE, days=[ONE]),
        lambda: evaluate("H13", ONE, time_limit=ONE),
        lambda: evaluate("H13", ONE, order=ONE),
        lambda: SMCCEnv(problem={"charges": (3, 4)}),
        lambda: SMCCEnv(problem=ONE),
        lambda: SMCCEnv(order=ONE),
        lambda: SMCCEnv(window=ONE),
        lambda: SMCCEnv(plant=ONE),
        lambda: SMCCVectorEnv(2).reset(seed=[ONE, ONE]),
        lambda: SMCCLiveEnv(delays=ONE),
        lambda: generate(ONE),
    ],
)
def test_a_mistake_gets_a_short_message(mistake):
    with pytest.raises(InputError) as refusal:
        mistake()
    assert len(str(refusal.value)) < 200


def test_a_simulation_prints_the_tables_of_the_command(smcc):
    save_instance(ONE, "one.json")
    assert str(simulate(ONE, days=3)).split() == smcc("simulate", "one.json", "--days", 3)[1].split()

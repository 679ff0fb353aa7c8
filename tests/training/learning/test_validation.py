"""What validation plays, its intervals, and the final score on fresh instances."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch.utils.tensorboard import SummaryWriter

from smcc_agents import Scorer, load_dispatcher, load_sb3
from smcc_agents.live import LiveLearned, load_live_dispatcher, pretrained_live, save_live_dispatcher
from smcc_agents.sb3.at_once import played_at_once
from smcc_agents.sb3.in_memory import from_model
from smcc_baselines import heuristic
from smcc_baselines.live.rules import shipped_reroute
from smcc_env import InputError, SMCCEnv, generate, load_plant
from smcc_env.live import SMCCLiveEnv, Terms, load_conditions
from smcc_env.primitives.live import get_conditions
from smcc_env.sb3 import SMCCVecEnv
from smcc_env.versions import RECOMMENDED, VERSIONS
from smcc_training import TrainConfig, ValidationCallback, log_validation, resume, train
from smcc_training.environments import get_environment
from smcc_training.environments.live import day_seeds
from smcc_training.environments.static import STATIC
from smcc_training.learning.comparing import how_to_compare, how_to_compare_all
from smcc_training.learning.final_score import FRESH, validation_of
from smcc_training.learning.runs import Run
from smcc_training.learning.sweeps import summary_rows
from smcc_training.learning.validation import Validation
from smcc_training.scores.cuts import cut_in
from smcc_training.scores.formatting import format_cut, format_mean
from tiny_runs import logs, tiny

LIVE = RECOMMENDED.id
NUMBER = RECOMMENDED.number


def instances(numbers, problem="S1-R8"):
    return [generate(problem, number, split="validation") for number in numbers]


def mean_cost(policy, played, days=4, plan="greedy", **arguments):
    """Play the days one by one, without any of validation's code."""
    costs = []
    for instance in played:
        schedule = heuristic(plan).solve(instance).schedule
        for seed in day_seeds(instance, days):
            costs.append(policy.play(schedule, seed, version=NUMBER, **arguments).totals.cost)
    return np.mean(costs)


def last(folder, tag):
    return EventAccumulator(str(folder)).Reload().Scalars(tag)[-1].value


def small_ppo(envs):
    return PPO("MlpPolicy", envs, n_steps=8, batch_size=8, n_epochs=1, seed=0)


@pytest.mark.parametrize("problems", [["S1-R8"], ["S1-R8", "S2-R3", "S2-R8"], []])
def test_a_live_run_validates_on_a_thousand_days_however_many_its_problems(problems):
    assert 1000 <= validation_of(TrainConfig(env=LIVE, problems=problems)).episodes < 1100


def test_the_interval_of_a_default_validation_is_narrow_and_fresh_days_agree():
    validation = validation_of(TrainConfig(env=LIVE, problems=["S1-R8"]))
    policy = pretrained_live(LIVE)
    cut = cut_in(validation.measure(policy), "cut_vs_reroute")
    other_days = Validation(validation.environment, validation.tasks, 20, first=500)
    assert 0.01 < cut.high - cut.value < 0.07
    assert cut.low < other_days.measure(policy)["cut_vs_reroute"] < cut.high


def test_a_reference_that_never_waits_counts_as_one_minute():
    problem = tiny(problems=[{"name": "lone", "charges": (1, 1)}]).named_problems()[0]
    figures = Validation(STATIC, [STATIC.task(problem, {})], 3).measure(heuristic("greedy"))
    assert (figures["waiting"], figures["cut_vs_greedy"]) == (0, 0)
    assert "cut_vs_greedy_low" not in figures


def test_a_live_run_ends_with_a_score_on_fresh_days(tmp_path, capsys):
    folder = train(tiny(env=LIVE, steps=512, validate_every=256, seed=3), tmp_path, progress=True)
    best = Run(folder).best()
    fresh = instances(range(FRESH + 12, FRESH + 16))
    assert best["final/cost"] == pytest.approx(mean_cost(load_live_dispatcher(folder), fresh, days=16))
    for prefix, tags in (("", "validation/"), ("final/", "final/")):
        cut = cut_in(best, f"{prefix}cut_vs_reroute")
        assert cut.low < cut.value < cut.high
        assert logs(folder).Scalars(f"{tags}cut_vs_reroute_low")[-1].value == pytest.approx(cut.low)
    printed = capsys.readouterr()
    assert f"Final score in {LIVE}" in printed.out and format_mean(best["final/cost"]) in printed.out
    assert f"{LIVE} validation cut" in printed.err
    assert LIVE.encode() in logs(folder).Tensors("validation/text_summary")[0].tensor_proto.string_val[0]
    _, _, minutes, _, vs_reroute = summary_rows({"all": [folder]})[1]
    assert (minutes, vs_reroute) == (format_mean(best["final/cost"]), format_cut(cut))


def test_the_final_score_is_of_the_kept_weights_also_after_going_on(tmp_path):
    folder = train(tiny(start_from="pretrained", steps=256, learning_rate=1), tmp_path)
    fresh = instances(range(FRESH, FRESH + 4))
    for steps in (256, 512):
        best = Run(resume(folder, steps=steps)).best()
        assert best["step"] == 0
        assert best["final/waiting"] == pytest.approx(load_dispatcher(folder).waiting(fresh).mean())
        assert logs(folder).Scalars("final/waiting")[-1].step == steps


def test_a_run_of_an_earlier_release_gets_its_final_score_and_loses_its_lucky_figures(tmp_path):
    folder = train(
        tiny(env=LIVE, algorithm="rollouts", start_from="pretrained-live", steps=16, learning_rate=1e-30),
        tmp_path,
    )
    honest = Run(folder).best()
    lucky = {"step": 0, "cost": 1.0, "cut_vs_reroute": 0.99}
    save_live_dispatcher(load_live_dispatcher(folder), folder / "best.safetensors", **lucky)
    assert Run(resume(folder)).best()["final/cost"] == honest["final/cost"]
    assert Run(resume(folder, steps=32)).best() == honest


@pytest.mark.parametrize(("algorithm", "steps"), [("rollouts", 2048), ("evolution", 16), ("ppo", 8192)])
def test_every_live_algorithm_logs_the_cost_and_breaks_of_its_days(tmp_path, algorithm, steps):
    config = tiny(env=LIVE, algorithm=algorithm, steps=steps, envs=8, validate_every=steps)
    log = logs(train(config.replace(live={"delays": "rough"}), tmp_path))
    costs, breaks = ([point.value for point in log.Scalars(f"train/{name}")] for name in ("cost", "breaks"))
    assert max(breaks) > 0
    assert all(np.array(costs) > 1000 * np.array(breaks))


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO, RecurrentPPO, DQN])
def test_a_model_plays_days_at_once_as_it_does_one_by_one(algorithm):
    envs = VecNormalize(SMCCVecEnv(2, env_id=LIVE, problem="S1-R1", max_devices=5))
    settings = {"buffer_size": 100} if algorithm is DQN else {"n_steps": 8, "batch_size": 16}
    network = "MlpLstmPolicy" if algorithm is RecurrentPPO else "MlpPolicy"
    policy = from_model(algorithm(network, envs, seed=0, **settings).learn(16))
    plan = heuristic("greedy").solve(generate("S1-R1")).schedule
    batch = played_at_once(policy, plan, [0, 1, 2], get_conditions(RECOMMENDED))
    assert batch.figures()[0].tolist() == [policy.play(plan, seed).totals.cost for seed in range(3)]


@pytest.mark.parametrize(
    "other",
    [
        {"delays": "rough"},
        {"terms": Terms(break_cost=50)},
        {"detour_weight": 3},
        {"plan": "H11"},
        {"delays": "none", "problem": "S1-R1"},
    ],
    ids=str,
)
def test_the_callback_validates_under_the_conditions_of_every_environment(tmp_path, other):
    def make(problem="S1-R8", plan="greedy", **arguments):
        return lambda: SMCCLiveEnv(problem=problem, plan=heuristic(plan), version=NUMBER, **arguments)

    envs = DummyVecEnv([make(), make(**other), make()])
    small_ppo(envs).learn(1, ValidationCallback(folder=tmp_path, instances=1))
    conditions = dict(other)
    played = instances([0], conditions.pop("problem", "S1-R8"))
    rule = shipped_reroute(RECOMMENDED)
    both = [mean_cost(rule, instances([0])), mean_cost(rule, played, **conditions)]
    assert last(tmp_path / "reroute", "validation/cost") == pytest.approx(np.mean(both))


def test_the_callback_minds_every_detour_weight_of_plans_and_ends_with_a_final_score(tmp_path, capsys):
    envs = DummyVecEnv([lambda w=w: SMCCEnv(problem="S1-R8", detour_weight=w) for w in (0, 1)])
    callback = ValidationCallback(folder=tmp_path, instances=2)
    small_ppo(envs).learn(1, callback)
    best = load_sb3(callback.best_path)
    for name, numbers in (("cost", range(2)), ("final/cost", range(FRESH, FRESH + 4))):
        costs = [best.solve(instance).schedule.cost(0.5) for instance in instances(numbers)]
        assert callback.best[name] == pytest.approx(np.mean(costs))
    assert last(tmp_path, "final/cost") == pytest.approx(callback.best["final/cost"])
    assert format_mean(callback.best["final/cost"]) in capsys.readouterr().err


class Damaging(ValidationCallback):
    def _on_training_end(self):
        self.best_path.write_bytes(b"no zip")
        super()._on_training_end()


def test_a_best_model_that_cannot_be_played_does_not_cost_the_training(tmp_path):
    model = small_ppo(SMCCVecEnv(1, problem="S1-R8"))
    model.lr_schedule = lambda remaining: 0.0
    callback = Damaging(folder=tmp_path, instances=1, every=8)
    with pytest.warns(UserWarning, match="has no final score"):
        model.learn(8, callback)
    assert "final/waiting" not in callback.best


class Curriculum(ValidationCallback):
    def _on_step(self):
        if self.num_timesteps == 12:
            self.training_env.env_method("set_delays", "rough")
            self.training_env.env_method("set_problem", "S1-R1")
        return super()._on_step()


def test_the_callback_follows_a_curriculum_and_measures_its_best_again(tmp_path):
    model = small_ppo(SMCCVecEnv(1, env_id=LIVE, problem="S1-R8", delays="none"))
    callback = Curriculum(folder=tmp_path, instances=1, every=8)
    with pytest.warns(UserWarning, match="cannot be compared"):
        model.learn(16, callback)
    rough = mean_cost(load_sb3(callback.best_path), instances([0], "S1-R1"), delays="rough")
    assert callback.best["cost"] == pytest.approx(rough)


def first_legal(observation, env):
    return env.action_masks().argmax()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("version", VERSIONS, ids=lambda version: version.id)
def test_log_validation_plays_a_live_policy_in_its_own_version(tmp_path, version):
    with SummaryWriter(tmp_path) as writer:
        figures = log_validation(pretrained_live(version.id), writer, 0, "S1-R8", instances=2)
    config = TrainConfig(env=version.id, problems=["S1-R8"], validation_instances=2)
    assert figures == {"env": version.id, **validation_of(config).measure(load_live_dispatcher(tmp_path))}


def test_log_validation_takes_a_live_function_and_conditions(tmp_path):
    conditions = {"delays": "rough", "terms": Terms(break_cost=50)}
    with SummaryWriter(tmp_path) as writer:
        figures = log_validation(
            first_legal, writer, 0, "S1-R8", instances=1, env=LIVE, plan=heuristic("H11"), **conditions
        )
        with pytest.raises(InputError, match="delays is for live policies"):
            log_validation(first_legal, writer, 0, "S1-R8", delays="rough")
        with pytest.raises(InputError, match="unknown environment"):
            log_validation(first_legal, writer, 0, "S1-R8", env="SMCC-Life")
    policy = get_environment(LIVE).acting_by(first_legal)
    assert figures["cost"] == pytest.approx(mean_cost(policy, instances([0]), plan="H11", **conditions))


def test_log_validation_keeps_a_network_with_its_version_and_says_when_its_days_change(tmp_path):
    untrained = LiveLearned(Scorer(len(RECOMMENDED.columns(lookahead=False))))
    with SummaryWriter(tmp_path) as writer:
        log_validation(pretrained_live(LIVE), writer, 0, "S1-R8", instances=1)
        with pytest.warns(UserWarning, match="chosen anew"):
            log_validation(untrained, writer, 1, "S1-R8", instances=1, env=LIVE, delays="rough")
    assert Run(tmp_path).best()["step"] == 1
    assert load_live_dispatcher(tmp_path).play(heuristic("greedy").solve(generate()).schedule).env == LIVE


@pytest.mark.parametrize(
    ("settings", "command"),
    [
        ({"problems": ["S1-R8", "S2-R3"]}, "evaluate --problem S1-R8 --problem S2-R3"),
        ({"plant": "baosteel"}, "evaluate --problem day --plant baosteel"),
        ({"env": "live", "problems": ["S1-R5"]}, "simulate --env SMCC-Live-v0 --problem S1-R5"),
        (
            {"env": LIVE, "problems": ["S1-R5"], "live": {"delays": "rough"}},
            f"simulate --env {LIVE} --delays rough --problem S1-R5",
        ),
    ],
)
def test_the_hint_names_what_was_trained_on(settings, command):
    assert how_to_compare(Path("run"), TrainConfig(**settings)) == [
        f"Compare it:     smcc {command} --policy run"
    ]


def test_the_hint_says_what_no_command_can_repeat():
    problem, weight = how_to_compare(Path("run"), TrainConfig(env=LIVE, problems=[{}], detour_weight=0.2))
    assert "No command knows the problem custom" in problem and "0.2" in weight


def test_the_hint_of_a_sweep_says_if_its_settings_play_different_days():
    usual = TrainConfig(env=LIVE, problems=["S1-R8"])
    (hint,) = how_to_compare_all(Path("all"), [usual, usual.replace(hidden=8)])
    assert hint.endswith(f"smcc simulate --env {LIVE} --problem S1-R8 --policy all")
    assert "differ" in how_to_compare_all(Path("all"), [usual, usual.replace(live={"delays": "rough"})])[1]


def test_following_the_hint_scores_a_run_on_its_own_plant_and_conditions(smcc):
    plant = load_plant("baosteel").replace(downtime={"4LD": [(0, 10)]})
    Path("mine.json").write_text(plant.model_dump_json())
    settings = ["envs=4", "validation_instances=1", "live.break_cost=77", "live.delays.breakdowns=1"]
    flags = [word for setting in settings for word in ("--set", setting)]
    code, output, errors = smcc(
        "train", "--env", LIVE, "--plant", "mine.json", "--steps", 4, "--out", "a run", *flags
    )
    assert code == 0, errors
    (hint,) = (line for line in output.splitlines() if line.startswith("Compare it:"))
    words = shlex.split(hint)[3:]
    conditions = load_conditions(words[words.index("--conditions") + 1])
    assert conditions == {
        name: Run(Path("a run")).config().environment()[name] for name in ("delays", "terms")
    }
    assert load_plant(words[words.index("--plant") + 1]) == plant
    assert smcc(*words, "--days", 1)[0] == 0

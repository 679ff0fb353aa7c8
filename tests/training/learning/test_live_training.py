import numpy as np
import pytest

from live_support import small_plan
from smcc_agents import load_dispatcher
from smcc_agents.live import load_live_dispatcher, pretrained_live, save_live_dispatcher
from smcc_baselines import heuristic
from smcc_env import InputError, generate
from smcc_env.primitives.live import LiveBatch, get_terms
from smcc_env.versions import version_named
from smcc_training import TrainConfig, load_config, resume, train
from smcc_training.environments import get_environment
from smcc_training.learning.runs import Run
from support import ROOT
from tiny_runs import logs, tiny


def live(**changes):
    return tiny(env="live", **{"rollouts.tries": 1, "rollouts.horizon": 20} | changes)


def test_a_run_has_its_curves_and_goes_on_from_a_checkpoint(tmp_path):
    folder = train(live(), tmp_path / "run")
    again = train(live(), tmp_path / "again")
    np.testing.assert_equal(load_live_dispatcher(folder).weights, load_live_dispatcher(again).weights)
    resume(folder, steps=2048)
    for name in ("agent", "follow", "reroute"):
        assert [point.step for point in logs(folder, name).Scalars("validation/cost")] == [1024, 2048]
    assert logs(folder).Images("validation/gantt")
    checkpoint = Run(folder).checkpoints()[2048]
    assert load_live_dispatcher(checkpoint).lookahead
    for path in (folder, checkpoint):
        with pytest.raises(InputError, match="SMCC-Live-v0"):
            load_dispatcher(path)


def test_a_run_is_validated_at_the_break_cost_that_it_trains_with(tmp_path):
    folder = train(live(steps=256, **{"live.break_cost": 1000}), tmp_path)
    best = Run(folder).best()
    assert best["breaks"] > 0
    assert best["cost"] == pytest.approx(
        best["waiting"] + best["detour"] + best["caster_delay"] + 1000 * best["breaks"]
    )


def test_a_run_that_goes_on_measures_its_best_weights_again(tmp_path):
    folder = train(live(steps=256), tmp_path)
    save_live_dispatcher(
        load_live_dispatcher(folder), folder / "best.safetensors", step=0, cut_vs_reroute=1.0
    )
    assert Run(resume(folder, steps=4096)).best()["step"] > 256


def cuts(folder):
    return [point.value for point in logs(folder).Scalars("validation/cut_vs_follow")]


def test_rollouts_learn_to_beat_follow(tmp_path):
    config = live(problems=["S1-R5"], steps=20_000, validate_every=10**6, **{"rollouts.horizon": 50})
    assert cuts(train(config, tmp_path))[-1] > 0.1


def test_evolution_improves_a_scorer_that_knows_nothing(tmp_path):
    config = live(
        algorithm="evolution", steps=4096, learning_rate=0.02, lookahead=False, **{"live.noise": 0.1}
    )
    first, *_, last = cuts(train(config.replace(validate_every=256), tmp_path))
    assert last > first + 0.05


def test_ppo_learns_to_wait_less(tmp_path):
    """On the days that it trains on: its likeliest action takes millions of steps to settle."""
    config = live(algorithm="ppo", steps=100_000, envs=32, validate_every=10**6, **{"ppo.n_steps": 128})
    waiting = [point.value for point in logs(train(config, tmp_path)).Scalars("train/waiting")]
    assert np.mean(waiting[-5:]) < 0.8 * np.mean(waiting[:5])


def test_a_run_can_start_from_the_shipped_weights(tmp_path):
    folder = train(live(algorithm="evolution", start_from="pretrained-live", steps=32), tmp_path)
    assert Run(folder).config().hidden == len(pretrained_live().weights.state()["own.bias"])
    assert cuts(folder)[0] > 0.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"env": "live", "choices": 2}, "choices is for SMCC-v0 only"),
        ({"env": "live", "network": "mine:Net"}, "use --algorithm ppo"),
        ({"env": "live", "start_from": "pretrained"}, "try pretrained-live"),
        ({"start_from": "pretrained-live"}, "add --env live"),
        ({"algorithm": "evolution"}, "--env live"),
        ({"live.delays": "rough"}, "--env live"),
    ],
)
def test_settings_of_the_other_environment_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        train(load_config(changes=changes), tmp_path / "run")
    assert not (tmp_path / "run").exists()


V1 = "SMCC-Live-v1"


@pytest.mark.parametrize("algorithm", ["rollouts", "evolution", "ppo"])
def test_v1_trains_on_varied_conditions_and_is_validated_on_the_given_ones(tmp_path, algorithm):
    own = {"terms": {"lateness_weight": 2}, "delays": {"breakdowns": 9}, "varied": 0.5, "caution": 3}
    folder = train(tiny(env=V1, algorithm=algorithm, steps=64, live=own, **{"ppo.n_steps": 4}), tmp_path)
    best, config = Run(folder).best(), Run(folder).config()
    parts = best["waiting"] + best["detour"] + best["caster_delay"] + 2 * best["lateness"]
    assert best["cost"] == pytest.approx(parts + 1000 * best["breaks"])
    assert (config.live.delays.breakdowns, config.live.terms) == (9, {"lateness_weight": 2})
    checkpoint = Run(resume(folder, steps=256)).checkpoints()[256]
    assert load_live_dispatcher(checkpoint).play(small_plan()).terms.restart == 60


def test_varied_conditions_are_shown_as_they_are_and_caution_only_raises_the_price():
    config = TrainConfig(env=V1, live={"varied": 0.5, "caution": 3})
    batch = LiveBatch(16, version=1)
    get_environment(V1).vary(batch, config, 2, config.seed)
    prices, shown = batch.days.terms["break_cost"][:, 0], batch.days.terms["shown"][:, 0]
    assert prices == pytest.approx(3000 * (1 + shown[:, 11])) and not shown[8:].any()
    assert len(set(prices)) == 5 and (shown[::2] == shown[1::2]).all()
    assert batch.delays["spread"][:, 0] == pytest.approx(0.15 * (1 + shown[:, 1]), abs=1e-6)


def test_weights_of_v0_begin_a_run_of_v1_as_they_are_but_not_the_reverse(tmp_path):
    recipe = load_config(ROOT / "configs/pretrained-live-v1.toml")
    small = {"problems": ["S1-R8"], "random_plants": 1, "validation_instances": 1}
    folder = train(recipe.replace(steps=1, envs=1, learning_rate=1e-30, **small), tmp_path / "new")
    plan, terms = heuristic("greedy").solve(generate("S1-R8")).schedule, get_terms(None, version_named(V1))
    assert load_live_dispatcher(folder).play(plan) == pretrained_live().play(plan, terms=terms)
    with pytest.raises(InputError, match="another version"):
        train(live(start_from=str(folder)), tmp_path / "old")


def test_an_id_names_an_environment_and_brings_its_own_price_of_a_break():
    assert [TrainConfig(env=name).env for name in ("SMCC-v0", "SMCC-Live-v0")] == ["static", "live"]
    old = TrainConfig(env="live", live={"delays": "rough"})
    assert [each.environment()["terms"].break_cost for each in (old, old.replace(env=V1))] == [100, 1000]


def test_the_second_stage_of_the_recipe_starts_from_the_first():
    first, second = (load_config(ROOT / f"configs/pretrained-live{end}.toml") for end in ("-start", ""))
    assert (first.detour_weight, second.env) == (1, "live") and second.start_from.endswith(
        "pretrained-live-start"
    )

import numpy as np
import pytest

from smcc_agents import load_dispatcher
from smcc_agents.live import load_live_dispatcher, pretrained_live, save_live_dispatcher
from smcc_env import InputError
from smcc_training import load_config, resume, train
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


def test_the_second_stage_of_the_recipe_starts_from_the_first():
    first, second = (load_config(ROOT / f"configs/pretrained-live{end}.toml") for end in ("-start", ""))
    assert (first.detour_weight, second.env) == (1, "live") and second.start_from.endswith(
        "pretrained-live-start"
    )

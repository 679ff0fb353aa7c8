import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import safetensors.torch
import torch

import smcc_agents
from smcc_agents import Learned, Scorer, load_dispatcher, pretrained, save_dispatcher
from smcc_agents.storage import SHIPPED
from smcc_agents.threads import torch_threads
from smcc_baselines import heuristic
from smcc_env import InputError, generate
from support import random_instance


def validation(problem, count, **arguments):
    return [generate(problem, seed, split="validation", **arguments) for seed in range(count)]


def test_the_scorer_treats_devices_alike_and_ignores_padding():
    torch.manual_seed(0)
    scorer, rows = Scorer(12, layers=3), torch.randn(5, 3, 12)
    rows[..., 0] = 1
    logits = scorer(rows.flatten(1))
    torch.testing.assert_close(scorer(rows[:, [2, 0, 1]].flatten(1)), logits[:, [2, 0, 1]])
    padded = scorer(torch.cat([rows, torch.zeros(5, 2, 12)], dim=1).flatten(1))
    torch.testing.assert_close(padded[:, :3], logits)
    assert padded[:, 3:].max() < logits.min() - 1e6


@pytest.mark.parametrize("name", SHIPPED)
def test_the_shipped_weights_are_small(name):
    assert Path(smcc_agents.__file__).with_name(f"{name}.safetensors").stat().st_size <= 2_000_000


@pytest.mark.parametrize(
    "instances",
    [validation("S2-R8", 5), validation("day", 5, plant="baosteel"), list(map(random_instance, range(60)))],
    ids=["paper", "baosteel", "uneven"],
)
def test_the_shipped_dispatcher_waits_less_than_greedy(instances):
    greedy = sum(heuristic("greedy").solve(instance).schedule.waiting for instance in instances)
    assert pretrained().waiting(instances).sum() < greedy


def test_playing_all_at_once_gives_the_totals_of_playing_each():
    instances = [*validation("S1-R7", 2), random_instance(1)]
    assert pretrained().waiting(instances).tolist() == [pretrained().play(each).waiting for each in instances]


def test_sampling_is_repeatable_and_never_worse_than_one_pass():
    one, many = pretrained(), replace(pretrained(), samples=16)
    instances = validation("S1-R4", 3)
    gains = np.array([one.play(each).waiting - many.solve(each).schedule.waiting for each in instances])
    assert gains.min() >= 0 < gains.max()
    assert many.solve(instances[0], seed=3) == many.solve(instances[0], seed=3)


def test_a_dispatcher_acts_on_one_thread_and_leaves_the_setting_as_it_was():
    dispatcher, seen = replace(pretrained(), samples=2), set()
    dispatcher.scorer.register_forward_hook(lambda *_: seen.add(torch.get_num_threads()))
    with torch_threads(2):
        dispatcher.solve(generate("S1-R8"))
        assert (seen, torch.get_num_threads()) == ({1}, 2)


def test_weights_come_back_as_saved(tmp_path):
    saved = Learned(Scorer(12, hidden=8, layers=4), order="seq3")
    save_dispatcher(saved, tmp_path / "w.safetensors")
    loaded = load_dispatcher(tmp_path / "w.safetensors")
    assert (loaded.order, loaded.lookahead) == ("seq3", False)
    torch.testing.assert_close(loaded.scorer.state_dict(), saved.scorer.state_dict(), rtol=0, atol=0)


def rewritten(path, header=(), tensors=()):
    with safetensors.safe_open(path, "pt") as file:
        metadata = {"smcc": json.dumps(json.loads(file.metadata()["smcc"]) | dict(header))}
    return safetensors.torch.save(safetensors.torch.load(path.read_bytes()) | dict(tensors), metadata)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: pickle.dumps({"a": 1}), "not a safetensors file"),
        (lambda path: path.read_bytes()[:-9], "damaged"),
        (lambda path: b"", "not a safetensors file"),
        (lambda path: safetensors.torch.save({"a": torch.ones(1)}), "in the format smcc-weights"),
        (lambda path: rewritten(path, {"version": 2}), "version 2"),
        (lambda path: rewritten(path, {"columns": ["a"]}), "observation or order"),
        (lambda path: rewritten(path, tensors={"own.weight": torch.ones(3)}), "not those of a scorer"),
        (lambda path: rewritten(path, tensors={"score.bias": torch.tensor([np.nan])}), "not finite"),
    ],
)
def test_bad_weights_are_refused(tmp_path, damage, cause):
    save_dispatcher(Learned(Scorer(12, hidden=8)), path := tmp_path / "w.safetensors")
    path.write_bytes(damage(path))
    with pytest.raises(InputError, match=f"w.safetensors.*{cause}"):
        load_dispatcher(path)


def test_the_shipped_dispatcher_saves_ladle_time_as_well():
    instances = validation("S2-R8", 5)
    new, old, greedy = (
        sum(policy.solve(each).schedule.excess for each in instances)
        for policy in (pretrained(), pretrained("pretrained-v1"), heuristic("greedy"))
    )
    assert new < greedy < old

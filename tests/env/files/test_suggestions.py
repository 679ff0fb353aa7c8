"""A mistyped name is answered with the one that was probably meant."""

import json

import pytest

from smcc_env.errors import InputError
from smcc_env.files import load_instance, load_plant
from smcc_env.files.errors import blaming
from smcc_env.frozen import Frozen
from support import ROOT

SAMPLE = (ROOT / "tests/data/v1/instance.json").read_text()


class Optimiser(Frozen):
    gamma: float = 0.9
    batch_size: int = 1


class Labels(Frozen):
    batch_size: int = 1


class Settings(Frozen):
    hidden: int = 1
    ppo: Optimiser = Optimiser()
    rollouts: Labels = Labels()
    others: tuple[str | Optimiser, ...] = ()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hiden": 3}, "hiden: is not a known field; did you mean 'hidden'?"),
        ({"ppo": {"gama": 1}}, "ppo.gama: is not a known field; did you mean 'gamma'?"),
        ({"others": [{"Gamma": 1}]}, "did you mean 'gamma'?"),
        ({"gamma": 1}, "did you mean 'ppo.gamma'?"),
        ({"batchsize": 1}, "did you mean 'ppo.batch_size' or 'rollouts.batch_size'?"),
        ({"colour": 1}, "choose from hidden, ppo, rollouts, others"),
    ],
)
def test_settings(settings, message):
    with pytest.raises(InputError) as raised, blaming("settings", settings):
        Settings(**settings)
    assert str(raised.value).endswith(message)


def test_fields_of_instances_and_plants(tmp_path):
    (tmp_path / "a.json").write_text(SAMPLE.replace('"casting"', '"castnig"', 1))
    with pytest.raises(InputError, match=r"charge A1: castnig: .* did you mean 'casting'\?"):
        load_instance(tmp_path / "a.json")
    (tmp_path / "b.json").write_text(json.dumps({"devices": {"CC": ["C"]}, "transport": {"defualt": 1}}))
    with pytest.raises(InputError, match=r"transport.defualt: .* did you mean 'default'\?"):
        load_plant(tmp_path / "b.json")


@pytest.mark.parametrize("typo", ["CCC", "4C", "VD"])
def test_an_unknown_step_is_offered_no_caster(tmp_path, typo):
    document = json.loads(SAMPLE)
    document["casts"][0]["charges"][0]["route"][0] = typo
    (tmp_path / "a.json").write_text(json.dumps(document))
    (tmp_path / "a.csv").write_text(f"cast,caster,start,charge,route,casting\nA,4CC,300,H1,LD>{typo}>RH,45")
    for name, plant in (("a.json", None), ("a.csv", "baosteel")):
        with pytest.raises(InputError) as raised:
            load_instance(tmp_path / name, plant)
        _, offer = str(raised.value).split(f"unknown type {typo!r}; ")
        assert "LD" in offer and "CC" not in offer

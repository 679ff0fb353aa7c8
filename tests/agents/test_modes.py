"""Under PPO, a network acts the same in play and in updates."""

import sys
from types import ModuleType

import pytest
from sb3_contrib import MaskablePPO
from torch import nn

from smcc_agents.policy import ScorerPolicy
from smcc_env.sb3 import SMCCVecEnv
from smcc_env.versions import VERSIONS
from smcc_training.learning.ppo import Ppo
from tiny_runs import tiny

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ONE_UPDATE = {"ppo.n_epochs": 1, "ppo.batch_size": 4096}


def network_with(layer, monkeypatch):
    class Rows(nn.Module):
        def __init__(self, columns):
            super().__init__()
            self.columns = columns
            self.layers = nn.Sequential(nn.Linear(columns, 8), layer, nn.Linear(8, 1))

        def forward(self, observations):
            return self.layers(observations.reshape(-1, self.columns)).view(len(observations), -1)

    module = ModuleType("own_rows")
    module.Rows = Rows
    monkeypatch.setitem(sys.modules, "own_rows", module)
    return "own_rows:Rows"


@pytest.mark.parametrize("layer", [nn.Dropout(0.5), nn.BatchNorm1d(8)], ids=["Dropout", "BatchNorm1d"])
def test_the_first_update_sees_the_chances_of_the_play(layer, monkeypatch):
    name = network_with(layer, monkeypatch)
    with pytest.warns(UserWarning, match=f"keeps {type(layer).__name__} in evaluation mode"):
        ours = Ppo(tiny(algorithm="ppo", network=name, **ONE_UPDATE), seed=0)
    assert ours.advance(0)[1]["train/approx_kl"] == pytest.approx(0, abs=1e-6)

    settings = {"n_steps": 32, "n_epochs": 1, "batch_size": 128, "policy_kwargs": {"network": name}}
    with pytest.warns(UserWarning, match="in evaluation mode"):
        theirs = MaskablePPO(ScorerPolicy, SMCCVecEnv(4), seed=0, **settings)
    assert theirs.learn(128).logger.name_to_value["train/approx_kl"] == pytest.approx(0, abs=1e-6)


def test_layers_that_act_alike_get_no_warning(monkeypatch):
    name = network_with(nn.Sequential(nn.LayerNorm(8), nn.Dropout(0)), monkeypatch)
    learner = Ppo(tiny(algorithm="ppo", network=name, **ONE_UPDATE), seed=0)
    assert learner.advance(0)[1]["train/approx_kl"] == pytest.approx(0, abs=1e-6)


class MaskedAttention(nn.Module):
    """It gives NaN for an observation without a legal row."""

    def __init__(self, columns):
        super().__init__()
        self.columns = columns
        self.keys = nn.Linear(columns, 1)
        self.scores = nn.Linear(columns, 1)

    def forward(self, observations):
        rows = observations.unflatten(1, (-1, self.columns))
        attention = self.keys(rows).masked_fill(rows[..., :1] == 0, -float("inf")).softmax(1)
        return self.scores((rows - (attention * rows).sum(1, keepdim=True)).tanh())[..., 0]


@pytest.mark.parametrize("version", VERSIONS, ids=lambda version: version.id)
def test_masked_attention_learns_through_idle_steps(version, monkeypatch):
    module = ModuleType("own_attention")
    module.MaskedAttention = MaskedAttention
    monkeypatch.setitem(sys.modules, "own_attention", module)
    settings = {"env": version.id, "algorithm": "ppo", "network": "own_attention:MaskedAttention"}
    learner = Ppo(tiny(**settings, **ONE_UPDATE, **{"ppo.n_steps": 256}, problems=["S1-R1"]), seed=0)
    assert "train/waiting" in learner.advance(0)[1]  # Some groups have ended.
    assert all(parameter.isfinite().all() for parameter in learner.network.parameters())

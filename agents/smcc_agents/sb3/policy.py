"""The scorer as a policy for MaskablePPO."""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from smcc_agents.modes import keep_acting_mode, warn_of_unused_layers
from smcc_agents.networks import make_critic, make_network
from smcc_env import InputError
from smcc_env.primitives import ELIGIBLE


class Heads(nn.Module):
    """What SB3 calls the MLP extractor: here the actor's latent is already the logits."""

    def __init__(
        self, actions: int, columns: int, hidden: int, layers: int, network: str | None, critic: bool = True
    ) -> None:
        super().__init__()
        self.latent_dim_pi = actions
        self.latent_dim_vf = hidden
        self.scorer = make_network(network, columns, hidden, layers)
        self.critic = make_critic(actions * columns, hidden) if critic else None

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: Tensor) -> Tensor:
        return self.scorer(features)

    def forward_critic(self, features: Tensor) -> Tensor:
        if self.critic is None:
            return features.new_zeros(len(features), self.latent_dim_vf)
        return self.critic(torch.asinh(features))


class ScorerPolicy(MaskableActorCriticPolicy):
    """A policy for MaskablePPO whose actor is a `Scorer`. Use it as `MaskablePPO(ScorerPolicy, env)`.

    It scales its inputs itself, and refuses observations that were normalised. Set its options through
    `policy_kwargs`.

    Args:
        *args: Those of `MaskableActorCriticPolicy`, which MaskablePPO passes.
        hidden: The width of the scorer's and the critic's hidden layers.
        layers: The number of the scorer's hidden layers.
        network: Your own network in place of the scorer, as `module:Class`.
        critic: With `False`, all states have one value. That saves time where `CreditCallback` judges the
            actions, and harms learning anywhere else.
        **kwargs: Those of `MaskableActorCriticPolicy`.
    """

    def __init__(
        self,
        *args: Any,
        hidden: int = 64,
        layers: int = 2,
        network: str | None = None,
        critic: bool = True,
        **kwargs: Any,
    ) -> None:
        self._shape: dict[str, Any] = {"hidden": hidden, "layers": layers, "network": network}
        if not critic:  # A subclass that is loaded again need not take this argument.
            self._shape["critic"] = False
        kwargs.setdefault("ortho_init", False)
        super().__init__(*args, **kwargs)

    @property
    def scorer(self) -> Any:
        """The actor, ready for `Learned`."""
        assert isinstance(self.mlp_extractor, Heads)
        return self.mlp_extractor.scorer

    def extract_features(self, obs: Any, features_extractor: Any = None) -> Any:
        features: Any = super().extract_features(obs, features_extractor)
        for_actor = features if isinstance(features, Tensor) else features[0]
        eligible = for_actor[:, ELIGIBLE :: self.scorer.columns]
        if ((eligible != 0) & (eligible != 1)).any():
            raise InputError(
                "ScorerPolicy needs the observation as it is, but its column `eligible` is neither 0 nor 1; "
                "it scales its inputs itself, so use VecNormalize(norm_obs=False) and no observation wrapper"
            )
        return features

    def set_training_mode(self, mode: bool) -> None:
        super().set_training_mode(mode)
        keep_acting_mode(self.scorer)

    def _build(self, lr_schedule: Schedule) -> None:
        assert isinstance(self.action_space, spaces.Discrete)
        actions = int(self.action_space.n)
        heads: Any = Heads(actions, self.features_dim // actions, **self._shape)
        warn_of_unused_layers(heads.scorer)
        self.mlp_extractor = heads
        self.action_net = nn.Identity()
        self.value_net = nn.Linear(heads.latent_dim_vf, 1)
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self._shape

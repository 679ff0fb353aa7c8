"""A user's own Stable-Baselines3 model as a dispatcher."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

from smcc_agents.threads import torch_threads
from smcc_env import Dispatcher, InputError, SMCCEnv
from smcc_env.primitives import Array, columns_of


@dataclass
class _Model(Dispatcher):
    """A masked action falls back to a legal one, as it did in training."""

    name: str
    model: Any
    maskable: bool
    lookahead: bool
    strict = False

    def reset(self, env: SMCCEnv, seed: int) -> None:
        if env.action_space != self.model.action_space:
            raise InputError(
                f"{env.instance.name}: needs the actions {env.action_space}, "
                f"but {self.name} has {self.model.action_space}"
            )

    @torch_threads(1)
    def act(self, observation: Array, env: SMCCEnv) -> int:
        masks = {"action_masks": env.action_masks()} if self.maskable else {}
        return int(self.model.predict(observation, deterministic=True, **masks)[0])


def load_sb3(path: str | PathLike[str]) -> Dispatcher:
    """Load a PPO, A2C, DQN or MaskablePPO model trained in the `sweep` order. This runs the file's code."""
    from sb3_contrib import MaskablePPO
    from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
    from stable_baselines3 import DQN, PPO
    from stable_baselines3.common.policies import ActorCriticPolicy
    from stable_baselines3.common.save_util import load_from_zip_file
    from stable_baselines3.dqn.policies import DQNPolicy

    algorithms: dict[type, Any] = {
        MaskableActorCriticPolicy: MaskablePPO,
        ActorCriticPolicy: PPO,
        DQNPolicy: DQN,
    }
    try:
        data, _, _ = load_from_zip_file(str(path), device="cpu")
    except ValueError as error:
        raise InputError(f"{path}: not an SB3 model: {error}") from None
    policy = (data or {}).get("policy_class", object)
    algorithm = next((found for base, found in algorithms.items() if issubclass(policy, base)), None)
    if algorithm is None:
        raise InputError(f"{path}: not a PPO, A2C, DQN or MaskablePPO model; wrap it in a Dispatcher")
    model = algorithm.load(path, device="cpu")
    for lookahead in (False, True):
        if model.observation_space.shape == (
            getattr(model.action_space, "n", 0) * len(columns_of(lookahead)),
        ):
            return _Model(str(path), model, algorithm is MaskablePPO, lookahead)
    raise InputError(f"{path}: its observation is not that of SMCC-v0; wrap it in a Dispatcher")

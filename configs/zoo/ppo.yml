# Stock PPO for RL Zoo's train (docs/tools.md) and scripts/reference.py, tuned on validation instances.
SMCC-v0:
  env_kwargs:
    problem: [S1-R3, S1-R4, S1-R5, S1-R6, S1-R7, S1-R8, S2-R3, S2-R4, S2-R5, S2-R6, S2-R7, S2-R8]
    detour_weight: 0.2
  n_timesteps: 1000000
  n_envs: 128
  normalize: {norm_obs: true, norm_reward: false}
  policy: MlpPolicy
  policy_kwargs: "dict(activation_fn=nn.ReLU)"
  learning_rate: lin_0.002
  gamma: 0.6
  gae_lambda: 0.3
  n_steps: 8
  batch_size: 256
  n_epochs: 2
  ent_coef: 0.01
  # Rewards are minutes, so the critic's gradient is large. A tight limit would shrink the actor's with it.
  max_grad_norm: 1000

# For scripts/live_reference.py. It was not tuned, except that with a gamma of 0.98 it held every ladle.
SMCC-Live-v2:
  env_kwargs:
    problem: [S2-R1, S2-R2, S2-R3, S2-R4, S2-R5, S2-R6, S2-R7, S2-R8]
    lookahead: true
  n_timesteps: 1000000
  n_envs: 128
  normalize: {norm_obs: false, norm_reward: true}
  policy: MlpPolicy
  policy_kwargs: "dict(activation_fn=nn.ReLU)"
  learning_rate: lin_0.002
  gamma: 0.999
  gae_lambda: 0.98
  n_steps: 128
  batch_size: 512
  n_epochs: 2
  ent_coef: 0.01

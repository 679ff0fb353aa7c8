# Stock DQN for RL Zoo's train (docs/tools.md) and scripts/reference.py, tuned on validation instances.
SMCC-v0:
  env_kwargs:
    problem: [S1-R3, S1-R4, S1-R5, S1-R6, S1-R7, S1-R8, S2-R3, S2-R4, S2-R5, S2-R6, S2-R7, S2-R8]
    detour_weight: 0.2
  n_timesteps: 1000000
  n_envs: 128
  normalize: {norm_obs: true, norm_reward: false}
  policy: MlpPolicy
  learning_rate: lin_0.003
  gamma: 0.6
  buffer_size: 500000
  learning_starts: 10000
  batch_size: 512
  train_freq: 1
  gradient_steps: 1
  target_update_interval: 10000
  exploration_fraction: 0.1
  exploration_final_eps: 0.05

# For scripts/live_reference.py. It has the discount of PPO, and was not tuned.
SMCC-Live-v2:
  env_kwargs:
    problem: [S2-R1, S2-R2, S2-R3, S2-R4, S2-R5, S2-R6, S2-R7, S2-R8]
    lookahead: true
  n_timesteps: 1000000
  n_envs: 128
  normalize: {norm_obs: false, norm_reward: true}
  policy: MlpPolicy
  learning_rate: lin_0.001
  gamma: 0.999
  buffer_size: 500000
  learning_starts: 10000
  batch_size: 512
  train_freq: 1
  gradient_steps: 1
  target_update_interval: 10000
  exploration_fraction: 0.1
  exploration_final_eps: 0.05

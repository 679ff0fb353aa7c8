"""Stable-Baselines3: the scorer as a policy, and users' own models as dispatchers."""

"""Training runs that take a moment, and their logs."""

from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from smcc_training import load_config

TINY = {
    "problems": ["S1-R8"],
    "steps": 1024,
    "envs": 16,
    "hidden": 16,
    "validation_instances": 2,
    "validate_every": 512,
    "ppo.n_steps": 16,
    "ppo.batch_size": 256,
    "rollouts.tries": 2,
    "rollouts.batch_size": 64,
    "rollouts.memory": 20_000,
}


def tiny(**changes):
    settings = TINY | changes
    if settings.get("env") == "SMCC-Live-v2":  # Its PPO plays whole days.
        del settings["ppo.n_steps"]
    return load_config(changes=settings)


def logs(folder, name="agent"):
    return EventAccumulator(str(folder / "tensorboard" / name)).Reload()

"""Steps a second of two job-shop environments, beside CartPole's. See docs/benchmarks.md for its venv."""

from collections.abc import Callable
from importlib.metadata import version
from importlib.resources import files
from statistics import median
from time import perf_counter

import gymnasium
import numpy as np
from job_shop_lib.benchmarking import load_benchmark_instance
from job_shop_lib.dispatching import DispatcherObserverConfig
from job_shop_lib.dispatching.feature_observers import FeatureObserverType, FeatureType
from job_shop_lib.graphs import build_disjunctive_graph
from job_shop_lib.reinforcement_learning import SingleJobShopGraphEnv
from JSSEnv.envs.jss_env import JssEnv

INSTANCE = "ta01"
"""15 jobs on 15 machines: 225 operations, where S2-R8 has about 300."""


def rate(env: gymnasium.Env, choose: Callable[[], object], steps: int) -> float:
    """Return the median steps a second of five rounds. Resets count, and choosing an action does not."""
    rates = []
    for _ in range(5):
        env.reset()
        spent = 0.0
        for _ in range(steps):
            action = choose()
            began = perf_counter()
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
            spent += perf_counter() - began
        rates.append(steps / spent)
    return median(rates)


def main() -> None:
    rng = np.random.default_rng(0)
    cartpole = rate(gymnasium.make("CartPole-v1"), lambda: int(rng.integers(2)), 30_000)
    jss = JssEnv({"instance_path": str(files("JSSEnv") / "envs/instances" / INSTANCE)})
    graph = SingleJobShopGraphEnv(
        build_disjunctive_graph(load_benchmark_instance(INSTANCE)),
        [DispatcherObserverConfig(FeatureObserverType.IS_READY, {"feature_types": [FeatureType.JOBS]})],
    )

    def ready() -> tuple[int, int]:
        operations = graph.dispatcher.available_operations()
        operation = operations[rng.integers(len(operations))]
        return operation.job_id, operation.machine_id

    rates = {
        "gymnasium": cartpole,
        "JSSEnv": rate(jss, lambda: rng.choice(np.flatnonzero(jss.get_legal_actions())), 5000),
        "job-shop-lib": rate(graph, ready, 1000),
    }
    for name, speed in rates.items():
        print(f"{name} {version(name)}: {speed / 1000:.1f} k steps/s, {speed / cartpole:.3f} x CartPole-v1")


if __name__ == "__main__":
    main()

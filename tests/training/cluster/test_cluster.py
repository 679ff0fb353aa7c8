"""`--address`, against a real cluster on loopback: a head with one CPU, and a worker that gets killed."""

import importlib
import os
import secrets
import shutil
import socket
import sys
import threading
import tomllib
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from smcc_env import InputError
from smcc_training.cluster.connection import connected, on_loopback, own_sources
from smcc_training.evaluation.evaluate import evaluate
from smcc_training.learning.config import TrainConfig
from smcc_training.learning.runs import Run
from smcc_training.learning.training import train

ray = pytest.importorskip("ray")
pytestmark = pytest.mark.xdist_group("cluster")

# On the worker, it kills the whole node. On the head it waits for that, so the worker surely gets a case.
FATAL_POLICY = """
import os, pathlib, signal, time, ray
def act(observation, env):
    killed = pathlib.Path({marker!r})
    if ray.is_initialized() and ray.get_runtime_context().get_node_id() == {node!r}:
        killed.touch()
        os.kill({raylet}, signal.SIGKILL)
        os._exit(1)
    deadline = time.monotonic() + 300
    while not killed.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    return int(env.action_masks().nonzero()[0][-1])
"""

SWEEP = """
seeds = [0]
[train]
steps = 1024
validate_every = 256
problems = ["S1-R8"]
validation_instances = 1
envs = 8
lookahead = false
threads = 2  # more than the head has
ppo = {n_steps = 32, batch_size = 128, n_epochs = 1}
"""

NETWORK = """
import torch, widths
class Rows(torch.nn.Module):
    def __init__(self, columns):
        super().__init__()
        self.columns, self.score = columns, torch.nn.Linear(columns, widths.WIDTH)
    def forward(self, observations):
        return self.score(observations.view(len(observations), -1, self.columns))[..., 0]
"""
# Its error cannot be unpickled, because the constructor takes other arguments than the message.
FAILING_NETWORK = """
import os, torch
class Odd(Exception):
    def __init__(self, got, wanted):
        super().__init__(f"{{got}} is not\\n{{wanted}}")
class Rows(torch.nn.Linear):
    def __init__(self, columns):
        super().__init__(columns, 1)
        if os.getpid() != {driver}:
            {statement}
    def forward(self, observations):
        return super().forward(observations.view(len(observations), -1, self.in_features))[..., 0]
"""
OWN_SETTINGS = """
network = "nets.rows:Rows"
device = "cpu"
choices = 2
[grid]
detour_weight = [0, 0.5]
"""


@contextmanager
def unused_address():
    """Hold a port at which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{holder.getsockname()[1]}"


@pytest.fixture(scope="module")
def cluster():
    from ray.cluster_utils import Cluster

    # Pytest's folders are too long for Ray's sockets.
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, pytest.MonkeyPatch.context() as patch:
        patch.delenv("RAY_ADDRESS", raising=False)
        patch.setenv("RAY_TMPDIR", folder)
        patch.setenv("RAY_AUTH_TOKEN", secrets.token_hex())
        patch.setenv("RAY_health_check_initial_delay_ms", "0")
        patch.setenv("RAY_health_check_period_ms", "200")
        nodes = Cluster()
        with on_loopback():
            nodes.add_node(num_cpus=1, include_dashboard=False, no_monitor=True)
        yield nodes
        nodes.shutdown()


@pytest.fixture
def head(cluster):
    return cluster.address


@pytest.fixture
def start_worker(cluster):
    def start():
        with on_loopback():
            return cluster.add_node(num_cpus=2)

    yield start
    for node in list(cluster.worker_nodes):
        cluster.remove_node(node, allow_graceful=False)


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    """Make the module `own`, in the current folder. Its file goes, so that workers cannot import it."""

    def make(source):
        (path := tmp_path / "own.py").write_text(source)
        with monkeypatch.context() as patch:
            patch.syspath_prepend(tmp_path)
            importlib.import_module("own")
        path.unlink()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield make
    sys.modules.pop("own", None)


def without_run_times(path):
    rows = [line.split(",") for line in Path(path).read_text().splitlines()]
    timed = rows[0].index("seconds")
    return [row[:timed] + row[timed + 1 :] for row in rows]


def test_evaluation_equals_the_local_one_though_a_worker_dies(smcc, head, start_worker, own_module, tmp_path):
    marker, worker = tmp_path / "killed", start_worker()
    raylet = worker.all_processes["raylet"][0].process.pid
    own_module(FATAL_POLICY.format(marker=str(marker), node=worker.node_id, raylet=raylet))
    command = ["evaluate", "--policy", "own:act", "--policy", "random", "--problem", "S1-R8", "--seed", 3]

    code, _, errors = smcc(*command, "--out", "spread", "--address", head)
    assert code == 0, errors
    assert marker.exists()
    assert not ray.is_initialized()
    assert smcc(*command, "--out", "local")[0] == 0
    assert without_run_times("spread/evaluation.csv") == without_run_times("local/evaluation.csv")


def test_a_lost_trial_goes_on_from_its_checkpoint(smcc, cluster, head, start_worker, monkeypatch):
    from smcc_training.cluster.trials import _Notes

    worker, steps = start_worker(), []

    def replace_the_worker_once(self, result, **_):
        steps.append(result["step"])
        if steps[-1] == 256:
            cluster.remove_node(worker, allow_graceful=False)
            shutil.rmtree("start")  # workers cannot count on this machine's files
            start_worker()

    monkeypatch.setattr(_Notes, "on_trial_result", replace_the_worker_once)
    Path("one.toml").write_text(SWEEP + 'start_from = "start"')
    train(TrainConfig(**tomllib.loads(SWEEP)["train"] | {"steps": 256, "threads": 1}), "start")

    code, _, errors = smcc("sweep", "one.toml", "--address", head)
    assert code == 0, errors
    assert "all/seed=0: lost; trying again" in errors
    assert steps == sorted(set(steps)), "it began again"
    run = Run(Path("runs/one/all/seed=0"))
    assert list(run.checkpoints()) == [1024]
    assert run.best()
    curves = EventAccumulator(str(run.folder / "tensorboard" / "agent")).Reload()
    assert [point.step for point in curves.Scalars("validation/waiting")] == [0, 256, 512, 768, 1024]


def test_a_sweep_ends_when_no_node_is_left_for_its_trial(smcc, cluster, head, start_worker, monkeypatch):
    from smcc_training.cluster import trials

    def remove_the_only_large_node(*_, **__):
        for node in list(cluster.worker_nodes):
            cluster.remove_node(node, allow_graceful=False)

    start_worker()
    monkeypatch.setattr(trials._Notes, "setup", remove_the_only_large_node)
    monkeypatch.setattr(trials, "PATIENCE", 0.5)
    Path("one.toml").write_text(SWEEP)
    code, _, errors = smcc("sweep", "one.toml", "--address", head)
    assert code == 2
    assert errors.splitlines()[-1].startswith(
        "no node is left with the 2 CPUs and 0 GPUs that a trial needs; run"
    )


def test_workers_get_the_users_own_network(smcc, head, monkeypatch):
    from smcc_training.cluster import trials

    Path("nets").mkdir()
    Path("widths.py").write_text("WIDTH = 1")
    Path("nets/__init__.py").touch()
    Path("nets/rows.py").write_text(NETWORK)
    Path("one.toml").write_text(
        SWEEP.replace("1024", "256").replace("threads = 2", "threads = 1") + OWN_SETTINGS
    )
    monkeypatch.setattr(sys, "path", list(sys.path))

    def sent_and_gone():
        sources = own_sources()
        shutil.rmtree("nets")  # workers cannot count on this machine's files
        Path("widths.py").unlink()
        return sources

    monkeypatch.setattr(trials, "own_sources", sent_and_gone)
    code, _, errors = smcc("sweep", "one.toml", "--address", head)
    assert code == 0, errors
    command = ("evaluate", "--policy", "runs/one", "--problem", "S1-R1", "--address", head)
    assert "--trust-network" in smcc(*command)[2]
    code, output, errors = smcc(*command, "--network", "nets.rows:Rows")
    assert (code, "warning" in errors) == (0, False), errors
    assert "runs/one/detour_weight=0.5 has one run" in output


@pytest.mark.parametrize(
    ("statement", "cause"),
    [("raise Odd(3, 4)", "Odd: 3 is not 4"), ("os._exit(1)", "its worker died")],
)
def test_a_failed_trial_is_told_in_one_line(smcc, head, monkeypatch, statement, cause):
    from smcc_training.cluster import trials

    Path("failing.py").write_text(FAILING_NETWORK.format(statement=statement, driver=os.getpid()))
    Path("one.toml").write_text(SWEEP + 'network = "failing:Rows"')
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(trials, "RETRIES", 0)
    code, _, errors = smcc("sweep", "one.toml", "--address", head)
    del sys.modules["failing"]
    assert code == 2
    assert errors.splitlines()[-1] == f"{Path('runs/one/all/seed=0')}: failed: {cause}"


def test_an_error_is_told_without_rays_wrappers():
    from smcc_training.cluster.failures import in_one_line

    def remote(error):
        return ray.exceptions.RayTaskError("work", "Traceback", error, "title", 1, "127.0.0.1")

    full = remote(OSError(28, "No space left")).as_instanceof_cause()
    assert in_one_line(remote(full)) == "OSError: [Errno 28] No space left"
    assert in_one_line(remote(InputError("a is wrong\nb is wrong"))) == "a is wrong b is wrong"
    assert in_one_line(remote(AssertionError())) == "AssertionError"
    assert in_one_line(ray.exceptions.OutOfMemoryError("a page\nof advice")).endswith("ran out of memory")


def test_a_file_that_a_worker_lacks_is_one_line(smcc, head, own_module):
    own_module("def act(observation, env):\n    open('absent.txt')\n")
    code, _, errors = smcc("evaluate", "--policy", "own:act", "--problem", "S1-R1", "--address", head)
    assert (code, errors.splitlines()[-1]) == (2, "absent.txt: No such file or directory")


def test_bad_input_on_a_worker_is_one_line(smcc, head, own_module):
    own_module("def act(observation, env):\n    return 7\n")
    command = ["evaluate", "--policy", "own:act", "--problem", "S1-R1"]
    code, _, errors = smcc(*command, "--address", "auto")
    assert code == 2
    expected = "own:act: S1-R1-00: the dispatcher's choice is refused: action 7 is not one of 0 to 2"
    assert errors.splitlines()[-1] == expected


def test_a_callers_connection_is_kept_and_stays_on_loopback(head):
    with connected(head):
        assert {node["NodeManagerAddress"] for node in ray.nodes()} == {"127.0.0.1"}
        assert evaluate(["H13"], ["S1-R1"], address=head).scores
        assert ray.is_initialized()
        with unused_address() as other, pytest.raises(InputError, match="already connected"):
            evaluate(["H13"], ["S1-R1"], address=other)


def test_a_policy_that_cannot_be_pickled_is_refused(smcc, own_module):
    own_module("import threading\nlock = threading.Lock()\nact = lambda observation, env: lock.locked()\n")
    with unused_address() as address:
        code, _, errors = smcc("evaluate", "--policy", "own:act", "--problem", "S1-R1", "--address", address)
    assert code == 2
    assert "a policy cannot be sent to the cluster" in errors


def test_an_address_at_which_nothing_answers_is_refused(smcc):
    with unused_address() as address:
        code, _, errors = smcc("evaluate", "--problem", "S1-R1", "--address", address, "--out", "out")
    assert code == 2
    assert errors.splitlines()[-1].startswith(f"{address}: no Ray cluster answers here")
    assert not Path("out").exists()


@pytest.mark.parametrize("answer", [None, b"", b"HTTP/1.1 400 Bad Request\r\n\r\n"])
def test_another_kind_of_server_is_refused_before_ray_tries_it(monkeypatch, answer):
    def serve():
        with server.accept()[0] as connection:
            connection.recv(100)
            connection.recv(1) if answer is None else connection.sendall(answer)

    monkeypatch.setattr("smcc_training.cluster.connection.PATIENCE", 0.3)
    monkeypatch.setattr(ray, "init", lambda *_, **__: pytest.fail("Ray would try for over a minute"))
    with socket.create_server(("127.0.0.1", 0)) as server:
        (thread := threading.Thread(target=serve, daemon=True)).start()
        with (
            pytest.raises(InputError, match="no Ray cluster"),
            connected(f"127.0.0.1:{server.getsockname()[1]}"),
        ):
            pass
        thread.join()


@pytest.mark.parametrize(
    "address", ["", "127.0.0.1", "127.0.0.1:port", "127.0.0.1:99999", "ray://127.0.0.1:1"]
)
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="write a Ray address as HOST:PORT"), connected(address):
        pass


def test_without_ray_the_extra_is_named(smcc, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    Path("one.toml").write_text(SWEEP)
    for command in (["sweep", "one.toml"], ["evaluate", "--problem", "S1-R1", "--address", "auto"]):
        code, _, errors = smcc(*command)
        assert code == 2
        assert "install smcc-env with the extra 'ray'" in errors

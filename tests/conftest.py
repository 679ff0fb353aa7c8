import itertools
import os
import random
import sys
import zlib

import numpy as np
import pytest
from gymnasium.utils import seeding

# The tests run side by side, and the networks are too small to gain from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
_np_random = seeding.np_random


@pytest.fixture
def smcc(monkeypatch, capsys, tmp_path):
    """Run the command in a scratch folder. Return its exit code, output and errors."""
    from smcc_training.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["smcc", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code or 0, *capsys.readouterr()

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Give every test the same draws on every run, also where it asks for an unseeded environment or network.

    SMCC_TEST_SEED gives other draws, to find the tests that are merely lucky.
    """
    seed = zlib.crc32(f"{os.environ.get('SMCC_TEST_SEED', 0)} {item.name}".encode())
    unseeded = itertools.count(seed, 1000)
    seeding.np_random = lambda seed=None: _np_random(next(unseeded) if seed is None else seed)
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)

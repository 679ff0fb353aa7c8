import os
import sys

import pytest

# The tests run side by side, and the networks are too small to gain from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")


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

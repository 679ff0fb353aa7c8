"""Copy a run folder between machines, as bytes. It imports neither Ray nor torch."""

from collections.abc import Mapping
from pathlib import Path

from smcc_env.files.atomic import write_atomically

Files = Mapping[str, bytes]
_CHECKPOINTS = "checkpoints/*.safetensors"


class Mirror:
    """Reads and updates what training writes in the run folders under `root`."""

    def __init__(self, root: Path) -> None:
        self._root = root

    def read(self, name: str) -> Files:
        """Return a run's logs, its best weights, and its last checkpoint, in that order."""
        folder = self._root / name
        paths = [
            *sorted(folder.glob("tensorboard/*/*tfevents*")),
            *folder.glob("*.safetensors"),
            *sorted(folder.glob(_CHECKPOINTS))[-1:],
        ]
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}

    def write(self, name: str, files: Files) -> None:
        """Bring a run up to date. The checkpoint comes last, so a copy that is cut short claims nothing."""
        folder = self._root / name
        for relative, content in files.items():
            path = folder / relative
            if "tfevents" in path.name and path.exists():
                # A running TensorBoard follows a log that grows, but not one that is replaced.
                with path.open("ab") as log:
                    log.write(content[log.tell() :])
            else:
                write_atomically(path, content)
        for old in sorted(folder.glob(_CHECKPOINTS))[:-1]:
            old.unlink()

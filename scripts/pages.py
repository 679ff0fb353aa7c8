"""Write and read the measured parts of the manual.

Such a *block* stands between `<!-- name -->` and `<!-- end -->`. The text around it is left as it is.
"""

import re
from collections.abc import Mapping
from pathlib import Path

from smcc_env.files.atomic import write_atomically

ROOT = Path(__file__).parent.parent

_BLOCK = re.compile(r"<!-- (?P<name>[\w -]+) -->\n(?P<text>.*?)\n?<!-- end -->", re.DOTALL)


def read_blocks(page: Path) -> dict[str, str]:
    """Return the text of a page's blocks, by their names."""
    return {match["name"]: match["text"] for match in _BLOCK.finditer(page.read_text("utf-8"))}


def fill(page: Path, blocks: Mapping[str, str]) -> None:
    """Rewrite those of a page's blocks that are in `blocks`."""

    def rewritten(match: re.Match[str]) -> str:
        name = match["name"]
        if name not in blocks:
            return match[0]
        return f"<!-- {name} -->\n{blocks[name]}\n<!-- end -->"

    write_atomically(page, _BLOCK.sub(rewritten, page.read_text("utf-8")))


class Table:
    """The Markdown table in one block of a page."""

    def __init__(self, page: Path, block: str) -> None:
        header, _rule, *body = read_blocks(page)[block].splitlines()
        self._header = _cells(header)
        self._rows = [_cells(line) for line in body]
        for above, row in zip(self._rows, self._rows[1:], strict=False):
            row[0] = row[0] or above[0]  # An empty title goes on from the row above.

    def cell(self, *titles: str, column: str) -> str:
        """Return a cell of the row that begins with `titles`. Of two such columns, the first counts."""
        for row in self._rows:
            if tuple(row[: len(titles)]) == titles:
                return row[self._header.index(column)]
        raise LookupError(f"no row begins with {titles}")


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.split("|")[1:-1]]

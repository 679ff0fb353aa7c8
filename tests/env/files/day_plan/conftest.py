from pathlib import Path

import openpyxl
import pytest

from smcc_env.errors import InputError
from smcc_env.files import load_instance


@pytest.fixture
def load(tmp_path):
    def load(content, plant="baosteel", suffix=".csv", **options):
        path = tmp_path / f"plan{suffix}"
        if isinstance(content, openpyxl.Workbook):
            content.save(path := path.with_suffix(".xlsx"))
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_instance(path, plant, **options)

    return load


@pytest.fixture
def refusal(load):
    def refusal(content, **options):
        with pytest.raises(InputError) as raised:
            load(content, **options)
        return str(raised.value)

    return refusal


@pytest.fixture
def text():
    """The clean sample: three casts, six charges, and some times for RH."""
    return (Path(__file__).parent / "samples/clean.csv").read_text()


@pytest.fixture
def clean(load, text):
    return load(text)


@pytest.fixture
def book(text):
    """The clean sample as a workbook, with its times as numbers."""
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    return book


@pytest.fixture
def with_column(text):
    """Return the sample with one column replaced or added, and its rows in some order."""

    def with_column(heading, cells, replacing=None, order=range(6)):
        header, *rows = (line.split(",") for line in text.splitlines())
        at = header.index(replacing) if replacing else len(header)
        for row, cell in zip([header, *rows], [heading, *cells], strict=True):
            row[at : at + 1] = [str(cell)]
        return "".join("\t".join(row) + "\n" for row in [header, *(rows[n] for n in order)])

    return with_column

"""The README's figures are those of the pages that scripts/readme.py copies them from."""

import pytest

import readme
from pages import Table, fill, read_blocks


def test_the_readme_agrees_with_the_pages():
    assert read_blocks(readme.README) == readme.blocks(), "run python scripts/readme.py"


def test_a_changed_page_changes_the_readme(tmp_path, monkeypatch):
    saving = Table(readme.RESULTS, "in minutes").cell("pretrained", column="vs best rule")
    changed = tmp_path / "results.md"
    changed.write_text(readme.RESULTS.read_text("utf-8").replace(saving, "1.2% more"), "utf-8")
    monkeypatch.setattr(readme, "RESULTS", changed)
    assert "1.2% more" in " ".join(readme.blocks()["findings"].split())


def test_a_filled_table_is_read_back_and_the_rest_of_the_page_stays(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- new -->\n<!-- end -->\n<!-- other -->\nkept\n<!-- end -->\n", "utf-8")
    table = "| day | policy | cost |\n| --- | --: | --: |\n| calm | rule | 1 |\n|  | network | 2 |"
    fill(page, {"new": table})
    assert page.read_text("utf-8").startswith("before\n")
    assert read_blocks(page) == {"new": table, "other": "kept"}
    assert Table(page, "new").cell("calm", "network", column="cost") == "2"
    with pytest.raises(LookupError, match="rough"):
        Table(page, "new").cell("rough", column="cost")

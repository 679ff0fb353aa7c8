"""Day plans as planners keep them."""

from pathlib import Path

import pytest

from smcc_env.errors import InputError
from smcc_env.files import load_instance
from support import run_python

SAMPLES = Path(__file__).parent / "samples"


def sample(name, **options):
    return load_instance(SAMPLES / name, "baosteel", **options).replace(name="plan")


@pytest.mark.parametrize(
    "name",
    ["chinese-time-format.xlsx", "merged-times.xlsx", "position-column.csv", "total-row.csv", "units-row.csv",
     "start-per-charge.csv", "compact-timestamps.csv", "minutes-and-seconds.csv"],
)  # fmt: skip
def test_samples_that_are_the_clean_plan(clean, name):
    assert sample(name) == clean


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("day-fractions.xlsx", "row 2, column casting_time: .* fraction of a day"),
        ("uncalculated-formula.xlsx", "row 5, column cast_start: is a formula without a value"),
        ("misspelt-heading.csv", "column RH_tiem: did you mean RH_time"),
        ("two-sheets.xlsx", r"\(Monday, Tuesday\); choose one with --sheet"),
    ],
)
def test_samples_that_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        sample(name)


def test_a_typed_clock_is_the_time_shown():
    instance = sample("typed-clock.xlsx")
    assert [f"{instance.clock(cast.start):%H:%M}" for cast in instance.casts] == ["21:30", "23:40", "01:00"]
    assert instance.casts[2].start - instance.casts[0].start == 210


def test_casts_numbered_per_caster(clean):
    casts = [cast.replace(id=id) for cast, id in zip(clean.casts, ["4CC-1", "5CC-1", "4CC-2"], strict=True)]
    assert sample("casts-numbered-per-caster.csv") == clean.replace(casts=casts)


def test_a_sheet_by_name(clean):
    assert sample("two-sheets.xlsx", sheet="Monday") == clean
    assert sample("two-sheets.xlsx", sheet="tuesday").charges[0].casting == 50
    with pytest.raises(InputError, match="unknown sheet 'Mondy'; did you mean 'Monday'"):
        sample("two-sheets.xlsx", sheet="Mondy")
    with pytest.raises(InputError, match="--sheet applies only to"):
        sample("clean.csv", sheet="Monday")


def test_what_was_passed_over_reaches_stderr_with_no_logging_set_up():
    path = SAMPLES / "total-row.csv"
    code = f"import sys, smcc_env; sys.stderr = sys.stdout; smcc_env.load_instance({str(path)!r}, 'baosteel')"
    assert run_python(code) == f"{path}: passed over rows 8, 10\n"

"""Ids with two numbers are read, ranges are refused, and what could be either is read with a remark."""

import random

import pytest


def plan(casts, heading="charge"):
    """Write "K1: a | b; K2: c" as a day plan, with casts ten hours apart."""
    lines = [f"cast\tcaster\tcast_start (min)\t{heading}\troute\tcasting_time"]
    for number, cast in enumerate(casts.split("; ")):
        name, _, charges = cast.partition(": ")
        lines += [f"{name}\t4CC\t{600 * (number + 1)}\t{charge}\tLD\t44" for charge in charges.split(" | ")]
    return "\n".join(lines)


def written_ids(text):
    return [line.split("\t")[3] for line in text.splitlines()[1:]]


def ids(instance):
    return [charge.id for charge in instance.charges]


@pytest.mark.parametrize(
    "casts",
    [
        "K1: K1-4",
        "k 1: K1/4",
        "1: 1-4",
        "K10: K10-12",
        "K1: K1-4; K5: K5-6",
        "K1: K1-4; K2: K2-1 | K2-2 | K2-3",
        "K1: 1-4; K2: 2-1 | 2-2",
        "A: H3/5; B: H4/1 | H4/2",
        "A: 26-31; B: 26-32 | 26-33",
        "A: 101-104; B: 102-103 | 102-104",
        "A: C1-C2; B: C2-C1 | C2-C2",
        "A: 1/3 | 2/3 | 3/3",
        "A: 1 of 2 | 2 of 2",
        "A: 11/26 | 12/26; B: 13/26",
        "A: A-12; B: 2024-17; C: 24-1001; D: 26-05-26-01",
    ],
)
def test_ids_are_read_in_silence(load, caplog, casts):
    assert ids(load(plan(casts))) == written_ids(plan(casts))
    assert not caplog.messages


@pytest.mark.parametrize(
    ("casts", "doubted"),
    [
        ("A: H3/5", "H3/5"),
        ("A: K1-4", "K1-4"),
        ("A: 26-31", "26-31"),
        ("A: 1-2-3", "1-2-3"),
        ("A: S1 No 4", "S1 No 4"),
        ("A: S12-S4711", "S12-S4711"),
        ("C1: C1-C2", "C1-C2"),
        ("101: 101-104", "101-104"),
        ("K1: 1-4; K2: 2-7", "2-7"),
        ("K1: 1-4; K2: H1 | H2", "1-4"),
        ("A: 1-5; B: 1-6", "1-6"),
        ("A: 2026-2031; B: 2026-2032", "2026-2031"),
        ("A: 101-104; B: 102-017", "101-104"),
    ],
)
def test_what_might_be_a_range_is_read_with_a_remark(load, caplog, casts, doubted):
    assert ids(load(plan(casts))) == written_ids(plan(casts))
    assert f"took {doubted} for one charge" in caplog.text


@pytest.mark.parametrize(
    ("casts", "refused"),
    [
        ("1: 1-5; 2: 6-9", "6-9"),
        ("A: 1-5; B: 6; C: 7-12", "1-5"),
        ("A: H10-14; B: H15-19", "H10-14"),
        ("1: 1 to 5", "1 to 5"),
        ("A: 1~5; B: 1~4", "1~4"),
        ("A: 1, 2, 3", "1, 2, 3"),
        ("A: H1-H5", "H1-H5"),
        ("A: H501-H503 | H504; B: H601", "H501-H503"),
        ("A: 501-505; B: 601-601", "501-505"),
        ("A: H501-H505 (5 heats)", "H501-H505 (5 heats)"),
        ("H501: H501-H505", "H501-H505"),
        ("501: 501-505; 506: 506-509", "501-505"),
        ("K1: K1-2 to K1-4", "K1-2 to K1-4"),
    ],
)
def test_ranges_and_lists_are_refused(refusal, casts, refused):
    assert f"{refused} names several charges" in refusal(plan(casts))


@pytest.mark.parametrize("spelling", ["{cast}-{number}", "{cast}/{number}", "{cast} {number:02}"])
@pytest.mark.parametrize("prefix", ["", "K", "26A"])
def test_charges_named_after_their_casts_are_always_read(load, caplog, spelling, prefix):
    rng = random.Random(0)
    for _ in range(10):
        casts = []
        for cast in (f"{prefix}{number}" for number in rng.sample(range(1, 15), rng.randint(1, 4))):
            numbers = rng.sample(range(1, 20), rng.choice([1, 1, 3]))
            casts.append(f"{cast}: " + " | ".join(spelling.format(cast=cast, number=n) for n in numbers))
        text = plan("; ".join(casts))
        assert ids(load(text)) == written_ids(text)
    assert not caplog.messages


@pytest.mark.parametrize("casts", ["A: 007; B: 012", "A: 21; B: 22; C: 23"])
def test_ids_under_a_plural_heading_are_read_with_a_remark(load, caplog, casts):
    assert ids(load(plan(casts, "Schmelzen"))) == written_ids(plan(casts))
    assert "seems to count the charges" in caplog.text


@pytest.mark.parametrize(
    "casts", ["A: 5; B: 6; C: 7", "A: 12", "A: 12; B: 8", "A: 11 Schmelzen; B: 12 Schmelzen"]
)
def test_counts_under_a_plural_heading_are_refused(refusal, casts):
    assert "seems to count the charges" in refusal(plan(casts, "Schmelzen"))

"""Rows that are no charge are passed over and named. No row that could be a charge is."""

import random

import pytest

from smcc_env.errors import InputError

ANYWHERE = [
    *(
        f"{word},,,3,,133,50"
        for word in ("Subtotal", "K1 Total", "Zwischensumme", "Sous-total", "Итого:", "Σ")
    ),
    *(f"K1,,,{word},,133," for word in ("小计", "合計", "소계", "Suma", "3炉 合计")),
    "Total 4CC,,,3 heats,,2:13,",
    "合计,,,共3炉,,133,",
    "cast,caster,cast_start,charge,route,casting_time,RH_time",
    "CAST,Caster,Start,Heat,Route,Casting time (min),RH time",
    "浇次,连铸机,开浇时间,炉次,工艺路径,浇铸时间,RH时间",
    ",,yyyy-mm-dd hh:mm,,,[min],(мин)",
    "单位,,,,,分钟,分钟",
    "-----,-----,-----,-----,-----,-----,-----",
    "Night shift,,,,,,",
    "Note: RH is down from 3 to 4,,,,,,",
    "Prepared by Li, checked by Wang, and approved, as usual, by the office, on time, today, at last",
    "Prepared by:,Li,,Approved by:,Wang,,",
    "编制：张三,,,审核：李四,,批准：王五,",
    "Erstellt am,,11.05.2026 18:00,,,Seite 1 von 2,",
    "備考：成分に注意,,,,,,",
    "작성자: 김,,,,,,",
    "(6 rows affected)",
    "6 rows selected.",
    "# exported from the planning system",
]


def inserted(text, at, line):
    lines = text.splitlines()
    return "\n".join([*lines[:at], line, *lines[at:]])


@pytest.mark.parametrize("line", ANYWHERE)
def test_rows_that_are_no_charge(load, text, clean, caplog, line):
    for at in (4, 7):
        assert load(inserted(text, at, line)) == clean
        assert caplog.messages.pop().endswith(f"plan.csv: passed over row {at + 1}")


def test_a_sum_without_a_label_must_add_up(load, refusal, text, clean):
    assert load(inserted(text, 4, ",,,3,,133,")) == load(text + ",,,,,264,") == clean
    for line in (",,,,,260,", ",,,,,47,", ",,,511,,89,"):
        assert "row 8" in refusal(text + line)


@pytest.mark.parametrize(
    "line",
    [",,,H511,,,", ",,,511,,,", ",,,TBD,,,", ",,,H511 to be confirmed,,,", ",,,,LD>RH,,", ",,,,,45,",
     "K3,,,,,,", ",,,#REF!,#REF!,#REF!,", ",,,511,,45,total", ",,,,,,,K3,4CC,01:00,H511,LD>RH,47",
     "K4,,,,,,", "K4,6CC,2026-05-12 03:00,,,,", "Total,,,H511,,45,", ",,,H511,LD>RJ,45,",
     "K3;4CC;2026-05-12 01:00;H511;LD>RH;47;", "K3 4CC 01:00 H511 LD>RH 47", "Extra heat,,,H511,tbd,tbd,",
     ",K3,4CC,2026-05-12 01:00,H511,LD>RH,47"],
)  # fmt: skip
def test_rows_that_could_be_a_charge(refusal, text, line):
    assert "row 8" in refusal(text + line)


def test_a_charge_may_be_called_total(load, text):
    assert load(text.replace("H510", "Total").replace("K3", "Sum")).casts[2].charges[0].id == "Total"


def test_a_charge_above_the_header(refusal, text):
    assert "row 1: looks like a charge" in refusal(f"K0,6CC,2026-05-11 20:00,H500,LD,44,\n{text}")


@pytest.mark.parametrize(
    "header",
    ["cast,caster,cast_start,charge,route,RH_time,casting_time", ",,,,,s,s",
     "cast,caster,cast_start,charge,route,casting_time,LF_time"],
)  # fmt: skip
def test_a_second_header_that_differs(refusal, text, header):
    assert "row 5: these headings differ from those in row 1" in refusal(inserted(text, 4, header))


def test_units_below_the_header_count(load, refusal, text, clean):
    assert "column casting_time (h): times must be in minutes" in refusal(inserted(text, 1, ",,,,,h,min"))
    assert load(inserted(text.replace(",25", ",25:00").replace(",18", ",18:00"), 1, ",,,,,,mm:ss")) == clean


def test_types_below_a_shared_heading(load, text, clean):
    text = text.replace("casting_time,RH_time", "casting_time,Processing time (min),")
    assert load(inserted(text, 1, ",,,,,,RH,LF")) == clean


def test_a_row_that_opens_a_cast(load, refusal, text, clean):
    cast = "K2,5CC,2026-05-11 23:40,"
    assert load(inserted(text.replace(cast, ",,,"), 4, f"{cast},,,")) == clean
    assert load(inserted(text.replace("K2", ""), 4, "K2,,,,,,")) == clean
    assert "row 5, column cast: may be a note or the cast" in refusal(
        inserted(text.replace(cast, ",,,"), 4, "Second cast,,,,,,")
    )


@pytest.mark.parametrize("note", ["Tuesday", "Plan for 12.05.2026", "5月12日"])
def test_a_note_that_may_begin_another_day(load, refusal, text, clean, note):
    assert load(inserted(text, 6, note)) == clean
    clocks = text.replace("2026-05-11 ", "").replace("2026-05-12 ", "")
    assert "row 7" in refusal(inserted(clocks, 6, note))


@pytest.mark.parametrize("mark", ["〃", "同上", "ditto", '""""', "-//-"])
def test_ditto_marks(load, text, clean, mark):
    assert load(text.replace("K1,4CC,2026-05-11 21:30,H502", f"{mark},{mark},{mark},H502")) == clean
    assert load(text.replace("LD>LF>RH,44", f"{mark},{mark}")) == load(text.replace("LD>LF>RH", "LD>RH"))


@pytest.mark.parametrize("word", ["Cancelled", "取消", "annulée"])
def test_a_cancelled_charge(refusal, with_column, word):
    assert f"row 3, column status: says {word}" in refusal(with_column("status", ["", word, "", "", "", ""]))


def test_no_charge_is_lost_whatever_is_done_to_its_row(load, text):
    rng, read = random.Random(0), 0
    for _ in range(150):
        rows = [line.split(",") for line in text.splitlines()]
        row = rng.choice(rows[1:])
        for at in rng.sample([0, 1, 2, 4, 5, 6], rng.randint(1, 6)):
            row[at] = rng.choice(["", "", "-", "?", "total", "min", "see note: later", "合计", "0"])
        try:
            instance = load("\n".join(map(",".join, rows)))
        except InputError:
            continue
        read += 1
        assert len(instance.charges) == 6, row
    assert read

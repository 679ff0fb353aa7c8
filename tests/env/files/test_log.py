"""Logs as plants keep them. All are of the example day, and most say what `on-plan.csv` says."""

import re
from datetime import datetime, time

import openpyxl
import pytest

from smcc_env import InputError, load_instance
from smcc_env.live.so_far import load_so_far
from support import ROOT

CASES = ROOT / "tests/data/mid-day"
INSTANCE = load_instance(ROOT / "examples/day-plan.csv", "baosteel")
HEADER, *ROWS = (CASES / "on-plan.csv").read_text().splitlines()
BODY = "\n".join(ROWS)
ON_PLAN = f"{HEADER}\n{BODY}\n"
RIGHT = load_so_far(CASES / "on-plan.csv", "21:14", INSTANCE)


@pytest.fixture
def read(tmp_path):
    def read(text, now="21:14", instance=INSTANCE, encoding="utf-8"):
        (tmp_path / "log.csv").write_text(text, encoding)
        return load_so_far(tmp_path / "log.csv", now, instance)

    return read


def with_column(heading, usual="", **by_row):
    """Return the log with one more column. `H506_2="x"` fills it for step 2 of H506."""
    cells = (by_row.get("_".join(row.split(",")[:2]), usual) for row in ROWS)
    return "\n".join(
        [f"{HEADER},{heading}", *(f'{row},"{cell}"' for row, cell in zip(ROWS, cells, strict=True))]
    )


def test_the_plain_log_needs_no_remark(read, caplog):
    so_far = read(ON_PLAN)
    assert (so_far.now, len(so_far.operations), caplog.messages) == (2714, 13, [])
    assert so_far.operations[6] == ("H507", 1, "6LD", 2680, None)


@pytest.mark.parametrize(
    "header",
    [
        "Heat No.,Step,Unit,Start time,End time",
        "Schmelze,Schritt,Anlage,Beginn,Ende",
        "N° de coulée,Étape,Équipement,Début,Fin",
        "Colada,Paso,Equipo,Inicio,Fin",
        "Номер плавки,Шаг,Агрегат,Начало,Окончание",
        "炉次号,工序,设备,开始时间,结束时间",
        "チャージ,工程,設備,開始時刻,終了時刻",
        "히트,공정,설비,시작시간,종료시간",
        "炉次/Heat,step,设备/Device,Start (hh:mm),End (hh:mm)",
        "heat,operation,station,Actual start,Actual end",
    ],
)
def test_headings_in_eight_languages(read, header):
    assert read(f"{header}\n{BODY}") == RIGHT


@pytest.mark.parametrize(
    "headings",
    [
        "Actual start,Actual end,start,end",
        "Start (actual),End (actual),Start (planned),End (planned)",
        "start,end,Planned start,Planned end",
        "start,end,Start (UTC),Finish",
        "Ist-Beginn,Ist-Ende,start_clock,end_clock",
    ],
)
def test_of_two_pairs_of_times_the_actual_one_counts(read, headings):
    assert (
        read("\n".join([f"charge,step,device,{headings}", *(f"{row},20:00,20:10" for row in ROWS)])) == RIGHT
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((r",$", f",{mark}") for mark in ("-", "—", "...", "?", "--:--", "running", "In progress", "läuft")),
        *((r",$", f",{mark}") for mark in ("进行中", "NULL", "n/a", "#N/A", "0000-00-00 00:00:00")),
        (r"(\d\d):(\d\d)", r"11.05.2026 \1:\2"),
        (r"(\d\d):(\d\d)", r"2026年5月11日 \1时\2分"),
        (r"(\d\d):(\d\d)", r"\1h\2"),
        (r"LF-(\d)", r"lf\1"),
        (r"^(H\d+),\d,(\d?(\w\w))", r"\1,\3,\2"),  # The steps have names.
        (r"^(\w+),\w+,", r"\1,"),  # They have no column.
        (r"\A", "Shift log, printed 11.05.2026\n\n"),
        (r"\Z", "Total,13\nH503,1,4LD,-,-\nH504,,,,\n"),
        (r"(?<=end)$", "\n,,,hh:mm,hh:mm"),
    ],
)
def test_spellings_marks_and_other_rows(read, old, new):
    assert read(re.sub(old, new, ON_PLAN, flags=re.MULTILINE)) == RIGHT


def test_clock_times_without_a_colon_need_a_heading_that_says_so(read):
    bare = BODY.replace(":", "")
    assert read(f"charge,step,device,start (hhmm),end (hhmm)\n{bare}") == RIGHT
    for body in (bare, BODY.replace(":", ".")):
        with pytest.raises(InputError, match="clock times without a colon"):
            read(f"{HEADER}\n{body}")


def test_a_workbook_with_a_title_and_a_struck_row(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Shift log"])
    book.active.append(["Heat", "Step", "Unit", "Start", "End"])
    for charge, step, device, *times in (row.split(",") for row in ROWS):
        book.active.append(
            [charge, int(step), device, *(time.fromisoformat(at) if at else None for at in times)]
        )
    book.save(tmp_path / "log.xlsx")
    assert load_so_far(tmp_path / "log.xlsx", "21:14", INSTANCE) == RIGHT
    book.active["A6"].font = openpyxl.styles.Font(strike=True)
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(InputError, match=r"row 6.*struck through; delete H506 from the day plan"):
        load_so_far(tmp_path / "log.xlsx", "21:14", INSTANCE)


def test_a_status_says_which_times_are_only_forecasts(read, caplog):
    log = with_column("Status", "done", H507_1="running").replace("20:40,,", "20:40,21:15,")
    assert read(f"{log}\nH503,1,4LD,21:10,21:45,planned") == RIGHT
    assert "passed over row 15" in caplog.text and "is taken for a forecast" in caplog.text


def test_a_status_of_the_whole_charge_takes_no_end_away(read):
    assert read(with_column("Heat status", "active")) == read(with_column("Result", "pending")) == RIGHT


@pytest.mark.parametrize(
    ("log", "remedy"),
    [
        (with_column("status", "ok", H506_2="Scrap"), "delete H506 from the day plan"),
        (with_column("Zustand", H506_2="verschrottet"), "delete H506 from the day plan"),
        (with_column("状态", H506_2="已报废"), "delete H506 from the day plan"),
        (with_column("comment", H506_1="scrapped, too much sulphur"), "delete H506 from the day plan"),
        (with_column("scrapped", "no", H506_2="yes"), "delete H506 from the day plan"),
        (with_column("status", H506_2="to be made again"), "give it a new id"),
        (with_column("status") + "\nH505,1,,,,cancelled", "delete H505 from the day plan"),
        (ON_PLAN.replace("21:03,", "21:03,scrapped"), "delete H506 from the day plan"),
        (with_column("status") + "\nH511,3,5RH-1,,,skipped", "take the step out of the route of H511"),
        (with_column("status") + "\n,,5CC,21:00,,down", "move what 5CC has still to cast"),
        (ON_PLAN + "H511,1,4LD,21:06,", "made again, give it a new id"),
        (ON_PLAN + "H511,4,IR-UT,21:13,", "take it out of the route"),
    ],
)
def test_an_event_that_the_day_plan_lacks_is_refused_with_its_remedy(read, log, remedy):
    with pytest.raises(InputError, match=remedy):
        read(log)


@pytest.mark.parametrize(
    ("log", "doubt"),
    [
        (with_column("status", "ok", H506_2="on hold"), "the status 'on hold' in row 12"),
        (with_column("status", H506_2="not scrapped"), "if that holds, delete H506"),
        (with_column("comment", H506_2="may be scrapped"), "if that holds, delete H506"),
        (with_column("comment", H506_2="breakdown of a crane"), "only if a scenario says so"),
        (with_column("delay reason", H506_1="scrap"), "passed over column 'delay reason'"),
        (with_column("status (ignore)", H506_2="scrapped"), "passed over column 'status (ignore)'"),
    ],
)
def test_what_only_might_be_an_event_gets_a_remark(read, caplog, log, doubt):
    assert read(log) == RIGHT
    assert doubt in caplog.text


def test_charges_of_another_day_are_passed_over_whatever_their_rows_hold(read, caplog):
    others = "H500,1,4LD,18:10,18:45\nH500,2,VD,soon,\nG503,1,4LD,18:45,19:20\nH499,3,4CC,20:40,\n"
    assert read(ON_PLAN + others) == RIGHT
    assert "charges H500, G503, H499" in caplog.text and "4CC counts as free" in caplog.text
    assert read(f"{HEADER}\nH499,3,4CC,19:10,", now="19:30").operations == ()
    with pytest.raises(InputError, match="the day plan has none of the log's charges"):
        read(ON_PLAN.replace("H5", "H4"))


@pytest.mark.parametrize(
    ("old", "new", "meant"),
    [("H507,1", "H5O7,1", "H507"), ("H508,1", "H-508,1", "H508"), ("H502,2", "H592,2", "H502")],
)
def test_a_mistyped_id_is_not_taken_for_another_days(read, old, new, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        read(ON_PLAN.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "now"),
    [
        ("19:43,20:18", "19:43,20:20", "21:14"),  # on a device
        ("21:12,", "21:14,", "21:12"),  # after now
    ],
)
def test_clocks_may_disagree_by_two_minutes(read, caplog, old, new, now):
    assert read(ON_PLAN.replace(old, new), now).operations == RIGHT.operations
    assert "2 min" in caplog.text


def test_clocks_may_disagree_within_a_charge_but_not_by_three_minutes(read):
    assert read(ON_PLAN.replace("IR-UT,21:06", "IR-UT,21:00")).operations[7] == (
        "H510",
        2,
        "5RH-1",
        2681,
        2700,
    )
    with pytest.raises(InputError, match="row 2 and row 5"):
        read(ON_PLAN.replace("19:43,20:18", "19:43,20:21"))


@pytest.mark.parametrize("day", ["2025-05-11", "2026-04-11", "2026-05-18", "2026-05-13", "2027-05-11"])
def test_a_log_of_another_day_is_too_far_from_the_plan(read, day):
    for log in (re.sub(r"\d\d:\d\d", rf"{day} \g<0>", ON_PLAN), with_column("Date", day)):
        with pytest.raises(InputError, match="too far from the plan"):
            read(log)


def test_a_column_of_dates_may_have_the_production_day(read, caplog):
    assert (read(with_column("Date", "11.05.2026")), caplog.messages) == (RIGHT, [])
    assert read(with_column("Date", "12.05.2026")) == RIGHT and "is a day off the plan" in caplog.text
    assert read(f"{HEADER},date\nH516,1,4LD,00:05,,2026-05-11", now="00:10").operations[0].start == 2885


@pytest.mark.parametrize("number", ["1e300", "-1e300", "1e309", "9" * 400, "-9999999", "9999999", "46153.8"])
@pytest.mark.parametrize("row", ["H511,1,4LD,{},", "H511,1,4LD,19:43,{}", "H511,{},4LD,19:43,"])
def test_no_number_gives_a_traceback(read, row, number):
    with pytest.raises(InputError, match="row 2"):
        read(f"{HEADER}\n{row.format(number)}")


@pytest.mark.parametrize("now", ["2025-05-11 21:14", "2026-05-14 21:14", -9_999_999, 10**400, "1e300"])
def test_a_now_that_is_far_from_the_plan_is_refused(read, now):
    with pytest.raises(InputError, match=r"too far from the plan|now must be"):
        read(HEADER, now)


@pytest.mark.parametrize(
    ("log", "now", "doubt"),
    [
        (ON_PLAN, "8:00", "took now for 2026-05-12 08:00; looks stale"),
        (ON_PLAN, datetime(2026, 5, 11, 22, 14), "H507 (94 min on 6LD)"),
        (f"{HEADER}\n{ROWS[0]}", "23:18", "3 hours after its last entry"),
        (HEADER, "21:14", "it has nothing that has started"),
    ],
)
def test_a_log_that_looks_stale_gets_a_remark(read, caplog, log, now, doubt):
    read(log, now)
    assert doubt in caplog.text

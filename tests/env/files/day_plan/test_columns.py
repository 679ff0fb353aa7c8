"""Headings in other languages, and columns that matter although their headings are unusual."""

import pytest

SHUFFLED = [2, 0, 1, 4, 3, 5]
POSITIONS = [1, 2, 3, 1, 2, 1]
RH = [25, 25, "", "", 18, ""]
STARTS = ["21:30", "22:14", "22:58", "23:40", "00:22", "01:00"]
DATED = [f"2026-05-{11 + (start < '12')} {start}" for start in STARTS]


@pytest.mark.parametrize(
    ("header", "codec"),
    [
        ("Sequenz,Gießanlage,Gießbeginn,Schmelze Nr.,Prozessweg,Gießdauer in min,RH-Zeit", "cp1252"),
        ("Séquence,Machine de coulée,Début,N° de coulée,Gamme,Durée de coulée,Durée RH", "cp1252"),
        ("Secuencia,Máquina de colada,Inicio,Colada,Ruta,Tiempo de colada,Tiempo de RH", "cp1252"),
        ("Серия,МНЛЗ,Начало разливки,№ плавки,Маршрут,Время разливки (мин),Время RH", "cp1251"),
        ("キャストNo,連鋳機,鋳造開始時刻,チャージ番号,工程,鋳造時間（分）,RH処理時間", "cp932"),
        ("캐스트,연주기,주조 시작,차지 번호,공정,주조 시간,RH 시간", "cp949"),
        ("澆次,連鑄機,開澆時間,爐次號,工藝路徑,澆鑄時間,RH時間", "cp950"),
        ("浇次/Cast,连铸机 Caster,开浇时间 (Start),炉次/Heat,路径/Route,CC_time,Time (RH)", "gbk"),
    ],
)
def test_headings_in_other_languages(load, text, clean, header, codec):
    content = header + text[text.index("\n") :]
    assert load(content) == load(content.encode(codec)) == clean


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("grade", ["Q235"] * 6),
        ("RH_temp", [1600] * 6),
        ("RH wait", [10] * 6),
        ("LF no", [1, 2, 1, 2, 2, 1]),
        ("rate", [1.2] * 6),
        *(
            (heading, [30] * 6)
            for heading in ("lead_time", "ladle_time", "process", "LF power", "LD scrap (t)")
        ),
        *((heading, [30] * 6) for heading in ("LF lime", "LF lime (kg)", "VD_time", "t_RH", "RH Behandlung")),
        *((heading, [0.8] * 6) for heading in ("LD S", "RH H", "LF Mn", "LF Mn (%)")),
        ("end", ["22:00"] * 6),
        ("next step", ["LF"] * 6),
        ("No.", range(1, 7)),
        ("ladle", [12, 7, 9, 3, 15, 4]),
        ("Schmelze", range(6, 0, -1)),
        ("converter", ["4LD", "5LD"] * 3),
        ("first step", ["LD"] * 6),
        ("tap time", ["20:10", "20:05", "21:30", "22:40", "23:00", "23:30"]),
        ("position", ["north"] * 6),
        ("CC_time", [50] * 6),
        ("LF_tiem (ignore)", [28] * 6),
    ],
)
def test_columns_that_are_passed_over(load, with_column, clean, caplog, heading, cells):
    assert load(with_column(heading, cells)) == clean
    [line] = caplog.messages
    assert line.endswith(f"passed over column {heading!r}")


def test_one_line_names_rows_and_columns_and_a_clean_plan_has_none(load, with_column, text, caplog):
    load(text)
    assert not caplog.messages
    load("Plan\nWeek 20\n" + with_column("", "abcdef") + "Total")
    [line] = caplog.messages
    assert line.endswith("plan.csv: passed over rows 1-2, 10 and column 'number 8'")


@pytest.mark.parametrize(
    "heading",
    [
        "RH_tiem",
        "HR_time",
        "RH tme (min)",
        "RHtimes",
        "RH时问",
        "3RH_time",
    ],
)
def test_a_misspelt_time_heading(refusal, with_column, heading):
    assert f"column {heading}: did you mean RH_time?" in refusal(with_column(heading, RH, "RH_time"))


def test_other_misspelt_headings(refusal, with_column, text):
    assert "did you mean LD_time?" in refusal(with_column("转炉时间", [33] * 6))
    assert "did you mean LD_time?" in refusal(with_column("BOF (min)", [33] * 6))
    assert "did you mean position?" in refusal(with_column("postion", range(1, 7), order=SHUFFLED))
    assert "did you mean processing?" in refusal(with_column("RH2_time", ["", "", 15, "", "", ""]))
    assert "no column for route (is 'ruote' meant?)" in refusal(text.replace("route", "ruote"))
    assert "column procesing: did you mean processing?" in refusal(
        with_column("procesing", ["33>25", *[""] * 5])
    )
    clocks = with_column("Dtae", ["2026-05-11"] * 5 + ["2026-05-13"]).replace("2026-05-11 ", "")
    assert "column Dtae: did you mean date?" in refusal(clocks.replace("2026-05-12 ", ""))


@pytest.mark.parametrize(
    "heading",
    ["Pos.", "sequence", "Seq No", "order", "#", "浇次内顺序", "序号", "順番", "순서", "Reihenfolge", "Ordre",
     "Posición", "№ в серии"],
)  # fmt: skip
def test_positions_give_the_order(load, with_column, clean, caplog, heading):
    assert load(with_column(heading, POSITIONS)) == clean
    assert not any("casting order" in line for line in caplog.messages)
    assert load(with_column(heading, POSITIONS, order=SHUFFLED)) == clean
    assert f"column {heading}: gives the casting order, which differs" in caplog.messages[-1]


@pytest.mark.parametrize("cells", [[9, 10, 20, 30, 40, 50], ["1/3", "2/3", "3/3", "1.0", "2.0", ""]])
def test_spellings_of_positions(load, with_column, clean, cells):
    assert load(with_column("position", cells, order=SHUFFLED)) == clean


@pytest.mark.parametrize("cells", [[1, 2, 2, 1, 2, 1], [1, "", 3, 1, 2, 1]])
def test_broken_positions_that_contradict_the_rows(refusal, with_column, cells):
    assert "cast K1 needs a position of its own" in refusal(with_column("position", cells, order=SHUFFLED))


@pytest.mark.parametrize(
    ("heading", "cells", "doubt"),
    [
        ("position", [1, 2, "last", 1, 2, 1], "so it keeps the order of its rows"),
        ("Pos", [20, 10, 10, 10, 20, 10], "so it keeps the order of its rows"),
        ("No.", range(6, 0, -1), "call it position if"),
        ("order", [450812, 450377, 450920, 450112, 450100, 450001], "call it position if"),
        ("volgorde", [2, 1, 3, 1, 2, 1], "call it position if"),
    ],
)
def test_doubtful_positions(load, with_column, clean, caplog, heading, cells, doubt):
    assert load(with_column(heading, cells)) == clean
    [line] = caplog.messages
    assert doubt in line


def test_actual_starts_that_drift_change_nothing(load, with_column, clean):
    assert load(with_column("actual", ["21:30", "22:17", "23:05", "23:40", "00:25", "01:00"])) == clean


@pytest.mark.parametrize("order", [range(6), SHUFFLED])
def test_a_start_for_each_charge(load, with_column, text, clean, order):
    assert load(with_column("start", DATED, "cast_start", order)) == clean
    for heading, starts in (("start", DATED), ("heat begins", STARTS)):
        assert load(with_column(heading, starts, order=order)) == clean
    clocks = text.replace("2026-05-11 ", "").replace("2026-05-12 ", "")
    assert load(with_column("start", STARTS, "cast_start", order)) == load(clocks)
    minutes = load(with_column("start", [600, 644, 688, 730, 772, 810], "cast_start", order))
    assert [cast.start for cast in minutes.casts] == [600, 730, 810]
    assert minutes.charges == clean.charges


def test_starts_may_lack_their_seconds(load, with_column):
    instance = load(with_column("start", DATED, "cast_start").replace("\t44\t", "\t44.4\t"))
    assert instance.charges[0].casting == 44.4


@pytest.mark.parametrize("wrong", ["22:59", "22:57", "21:30"])
def test_starts_that_disagree_with_the_casting_times(refusal, with_column, wrong):
    message = refusal(with_column("start", DATED, "cast_start").replace("22:58", wrong))
    assert "row 4, column start: cast K1 already has 2026-05-11 21:30 in row 2" in message
    assert "this charge starts 88 min after that" in message


def test_a_date_beside_each_charge(load, refusal, with_column, clean):
    dated = with_column("date\tstart", [start.replace(" ", "\t") for start in DATED], "cast_start")
    assert load(dated) == clean
    assert load(dated.replace("2026-05-12\t01:00", "\t01:00")) == clean
    twice = dated + "K3\t4CC\t2026-05-13\t01:00\tH611\tLD\t47\n"
    assert "row 8, column date: cast K3 already has 2026-05-12" in refusal(twice)


def test_a_second_caster_that_may_be_a_slip(load, refusal, with_column, text):
    for plan in (text.replace(",", "\t"), with_column("start", DATED, "cast_start")):
        rows = plan.splitlines()
        rows[3] = rows[3].replace("4CC", "6CC")
        assert "row 4, column caster: cast K1 already has 4CC in row 2" in refusal("\n".join(rows))
    together = load(text.replace("K2", "K1").replace("23:40", "21:30"))
    assert [(cast.id, len(cast.charges)) for cast in together.casts] == [
        ("4CC-K1", 3),
        ("5CC-K1", 2),
        ("4CC-K3", 1),
    ]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Composition", [5, 4, 4, 7, 6, 6]), ("Heat order no", [90417, 80233, 85120, 70011, 60950, 99120])],
)
def test_numbers_that_cannot_be_positions_are_passed_over(load, with_column, clean, caplog, heading, cells):
    assert load(with_column(heading, cells)) == clean
    assert f"passed over column {heading!r}" in caplog.text


def test_another_name_of_a_type_is_passed_over_beside_its_column(load, refusal, caplog):
    plan = "cast,caster,cast_start,charge,route,casting_time,{},BOF time\nK1,4CC,08:00,H1,LD,44,33,17"
    assert load(plan.format("LD_time")).charges[0].processing == (33,)
    assert "passed over column 'BOF time'" in caplog.text
    assert "did you mean LD_time?" in refusal(plan.format("remark"))

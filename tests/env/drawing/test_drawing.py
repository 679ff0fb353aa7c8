import logging
import subprocess
import sys
from datetime import datetime, time
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread
from matplotlib.text import Text
from rich.cells import cell_len

from smcc_baselines import heuristic
from smcc_env.drawing import figure, fonts, gantt_image, gantt_text, save_gantt
from smcc_env.drawing.layout import ticks
from smcc_env.errors import InputError
from smcc_env.problem.instance import Cast, Charge, Instance, Plant, Transport
from smcc_env.problem.schedule import Schedule
from support import random_instance

pytestmark = pytest.mark.filterwarnings("error")


def two_charges(start=5000, converter="LD1", charge="A1", origin=None):
    """The second charge waits from `start` + 30 to `start` + 40."""
    plant = Plant(
        devices={"LD": [converter], "CC": ["CC1"]},
        processing={"LD": 30},
        transport=Transport(default=10),
        downtime={converter: [(start + 50, start + 70), (90_000, 91_000)]},
    )
    charges = [Charge(id=name, route=["LD"], casting=40) for name in (charge, "A2")]
    cast = Cast(id="A", caster="CC1", start=start, charges=charges)
    instance = Instance(name="day", origin=origin, plant=plant, casts=[cast])
    return Schedule.from_starts(instance, [(converter, start - 40), (converter, start - 10)])


def drawn(schedule, title=None):
    canvas = figure.draw(schedule, title, (12, 5))
    canvas.draw()
    return canvas.figure


def texts(picture):
    return [text.get_text() for text in picture.findobj(Text)]


def test_the_suffix_chooses_the_format(tmp_path):
    save_gantt(two_charges(), tmp_path / "new" / "chart.PNG")
    save_gantt(two_charges(), tmp_path / "chart.svg", title="a -- <b> & c")
    assert imread(tmp_path / "new" / "chart.PNG").shape[1] == 1800
    assert ElementTree.parse(tmp_path / "chart.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize("name", ["chart.pdf", "chart"])
def test_other_suffixes_are_refused(tmp_path, name):
    with pytest.raises(InputError, match=rf"{name}: .*\.png or \.svg"):
        save_gantt(two_charges(), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_operations_waiting_and_downtime_are_drawn_at_their_times():
    picture = drawn(two_charges())
    lanes = picture.axes[0]
    downtime, operations, waiting = (
        [(round(box.y0), box.x0, box.x1) for box in (path.get_extents() for path in boxes.get_paths())]
        for boxes in lanes.collections
    )
    assert downtime == [(0, 5050, 5070)]
    assert operations == [(0, 4960, 4990), (1, 5000, 5040), (0, 4990, 5020), (1, 5040, 5080)]
    assert waiting == [(1, 5030, 5040)]
    assert lanes.get_xlim() == pytest.approx((4960, 5080), abs=2)
    assert "waiting 10 min  ·  transport 20 min  ·  ladle time 30 min" in texts(picture)


def test_the_text_chart():
    assert gantt_text(two_charges(), width=58).splitlines()[:6] == [
        "day",
        "waiting 10 min, transport 20 min, ladle time 30 min",
        "LD1     |AAAAAAAAAAAAaaaaaaaaaaaa            ########    |",
        "CC1     |                AAAAAAAAAAAAAAAAaaaaaaaaaaaaaaaa|",
        "waiting |                            ~~~~                |",
        "                         ^5000               ^5050",
    ]
    with pytest.raises(InputError, match="at least 40 columns"):
        gantt_text(two_charges(), width=10)


def test_an_infeasible_schedule_says_so():
    late = "infeasible: postpone all casts by 25 min"
    assert late in gantt_text(two_charges(start=15))
    assert any(late in text for text in texts(drawn(two_charges(start=15))))


def test_clock_ticks_fall_on_round_times_and_date_each_day_once():
    dated = two_charges(origin=datetime(2025, 3, 1, 22, 7, 30)).instance
    assert ticks(dated, 0, 200, most=4) == {
        52.5: "23:00\n2025-03-01",
        112.5: "00:00\n2025-03-02",
        172.5: "01:00",
    }
    assert ticks(dated.replace(origin=time(0, 30)), -100, 50, most=3) == {
        -90: "23:00",
        -30: "00:00",
        30: "01:00",
    }
    assert "01:00" in texts(drawn(two_charges(start=60, origin=time(0, 0))))


@pytest.mark.parametrize("cjk", [fonts.CJK_FAMILIES, ()])
def test_any_name_is_drawn_as_text_without_a_warning(cjk, monkeypatch, caplog):
    monkeypatch.setattr(fonts, "CJK_FAMILIES", cjk)
    monkeypatch.setattr(fonts, "_families", fonts._families.__wrapped__)
    schedule = two_charges(converter="转炉$^$\t1", charge=r"$\oops$")
    with caplog.at_level(logging.WARNING):
        shown = texts(drawn(schedule, title="$x_$"))
    assert {"$x_$", r"$\oops$", "转炉$^$ 1" if len(fonts._families()) > 1 else "□□$^$ 1"} <= set(shown)
    assert not caplog.records
    assert {cell_len(line) for line in gantt_text(schedule).splitlines() if "|" in line} == {100}


@pytest.mark.parametrize("seed", range(6))
def test_whole_and_partial_schedules_are_drawn(seed):
    whole = heuristic("H13").solve(random_instance(seed)).schedule
    last_steps = [
        route[-1 - (index % 2) * (seed % 2) :] for index, route in enumerate(whole.by_charge.values())
    ]
    partial = Schedule(
        whole.instance, tuple(op for first, *rest in last_steps for op in (first._replace(waiting=0), *rest))
    )
    for schedule in (whole, partial):
        lines = gantt_text(schedule, width=40 + 20 * seed).splitlines()
        assert max(map(cell_len, lines)) == 40 + 20 * seed
    steps = len(whole.operations) - 12
    assert f"{6 * (seed % 2)} of {steps} steps placed" in gantt_text(partial)
    image = gantt_image(partial)
    assert (image.shape, image.dtype) == ((720, 1280, 3), np.uint8)
    assert (image == (0x6F, 0xA8, 0xDC)).all(axis=2).any(), "the first cast's colour"


def test_drawing_leaves_matplotlib_as_it_was():
    before = matplotlib.rcParams.copy()
    gantt_image(two_charges())
    assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_matplotlib_is_imported_late_and_pyplot_never():
    code = (
        "import sys, smcc_env.drawing; assert 'matplotlib' not in sys.modules;"
        "import smcc_env.drawing.figure; assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)

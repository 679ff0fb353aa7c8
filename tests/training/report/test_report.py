import json
import os
import re
import shutil
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

import pytest
from playwright.sync_api import expect, sync_playwright

from live_support import small_plan
from smcc_baselines import heuristic
from smcc_baselines.heuristics import RULES
from smcc_baselines.planning.solver import budget_of, solve_plan
from smcc_env.errors import InputError
from smcc_env.live import Scenario
from smcc_env.problem.instance import Cast, Charge, Instance, Plant, Transport
from smcc_env.problem.open_plan import Rules, open_up
from smcc_env.problem.schedule import Schedule
from smcc_training.live import save_simulation, simulate
from smcc_training.report import write_evaluation_report, write_schedule_report
from smcc_training.report.plans import write_plan_report
from smcc_training.scores.evaluation_result import Evaluation
from smcc_training.scores.schedule_scores import Score
from smcc_training.scores.schedule_tables import tables
from smcc_training.scores.simulation_tables import tables as simulation_tables
from support import random_instance

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
QUIET = ("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update")
PATIENCE = 300_000  # milliseconds, so that a busy machine fails nothing
MARKUP, TEMPLATE, POLICY = "<b>炉1</b>&lt;", "%{x} $y$", "</script><!--<i>mine"


def day_plan():
    """Two schedules of two charges. Under `POLICY` the first waits 15 minutes before refining."""
    plant = Plant(
        devices={"LD": ["007", "1e3"], "RH": [TEMPLATE], "CC": ["连铸机<br>1"]},
        processing={"LD": 30, "RH": 20},
        transport=Transport(default=5),
        downtime={"1e3": [(100, 160)]},
    )
    charges = [Charge(id=name, route=["LD", "RH"], casting=40) for name in (MARKUP, "2024-01")]
    cast = Cast(id="浇次A", caster="连铸机<br>1", start=100, charges=charges)
    instance = Instance(origin=datetime(2025, 3, 1, 23), plant=plant, casts=[cast])
    rest = [(TEMPLATE, 75), ("007", 80), (TEMPLATE, 115)]
    return {
        POLICY: Schedule.from_starts(instance, [("1e3", 25), *rest]),
        "H13": Schedule.from_starts(instance, [("007", 40), *rest]),
    }


def scores(policies, problems, detours=True):
    """H11 is the best rule, at half of H13's waiting; a policy that is no rule waits a quarter of H13's.

    All but H13 and H15 have a detour of 100 minutes, so H13 is the best rule in excess.
    """
    share = dict.fromkeys(policies, 0.25) | dict.fromkeys(RULES, 2) | {"H13": 1, "H11": 0.5}
    made = [
        Score(policy, problem, str(index), waiting * share[policy] * (problem[-2:] != "R1"), 70, 900, 0.1)
        for policy in share
        for problem in problems
        for index, waiting in enumerate([40, 80, 120])
    ]
    if detours:
        lengths = [0 if score.policy in ("H13", "H15") else 100 for score in made]
        made = [s._replace(detour=d, excess=s.waiting + d) for s, d in zip(made, lengths, strict=True)]
    return Evaluation(tuple(policies), tuple(made))


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE)
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=QUIET)


@contextmanager
def opened(browser, path):
    """Open a report away from UTC, and check afterwards that it neither complained nor asked for anything."""
    errors, requests = [], []
    with browser.new_page(viewport={"width": 1300, "height": 1000}, timezone_id="Asia/Shanghai") as page:
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
    assert errors == []
    assert requests == [path.as_uri()]


def point_at(page, mark):
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    centre = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(*centre, steps=2)
    return centre


def rows(page, table):
    cells = (row.locator("td").all_inner_texts() for row in page.locator(f"{table} tbody tr").all())
    return [[cell.strip() for cell in row] for row in cells]


def operations(page):
    return page.locator("#gantt .barlayer .trace").last.locator(".point path")


def assert_route_covers(page, bars):
    steps = page.locator("#route .step")
    expect(steps).to_have_count(len(bars))
    for step, bar in zip(steps.all(), bars, strict=True):
        assert step.bounding_box() == pytest.approx(operations(page).nth(bar).bounding_box(), abs=3)


def test_a_plans_page_lists_the_moves_and_shows_both_plans_by_the_clock(browser, tmp_path):
    plan = replace(open_up(day_plan()["H13"].instance), rules=Rules(earliest=50))
    write_plan_report({"day": (plan, solve_plan(plan, budget_of(None, 1000)))}, tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        expected = ["浇次A", "连铸机<br>1", "2025-03-02 00:40", "2025-03-02 00:50", "+10 min"]
        assert rows(page, "#moved-casts") == [expected]
        assert [row[0] for row in rows(page, "#totals")] == ["before", "after"]
        expect(operations(page)).to_have_count(12)


def test_hovering_an_operation_shows_its_details_and_traces_its_route(browser, tmp_path):
    write_schedule_report({"plan": day_plan()}, tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        centre = point_at(page, operations(page).nth(1))
        expect(page.locator("#tooltip strong")).to_have_text(f"Charge {MARKUP}")
        assert page.locator("#tooltip dd").all_inner_texts() == [
            "浇次A",
            POLICY,
            f"{TEMPLATE} (step 2 of 3)",
            "2025-03-02 00:15",
            "2025-03-02 00:35",
            "15 min here, 15 min in all",
            f"1e3 → {TEMPLATE} → 连铸机<br>1",
        ]
        assert_route_covers(page, [0, 1, 2, 6, 7, 8])
        expect(page.locator("#route .trip")).to_have_count(4)
        expect(page.locator("#route .wait")).to_have_count(1)

        page.mouse.move(0, 0)
        expect(page.locator("#tooltip")).to_be_hidden()
        expect(page.locator("#route .step")).to_have_count(0)

        # A kept route stays on its operations through a zoom and back.
        point_at(page, operations(page).nth(1))
        expect(page.locator("#tooltip")).to_be_visible()
        page.mouse.click(*centre)
        expect(page.locator("#charge option:checked")).to_have_text(MARKUP)
        ticks = page.locator("#gantt .xtick")
        whole = ticks.all_text_contents()
        assert "00:002025-03-02" in whole
        page.mouse.move(140, centre[1])
        page.mouse.down()
        page.mouse.move(1000, centre[1], steps=3)
        page.mouse.up()
        expect(ticks).not_to_have_text(whole)
        page.mouse.move(0, 0)
        assert_route_covers(page, [0, 1, 2, 6, 7, 8])
        page.locator("#gantt [data-title=Autoscale]").click()
        expect(ticks).to_have_text(whole)


def test_names_stay_text_and_the_selectors_work(browser, tmp_path):
    instance = random_instance(1, start=0)
    early = heuristic("H13").solve(instance).schedule
    write_schedule_report({"10": day_plan(), "9": {"H13": early}}, tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        devices = ["007", "1e3", TEMPLATE, "连铸机<br>1"]
        expect(page.locator("#instance option")).to_have_text(["10", "9"])
        expect(page.locator("#gantt .ytick")).to_have_text(devices * 2)
        expect(page.locator("#gantt .bartext").first).to_have_text(MARKUP)
        expect(page.locator("#gantt .annotation").first).to_contain_text(POLICY)
        expect(page.locator("#utilisation .xtick")).to_have_text(devices)
        expect(page.locator("#waiting .xtick")).to_have_text([MARKUP, "2024-01"])
        expect(page.locator("#waiting .legendtext")).to_have_text([POLICY, "H13"])
        assert rows(page, "#totals")[0] == [
            *(POLICY, "15 min", "15 min", "0 min", "20 min", "75 min", "yes"),
            f"15 min, charge {MARKUP} for {TEMPLATE} until 2025-03-02 00:15",
        ]

        page.select_option("#rival", label="none")
        expect(operations(page)).to_have_count(6)
        page.select_option("#instance", label="9")
        expect(operations(page)).to_have_count(len(early.operations))
        expect(page.locator("#totals .infeasible")).to_contain_text("postpone all casts")


def test_the_evaluation_report(browser, tmp_path):
    write_evaluation_report(
        scores([POLICY], ["S1-R1", "S1-R3", "S2-R8"]), {"plan": day_plan()}, tmp_path / "e.html"
    )
    with opened(browser, tmp_path / "e.html") as page:
        ours, h13, best = rows(page, "#summary")
        assert ours[:5] == [POLICY, "20.0\n50.0% less", "75.0% less", "50.0% less", "120.0\n50.0% more"]
        assert re.fullmatch(r"50.0% more\n\u2212?\d+.\d to \d+.\d", ours[6])
        assert ours[7:] == ["70.0", "900.0", "100"]
        assert (h13[:2], best[:2]) == (
            ["H13 (reference)", "80.0\n100% more"],
            ["best rule (reference)", "40.0\nsame"],
        )
        assert rows(page, "#means")[1] == ["S1-R3", "20.0", "80.0", "40.0", "H11"]
        page.select_option("#means-measure", label="Excess")
        assert rows(page, "#means")[1] == ["S1-R3", "120.0", "80.0", "80.0", "H13"]
        expect(page.locator("#boxes path.box")).to_have_count(3)
        expect(page.locator("#boxes .xtitle")).to_have_text("Waiting in minutes")
        expect(page.locator("#cuts .xtick")).to_have_text(["S1-R3", "S2-R8"])
        expect(page.locator("#cuts .yerror")).to_have_count(4)
        point_at(page, page.locator("#cuts .scatterlayer .point").last)
        expect(page.locator("#tooltip dd")).to_have_text(["S2-R8", "50.0% less", "none", "H11"])
        page.select_option("#cuts-measure", label="Excess")
        point_at(page, page.locator("#cuts .scatterlayer .point").last)
        expect(page.locator("#tooltip dd")).to_have_text(
            ["S2-R8", "50.0% more", re.compile(r"\d to \d"), "H13"]
        )
        page.get_by_role("checkbox").uncheck()
        expect(page.locator("#cuts .yerror")).to_have_count(0)
        expect(operations(page)).to_have_count(12)


def test_an_evaluation_without_cuts_detours_or_schedules(browser, tmp_path):
    write_evaluation_report(scores(["H13"], ["S1-R1"], detours=False), {}, tmp_path / "e.html")
    with opened(browser, tmp_path / "e.html") as page:
        assert rows(page, "#summary")[0] == ["H13", "0.0", "–", "–", "70.0", "900.0", "100"]
        expect(page.get_by_role("heading", name="Cut per problem")).to_be_hidden()
        expect(page.locator("#schedules")).to_be_hidden()


def test_the_page_rounds_as_the_terminal_does(browser, tmp_path):
    waiting = {"mine": 10.95, "awful": 101 * 20.25} | dict.fromkeys(RULES, 20.25)
    made = tuple(Score(policy, "files", "a", minutes, 0, 0, 0) for policy, minutes in waiting.items())
    evaluation = Evaluation(("mine", "awful"), made)
    write_evaluation_report(evaluation, {}, tmp_path / "e.html")
    cuts, totals = tables(evaluation)
    printed = [["\n".join(minutes[1:3]), *own[2:]] for own, minutes in zip(cuts[1:], totals[1:], strict=True)]
    assert printed[:2] == [
        ["10.9\n45.9% less", *["45.9% less"] * 2],
        ["2,045.2\n10,000% more", *["10,000% more"] * 2],
    ]
    with opened(browser, tmp_path / "e.html") as page:
        assert [row[1:4] for row in rows(page, "#summary")] == printed
        assert rows(page, "#means")[0][1:-1] == [row[1] for row in totals[1:]]


def embedded(path):
    return json.loads(re.search(r'"application/json">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


def test_utilisation_leaves_downtime_out(tmp_path):
    write_schedule_report({"plan": day_plan()}, tmp_path / "report.html")
    shown = embedded(tmp_path / "report.html")["instances"][0]["schedules"][0]
    assert shown["utilisation"] == pytest.approx([30 / 155, 30 / 95, 40 / 155, 80 / 155])


@pytest.mark.parametrize("seed", range(5))
def test_the_page_holds_the_whole_schedule(seed, tmp_path):
    schedule = heuristic("H13").solve(random_instance(seed)).schedule
    write_schedule_report({"plan": {"H13": schedule}}, tmp_path / "report.html")
    (instance,) = embedded(tmp_path / "report.html")["instances"]
    (shown,) = instance["schedules"]
    assert [
        (charge["name"], charge["cast"], step, instance["devices"][op.pop("lane")]["name"], *op.values())
        for charge, route in zip(instance["charges"], shown["routes"], strict=True)
        for step, op in enumerate(route, start=1)
    ] == list(schedule.operations)
    assert 0 < max(shown["utilisation"]) <= 1


def test_schedules_that_cannot_be_shown_are_refused(tmp_path):
    mixed = day_plan() | {"other": heuristic("H13").solve(random_instance(0)).schedule}
    for schedules, cause in [
        ({}, "no schedule"),
        ({"a": {}}, "a: .*no schedule"),
        ({"a": mixed}, "different"),
    ]:
        with pytest.raises(InputError, match=cause):
            write_schedule_report(schedules, tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


def test_a_simulation_shows_the_plan_above_what_happened(browser, tmp_path):
    plan, scenario = small_plan(), Scenario(breakdowns={"RH1": [(220, 240)]})
    simulation = simulate(plan.instance, {POLICY: plan}, ["follow"], scenario=scenario)
    save_simulation(simulation, tmp_path, html=True)
    with opened(browser, tmp_path / "simulation.html") as page:
        assert rows(page, "#costs")[0][:6] == ["follow", "180.0", "50.0", "0.0", "30.0", "1"]
        above, below = page.locator("#gantt .annotation-text").all()
        expect(above).to_contain_text(f"plan: {POLICY}")
        expect(below).to_contain_text("cost 180")
        (breakdown,) = page.locator("#gantt .barlayer .trace").nth(-3).locator(".point path").all()
        (cross,) = page.locator("#gantt .scatterlayer .point").all()
        for mark, words in (
            (breakdown, r"Breakdown.*RH1.*220 min.*240 min"),
            (cross, r"Cast break.*250.*280.*A2"),
        ):
            assert mark.bounding_box()["y"] > below.bounding_box()["y"] > above.bounding_box()["y"]
            point_at(page, mark)
            expect(page.locator("#tooltip")).to_contain_text(re.compile(words))
        page.select_option("#rival", label="reroute")
        expect(page.locator("#break-key")).to_be_hidden()
        expect(page.locator("#breakdown-key")).to_be_visible()


def test_a_simulation_of_drawn_days_shows_the_tables_of_the_terminal(browser, tmp_path):
    instances = [random_instance(seed) for seed in range(2)]
    simulation = simulate({"own": instances}, ["greedy", "H13"], "reroute", days=3)
    save_simulation(simulation, tmp_path, html=True)
    with opened(browser, tmp_path / "simulation.html") as page:
        expected = [
            [cell.replace("-", "−") for cell in row]
            for row in simulation_tables(simulation)["differences"][1:]
        ]
        assert rows(page, "#differences") == expected
        page.select_option("#instance", label="random-1")
        expect(page.locator("#gantt .annotation-text").last).to_contain_text("greedy + reroute")

"""What a night's pages and summary say, for loaders whose hours and batteries are known."""

import html
import re
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from pytest import approx

from assets.base.settings.load import load_settings
from assets.base.stage import NightRun
from assets.demo.workspace import write_demo
from assets.logs.ingest import ingest
from assets.publication.accept import accept_plan
from assets.publication.publish import publish
from assets.replans.build import replan, replan_run
from orchestration.cli.summary import report_outcomes
from orchestration.launch import RunOutcome
from tests.support import workspaces
from tests.support.loaders import PLUGGED_REGION, YARD, daily, night, pings, plan, prepare
from tests.support.workspaces import results

WEEK = range(7)
NIGHT = night(3)


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def body(path):
    return path.read_text(encoding="utf-8").split("<main>")[1].split("</main>")[0]


def rows_under(markup, heading):
    section = markup.split(f'<h2 id="{heading}">')[1].split("<h2")[0]
    return [text_of(row) for row in re.findall(r"<tr.*?</tr>", section, re.DOTALL)[1:]]


@pytest.fixture(scope="module")
def evening(tmp_path_factory):
    """Each uses 20 kWh an hour of its 140, so a full battery lasts 7 hours."""
    workspace = workspaces.empty(tmp_path_factory.mktemp("evening") / "workspace")
    prepare(
        workspace,
        pings("served", daily(7, 5, WEEK)),
        pings("long_days", daily(7, 8, WEEK)),
        pings("skipped", daily(7, 5, WEEK)),
        pings("skipped_light", daily(7, 0.25, WEEK)),
        pings("skipped_plugged", daily(12, 5, WEEK), site=lambda _: YARD),
        pings("far", daily(7, 5, WEEK), site=lambda _: (36, -118)),
        extra="[scenarios.dear]\ncosts.fuel_usd_per_gal = 9",
        region=PLUGGED_REGION,
    )
    skips = "".join(f"skipped{kind},skip\n" for kind in ("", "_light", "_plugged"))
    (workspace.root / "overrides.csv").write_text("equipment_id,action\n" + skips)
    plan(workspace, 3)
    plan(workspace, 3, "dear")
    assert publish(workspace).failed == {}
    return workspace


@pytest.fixture(scope="module")
def breakdown(tmp_path_factory):
    """The only truck is lost a quarter of the way through its only charge, of 120 kWh."""
    workspace = workspaces.empty(tmp_path_factory.mktemp("breakdown") / "workspace")
    prepare(workspace, pings("WL-1", daily(7, 6, WEEK)), extra="[fleet]\nowned = { High = 1 }")
    plan(workspace, 3)
    publish(workspace)
    start_at, end_at = results(workspace, "SELECT start_at, end_at FROM stops").row(0)
    at = (start_at + (end_at - start_at) / 4).isoformat()
    run = replan_run(NightRun(workspace, load_settings(workspace), NIGHT, "run"), at, ["High-1"])
    accept_plan(run, replan(run))
    assert publish(workspace).failed == {}
    return workspace


def test_the_report_begins_with_who_is_still_at_risk(evening):
    report = body(evening.plan_dir(NIGHT) / "report.html")
    assert re.search("<h2[^>]*>", report)[0] == '<h2 id="at-risk">'
    assert "Still at risk 2" in text_of(report)
    found = "SELECT equipment_id, lasts_h, is_missed FROM machines_at_risk WHERE scenario = 'daily'"
    assert results(evening, found).rows() == [
        ("skipped", approx(2), False),
        ("long_days", approx(7), False),
    ]
    skipped, long_days = rows_under(report, "at-risk")
    assert re.match(r"skipped nothing 2.0 h 5.0 h \S+ h Skipped by an override\.", skipped)
    assert re.match(r"long_days 140 7.0 h 8.0 h \S+ h Battery too small\.", long_days)


def test_a_charge_that_was_cut_short_does_not_look_served(breakdown):
    found = "SELECT planned_kwh, lasts_h, is_missed, is_cut_short FROM machines_at_risk"
    assert results(breakdown, found).rows() == [(approx(30), approx(2.5), True, True)]
    report = body(breakdown.plan_dir(NIGHT) / "report.html")
    assert text_of(report).startswith("Due and not charged: WL-1 (cut short).")
    [row] = rows_under(report, "at-risk")
    assert re.match(r"WL-1 30 2.5 h 6.0 h \S+ h Charge cut short\.", row)


def test_replaced_files_say_that_they_are_obsolete(breakdown):
    folder = breakdown.plan_dir(NIGHT)
    kept = folder / "replaced" / "1"
    for name in ("report.html", "run_sheets.html"):
        page = body(kept / name)
        assert text_of(page).startswith("Obsolete: a later plan has replaced this one.")
        assert (kept / re.search('href="(.*?)"', page)[1]).resolve() == folder / name
        assert "Obsolete" not in body(folder / name)
    route = ElementTree.parse(kept / "route-High-1.gpx").findtext("{*}rte/{*}name")
    assert route.startswith("OBSOLETE: High-1")


def test_a_what_if_s_report_says_so_first(evening):
    what_if = body(evening.plan_dir(replace(NIGHT, scenario="dear")) / "report.html")
    assert text_of(what_if).startswith("This is a what-if, not the night's plan.")
    assert "what-if" not in body(evening.plan_dir(NIGHT) / "report.html")


def test_reasons_are_words_and_their_tile_leads_to_them(evening):
    report = body(evening.plan_dir(NIGHT) / "report.html")
    tile = re.search('<a class="tile" href="#left-out">.*?</a>', report)[0]
    assert text_of(tile) == "Machines charged 2 4 left out: see why"
    far, skipped, *_ = rows_under(report, "left-out")
    assert far.startswith("far Outside the region It is")
    assert skipped.startswith("skipped Skipped by an override")
    assert "outside_region" not in report


def test_the_fleet_shows_battery_turns_and_hours_in_use(evening):
    [route] = results(evening, "FROM routes WHERE scenario = 'daily'").to_dicts()
    battery_kwh = results(evening, "SELECT battery_kwh FROM fleet WHERE scenario = 'daily'").item()
    out_h = route["travel_h"] + route["service_h"] + route["waiting_h"]
    report = body(evening.plan_dir(NIGHT) / "report.html")
    [row] = rows_under(report, "fleet")
    assert row.split()[1:5] == ["1", f"{out_h:.1f}", f"{240 / battery_kwh:.2f}", "240"]
    assert "Trucks Hours in use Battery turns Delivered kWh" in text_of(report)
    used = "SELECT in_use_h, battery_turns FROM utilization_by_type WHERE scenario = 'daily'"
    assert results(evening, used).row(0) == approx((out_h, 240 / battery_kwh), abs=1e-3)


def test_the_summary_puts_first_what_must_be_acted_on(evening, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr", sys.stdout)
    warnings = {
        "gap_is_narrow": "A wide gap.",
        "batteries_are_known": "A guess.",
        "files_are_readable": "A bad file.",
        "all_are_served": "One is left.",
    }
    assert report_outcomes(evening, [RunOutcome(NIGHT, warnings=warnings)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[:4] == [
        f"Warning: {NIGHT}: One is left.",
        "Warning: A bad file.",
        f"Warning: {NIGHT}: A guess.",
        f"{NIGHT}: Still at risk on a heavy day: skipped (skipped by an override), long_days "
        "(battery too small).",
    ]
    assert "Not charged: 1 outside the region, 3 skipped by an override" in lines
    assert lines[-2:] == [f"Note: {NIGHT}: A wide gap.", "See the 3 warnings above."]


def test_the_demo_s_lost_fixes_are_counted_but_are_no_warning(tmp_path):
    workspace = workspaces.empty(tmp_path)
    write_demo(workspace, days=4)
    [report] = ingest(workspace, load_settings(workspace))
    assert not report.warnings
    assert "zero_position" in " ".join(report.notes)


def test_the_advice_for_too_few_trucks_suits_the_fleet(workspace):
    fleets = """
        [[fleet.types]]
        name = "Medium"
        max_count = 1
        [scenarios.owned]
        fleet.owned = { Medium = 1 }
    """
    prepare(workspace, *(pings(name, daily(7, 6, WEEK)) for name in "AB"), extra=fleets)
    [chosen], [owned] = (
        [row["detail"] for row in plan(workspace, 3, scenario).values() if "detail" in row]
        for scenario in ("daily", "owned")
    )
    assert "Raise max_count" in chosen
    assert "Hire or borrow one" in owned and "max_count" not in owned

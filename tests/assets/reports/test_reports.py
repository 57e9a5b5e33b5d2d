"""Reports in a real browser with no network, and exports read back."""

import csv
import json
import re
import shutil

import openpyxl
import polars as pl
import pytest
from playwright.sync_api import sync_playwright

from tests.support.workspaces import NIGHT, configure, load, results, run

AWKWARD = {"=1+1", "<b>O'Neil & Peña</b>", "0070123"}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails on any console error, or any request that it did not collect."""
    page = browser.new_page()
    errors = []
    requests = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.message))
    page.route(
        re.compile("^https?://"),
        lambda route: (requests.append(route.request.url), route.fulfill(body="")),
    )

    def opened(path):
        page.goto(path.as_uri())
        if page.locator(".chart").count():
            page.wait_for_selector("body[data-drawn]", timeout=120_000)
        return page

    opened.requests = requests
    yield opened
    page.close()
    assert (errors, requests) == ([], [])


@pytest.mark.browser
def test_a_report_draws_offline_and_keeps_ids_as_text(planned, visit):
    page = visit(planned.plan_dir(NIGHT) / "report.html")
    assert page.locator(".chart .main-svg .trace").count() > 10
    assert set(page.locator(".ytick text").all_text_contents()) > AWKWARD
    total_usd = results(planned, "SELECT total_usd FROM costs").item()
    assert all(
        words in page.inner_text("main")
        for words in (f"${total_usd:,.2f}", "not road data", "outside_region")
    )
    assert page.pdf().startswith(b"%PDF")
    assert visit.requests == []
    with page.expect_request("**/*.png"):
        page.check("#tiles")
    page.wait_for_timeout(1000)
    assert all("tile.openstreetmap.org" in url for url in visit.requests)
    page.goto("about:blank")
    visit.requests.clear()


@pytest.mark.browser
def test_run_sheets_are_in_local_time(planned, visit):
    page = visit(planned.plan_dir(NIGHT) / "run_sheets.html")
    leaves = results(
        planned,
        "SELECT strftime(timezone('America/Los_Angeles', depart_at), '%a %H:%M') FROM routes",
    )
    assert (
        page.locator("article p b:first-of-type").all_text_contents()
        == leaves.to_series().to_list()
    )
    assert set(page.locator("td.id").all_text_contents()) > AWKWARD


@pytest.mark.browser
def test_reports_of_a_hundred_clients_and_of_none(workspace, visit):
    trips = (
        f"L{n},2024-03-09 07:00,2024-03-09 15:00,{34 + n % 10 / 50},{-118.3 + n // 10 / 50}\n"
        for n in range(100)
    )
    load(workspace, "trips.csv", "id,start,stop,lat,lon\n" + "".join(trips))
    for day in ("2024-03-09", "2024-03-20"):
        assert run(workspace, "plan", "--date", day) == 0
    rows = (
        visit(workspace.plan_dir(NIGHT) / "report.html").locator(".ytick text").all_text_contents()
    )
    assert {f"L{n}" for n in range(100)} <= set(rows)
    empty = visit(workspace.root / "plans/los_angeles/2024-03-20/report.html")
    assert "The feed is probably down" in empty.inner_text(".alert")


@pytest.mark.browser
def test_a_sizing_is_stored_and_drawn(replanned, visit):
    configure(replanned, "[fleet]\nowned = { Standard = 1 }")
    assert (
        run(replanned, "size", "--date", "2024-03-07", "--to", "2024-03-09", "--time-limit", "5")
        == 0
    )
    sizing = results(replanned, "FROM sizing").row(0, named=True)
    assert (sizing["nights"], sizing["coverage"]) == (3, 1)
    assert sizing["lower_bound_usd"] <= sizing["total_usd"]
    assert results(replanned, "SELECT sum(total_usd) FROM sizing_nights").item() == pytest.approx(
        sizing["total_usd"]
    )
    rivals = results(replanned, "SELECT min(total_usd) FROM sizing_candidates WHERE coverage = 1")
    assert rivals.item() == pytest.approx(sizing["total_usd"])
    page = visit(replanned.root / "sizings/los_angeles/2024-03-07_2024-03-09/report.html")
    assert sizing["fleet"] in page.inner_text("h1")
    assert all(rule in page.inner_text("main") for rule in ("Peak-day rule", "Typical-day rule"))


def test_ids_stay_text_in_every_export(planned, tmp_path):
    for kind in ("csv", "xlsx", "parquet", "geojson"):
        assert run(planned, "export", "--format", kind, "--output", tmp_path) == 0
    with (tmp_path / "stops.csv").open(encoding="utf-8-sig") as file:
        assert {row["client_id"] for row in csv.DictReader(file)} > AWKWARD - {"=1+1"} | {"'=1+1"}
    sheet = openpyxl.load_workbook(tmp_path / "nightcharge.xlsx")["clients"]
    assert {cell.value for cell in sheet["D"] if cell.data_type == "s"} > AWKWARD
    assert sheet["J2"].value.hour == 18
    assert pl.read_parquet(tmp_path / "stops.parquet").equals(results(planned, "FROM stops"))
    features = json.loads((tmp_path / "nightcharge.geojson").read_text(encoding="utf-8"))[
        "features"
    ]
    sites = {
        f["properties"]["client_id"]: f["geometry"]
        for f in features
        if f["properties"]["kind"] == "stop"
    }
    assert sites["=1+1"]["coordinates"] == pytest.approx([-118.315, 33.971], abs=1e-3)


def test_query_reads_views_and_cannot_write(planned, capsys):
    assert (
        run(
            planned,
            "query",
            "SELECT charges, (SELECT max(client_id) FROM stops WHERE client_id LIKE '<%') "
            "FROM cost_by_month",
        )
        == 0
    )
    assert capsys.readouterr().out.split()[-4:] == ["14", "<b>O'Neil", "&", "Peña</b>"]
    assert run(planned, "query", "DELETE FROM stops") == run(planned, "query", "FROM nowhere") == 2

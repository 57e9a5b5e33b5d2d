"""Backfills that are launched in a browser, through the real web server and daemon."""

import shutil
from contextlib import suppress
from itertools import pairwise

import dagster as dg
import pytest
import requests
from playwright.sync_api import sync_playwright

from orchestration.instance import open_instance
from tests.support import loaders
from tests.support.processes import free_port, started, wait_for
from tests.support.workspaces import command, copy, results, run, stored

pytestmark = [pytest.mark.slow, pytest.mark.browser, pytest.mark.linux]

WEEK = [loaders.night(day).plan_date for day in range(1, 8)]
LEDGER = "SELECT * EXCLUDE (follows_plan_at) FROM published.batteries ORDER BY ALL"
OFFLINE = [
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def is_up(url):
    with suppress(requests.ConnectionError):
        return requests.get(f"{url}/server_info", timeout=60).ok


def materialize_all(url, days):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        page = browser.new_page()
        page.set_default_timeout(120_000)
        page.goto(url)
        page.get_by_role("button", name="Materialize all").click()
        dialog = page.get_by_role("dialog")
        dates = dialog.get_by_role("textbox").first
        dates.fill(f"[{days[0]}...{days[-1]}]")
        dates.press("Enter")
        dialog.get_by_role("button", name="All", exact=True).last.click()
        dialog.get_by_role("button", name="Launch backfill").click()
        dialog.wait_for(state="hidden")


# Dagster makes a backfill of assets from the lineage page, and of a job from the job's.
@pytest.mark.parametrize(
    ("page", "days"),
    [("asset-groups", WEEK), ("locations/orchestration.definitions/jobs/plan_night", WEEK[:3])],
    ids=["lineage", "job"],
)
def test_a_backfill_goes_in_order_and_gives_the_commands_ledger(workspace, tmp_path, page, days):
    hours = {"busy": 5, "light": 2}
    pings = (loaders.pings(n, loaders.daily(7, h, range(8)), 24 * 8) for n, h in hours.items())
    loaders.prepare(workspace, *pings, extra='[fleet]\ntypes = [{ name = "High" }]')
    assert run(workspace, "ingest") == 0
    typed = copy(workspace.root, tmp_path / "typed")
    port = free_port()
    url = f"http://127.0.0.1:{port}"

    def finished():
        assert server.poll() is None, (tmp_path / "log").read_text()
        return [b for b in instance.get_backfills() if b.status.value != "REQUESTED"]

    with (
        open_instance(workspace) as instance,
        started(command(workspace, "serve", "--port", port), tmp_path / "log") as server,
    ):
        assert run(typed, "plan", "--date", days[0], "--to", days[-1]) == 0
        wait_for(lambda: is_up(url), "the web server")
        materialize_all(f"{url}/{page}", days)
        (backfill,) = wait_for(finished, "the backfill", timeout_s=900)
        records = instance.get_run_records(dg.RunsFilter.for_backfill(backfill.backfill_id))
    assert backfill.status.value == "COMPLETED_SUCCESS"
    spans = sorted((record.start_time, record.end_time) for record in records)
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans))
    planned = results(workspace, "SELECT plan_date FROM runs ORDER BY planned_at")
    assert planned.to_series().to_list() == days
    ledger = stored(workspace, LEDGER)
    assert ledger.equals(stored(typed, LEDGER))
    assert ledger["delivered_kwh"].sum() > 0
    assert results(workspace, "FROM stale_plans").is_empty()

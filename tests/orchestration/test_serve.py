"""The real web server and daemon."""

import os
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest
import requests

from orchestration.addresses import URL_VARIABLE
from orchestration.instance import open_instance
from tests.support.processes import free_port, serving, started, wait_for
from tests.support.telematics import SECRET, Samsara, ping, served
from tests.support.workspaces import REGION, command, configure, results

pytestmark = [pytest.mark.slow, pytest.mark.linux]

RUNS = "{ runsOrError { ... on Runs { results { jobName } } } }"


@pytest.fixture
def feed(monkeypatch):
    """Machine S worked until 19 hours ago."""
    monkeypatch.setenv("NIGHTCHARGE_FEED_SAMSARA_SECRET", SECRET)
    pings = [ping("S", ago / 2, 34.1, ignition=ago > 38) for ago in range(46, 37, -1)]
    with served(Samsara(pings)) as service:
        yield service


def test_a_feed_a_dropped_file_and_the_schedule_each_lead_to_a_run(workspace, feed, tmp_path):
    # The daemon must be up before that minute comes.
    due = (datetime.now(UTC) + timedelta(seconds=105)).replace(second=0, microsecond=0)
    extra = f'{feed.settings("samsara")}[planning]\nplan_at = "{due:%H:%M}"\n'
    extra += "[operations]\ninbox_quiet_s = 1\nsensor_interval_s = 5"
    configure(workspace, extra, REGION.replace("America/Los_Angeles", "UTC"))
    port = free_port()
    log = tmp_path / "log"

    def succeeded(job_name):
        assert server.poll() is None, log.read_text()
        return instance.get_runs(
            dg.RunsFilter(job_name=job_name, statuses=[dg.DagsterRunStatus.SUCCESS])
        )

    def shown_in_the_ui():
        with suppress(requests.ConnectionError):
            return requests.post(
                f"http://127.0.0.1:{port}/graphql", json={"query": RUNS}, timeout=60
            ).text

    posts = []
    with (
        serving(lambda *request: posts.append(request[2]) or (200, {}, b"")) as url,
        open_instance(workspace) as instance,
        started(
            command(workspace, "serve", "--port", port), log, env=os.environ | {URL_VARIABLE: url}
        ) as server,
    ):
        wait_for(lambda: succeeded("pull"), "the poll")
        trip = f"A,{due - timedelta(hours=22)},{due - timedelta(hours=18)},34,-118.2\n"
        (workspace.inbox / "trips.csv").write_text("id,start,stop,lat,lon\n" + trip)
        assert (
            wait_for(lambda: succeeded("load_and_publish"), "the sensor")[0].tags[
                "dagster/sensor_name"
            ]
            == "inbox"
        )
        (nightly,) = wait_for(lambda: succeeded("plan_night"), "the schedule")
        assert nightly.tags["dagster/schedule_name"] == "nightly_los_angeles"
        assert "plan_night" in wait_for(shown_in_the_ui, "the web server")
        assert "the logs are 18 hours old" in wait_for(lambda: posts, "the webhook")[0]["text"]
    assert [(post["event"], post["run_id"]) for post in posts] == [("feed_stale", nightly.run_id)]
    assert not re.search("DEBUG|INFO", log.read_text())
    assert SECRET not in log.read_text()
    # The plan pulls once more.
    assert sum("vehicles/stats/feed?types=gps" in target for target, _ in feed.requests) > 1
    stops = results(workspace, "SELECT plan_date, client_id FROM stops ORDER BY ALL")
    assert stops.rows() == [(due.date(), "A"), (due.date(), "S")]

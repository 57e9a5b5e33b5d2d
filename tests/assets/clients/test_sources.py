"""One source of logs falls silent while another goes on."""

from datetime import date, timedelta

import pytest

from assets.activity.build import build_activity
from assets.base.night import Night
from assets.clients.feed import feed_health
from assets.clients.sources import family
from assets.logs.ingest import ingest
from tests.support.workspaces import configure

SUNDAY = date(2024, 2, 18)
FEED = '[[logs.feeds]]\nname = "yard"\nkind = "samsara"\nurl = "http://127.0.0.1"'


def pings(machines, *days_ago):
    rows = (
        f"{machine},{SUNDAY - timedelta(ago)} {hour}:00,34.0{ord(machine) % 10},-118.2\n"
        for ago in days_ago
        for hour in (10, 16)
        for machine in machines
    )
    return "id,time,lat,lon\n" + "".join(rows)


def daily(name, machines, *days_ago):
    return {name.format(SUNDAY - timedelta(ago)): pings(machines, ago) for ago in days_ago}


def note(workspace, files, days_ago=0):
    settings = configure(workspace, FEED)
    for name, text in (files | {"main.csv": pings("MN", *range(11))}).items():
        (workspace.inbox / name).parent.mkdir(exist_ok=True)
        (workspace.inbox / name).write_text(text)
    assert not any(report.error for report in ingest(workspace, settings))
    night = Night("los_angeles", SUNDAY - timedelta(days_ago))
    activity = build_activity(workspace, settings, night)
    return feed_health(workspace, settings, night, activity)["stale_note"].item()


def test_a_family_of_files_that_stops_is_named_with_its_machines(workspace):
    assert note(workspace, daily("east_{}.csv", "AB", 3, 2, 1)) == (
        "At the cut-off the logs are 26 hours old for A, B: "
        "nothing newer has come from the files east_*.csv."
    )


def test_a_feed_is_a_source_from_its_first_page(workspace):
    assert "the feed yard" in note(workspace, daily("yard/{}.csv", "A", 9))


def test_a_backfill_sees_the_silence_though_the_source_came_back(workspace):
    assert "26 hours old" in note(workspace, daily("east_{}.csv", "AB", 3, 2, 0), days_ago=1)


def test_a_weekday_source_that_stops_before_the_weekend_is_silent(workspace):
    assert "74 hours old" in note(workspace, daily("east_{}.csv", "AB", 9, 4, 3))


HARMLESS = {
    "still going": daily("east_{}.csv", "AB", 1, 0),
    "one-off file": {"trial.csv": pings("ABC", 3, 2)},
    "history, imported once": {"old.csv": pings("MN", *range(11, 15))},
    "retired machine with files of its own": daily("alice_{}.csv", "A", 3, 2),
    "machines moved to another source": daily("a_{}.csv", "AB", 3, 2) | {"b.csv": pings("AB", 0)},
    "weekend": daily("east_{}.csv", "AB", 9, 3, 2),
    "stopped over a week ago": daily("east_{}.csv", "AB", 10, 9),
}


@pytest.mark.parametrize("files", HARMLESS.values(), ids=HARMLESS)
def test_no_false_alarm(workspace, files):
    assert note(workspace, files) is None


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["east_2024-03-01.csv", "east_20240302T0600.csv"], "east_*.csv"),
        (["Trips Feb 28.xlsx", "Trips March 1.xlsx"], "Trips *.xlsx"),
        (["export.csv", "export (2).csv"], "export.csv"),
        (["yard2/2024/page-9.json", "yard2/2025/page-10.json"], "yard2/*/page-*.json"),
        (["marsh-3fa85f64-5717-4562-b3fc-2c963f66afa6.csv", "marsh-9be0c2d1aa.csv"], "marsh-*.csv"),
    ],
)
def test_families(names, expected):
    assert {family(name) for name in names} == {expected}

"""Feeds in a night's run."""

import pytest

from tests.support.processes import serving
from tests.support.telematics import NOW, SECRET, USER, Geotab, Iso, Samsara, ping, served
from tests.support.workspaces import REGION, configure, results, run

IN_UTC = REGION.replace("America/Los_Angeles", "UTC")


@pytest.fixture(autouse=True)
def credentials(monkeypatch):
    for name in ("GEOTAB", "SAMSARA", "ISO_15143"):
        monkeypatch.setenv(f"NIGHTCHARGE_FEED_{name}_USER", USER)
        monkeypatch.setenv(f"NIGHTCHARGE_FEED_{name}_SECRET", SECRET)


def shift(machine, lat, soc):
    """Works until two hours ago, and ends with that charge."""
    return [
        ping(machine, ago / 2, lat, ignition=ago > 4, soc=soc + 2 * max(0, ago - 4))
        for ago in range(16, 1, -1)
    ]


def test_a_plan_pulls_each_feed_and_goes_ahead_without_one(workspace, capsys):
    posts = []
    cutoff = NOW.replace(second=0)
    with (
        served(Geotab(shift("G", 34.1, 21))) as geotab,
        served(Samsara(shift("S", 34.11, 22))) as samsara,
        served(Iso(shift("I", 34.12, 23))) as iso,
        serving(lambda _, __, body: (posts.append(body), (200, {}, b""))[1]) as webhook,
    ):
        extra = "".join(each.settings(each.kind) for each in (geotab, samsara, iso))
        extra += samsara.settings("pit") + f'[operations]\nwebhook_url = "{webhook}"\n'
        configure(workspace, f'{extra}[planning]\nplan_at = "{cutoff:%H:%M}"', IN_UTC)
        assert run(workspace, "plan", "--date", cutoff.date()) == 0
    failure = "feed pit: could not be pulled: NIGHTCHARGE_FEED_PIT_SECRET is not set."
    assert failure in capsys.readouterr().err
    assert [post["error"] for post in posts if post["event"] == "file_refused"] == [failure]
    assert sorted(results(workspace, "FROM clients")["client_id"]) == ["G", "I", "S"]
    stored_files = (path for path in workspace.root.rglob("*") if path.is_file())
    assert not any(SECRET.encode() in path.read_bytes() for path in stored_files)

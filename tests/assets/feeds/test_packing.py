"""Joining a feed's files changes nothing but how many there are."""

from contextlib import suppress
from datetime import timedelta

import pytest

from assets.feeds.pull import pull
from assets.logs import packing
from assets.logs.ingest import ingest
from assets.logs.unload import unload
from tests.support.telematics import NOW, Iso, ping
from tests.support.workspaces import configure, stored

LATER = NOW + timedelta(days=2)
ROWS = "SELECT * EXCLUDE (file_id, line) FROM raw_logs ORDER BY ALL"
LINES = "SELECT * EXCLUDE (file_id) FROM raw_logs ORDER BY line"


@pytest.fixture
def polled(workspace, serve):
    """Three loaded pulls, whose snapshots all repeat one parked machine."""
    service = serve(Iso([ping("Parked", 20, 34.3)]))
    settings = configure(workspace, service.settings())
    for ago in (9, 8, 7):
        service.pings.append(ping("L-1", ago, 134 if ago == 8 else 34.1, hours=100 - ago))
        pull(workspace, settings)
    ingest(workspace, settings)
    return settings


def files(workspace):
    return sorted(workspace.inbox.rglob("*.gz"))


def test_packed_files_hold_the_same_bytes_and_rows_and_load_no_more(workspace, polled):
    parts = files(workspace)
    rows = stored(workspace, ROWS)
    joined = b"".join(path.read_bytes() for path in parts)
    loaded_at = stored(workspace, "SELECT max(loaded_at) FROM log_files").item()
    packing.pack_feeds(workspace, polled, NOW)
    assert len(files(workspace)) == 3

    packing.pack_feeds(workspace, polled, LATER)
    (pack,) = files(workspace)
    assert pack.read_bytes() == joined
    assert ingest(workspace, polled) == ingest(workspace, polled, parts) == []
    assert stored(workspace, ROWS).equals(rows)
    name = f"yard/{pack.name}"
    entries = stored(workspace, "SELECT file, loaded_at, rows_kept, rows_known FROM log_files")
    assert entries.rows() == [(name, loaded_at, rows.height, 0)]
    assert set(stored(workspace, "FROM rejected_rows")["file"]) == {name}
    assert stored(workspace, "FROM machine_names").height == 2
    assert stored(workspace, "FROM seen_files").height == 1

    # Read anew under other settings, it gives what the parts gave, line for line.
    lines = stored(workspace, LINES)
    settings = polled.model_copy(
        update={"logs": polled.logs.model_copy(update={"date_order": "day_first"})}
    )
    assert [report.rows_kept for report in ingest(workspace, settings)] == [rows.height]
    assert stored(workspace, LINES).equals(lines)
    assert stored(workspace, "SELECT loaded_at FROM log_files").item() == loaded_at
    assert unload(workspace, settings, [name]).rows_removed == rows.height


def test_packing_that_is_killed_is_undone_or_finished(workspace, polled, monkeypatch):
    rows = stored(workspace, ROWS)

    def die(*_):
        raise KeyboardInterrupt

    for step, left in (("_credit", 3), ("finish_packing", 1)):
        with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
            patch.setattr(packing, step, die)
            packing.pack_feeds(workspace, polled, LATER)
        assert ingest(workspace, polled) == []
        assert len(files(workspace)) == stored(workspace, "FROM log_files").height == left
        assert stored(workspace, ROWS).equals(rows)


def test_an_unloaded_file_stays_out_of_the_pack(workspace, polled):
    last = files(workspace)[-1]
    unload(workspace, polled, [str(last)])
    rows = stored(workspace, ROWS)
    packing.pack_feeds(workspace, polled, LATER)
    ingest(workspace, polled)
    assert files(workspace)[1:] == [last]
    assert stored(workspace, ROWS).equals(rows)

"""Pulling from a stand-in, and reading what came of it."""

import gzip

from assets.feeds.pull import pull
from assets.logs.ingest import ingest
from tests.support.telematics import ping
from tests.support.workspaces import stored


def day(hours=(9, 8, 7)):
    return [
        ping(name, ago, lat, ignition=ago > 7, hours=100 - ago, soc=10 * ago)
        for ago in hours
        for name, lat in (("L-1", 34.1), ("L-2", 34.2))
    ]


def pulled(workspace, settings, **options):
    """Pulls and loads, which must pass without a warning."""
    reports = pull(workspace, settings, **options)
    assert [report.cause for report in reports] == [None] * len(reports)
    assert [
        (r.error, r.warnings) for r in ingest(workspace, settings) if r.error or r.warnings
    ] == []
    return reports


def values(workspace, column, machine="L-1"):
    sql = f"SELECT DISTINCT {column} FROM raw_logs WHERE equipment_id = '{machine}' ORDER BY 1"
    return stored(workspace, sql)[column].drop_nulls().to_list()


def all_bytes(workspace):
    files = [path.read_bytes() for path in workspace.root.rglob("*") if path.is_file()]
    return b"".join(gzip.decompress(each) if each[:2] == b"\x1f\x8b" else each for each in files)

from datetime import UTC, datetime, timedelta
from itertools import permutations
from pathlib import Path

import polars as pl
import pytest

from assets.base.warehouse.connection import open_warehouse, transaction
from assets.base.warehouse.queries import query
from assets.logs import store
from assets.logs.ids import clean_id, match_ids
from assets.logs.inbox import Source
from assets.logs.machine_names import known_machines
from assets.logs.reading.screening import REASONS
from assets.logs.reading.sheet import Sheet
from assets.logs.tables import RAW_LOGS

START = datetime(2024, 3, 1, tzinfo=UTC)


def pings(name, vendor_id, hours, lat=34.0):
    row = {"equipment_id": name, "vendor_id": vendor_id, "lat": lat, "lon": -118.2}
    return [row | {"logged_at": START + timedelta(hours=hour), "line": hour} for hour in hours]


@pytest.fixture
def warehouse(workspace):
    with open_warehouse(workspace) as connection:
        yield connection


def add(warehouse, *files, feed="CSV"):
    """Stores each list of pings as a file. Returns the warnings."""
    said = []
    for rows in files:
        frame = RAW_LOGS.frame(rows).drop("file_id")
        frame = frame.with_columns(
            vendor_id=pl.Series([row["vendor_id"] for row in rows], dtype=pl.String),
            reason=pl.lit(None, pl.Enum(list(REASONS))),
        ).sort("logged_at")
        name = str(hash(repr(rows)))
        source = Source(name, Path(name), None, "", None)
        with transaction(warehouse):
            said += store.store_log(warehouse, source, name, Sheet(feed, {}, ()), frame)[1]
    return " ".join(said)


def counts(warehouse):
    return dict(query(warehouse, "SELECT equipment_id, count(*) FROM raw_logs GROUP BY 1").rows())


EARLY = range(5)
LATE = range(5, 10)
CASES = {
    "renamed": ([pings("New", "7", EARLY), pings("L-14", "7", LATE)], {"L-14": 10}),
    "id alone": ([pings("b1", "b1", LATE), pings("L-14", "b1", EARLY)], {"L-14": 10}),
    "name alone": ([pings("L-14", None, LATE), pings("L-14", "b1", EARLY)], {"L-14": 10}),
    "namesakes": ([pings("L", "1", EARLY), pings("L", "2", EARLY)], {"L (1)": 5, "L (2)": 5}),
    "far apart": ([pings("L", "1", EARLY), pings("L", "2", LATE, 35)], {"L (1)": 5, "L (2)": 5}),
    "new tracker": ([pings("L", "1", EARLY), pings("L", "2", LATE)], {"L": 10}),
    "no new tracker after all": (
        [pings("L", "1", EARLY), pings("L", "2", LATE), pings("L", "1", LATE, 35)],
        {"L (1)": 10, "L (2)": 5},
    ),
    "names exchanged": (
        [
            pings("A", "1", EARLY) + pings("B", "2", range(4), 35),
            pings("B", "1", LATE) + pings("A", "2", LATE, 35),
        ],
        {"B": 10, "A": 9},
    ),
    "zeros dropped": ([pings("0412", None, EARLY), pings("412", None, range(9))], {"0412": 9}),
    "zeros matter": (
        [pings("0412", None, EARLY), pings("412", None, EARLY, 35)],
        {"0412": 5, "412": 5},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_machines_are_the_same_in_any_order_and_in_one_file(warehouse, case):
    files, expected = CASES[case]
    for order in (*permutations(files), [[row for rows in files for row in rows]]):
        add(warehouse, *order)
        assert counts(warehouse) == expected
        assert known_machines(warehouse).keys() == expected.keys()
        for table in ("log_files", "raw_logs", "repeated_logs", "machine_names", "machine_days"):
            warehouse.execute(f"DELETE FROM {table}")


def test_two_vendors_may_track_one_machine_or_use_one_id(warehouse):
    add(warehouse, pings("L", "1", EARLY), feed="one")
    add(warehouse, pings("L", "SN9", EARLY, 34.0001) + pings("M", "1", EARLY, 35), feed="other")
    assert counts(warehouse) == {"L": 10, "M": 5}


def test_ids_in_doubt_are_named_once(warehouse):
    assert "'0412', '412' look alike" in add(warehouse, *CASES["zeros matter"][0])
    assert not add(warehouse, pings("412", None, LATE, 35))


@pytest.mark.parametrize("text", ["L\u00a014", " L\u202f 14\u200b", "\uff2c\u3000\uff11\uff14"])
def test_odd_spaces_and_wide_digits_are_plain(text):
    assert clean_id(text) == "L 14"


def test_a_users_ids_match_only_where_that_is_unambiguous():
    known = {"0412": [], "07": [], "007": [], "L-14": ["New", "281474977075805"], "M-2": []}
    found = match_ids(["412.0", "7", "new", "M02", "other"], known)
    assert found.machines == {"412.0": "0412", "new": "L-14"}
    assert found.doubts.keys() == {"7", "M02"}
    assert "L-14" in match_ids(["2.81475E+14"], known).doubts["2.81475E+14"]
    assert not match_ids(["412", "00412"], known).machines

from datetime import UTC, datetime, timedelta

import duckdb
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assets.logs.reading.times import parse_times
from tests.support import log_forms, workspaces
from tests.support.workspaces import (
    REGION,
    assert_as_planted,
    configure,
    load,
    sort_machines,
    stored,
)

HEADER = "id,time,lat,lon\n"


def times(workspace):
    rows = stored(workspace, "SELECT logged_at FROM raw_logs ORDER BY line")
    return [f"{at:%m-%d %H:%M}" for at in rows["logged_at"]]


def pings(*times):
    return HEADER + "".join(f"A,{at},34.05{n},-118.25\n" for n, at in enumerate(times))


def logged(workspace):
    return stored(workspace, "SELECT * EXCLUDE (file_id, line) FROM raw_logs ORDER BY ALL")


@pytest.fixture(scope="module")
def plain_rows(tmp_path_factory):
    """The planted logs as stored from their plainest form. They give the planted night."""
    workspace = workspaces.planted(tmp_path_factory.mktemp("plain") / "w")
    load(workspace, "pings.csv", log_forms.text())
    assert_as_planted(*sort_machines(workspace))
    return logged(workspace)


@pytest.mark.parametrize("form", log_forms.FORMS)
def test_the_planted_night_in_every_form(read, plain_rows, form):
    rows = read(log_forms.FORMS[form]()).rows.filter(pl.col("reason").is_null())
    assert rows.height == 8260
    rows = rows.select(plain_rows.columns).cast(dict(plain_rows.schema))
    assert rows.sort(pl.all(), nulls_last=True).equals(plain_rows)


@pytest.mark.parametrize("form", ["padded and cased ids", "parquet", "nested json"])
def test_the_same_logs_in_another_form_add_nothing(planted, form):
    report = load(planted, "pings.csv", log_forms.FORMS[form]())
    assert (report.error, report.rows_kept) == (None, 8260)
    assert_as_planted(*sort_machines(planted))
    again = load(planted, "again.csv", log_forms.text())
    assert (again.rows_kept, again.rows_known) == (0, 8260)


def test_a_table_in_the_users_own_file_is_read_and_left_unchanged(planted):
    database = planted.root / "own.duckdb"
    log = planted.inbox / "pings.csv"
    with duckdb.connect(database) as own:
        own.execute('CREATE SCHEMA gps; CREATE TABLE gps."a ""b" AS FROM read_csv(?)', [str(log)])
    log.unlink()
    before = database.read_bytes()
    configure(planted, "[[logs.tables]]\ndatabase = 'own.duckdb'\ntable = 'gps.a \"b'")
    assert_as_planted(*sort_machines(planted))
    assert database.read_bytes() == before


def test_day_or_month_is_settled_by_any_row_or_by_the_setting(workspace):
    refused = load(workspace, "a.csv", pings("03/04/2024 10:00"))
    assert "line 2 may be 04 March 2024 or 03 April 2024" in refused.error
    assert "logs.date_order" in refused.error
    assert (
        "has the day first"
        in load(workspace, "b.csv", pings("13/04/2024 1:00", "04/13/2024 1:00")).error
    )
    load(workspace, "c.csv", pings("03/04/2024 10:00", "23/04/2024 10:00"))
    assert times(workspace) == ["04-03 17:00", "04-23 17:00"]


def test_a_file_is_read_again_when_its_settings_change(workspace):
    for order, expected in (("day_first", "04-03 17:00"), ("month_first", "03-04 18:00")):
        configure(workspace, f'[[logs.files]]\npattern = "A*.csv"\ndate_order = "{order}"')
        load(workspace, "a.csv", pings("03/04/2024 10:00"))
        assert times(workspace) == [expected]


@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_hour_is_placed_by_order(workspace, direction):
    clocks = ["00:50", "01:10", "01:50", "01:05", "01:55", "02:10"][::direction]
    load(workspace, "a.csv", pings(*(f"2024-11-03 {clock}" for clock in clocks)))
    utc = ["07:50", "08:10", "08:50", "09:05", "09:55", "10:10"][::direction]
    assert times(workspace) == [f"11-03 {clock}" for clock in utc]


def test_a_trip_through_the_repeated_hour_and_a_time_in_the_skipped_one(workspace):
    trips = (
        "A,2024-11-03 01:45,2024-11-03 01:15,34,-118\nA,2024-03-10 02:30,2024-03-10 04:00,34,-118\n"
    )
    load(workspace, "a.csv", "id,start,stop,lat,lon\n" + trips)
    assert (
        stored(workspace, "SELECT DISTINCT epoch(stop_at - logged_at) FROM raw_logs").item() == 1800
    )


def test_each_machine_keeps_the_clock_of_its_region(workspace):
    east = '[[regions]]\nname = "east"\ntimezone = "America/New_York"\n'
    east += "stations = [{ lat = 43, lon = -76 }]\n"
    configure(workspace, region=REGION + east)
    load(workspace, "a.csv", HEADER + "W,2024-01-20 12:00,34,-118\nE,2024-01-20 12:00,43,-76\n")
    assert times(workspace) == ["01-20 20:00", "01-20 17:00"]


def test_units_come_from_headers(workspace):
    load(
        workspace,
        "a.csv",
        'unit;time;lat;lon;Speed (km/h);Hour meter\n7;2024-01-20 12:00;34;-118;16,09;"1.234,5"\n',
    )
    assert stored(workspace, "SELECT speed_mph, engine_h FROM raw_logs").row(0) == (10.0, 1234.5)


def test_offsets_of_either_sign_keep_their_minutes():
    cells = [f"2024-03-09T10:00:00{offset}" for offset in ("-03:30", "+05:45", "-00:30", "+00:00")]
    parsed = parse_times(pl.Series(cells), {})
    assert parsed["offset_min"].to_list() == [-210, 345, -30, 0]
    assert set(parsed["wall"]) == {datetime(2024, 3, 9, 10)}


PATTERNS = (
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y/%m/%d %H:%M:%S+00",
    "%d-%b-%Y %I:%M:%S %p",
    "%d.%m.%Y, %H.%M.%S",
    "%A, %B %d, %Y %H:%M:%S GMT",
    "%m/%d/%Y %I:%M:%S%p",
)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(13 * 10**8, 19 * 10**8), st.sampled_from(PATTERNS)), min_size=1)
)
def test_any_mixture_of_forms_reads_back(drawn):
    instants = [datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=s) for s, _ in drawn]
    spelt = [at.strftime(pattern) for at, (_, pattern) in zip(instants, drawn, strict=True)]
    assert parse_times(pl.Series(spelt), {})["wall"].to_list() == [
        at.replace(tzinfo=None) for at in instants
    ]

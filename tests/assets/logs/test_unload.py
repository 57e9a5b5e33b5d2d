import gzip

import pytest

from assets.base.settings.load import load_settings
from assets.base.warehouse.connection import open_warehouse
from assets.logs.inbox import pending_files
from assets.logs.ingest import ingest
from tests.support.workspaces import DATA, configure, load, results, run, stored

HEADER = "equipment_id,timestamp,lat,lon\n"


def log(name, hours, day=1):
    rows = (f"{name},2024-03-{day:02} {hour:02}:00,34.{day}{hour:02},-118.2\n" for hour in hours)
    return HEADER + "".join(rows)


def counts(workspace):
    rows = dict(stored(workspace, "SELECT equipment_id, count(*) FROM raw_logs GROUP BY 1").rows())
    assert set(stored(workspace, "FROM machine_days")["equipment_id"]) == rows.keys()
    return rows


def ingest_inbox(workspace):
    return ingest(workspace, load_settings(workspace))


def as_format_1(workspace):
    with open_warehouse(workspace) as connection:
        connection.execute(
            "DELETE FROM repeated_logs; DELETE FROM machine_names; DELETE FROM seen_files;"
            "DELETE FROM skipped_files; UPDATE format_version SET version = 1;"
            "UPDATE log_files SET path = NULL, grew_into = NULL, is_corrected = NULL, reading = ''"
        )


@pytest.mark.parametrize("is_old", [False, True])
def test_the_advice_removes_the_phantom_and_keeps_the_correction(workspace, is_old):
    good = log("B", range(6)).removeprefix(HEADER)
    load(workspace, "a.csv", log("A", range(9), day=2))
    load(workspace, "a.csv", log("L-1", range(3)))
    load(workspace, "a.csv", log("L-1", range(5)) + good)
    (warning,) = load(workspace, "a.csv", log("L-14", range(5)) + good).warnings
    assert "5 rows no longer appear" in warning
    assert "'L-1'" in warning
    assert "`nightcharge unload a.csv`" in warning
    if is_old:
        as_format_1(workspace)
    assert run(workspace, "unload", "a.csv") == 0
    ingest_inbox(workspace)
    assert counts(workspace) == {"A": 9, "L-14": 5, "B": 6}


@pytest.mark.parametrize("other", ["recorded", "in the inbox", "gone"])
def test_rows_that_another_file_holds_stay(workspace, other):
    load(workspace, "a.csv", log("A", range(6)))
    load(workspace, "b.csv", log("A", range(4, 9)))
    if other != "recorded":
        as_format_1(workspace)
    if other == "gone":
        (workspace.inbox / "b.csv").unlink()
    assert run(workspace, "unload", workspace.inbox / "a.csv") == 0
    assert stored(workspace, "FROM raw_logs")["lat"].sort().to_list() == [
        float(f"34.10{hour}") for hour in range(4, 9)
    ]
    assert run(workspace, "unload", "inbox/b.csv") == 0
    assert counts(workspace) == {}


def test_an_unloaded_file_comes_back_only_when_named(workspace):
    load(workspace, "a.csv", log("A", range(6)))
    load(workspace, "copy.csv", log("A", range(6)))
    run(workspace, "unload", "a.csv")
    assert counts(workspace) == {"A": 6}
    run(workspace, "unload", "copy.csv")
    configure(workspace, '[logs]\ntimezone = "UTC"')
    assert pending_files(workspace, load_settings(workspace)) == []
    assert all("stays unloaded" in report.warnings[0] for report in ingest_inbox(workspace))
    assert counts(workspace) == {}
    assert run(workspace, "ingest", workspace.inbox / "a.csv") == 0
    assert counts(workspace) == {"A": 6}


def test_an_export_that_moves_on_is_no_warning_but_one_cut_short_is(workspace):
    day_1, day_2, day_3 = (log("A", range(6), day).removeprefix(HEADER) for day in (1, 2, 3))
    idle_since = log("B", range(3)).removeprefix(HEADER)
    load(workspace, "a.csv", HEADER + day_1 + idle_since)
    for rows in (day_2 + day_3, day_3):
        report = load(workspace, "a.csv", HEADER + rows)
        assert (report.warnings, len(report.notes)) == ([], 1)
    assert counts(workspace) == {"A": 18, "B": 3}
    load(workspace, "b.csv", log("C", range(6)))
    assert "2 rows no longer appear" in load(workspace, "b.csv", log("C", range(4))).warnings[0]


def test_daily_exports_and_mistyped_names_cost_no_rows(workspace, capsys):
    for day in (1, 2, 3):
        load(workspace, "a.csv", log("A", range(6), day))
    assert run(workspace, "unload", "a.csv") == 2
    assert run(workspace, "unload", "a.csv", "b.csv", "--all") == 2
    assert "b.csv: no file of that name" in capsys.readouterr().err
    assert counts(workspace) == {"A": 18}
    assert run(workspace, "unload", "a.csv", "--file-id", 2) == 0
    assert counts(workspace) == {"A": 12}


@pytest.mark.parametrize("is_loaded_between", [False, True])
def test_a_grown_file_keeps_no_row_of_a_wrong_reading(workspace, is_loaded_between):
    load(workspace, "a.csv", log("A", range(6)))
    (workspace.inbox / "a.csv").write_text(log("A", range(9)))
    if is_loaded_between:
        assert not ingest_inbox(workspace)[0].warnings
    configure(workspace, '[logs]\ntimezone = "UTC"')
    ingest_inbox(workspace)
    assert stored(workspace, "FROM raw_logs")["logged_at"].dt.hour().to_list() == list(range(9))


def test_new_settings_cost_no_row_that_only_an_overwritten_version_held(workspace):
    load(workspace, "a.csv", log("A", range(20)))
    load(workspace, "a.csv", log("A", range(16, 24)))
    configure(workspace, '[logs]\ntimezone = "UTC"')
    assert "cannot be read again" in ingest_inbox(workspace)[0].warnings[0]
    assert stored(workspace, "SELECT count(*), count(DISTINCT lat) FROM raw_logs").row(0) == (
        24,
        24,
    )


def test_a_file_that_is_put_back_is_the_latest_version(workspace):
    for name in "ABA":
        load(workspace, "a.csv", log(name, range(4)))
    assert run(workspace, "unload", "a.csv") == 0
    assert counts(workspace) == {"A": 4}


def test_a_signal_found_after_the_upgrade_doubles_no_row(workspace):
    load(workspace, "gone.csv", log("A", range(6)))
    as_format_1(workspace)
    fuller = log("A", range(9)).replace("lon\n", "lon,engine_hours\n").replace(".2\n", ".2,7\n")
    load(workspace, "b.csv", fuller)
    assert stored(workspace, "SELECT count(*), count(engine_h) FROM raw_logs").row(0) == (9, 9)


def test_a_released_warehouse_is_read_again_once_and_then_unloaded(planted, capsys):
    packed = DATA / "warehouses" / "format_1.duckdb.gz"
    planted.warehouse_file.write_bytes(gzip.decompress(packed.read_bytes()))
    planted.results_file.touch()
    before = stored(planted, "FROM raw_logs ORDER BY ALL").drop("file_id")
    assert run(planted, "ingest") == 0
    assert "stale" not in capsys.readouterr().err
    assert stored(planted, "FROM raw_logs ORDER BY ALL").drop("file_id").equals(before)
    assert ingest_inbox(planted) == []
    assert run(planted, "unload", "pings.csv") == 0
    assert "2024-03-09" in capsys.readouterr().out
    assert counts(planted) == {}
    assert results(planted, "SELECT file FROM stale_plans").rows() == [("pings.csv",)]
    assert results(planted, "FROM rejected_rows").is_empty()

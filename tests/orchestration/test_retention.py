"""Pruning removes only what was asked for, and the space comes back."""

from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest

from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query
from orchestration.instance import open_instance
from orchestration.retention import prune
from tests.support.workspaces import NIGHT, configure, results, run, stored

ALL = "[operations.retention]\n" + "".join(
    f"{name}_days = 30\n" for name in ("reports", "stages", "runs", "road_cache")
)


def pruned(workspace, days_on):
    with open_instance(workspace) as instance:
        prune(workspace, instance, datetime.now(UTC) + timedelta(days_on))
        return instance.get_runs_count()


def contents(workspace):
    with open_warehouse(workspace) as warehouse:
        names = query(warehouse, "SELECT schema_name || '.' || table_name FROM duckdb_tables()")
        return {name: query(warehouse, f"FROM {name}") for name in names.to_series()}


def size(path):
    return sum(file.stat().st_size for file in path.rglob("*") if file.is_file())


def test_nothing_goes_unless_it_is_asked_for_and_old(replanned):
    report = replanned.plan_dir(NIGHT) / "report.html"
    for settings, days_on in (("", 4000), (ALL, 29)):
        configure(replanned, settings)
        assert pruned(replanned, days_on) == 1
        assert report.exists()
        assert stored(replanned, "FROM main.activity").height


@pytest.mark.slow
def test_old_things_go_and_logs_and_results_stay(replanned):
    with open_warehouse(replanned) as warehouse:
        warehouse.execute(
            "INSERT INTO main.activity BY NAME SELECT 'desert' AS region, 'daily' AS scenario, "
            "DATE '2023-01-01' AS plan_date, md5(i::VARCHAR) AS detail FROM range(200000) AS n(i)"
        )
    folder = replanned.plan_dir(NIGHT)
    history = replanned.state_dir("dagster", "history")
    (folder / "notes.html").write_text("The dispatcher's own.")
    before = contents(replanned)
    tables = results(replanned, "FROM stops")
    sizes = replanned.warehouse_file.stat().st_size, size(history)
    configure(replanned, ALL)
    with open_instance(replanned) as instance:
        instance.create_run_for_job(other_job, status=dg.DagsterRunStatus.SUCCESS)

    assert pruned(replanned, 31) == 1

    assert {path.name for path in folder.iterdir()} == {"instance.json", "plan.json", "notes.html"}
    assert not list(replanned.state_dir("documents").iterdir())
    assert replanned.warehouse_file.stat().st_size < sizes[0] - 2e6
    assert size(history) < sizes[1] * 0.6
    after = contents(replanned)
    changed = {name for name in before if not before[name].equals(after[name])}
    assert {"main.activity", "main.matrix", "main.stops"} <= changed
    kept = ("main.raw_logs", "main.log_files", "main.rejected_rows", "main.log_watermarks")
    assert not [name for name in changed if name.startswith("published.") or name in kept]
    assert run(replanned, "plan", "--date", NIGHT.plan_date) == 0
    assert (folder / "report.html").exists()
    assert (replanned.state_dir("retention") / "pruned").exists()
    assert results(replanned, "FROM stops").equals(tables)


@dg.job
def other_job():
    """Someone else's, in the same Dagster instance."""

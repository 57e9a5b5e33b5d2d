import re
from datetime import UTC, date, datetime, timedelta
from importlib.resources import files
from itertools import islice, pairwise
from pathlib import Path

import dagster as dg
import pytest
from dagster._utils.schedules import schedule_execution_time_iterator

from assets.base.night import Night
from assets.base.steps.tags import partition_key
from orchestration.definitions import build_definitions
from orchestration.instance import dagster_home
from orchestration.lineage import INPUT_FILES
from orchestration.partitions import extend_partitions
from orchestration.schedules import due_date
from orchestration.sensors import complete_files
from tests.support.workspaces import REGION, configure


def test_every_asset_is_documented_and_its_lineage_resolves(workspace):
    definitions = build_definitions(workspace.root)
    dg.Definitions.validate_loadable(definitions)
    specs = {spec.key: spec for spec in definitions.resolve_all_asset_specs()}
    for spec in specs.values():
        assert spec.description
        assert spec.group_name != "default"
        assert all(column.description for column in spec.metadata["dagster/column_schema"].columns)
        lineage = spec.metadata["dagster/column_lineage"].deps_by_column
        assert all(dep.asset_key in specs for deps in lineage.values() for dep in deps)
        is_file = spec.key.path[-1] in {file.name for file in INPUT_FILES}
        is_nightly = spec.group_name not in ("sizing", "business", "replans") and not is_file
        assert spec.freshness_policy or not is_nightly


@pytest.mark.parametrize("plan_at", ["18:00", "02:30", "01:30"])
@pytest.mark.parametrize(
    "start", [datetime(2024, 3, 8, tzinfo=UTC), datetime(2024, 11, 1, tzinfo=UTC)]
)
def test_the_schedule_plans_each_night_once_when_the_clocks_change(workspace, plan_at, start):
    settings = configure(workspace, f'[planning]\nplan_at = "{plan_at}"')
    extend_partitions(workspace, date(2024, 1, 1))
    definitions = build_definitions(workspace.root)
    schedule = definitions.resolve_schedule_def("nightly_los_angeles")
    days = []
    ticks = schedule_execution_time_iterator(
        start.timestamp(), schedule.cron_schedule, schedule.execution_timezone
    )
    for tick in islice(ticks, 5):
        context = dg.build_schedule_context(
            scheduled_execution_time=tick, repository_def=definitions.get_repository_def()
        )
        (request,) = schedule.evaluate_tick(context).run_requests
        assert request.tags["dagster/partition"] == f"{tick.date()}|los_angeles"
        assert settings.horizon(Night("los_angeles", tick.date())).start_at == tick.astimezone(UTC)
        days.append(tick.date())
    assert {(later - earlier).days for earlier, later in pairwise(days)} == {1}


@pytest.mark.parametrize(
    "zone",
    [
        "America/Los_Angeles",
        "Europe/London",
        "Europe/Berlin",
        "Australia/Lord_Howe",
        "America/Santiago",
        "America/Havana",
        "America/Nuuk",
        "Africa/Cairo",
    ],
)
def test_every_night_of_a_year_is_due_once_and_not_before_its_cut_off(workspace, zone):
    start = datetime(2024, 1, 5, 12, tzinfo=UTC).timestamp()
    for plan_at in ("23:30", "00:00", "00:30", "01:00", "01:30", "01:45", "02:00", "02:15"):
        region = REGION.replace("America/Los_Angeles", zone)
        settings = configure(workspace, f'[planning]\nplan_at = "{plan_at}"', region)
        cron = f"{int(plan_at[3:])} {int(plan_at[:2])} * * *"
        ticks = list(islice(schedule_execution_time_iterator(start, cron, zone), 360))
        days = [due_date(settings.regions[0], settings.planning, tick) for tick in ticks]
        assert {(later - earlier).days for earlier, later in pairwise(days)} == {1}, plan_at
        for day, tick in zip(days, ticks, strict=True):
            late = tick.astimezone(UTC) - settings.horizon(Night("los_angeles", day)).start_at
            assert timedelta(0) <= late <= timedelta(hours=1), (plan_at, tick)


def test_a_night_does_not_wait_for_a_sizing_but_a_sizing_is_published(workspace):
    definitions = build_definitions(workspace.root)
    published = definitions.resolve_asset_graph().get(dg.AssetKey("results_duckdb"))
    assert dg.AssetKey("sizing") not in published.parent_keys
    for job, publishes in (("size_fleet", True), ("plan_night", False)):
        steps = definitions.resolve_job_def(job).graph.node_names()
        assert ("publish_sizing" in steps) == publishes


def test_the_lineage_shows_what_a_ledger_and_a_replan_start_from(workspace):
    extend_partitions(workspace, date(2024, 1, 1))
    definitions = build_definitions(workspace.root)
    graph = definitions.resolve_asset_graph()
    ledger = dg.AssetKey("batteries")
    assert dg.AssetKey("planned_charges") in graph.get(ledger).parent_keys
    nights = graph.get(ledger).partitions_def
    tonight = nights.subset_with_partition_keys([partition_key("los_angeles", date(2024, 3, 9))])
    upstream = graph.get_partition_mapping(ledger, dg.AssetKey("planned_charges"))
    found = upstream.get_upstream_mapped_partitions_result_for_partitions(tonight, nights, nights)
    assert list(found.partitions_subset.get_partition_keys()) == ["2024-03-08|los_angeles"]
    parents = graph.get(dg.AssetKey("replan")).parent_keys
    assert parents == {dg.AssetKey("accepted_plan"), dg.AssetKey("raw_logs")}
    assert all(step.keys for step in graph.assets_defs), "a check is doing an asset's work"


def test_an_earlier_releases_instance_settings_are_renewed_unless_edited(workspace):
    path = dagster_home(workspace) / "dagster.yaml"
    present = path.read_text()
    earlier = re.sub(r"    # A night starts.*limit: 1\n", "", present, flags=re.DOTALL)
    assert "dagster/backfill" not in earlier
    for stored, expected in ((earlier, present), (earlier + "# Mine\n", earlier + "# Mine\n")):
        path.write_text(stored)
        dagster_home(workspace)
        assert path.read_text() == expected


def test_a_file_that_has_just_changed_is_not_complete(tmp_path):
    (tmp_path / "a").touch()
    assert complete_files([tmp_path / "a", tmp_path / "gone"], quiet_s=600) == {}
    assert list(complete_files([tmp_path / "a"], quiet_s=-1)) == [str(tmp_path / "a")]


def test_the_installed_instance_settings_are_the_repositorys():
    installed = (files("orchestration") / "dagster.yaml").read_text()
    assert installed == (Path(__file__).parents[2] / "dagster.yaml").read_text()

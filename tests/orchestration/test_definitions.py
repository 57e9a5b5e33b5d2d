from datetime import UTC, date, datetime
from importlib.resources import files
from itertools import islice, pairwise
from pathlib import Path

import dagster as dg
import pytest
from dagster._utils.schedules import schedule_execution_time_iterator

from orchestration.definitions import build_definitions
from orchestration.outline import extend_partitions
from orchestration.sensors import complete_files
from tests.support.workspaces import configure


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
        assert spec.freshness_policy or spec.group_name == "sizing"


@pytest.mark.parametrize("plan_at", ["18:00", "02:30", "01:30"])
@pytest.mark.parametrize(
    "start", [datetime(2024, 3, 8, tzinfo=UTC), datetime(2024, 11, 1, tzinfo=UTC)]
)
def test_the_schedule_plans_each_night_once_when_the_clocks_change(workspace, plan_at, start):
    configure(workspace, f'[planning]\nplan_at = "{plan_at}"')
    extend_partitions(workspace, date(2024, 1, 1))
    definitions = build_definitions(workspace.root)
    schedule, days = definitions.resolve_schedule_def("nightly_los_angeles"), []
    ticks = schedule_execution_time_iterator(
        start.timestamp(), schedule.cron_schedule, schedule.execution_timezone
    )
    for tick in islice(ticks, 5):
        context = dg.build_schedule_context(
            scheduled_execution_time=tick, repository_def=definitions.get_repository_def()
        )
        (request,) = schedule.evaluate_tick(context).run_requests
        assert request.tags["dagster/partition"] == f"{tick.date()}|los_angeles"
        days.append(tick.date())
    assert {(later - earlier).days for earlier, later in pairwise(days)} == {1}


def test_a_file_that_has_just_changed_is_not_complete(tmp_path):
    (tmp_path / "a").touch()
    assert complete_files([tmp_path / "a", tmp_path / "gone"], quiet_s=600) == {}
    assert list(complete_files([tmp_path / "a"], quiet_s=-1)) == [str(tmp_path / "a")]


def test_the_installed_instance_settings_are_the_repositorys():
    installed = (files("orchestration") / "dagster.yaml").read_text()
    assert installed == (Path(__file__).parents[2] / "dagster.yaml").read_text()

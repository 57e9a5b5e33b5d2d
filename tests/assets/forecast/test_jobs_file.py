"""Reading jobs.csv."""

import pytest

from assets.forecast.jobs import read_jobs
from tests.support.workspaces import configure


def read(workspace, text):
    settings = configure(workspace)
    path = workspace.root / "jobs.csv"
    path.write_text(text, encoding="utf-8")
    jobs, faults = read_jobs(path, settings, "los_angeles", {"WL-12": []})
    zone = settings.regions[0].zone
    return [
        (job.equipment_id, *(f"{at.astimezone(zone):%d %H:%M}" for at in job[1:3]), *job[3:])
        for job in jobs
    ], faults


@pytest.mark.parametrize(
    "text",
    [
        "equipment_id,start,end\nWL-12,2025-03-14 22:00,2025-03-15 03:30",
        "Jobs\n\nMachine;Date;From;To;Note\nwl-12;14.03.2025;22:00;03:30;paving",
        "Asset ID,Start Time,End Time\nWL-12,3/14/2025 10:00 PM,3/15/2025 3:30 AM",
        "equipment_id,start,end,lat,lon\nWL-12,2025-03-15T05:00Z,2025-03-15T10:30Z,,",
    ],
)
def test_forms(workspace, text):
    assert read(workspace, text) == ([("WL-12", "14 22:00", "15 03:30", True, None, None)], [])


def test_dates_alone_name_working_days(workspace):
    text = "equipment_id,start,end,lat,lon\nWL-12,2025-03-14,2025-03-15,34,-118\nWL-12,2025-03-20,"
    assert read(workspace, text)[0] == [
        ("WL-12", "14 00:00", "16 00:00", False, 34, -118),
        ("WL-12", "20 00:00", "21 00:00", False, None, None),
    ]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("WL-21,2025-03-14 05:00,2025-03-14 09:00", "matches no machine (the nearest is 'WL-12')"),
        ("WL-12,2025-03-14 05:00,2025-03-13 09:00", "does not end after it starts"),
        ("WL-12,2025-03-14 05:00,", "end is '', but must be a time"),
        ("WL-12,early,2025-03-14 09:00", "start is 'early'"),
        ("WL-12,2025-03-14 05:00,2025-03-14 09:00,34,118", "miles from every station"),
        (",2025-03-14 05:00,2025-03-14 09:00", "has no equipment_id"),
    ],
)
def test_a_bad_row_is_named_and_the_rest_is_used(workspace, line, said):
    text = f"equipment_id,start,end,lat,lon\nWL-12,2025-03-14 22:00,2025-03-14 23:00\n{line}"
    jobs, (fault,) = read(workspace, text)
    assert len(jobs) == 1 and "jobs.csv: line 3" in fault and said in fault

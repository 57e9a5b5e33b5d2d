"""Small workspaces, each showing one way in which fleet logs mislead. `expected.json` says how."""

import json
import re
import shutil
from datetime import date, datetime, timedelta

import pytest

from assets.activity.build import build_activity
from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.warehouse.connection import keeping_warehouse
from assets.batteries.build import build_ledger
from assets.clients.build import build_clients
from assets.logs.ingest import ingest
from tests.support.workspaces import DATA, copy

# In these the right answer is the user's to give, so the right message is all that is asked.
ONLY_SAID = ("file-corrected", "column-none-names-the-machine")


@pytest.mark.parametrize("case", sorted((DATA / "cases").iterdir()), ids=lambda case: case.name)
def test_a_misleading_log_is_read_rightly(case, tmp_path):
    workspace = copy(case, tmp_path / "workspace")
    with keeping_warehouse(workspace):
        assert_as_expected(case, workspace)


def assert_as_expected(case, workspace):
    expected = json.loads((case / "expected.json").read_text(encoding="utf-8"))
    for later in sorted(workspace.root.glob("later*")):
        ingest(workspace, load_settings(workspace))
        shutil.copytree(later, workspace.root, dirs_exist_ok=True, copy_function=shutil.copyfile)
    settings = load_settings(workspace)
    reports = ingest(workspace, settings)
    if case.name in ONLY_SAID:
        said = " ".join(line for r in reports for line in (r.error or "", *r.warnings))
        assert re.search(expected["or_says"], said)
        return
    night = Night(settings.regions[0].name, date.fromisoformat(expected["date"]))
    activity = build_activity(workspace, settings, night)
    ledger = build_ledger(workspace, settings, night, activity)
    found = build_clients(workspace, settings, night, activity, ledger)
    assert dict(found.set_aside.select("equipment_id", "reason").rows()) == expected["excluded"]
    clients = found.candidates.sort("lat").to_dicts()
    wanted = sorted(expected["clients"], key=lambda client: client["lat"])
    for client, want in zip(clients, wanted, strict=True):
        assert client["client_id"].casefold() == want.get("id", client["client_id"]).casefold()
        for key, slack in {"lat": 0.002, "lon": 0.002, "work_h": 0.6, "battery_kwh": 0.01}.items():
            assert client[key] == pytest.approx(want.get(key, client[key]), abs=slack), key
        for key in {"window_start_at", "window_end_at"} & want.keys():
            assert abs(client[key] - datetime.fromisoformat(want[key])) <= timedelta(minutes=20)
    tables = {"clients": found.candidates, "batteries": ledger.batteries}
    for want in expected.get("figures", ()):
        figure = tables[want["table"]][want["column"]].item()
        assert figure == pytest.approx(want["value"], abs=want["slack"])

"""ISO 15143-3 as makers run it: their sign-ins, limits and refusals."""

import shutil
import stat
from datetime import timedelta

import pytest

from assets.feeds.pull import pull
from assets.logs.ingest import ingest
from tests.support.makers import CLIENT, Deere, Komatsu, Trackunit
from tests.support.pulls import all_bytes, day, pulled, values
from tests.support.telematics import NOW, SECRET, Iso, as_json, ping
from tests.support.workspaces import configure, stored

QUARTER = timedelta(minutes=15)


@pytest.fixture
def client(monkeypatch):
    for part, value in zip(("ID", "SECRET"), CLIENT, strict=True):
        monkeypatch.setenv(f"NIGHTCHARGE_FEED_YARD_CLIENT_{part}", value)


def hours(machine, count, every_h):
    """Readings that differ, the oldest first."""
    return [
        ping(machine, 1 + n * every_h, ignition=n % 2 == 0, hours=9000 - n / 100)
        for n in reversed(range(count))
    ]


def pull_until_caught_up(workspace, settings, service, most):
    """Pulls once a quarter of an hour. Returns the notes of each pull."""
    notes = []
    for _ in range(most):
        (report,) = pull(workspace, settings, now=service.now)
        assert report.cause is None
        notes.append(" ".join(report.notes))
        if "later pulls" not in notes[-1]:
            assert [load.error for load in ingest(workspace, settings) if load.error] == []
            return notes
        service.now += QUARTER
    pytest.fail(f"still behind after {most} pulls")


def assert_each_reading_once(workspace, pings):
    for column, signal in (("lat", "lat"), ("ignition", "ignition"), ("engine_h", "hours")):
        at = "strftime(logged_at, '%Y-%m-%dT%H:%M:%SZ')"
        sql = f"SELECT equipment_id, {at}, {column} FROM raw_logs WHERE {column} IS NOT NULL"
        sent = [(each["machine"], each["at"], each[signal]) for each in pings if signal in each]
        assert sorted(stored(workspace, sql).rows()) == sorted(sent), column


@pytest.mark.parametrize("address", ["{pin}", "MakeModelSerial/Made up/L 90/{pin}"])
def test_iso_in_xml_with_basic_sign_in_and_links_to_another_server(workspace, serve, address):
    service = serve(Iso(day(), page_size=2))
    other = serve(Iso())
    service.is_xml = True
    service.address = address
    service.fleet_page_size = 1
    service.link_root = other.url
    feed = f'[[logs.feeds]]\nname = "yard"\nkind = "iso_15143"\nurl = "{service.url}/Fleet/1"'
    pulled(workspace, configure(workspace, feed))
    assert values(workspace, "engine_h", "L-2") == [91, 92, 93]
    assert (values(workspace, "soc_pct", "L-2"), other.requests) == ([70], [])


def test_iso_without_series_lives_on_snapshots_whose_times_are_utc(workspace, serve):
    service = serve(Iso(day()))
    service.address = None
    settings = configure(workspace, service.settings())
    assert "no Locations series" in pulled(workspace, settings)[0].notes[0]
    service.requests.clear()
    service.pings += [each | {"at": each["at"][:-1]} for each in day([6])]
    pulled(workspace, settings)
    assert len(service.requests) == 2
    assert values(workspace, "logged_at") == [NOW - timedelta(hours=ago) for ago in (7, 6)]


def test_komatsu_takes_a_password_and_a_wrong_grant_is_not_called_a_wrong_one(workspace, serve):
    service = serve(Komatsu(day()))
    (report,) = pull(workspace, configure(workspace, Iso.settings(service)))
    assert 'does not take grant = "client_credentials"' in report.cause
    assert "rejected" not in report.cause
    pulled(workspace, configure(workspace, service.settings()))
    assert values(workspace, "engine_h") == [91, 92, 93]


def test_trackunit_takes_a_password_with_a_client(workspace, serve, client, monkeypatch):
    service = serve(Trackunit(day()))
    settings = configure(workspace, service.settings())
    pulled(workspace, settings)
    assert values(workspace, "soc_pct") == [70]
    monkeypatch.setenv("NIGHTCHARGE_FEED_YARD_SECRET", "mistyped")
    service.requests.clear()
    (report,) = pull(workspace, settings)
    assert ("Wrong password ***" in report.cause, len(service.requests)) == (True, 1)
    assert "NIGHTCHARGE_FEED_YARD_CLIENT_SECRET" in report.cause
    assert CLIENT[1].encode() not in all_bytes(workspace)


def test_deeres_rotated_token_is_kept_privately_until_a_new_one_is_set(
    workspace, serve, client, monkeypatch
):
    service = serve(Deere(day()))
    settings = configure(workspace, service.settings())
    pulled(workspace, settings)
    shutil.rmtree(workspace.root / ".nightcharge")
    # The token is spent although this pull then fails.
    service.faults = {len(service.requests) + 2: lambda: (418, {}, b"")}
    assert "HTTP 418" in pull(workspace, settings)[0].cause
    pulled(workspace, settings)
    (file,) = (workspace.root / ".tokens").iterdir()
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert all_bytes(workspace).count(service.refresh_token.encode()) == 1
    assert SECRET.encode() not in all_bytes(workspace)

    service.refresh_token = "granted-anew-0123456789"
    (report,) = pull(workspace, settings)
    assert ("NIGHTCHARGE_FEED_YARD_SECRET" in report.cause, report.is_bad_input) == (True, True)
    monkeypatch.setenv("NIGHTCHARGE_FEED_YARD_SECRET", service.refresh_token)
    pulled(workspace, settings)


def test_a_token_is_not_spent_if_the_next_cannot_be_stored(workspace, serve, client):
    service = serve(Deere(day()))
    (workspace.root / ".tokens").touch()
    (report,) = pull(workspace, configure(workspace, service.settings()))
    assert (".tokens" in report.cause, service.requests) == (True, [])


def test_a_first_pull_of_50_machines_under_trackunits_limits_stores_each_reading_once(
    workspace, serve, client
):
    pings = [ping("Busy", 1 + n / 40, round(34 + n / 1e5, 5)) for n in reversed(range(5300))]
    pings += [each for number in range(49) for each in hours(f"L-{number}", 3, 12)]
    service = serve(Trackunit(pings))
    settings = configure(workspace, service.settings() + "[planning]\nhistory_days = 7")
    notes = pull_until_caught_up(workspace, settings, service, most=6)
    assert set(notes[:-1]) == {"the service limits requests, so later pulls go on with Busy"}
    assert_each_reading_once(workspace, pings)


@pytest.mark.parametrize(("order", "names_the_wait"), [(1, True), (-1, False), (None, True)])
def test_with_no_request_to_spare_each_pull_gains_a_page(
    workspace, serve, client, order, names_the_wait
):
    pings = hours("L-1", 12, 3) + hours("L-2", 2, 30)
    service = serve(Trackunit(pings, page_size=4))
    service.spare = 0
    service.order = order
    service.names_the_wait = names_the_wait
    settings = configure(workspace, service.settings() + "[planning]\nhistory_days = 2")
    assert len(pull_until_caught_up(workspace, settings, service, most=7)) > 3
    assert_each_reading_once(workspace, pings)


def test_new_readings_do_not_wait_for_a_long_history(workspace, serve, client):
    service = serve(Trackunit([ping("L-1", 21 + n) for n in range(40)], page_size=2))
    service.spare = 3
    settings = configure(workspace, service.settings())
    for quarter in range(5):
        service.pings.append(ping("L-1", 0.1 - quarter / 4, 35 + quarter))
        service.pings.append(ping("L-1", 0.05 - quarter / 4, 45 + quarter))
        service.page_size = 2 if quarter < 4 else 100
        (report,) = pull(workspace, settings, now=service.now)
        service.now += QUARTER
    ingest(workspace, settings)
    assert "later pulls" in report.notes[-1]
    assert set(range(35, 40)) < set(values(workspace, "lat"))


def test_a_brief_throttle_that_names_no_wait_is_waited_out(workspace, serve, clock):
    service = serve(Iso(day()))
    answer = service.answer
    service.answer = lambda *request: (
        (429, {}, b"") if len(service.requests) > 15 and clock.now_s < 5 else answer(*request)
    )
    (report,) = pulled(workspace, configure(workspace, service.settings()))
    assert (report.notes, values(workspace, "engine_h", "L-2")) == ([], [91, 92, 93])
    assert clock.now_s > 5


@pytest.mark.parametrize("status", [400, 404, 409, 500])
def test_a_refused_machine_is_named_and_holds_back_no_other(workspace, serve, status):
    service = serve(Iso(day()))
    service.refusals = {"L-1": as_json({"error": {"detail": "Not under contract"}}, status)}
    settings = configure(workspace, service.settings())
    for _ in range(2):
        (report,) = pull(workspace, settings)
        assert report.cause is None
        (note,) = report.notes
        assert note.endswith(f"series of L-1: HTTP {status} (Not under contract)")
    ingest(workspace, settings)
    assert values(workspace, "engine_h", "L-2") == [91, 92, 93]
    assert values(workspace, "engine_h") == [93]
    service.refusals = {}
    service.pings += day([6])
    assert pulled(workspace, settings)[0].notes == []
    assert values(workspace, "engine_h") == [91, 92, 93, 94]


def test_a_feed_whose_every_series_is_refused_has_failed(workspace, serve):
    service = serve(Iso(day()))
    settings = configure(workspace, service.settings())
    pull(workspace, settings)
    service.pings += day([6])
    service.refusals = dict.fromkeys(("L-1", "L-2"), (403, {}, b"Subscription ended"))
    assert "HTTP 403 (Subscription ended)" in pull(workspace, settings)[0].cause


def test_a_machine_with_no_pin_is_asked_for_by_its_trackers_serial(workspace, serve, client):
    service = serve(Trackunit(day()))
    service.headers = {"L-2": {"PIN": None, "SerialNumber": "FRAME-2002"}}
    (report,) = pulled(workspace, configure(workspace, service.settings()))
    assert (report.notes, values(workspace, "engine_h", "L-2")) == ([], [91, 92, 93])


def test_machines_with_one_stock_serial_number_stay_apart(workspace, serve, client):
    service = serve(Trackunit(day()))
    service.headers = {name: {"PIN": None, "SerialNumber": "STOCK-1"} for name in ("L-1", "L-2")}
    pulled(workspace, configure(workspace, service.settings()))
    assert_each_reading_once(workspace, day())


@pytest.mark.parametrize(("kept_days", "history_days"), [(14, 28), (14, 14), (10, 28)])
def test_all_that_a_service_keeps_is_loaded_and_the_rest_is_noted(
    workspace, serve, kept_days, history_days
):
    pings = hours("L-1", 40, 11.9)
    service = serve(Iso(pings))
    service.kept = timedelta(days=kept_days)
    settings = configure(
        workspace, f"{service.settings()}[planning]\nhistory_days = {history_days}"
    )
    (report,) = pulled(workspace, settings, now=NOW - timedelta(seconds=1))
    assert report.notes == [f"the service refused readings older than {kept_days} days, for L-1"]
    edge = ping("", 24 * kept_days)["at"]
    assert_each_reading_once(workspace, [each for each in pings if each["at"] > edge])
    assert pulled(workspace, settings)[0].notes == []


def test_a_charge_under_an_unknown_name_is_warned_of(workspace, serve):
    service = serve(Iso(day()))
    service.soc_key = "Level"
    settings = configure(workspace, service.settings())
    pull(workspace, settings)
    (load,) = ingest(workspace, settings)
    assert "BatteryStateOfChargePercent was not read, since it has 'Level'" in load.warnings[0]

"""Each protocol, against its stand-in."""

import gzip
import shutil
import threading
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import count, cycle

import pytest

from assets.activity.build import build_activity
from assets.base.night import Night
from assets.base.settings.feeds import Feed
from assets.batteries.build import build_ledger
from assets.feeds import folder
from assets.feeds.geotab import handed_to
from assets.feeds.pull import Which, pull
from assets.logs.formats.documents import parse_json
from assets.logs.formats.pulled import readings
from assets.logs.ingest import ingest
from assets.logs.vendors.adapter import Notes
from nightcharge_common.errors import InputError
from tests.support.pulls import all_bytes, day, pulled, values
from tests.support.telematics import (
    NOW,
    SECRET,
    USER,
    Geotab,
    Iso,
    Samsara,
    as_json,
    ping,
    planted_pings,
)
from tests.support.workspaces import assert_as_planted, configure, run, sort_machines, stored

every_kind = pytest.mark.parametrize("kind", [Geotab, Samsara, Iso])
ROWS = "SELECT * EXCLUDE (file_id, line) FROM raw_logs ORDER BY ALL"


def readings_in(workspace):
    text = b"".join(gzip.decompress(path.read_bytes()) for path in workspace.inbox.rglob("*.gz"))
    return {repr(record) for _, record in readings(parse_json(text.decode()), Notes())}


@every_kind
def test_the_planted_log_in_throttled_pages_gives_the_planted_clients(planted, serve, kind):
    (planted.inbox / "pings.csv").unlink()
    service = serve(kind(planted_pings(), page_size=400 if kind is Iso else 2000))
    service.faults = {3: service.throttled, 6: lambda: (502, {}, b"<h1>Bad gateway</h1>")}
    settings = configure(planted, service.settings())
    (report,) = pull(planted, settings, now=datetime(2024, 3, 12, tzinfo=UTC))
    assert (report.cause, service.faults) == (None, {})
    assert report.pages > 4
    assert_as_planted(*sort_machines(planted))


@every_kind
def test_a_second_pull_fetches_only_what_is_new(workspace, serve, kind):
    service = serve(kind([ping("L-1", 24 * 30, 33.0), *day()], page_size=2))
    settings = configure(workspace, service.settings())
    pulled(workspace, settings)
    assert values(workspace, "lat") == [34.1]
    assert values(workspace, "engine_h", "L-2") == pytest.approx([91, 92, 93])
    assert values(workspace, "ignition", "L-2") == [False, True]
    assert values(workspace, "soc_pct") == ([70] if kind is Iso else [70, 80, 90])

    shutil.rmtree(workspace.root / ".nightcharge")
    service.readings_sent = 0
    files = sorted(workspace.inbox.rglob("*.gz"))
    assert pulled(workspace, settings)[0].lines() == ["Pulled yard: nothing new"]
    assert (service.readings_sent, sorted(workspace.inbox.rglob("*.gz"))) == (0, files)

    # Uploaded late, and so nearly flat that it could pass for a fraction.
    service.pings.append(ping("L-1", 5, 34.3, soc=0.8))
    pulled(workspace, settings)
    assert service.readings_sent == (1 if kind is Iso else 2)
    assert (values(workspace, "lat"), values(workspace, "soc_pct")[0]) == ([34.1, 34.3], 0.8)
    assert stored(workspace, "FROM rejected_rows").is_empty()
    assert SECRET.encode() not in all_bytes(workspace)


class Killed(BaseException):
    pass


@pytest.mark.slow
@every_kind
def test_a_pull_killed_at_any_write_loses_and_doubles_nothing(workspace, serve, monkeypatch, kind):
    service = serve(kind(day((9, 7)), page_size=3))
    settings = configure(workspace, service.settings() + "[planning]\nhistory_days = 1")
    pulled(workspace, settings)
    rows = stored(workspace, ROWS)
    fetched = readings_in(workspace)
    monkeypatch.setattr(folder, "_FILE_BYTES", 600)
    monkeypatch.setattr("os.fsync", lambda _: None)
    replacing = folder.replacing
    for last in count():
        shutil.rmtree(workspace.inbox)
        writes = count()

        def dying(path, last=last, writes=writes):
            if next(writes) == last:
                raise Killed
            return replacing(path)

        monkeypatch.setattr(folder, "replacing", dying)
        try:
            pull(workspace, settings)
            break
        except Killed:
            pull(workspace, settings)
        assert readings_in(workspace) == fetched
        if last == 1:
            # Killed between a file and its cursor, so some replies were stored twice.
            ingest(workspace, settings)
            assert stored(workspace, ROWS).equals(rows)
    assert last > 3


@every_kind
def test_an_expired_session_token_or_cursor_is_renewed(workspace, serve, kind):
    service = serve(kind(day()))
    settings = configure(workspace, service.settings())
    pulled(workspace, settings)
    service.pings += day((6, 5))

    def expiring():
        service.expire()
        return service.throttled()

    service.faults = {len(service.requests) + 2: expiring}
    pulled(workspace, settings)
    assert values(workspace, "engine_h") == pytest.approx([91, 92, 93, 94, 95])


@every_kind
def test_a_bad_credential_names_its_variable_and_stops_no_other(
    workspace, serve, monkeypatch, capsys, kind
):
    service = serve(kind(day()))
    configure(workspace, service.settings("pit") + service.settings())
    monkeypatch.setenv("NIGHTCHARGE_FEED_PIT_SECRET", "mistyped")
    assert run(workspace, "pull") == 2
    out, err = capsys.readouterr()
    assert "feed pit: could not be pulled: the service rejected the credential" in err
    assert "NIGHTCHARGE_FEED_PIT_SECRET" in err
    assert [line.split(":")[0] for line in out.splitlines()] == ["Pulled yard", "Loaded feed yard"]
    assert b"mistyped" not in all_bytes(workspace) + err.encode()
    monkeypatch.delenv("NIGHTCHARGE_FEED_PIT_SECRET")
    assert run(workspace, "pull", "pit") == 2
    assert "NIGHTCHARGE_FEED_PIT_SECRET is not set" in capsys.readouterr().err


@every_kind
def test_a_redirect_to_another_server_is_not_followed(workspace, serve, kind):
    service = serve(kind(day()))
    other = serve(kind())
    service.faults = {1: lambda: (307, {"Location": f"{other.url}/apiv1"}, b"")}
    (report,) = pull(workspace, configure(workspace, service.settings()))
    assert "redirects to 127.0.0.1" in report.cause
    assert other.requests == []


@every_kind
@pytest.mark.parametrize(
    "reply",
    [(200, {}, b"<html>Sign in</html>"), as_json([1]), as_json({"message": SECRET}, 418)],
)
def test_a_reply_of_another_shape_is_a_failure(workspace, serve, kind, reply):
    service = serve(kind(day()))
    service.faults = {2: lambda: reply}
    (report,) = pull(workspace, configure(workspace, service.settings()))
    assert report.cause
    assert SECRET not in report.cause


def test_a_feed_that_hangs_keeps_its_pages_and_goes_on_later(workspace, serve, clock):
    service = serve(Geotab(day()))
    gave_up = threading.Barrier(2, timeout=60)

    def hang():
        gave_up.wait()
        return 500, {}, b""

    # The fourth answer leaves a moment of the minute, and the fifth does not come.
    service.faults = {4: lambda: clock.sleep(59.99), 5: hang}
    (report,) = pull(workspace, configure(workspace, service.settings()), is_awaited=True)
    gave_up.wait()
    assert "did not finish answering within wait_s = 60 s" in report.cause
    assert report.pages == 1
    pulled(workspace, configure(workspace, service.settings()))
    assert service.readings_sent == 4 * len(day())


def test_a_long_throttle_is_honoured_and_is_a_failure_only_once_the_logs_are_old(workspace, serve):
    service = serve(Samsara(day()))
    settings = configure(workspace, service.settings())
    pulled(workspace, settings)
    asked = len(service.requests)
    service.faults = {asked + n: lambda: service.throttled(900) for n in (1, 2)}
    pulled(workspace, settings)
    pulled(workspace, settings)
    assert len(service.requests) == asked + 1
    (report,) = pull(workspace, settings, now=NOW + timedelta(hours=2))
    assert "fewer requests" in report.cause


def test_a_feed_that_is_not_due_is_not_asked_and_still_tells_its_failure(workspace, serve):
    service = serve(Samsara(day()))
    service.faults = {1: lambda: (418, {}, b"")}
    settings = configure(workspace, service.settings())
    (failed,) = pull(workspace, settings)
    (again,) = pull(workspace, settings, which=Which.DUE)
    assert (again.cause, len(service.requests)) == (failed.cause, 1)
    assert pulled(workspace, settings, which=Which.DUE_OR_FAILED)[0].was_asked
    assert not pulled(workspace, settings, which=Which.DUE_OR_FAILED)[0].was_asked
    assert pulled(workspace, settings, which=Which.DUE, now=NOW + timedelta(hours=1))[0].was_asked


@pytest.mark.parametrize("kind", [Geotab, Samsara])
def test_a_machine_keeps_to_one_hour_meter_from_pull_to_pull(workspace, serve, kind):
    service = serve(kind([ping("L-1", 9, hours=100), ping("L-2", 9, 34.2, other_hours=7)]))
    settings = configure(workspace, service.settings())
    pulled(workspace, settings)
    service.pings += [ping("L-1", 8, other_hours=5000), ping("L-2", 8, 34.2, other_hours=8)]
    pulled(workspace, settings)
    assert values(workspace, "engine_h") == pytest.approx([100])
    assert values(workspace, "engine_h", "L-2") == pytest.approx([7, 8])


@every_kind
def test_a_renamed_machine_stays_one_and_a_lone_bad_row_refuses_no_file(workspace, serve, kind):
    service = serve(kind([ping("L-1", 9), ping("L-1", 8)]))
    settings = configure(workspace, service.settings() + "[logs.columns]\nlat = 'north'")
    pulled(workspace, settings)
    service.numbers["Big one"] = service.numbers["L-1"]
    service.pings = [each | {"machine": "Big one"} for each in service.pings] + [ping("Big one", 7)]
    pulled(workspace, settings)
    service.pings.append(ping("Big one", 6, lat=134))
    pulled(workspace, settings)
    assert stored(workspace, "SELECT equipment_id FROM raw_logs").rows() == [("Big one",)] * 3
    assert stored(workspace, "SELECT reason FROM rejected_rows").item(0, 0) == "impossible_position"


def test_geotab_hands_over_to_the_server_of_the_database(workspace, serve):
    first = serve(Geotab())
    second = serve(Geotab(day()))
    first.path = second.url.removeprefix("http://")
    pulled(workspace, configure(workspace, first.settings(extra='database = "fleet"')))
    assert (len(first.requests), values(workspace, "lat")) == (1, [34.1])
    assert not any(SECRET.encode() in body for _, body in second.requests)


@pytest.mark.parametrize(
    ("home", "path", "is_trusted"),
    [
        ("https://fleet.invalid/apiv1", "fleet.invalid:8443", True),
        ("https://fleet.invalid/apiv1", "http://fleet.invalid", False),
        ("https://fleet.invalid/apiv1", "other.invalid", False),
        ("https://fleet.invalid/apiv1", "fleet.invalid@other.invalid", False),
        ("http://127.0.0.1/apiv1", "other.invalid", False),
    ],
)
def test_geotab_hands_over_to_no_stranger(home, path, is_trusted):
    assert bool(handed_to(home, path)) == is_trusted


def test_geotab_signs_in_again_when_its_database_is_unavailable(workspace, serve):
    service = serve(Geotab(day()))
    unavailable = partial(service.error, "DbUnavailableException", "Initializing")
    service.faults = {2: unavailable, 4: unavailable, 6: unavailable}
    settings = configure(workspace, service.settings())
    (report,) = pull(workspace, settings)
    assert ("Initializing" in report.cause, report.is_bad_input) == (True, False)
    pulled(workspace, settings)
    assert [b"Authenticate" in body for _, body in service.requests[:8]] == [True, False] * 4
    assert values(workspace, "lat") == [34.1]


@pytest.mark.parametrize("stream", ["GetFeed", "feed", "history"])
def test_cursors_that_go_round_end_the_pull(workspace, serve, stream):
    service = serve(Geotab(day()) if stream == "GetFeed" else Samsara(day()))
    answer = service.answer
    cursors = cycle("ab")

    def circling(path, query, headers, body):
        if stream.encode() not in path.encode() + body or len(service.requests) > 50:
            return answer(path, query, headers, body)
        cursor = next(cursors)
        result = {"toVersion": cursor, "data": [{"dateTime": day()[0]["at"]}]}
        return as_json({"result": result, "pagination": {"endCursor": cursor, "hasNextPage": True}})

    service.answer = circling
    (report,) = pull(workspace, configure(workspace, service.settings()))
    assert "go round in a circle" in report.cause or "no new cursor" in report.cause
    assert len(service.requests) < 10


@pytest.mark.parametrize(
    "body",
    [
        b'{"error": {"code": 7, "description": "Ask your dealer"}, "traceId": "f00"}',
        b'{"errors": [{"Detail": "Ask your dealer"}]}',
        b'{"error_description": "Ask your dealer."}',
        b"<?xml version='1.0'?><Error><Message>Ask your dealer</Message></Error>",
        b"<html><style>p {}</style><p>Ask your\n dealer</p></html>",
        b"Ask your dealer",
    ],
)
def test_a_services_own_words_are_shown_wherever_it_puts_them(workspace, serve, body):
    service = serve(Samsara())
    service.faults = {1: lambda: (409, {}, body)}
    (report,) = pull(workspace, configure(workspace, service.settings()))
    assert "HTTP 409 (Ask your dealer)" in report.cause


def test_samsara_may_lack_a_permission_but_not_lose_one(workspace, serve):
    service = serve(Samsara(day()))
    service.readable = ("vehicles",)
    settings = configure(workspace, service.settings())
    assert "may not read equipment" in pulled(workspace, settings)[0].notes[0]
    service.readable = ("equipment",)
    assert "NIGHTCHARGE_FEED_YARD_SECRET" in pull(workspace, settings)[0].cause


@pytest.mark.slow
def test_the_stand_ins_suit_the_vendors_own_clients(serve):
    import mygeotab
    from samsara import Samsara as SamsaraClient

    geotab = serve(Geotab(day()))
    api = mygeotab.API(USER, SECRET, "fleet", server=f"{geotab.url}/apiv1")
    page = api.call("GetFeed", type_name="LogRecord", from_version="4", results_limit=1)
    assert (page["data"][0]["dateTime"], page["toVersion"][-1]) == (NOW - timedelta(hours=7), "5")
    geotab.faults = {3: geotab.throttled}
    with pytest.raises(mygeotab.MyGeotabException, match="OverLimitException"):
        api.get("Device")

    client = SamsaraClient(base_url=serve(Samsara(day())).url, token=SECRET)
    page = client.vehicle_stats.get_vehicle_stats_feed(types="gps,evStateOfChargeMilliPercent")
    assert page.data[0].ev_state_of_charge_milli_percent[0].value == 70_000
    page = client.equipment.get_equipment_stats_feed(types="obdEngineSeconds")
    assert (page.data[0].obd_engine_seconds[0].value, page.data[0].name) == (93 * 3600, "L-2")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('url = "http://telematics.invalid"', "must begin with https://"),
        ('url = "https://me:hunter2@127.0.0.1"', "must not hold a user or password"),
        ('url = "http://127.0.0.1"\ntoken = "hunter2"', "set NIGHTCHARGE_FEED_A_B_SECRET"),
        ('url = "http://127.0.0.1"\ndatabase = "x"', 'only for kind = "geotab"'),
        ('url = "http://127.0.0.1"\ngrant = "password"', "grant needs token_url"),
        ('grant = "password"\nclient_secret = "hunter2"', "NIGHTCHARGE_FEED_A_B_CLIENT_SECRET"),
        (
            'url = "http://[::1]"\n[[logs.feeds]]\nname = "A_b"\nkind = "geotab"\nurl = "http://[::1]"',
            "would both use",
        ),
    ],
)
def test_a_slip_in_the_settings_is_explained_without_its_secret(workspace, keys, message):
    with pytest.raises(InputError, match=message) as caught:
        configure(workspace, f'[[logs.feeds]]\nname = "a-b"\nkind = "samsara"\n{keys}')
    assert "hunter2" not in str(caught.value)


def test_only_a_makers_feed_needs_an_address():
    assert Feed.model_validate({"name": "a", "kind": "geotab"}).url == "https://my.geotab.com"
    assert Feed.model_validate({"name": "a", "kind": "samsara"}).url == "https://api.samsara.com"
    with pytest.raises(ValueError, match="url"):
        Feed.model_validate({"name": "a", "kind": "iso_15143"})


@every_kind
def test_state_of_charge_reaches_the_ledger(workspace, serve, kind):
    service = serve(kind(day()))
    settings = configure(workspace, service.settings() + '[demand]\nrule = "state_of_charge"')
    pulled(workspace, settings)
    # The first cut-off, at 18:00, after the last reading of seven hours ago.
    local = (NOW - timedelta(hours=7)).astimezone(settings.regions[0].zone)
    night = Night("los_angeles", (local + timedelta(hours=6)).date())
    ledger = build_ledger(workspace, settings, night, build_activity(workspace, settings, night))
    row = ledger.batteries.filter(equipment_id="L-1").row(0, named=True)
    assert (row["charge_source"], row["soc_pct"]) == ("reading", pytest.approx(70, abs=1))

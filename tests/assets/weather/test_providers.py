"""Pulling the weather. The clocks of Los Angeles went back at 09:00 UTC on 2 November 2025."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from assets.base.night import Night
from assets.weather.build import NO_FORECAST, known_weather
from assets.weather.pull import pull_weather, read_pulled
from orchestration.health import findings
from tests.support.telematics import as_json, served
from tests.support.weather_services import HOUR, Nws, OpenMeteo
from tests.support.workspaces import configure, run

NOW = datetime(2025, 11, 2, 1, tzinfo=UTC)


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr("assets.feeds.service._FIRST_PAUSE_S", 0.001)


def using(workspace, provider, service, days=7):
    section = f'provider = "{provider}"\nurl = "{service.url}"\nlookback_days = {days}'
    return configure(workspace, f"[weather]\n{section}")


def pulled(workspace, settings, now=NOW):
    found = pull_weather(workspace, settings, settings.regions[0], now)
    rows = found.hours.select("hour_at", "temperature_c", "snowfall_cm").rows()
    return {(at - NOW) // HOUR: tuple(figures) for at, *figures in rows}, found.error


def nws(now=NOW):
    temperatures = [(now, "P1DT2H", -4), (now + 26 * HOUR, "PT1H", None)]
    snow_mm = [(now, "PT5H", 0), (now + 5 * HOUR, "PT6H", 120), (now + 11 * HOUR, "PT6H", None)]
    return Nws(now - HOUR, temperatures, snow_mm)


def test_nws_snow_is_spread_over_its_interval_through_a_change_of_the_clocks(workspace):
    with served(nws()) as service:
        hours, error = pulled(workspace, using(workspace, "nws", service))
    assert error is None and sorted(hours) == list(range(26))
    assert [hours[n] for n in (4, 5, 10, 11)] == [(-4, 0), (-4, 2), (-4, 2), (-4, None)]
    assert service.paths[0] == "/points/34.05,-118.25"


@pytest.mark.shared
def test_a_recorded_nws_forecast_is_read(workspace, shared):
    recorded = (shared / "data" / "weather" / "nws_gridpoint.json").read_text(encoding="utf-8")
    with served(nws()) as service:
        document = json.loads(recorded)
        service.grid = document.get("properties", document)
        hours, error = pulled(workspace, using(workspace, "nws", service))
    assert error is None and len(hours) > 7 * 24
    assert hours[min(hours)] == (approx(22.78, abs=0.01), 0)


@pytest.mark.parametrize("offset_s", [0, -7 * 3600])
def test_open_meteo_snow_is_of_the_hour_before(workspace, monkeypatch, offset_s):
    monkeypatch.setenv("NIGHTCHARGE_WEATHER_KEY", "paid-key")
    snow_cm = {NOW + 9 * HOUR: 1.5, NOW + 12 * HOUR: None, NOW - 100 * 24 * HOUR: 4}
    with served(OpenMeteo(NOW, snow_cm, offset_s)) as service:
        settings = using(workspace, "open_meteo", service, 120)
        pulled(workspace, settings)
        hours, error = pulled(workspace, settings)
    assert error is None
    assert {n: cm for n, (_, cm) in hours.items() if cm} == {8: 1.5, -2401: 4}
    assert (hours[11], hours[12]) == ((-3.5, None), (None, 0))
    assert [asked.get("past_days") for asked in service.queries] == ["92", None, "2"]
    assert {asked["apikey"] for asked in service.queries} == {"paid-key"}


@pytest.mark.parametrize("provider", ["nws", "open_meteo"])
@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ((503, {}, b"<h1>Down for repair</h1>"), "HTTP 503 (Down for repair)"),
        (as_json({"reason": "Invalid key paid-key"}, 400), "HTTP 400"),
        ((200, {}, b"<html>Sign in</html>"), "the reply is not"),
        (as_json({"properties": None, "hourly": {}}), "not in the documented shape"),
    ],
)
def test_a_failed_pull_loses_nothing(workspace, monkeypatch, provider, fault, said):
    monkeypatch.setenv("NIGHTCHARGE_WEATHER_KEY", "paid-key")
    with served(nws() if provider == "nws" else OpenMeteo(NOW, {})) as service:
        settings = using(workspace, provider, service)
        before, _ = pulled(workspace, settings)
        service.fault = fault
        after, error = pulled(workspace, settings, NOW + HOUR)
    assert before and after == before and said in error
    assert provider == "nws" or "paid-key" not in error
    assert read_pulled(workspace, "los_angeles").error == error


@pytest.mark.parametrize(("age_h", "has_forecast"), [(3, True), (60, False)])
def test_a_night_goes_ahead_when_the_service_is_down(workspace, age_h, has_forecast):
    now = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    then = now - age_h * HOUR
    with served(Nws(then, [(then, "P7D", -4)], [(then, "P7D", 168)])) as service:
        settings = using(workspace, "nws", service)
        pulled(workspace, settings, then)
        service.fault = 503, {}, b""
        today = (now - timedelta(hours=18)).astimezone(settings.regions[0].zone).date()
        hours, notes = known_weather(workspace, settings, Night("los_angeles", today))
    assert "could not be pulled from nws" in notes[0]
    assert (NO_FORECAST not in notes) == ("forecast" in hours["kind"]) == has_forecast
    (finding,) = (each for each in findings(workspace) if each.topic == "weather")
    assert finding.must_act and finding.facts["age_h"] == approx(age_h + 0.5, abs=0.6)
    assert ("too old" in finding.text) != has_forecast


def test_the_command_pull_fetches_the_weather(workspace, capsys):
    with served(nws()) as service:
        using(workspace, "nws", service)
        assert run(workspace, "pull") == 0
        assert "26 hours" in capsys.readouterr().out
        service.fault = 404, {}, b""
        assert run(workspace, "pull") == 1

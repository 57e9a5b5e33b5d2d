"""Tomorrow's work, and the plans that follow from it. Each machine uses 20 kWh an hour."""

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from assets.base.settings.load import load_settings
from assets.base.stage import NightRun
from assets.clients.tables import DOUBTS
from assets.forecast.tables import WORK_FORECAST
from assets.logs.ingest import ingest
from assets.outlook.build import shortage_sentence
from assets.outlook.tables import DAYS_AHEAD
from assets.pipeline import run_stages
from assets.planning import plan_night
from assets.results.tables import CLIENTS, EXCLUDED
from assets.weather.build import IN_HINDSIGHT, NO_FORECAST
from assets.weather.tables import WEATHER
from tests.support.loaders import MONDAY, daily, night, pings, prepare
from tests.support.workspaces import by_id, configure, results, run

TODAY = 9
DAYS = range(TODAY + 1)
UNTIL_H = 24 * TODAY + 18
STORMS = {2: 16, 4: 16}


def at(hour):
    return datetime.combine(MONDAY, time(0)) + timedelta(hours=hour)


def clock(instant):
    return f"{instant.astimezone(ZoneInfo('America/Los_Angeles')):%H:%M}"


def write_weather(workspace, snow_cm, days=range(TODAY + 4), degrees=lambda _: 12):
    lines = (f"{at(24 * day).date()},{degrees(day)},{snow_cm.get(day, 0)}\n" for day in days)
    (workspace.root / "weather.csv").write_text("date,temperature_c,snowfall_cm\n" + "".join(lines))


def write_jobs(workspace, *jobs):
    lines = (",".join(map(str, (name, at(a), at(b), *site))) + "\n" for name, a, b, *site in jobs)
    (workspace.root / "jobs.csv").write_text("equipment_id,start,end,lat,lon\n" + "".join(lines))


def crew(name, storms=STORMS, calm_h=1.0, storm_h=4.0, **options):
    """It works from 8:00, and in snow from 4:00."""
    shifts = daily(8, calm_h, (d for d in DAYS if d not in storms)) + daily(4, storm_h, storms)
    return pings(name, shifts, options.pop("until_h", UNTIL_H), **options)


def holding(pct):
    """A gauge that is read only at the cut-off."""
    return lambda hour: pct if hour >= UNTIL_H - 1 else ""


class Planned:
    def __init__(self, workspace, day=TODAY):
        self.tables = tables = plan_night(workspace, night(day))
        self.days = tables[WORK_FORECAST].rows_by_key("equipment_id", named=True)
        self.rows = by_id(tables[CLIENTS], "client_id") | by_id(tables[EXCLUDED], "equipment_id")
        self.notes = tables[DOUBTS].filter(cause="weather")["detail"].to_list()


def forecast(workspace):
    settings = load_settings(workspace)
    ingest(workspace, settings)
    made = run_stages(NightRun(workspace, settings, night(TODAY)), until=WORK_FORECAST)
    return made[WORK_FORECAST].rows_by_key("equipment_id", named=True)


def test_who_goes_out_in_snow_is_learned_and_shared(workspace):
    newcomer = pings("new", daily(8, 1, range(6, TODAY + 1)), UNTIL_H, silent=(-1, 144))
    paver = crew("paver", calm_h=3, storm_h=0, soc=holding(50))
    prepare(workspace, crew("plough", soc=holding(50)), paver, newcomer)
    write_weather(workspace, STORMS | {TODAY + 1: 16, TODAY + 2: 4})
    planned = Planned(workspace)
    storm, flurry, calm = planned.days["plough"]
    assert [day["kind"] for day in (storm, flurry, calm)] == ["snow", "snow", "calm"]
    assert [day["usual_kwh"] for day in (storm, flurry, calm)] == approx([80, 40, 20], rel=0.1)
    assert [clock(day["start_at"]) for day in (storm, calm)] == ["04:00", "08:00"]
    assert storm["work_chance"] > 0.9 > 0.25 > planned.days["paver"][0]["work_chance"]
    assert "2 of 2 snow days" in storm["basis"] and "stays in" in planned.days["paver"][0]["basis"]
    assert planned.days["new"][0]["usual_h"] == approx(storm["usual_h"])
    plough = planned.rows["plough"]
    assert (plough["need"], plough["window_end_source"]) == ("due", "its start in snow")
    assert plough["window_end_at"] <= storm["start_at"] - timedelta(minutes=30)
    assert planned.rows["paver"]["need"] == "optional"


def test_a_calm_forecast_spares_a_visit_and_none_keeps_the_rule(workspace):
    prepare(workspace, crew("plough", soc=holding(50)), crew("low", soc=holding(40)))
    assert Planned(workspace).rows["plough"]["need"] == "due"
    write_weather(workspace, STORMS, range(TODAY + 1))
    stale = Planned(workspace)
    assert stale.rows["plough"]["need"] == "due" and stale.notes == [NO_FORECAST]
    configure(workspace, '[demand]\nrule = "state_of_charge"\n[weather]\nhindsight = true')
    write_weather(workspace, STORMS)
    rows = Planned(workspace).rows
    assert (rows["plough"]["need"], rows["low"]["need"]) == ("optional", "due")
    assert "keeps 64 kWh, in case snow" in rows["low"]["need_detail"]


def test_before_any_storm_it_is_cautious_and_says_so(workspace):
    prepare(workspace, crew("A", {}, calm_h=2))
    write_weather(workspace, {TODAY + 1: 10})
    day = forecast(workspace)["A"][0]
    assert (day["usual_h"], clock(day["start_at"])) == (approx(4), "05:00")
    assert "to be safe" in day["basis"]


def test_storms_are_found_before_the_history(workspace):
    prepare(workspace, crew("plough"), extra="[planning]\nhistory_days = 3")
    write_weather(workspace, STORMS | {TODAY + 1: 16})
    day = forecast(workspace)["plough"][0]
    assert (day["usual_h"], clock(day["start_at"])) == (approx(4), "04:00")
    assert "2 of 2 snow days" in day["basis"]


def test_a_crew_that_hauls_snow_works_on_the_day_after(workspace):
    prepare(workspace, crew("hauler", (2, 5, 8)))
    write_weather(workspace, {1: 16, 4: 16, 7: 16, TODAY + 1: 16})
    assert [day["usual_h"] for day in forecast(workspace)["hauler"]] == approx([1, 4, 1])


def test_a_day_that_ended_flat_counts_as_longer(workspace):
    def gauge(ends_pct):
        def pct(hour):
            day, since_h = divmod(hour - 4, 24)
            return round(ends_pct + 14 * (4 - since_h)) if day in STORMS and since_h <= 4 else ""

        return pct

    prepare(workspace, crew("flat", soc=gauge(0)), crew("sound", soc=gauge(30)))
    write_weather(workspace, STORMS | {TODAY + 1: 16})
    days = forecast(workspace)
    assert days["flat"][0]["usual_h"] == approx(5) and days["sound"][0]["usual_h"] < 4.2
    assert "flat battery" in days["flat"][0]["basis"]


def test_the_cost_of_cold_is_learned(workspace):
    def degrees(day):
        return -20 if day % 2 else 10

    def pct(hour):
        day, since_h = divmod(hour - 8, 24)
        return round(95 - since_h * (18 if day % 2 else 10)) if since_h <= 3 else ""

    prepare(workspace, crew("A", {}, calm_h=3, soc=pct))
    write_weather(workspace, {}, degrees=degrees)
    mild, cold, _ = forecast(workspace)["A"]
    assert cold["usual_kwh"] / mild["usual_kwh"] == approx(1.8, rel=0.06)


@pytest.mark.slow
def test_an_old_night_keeps_its_forecast_and_the_past_outlives_the_file(workspace):
    prepare(workspace, crew("plough", until_h=24 * 8 + 18))
    write_weather(workspace, STORMS)
    first = Planned(workspace, 8)
    assert not first.notes
    prepare(workspace, crew("plough"))
    write_weather(workspace, {TODAY: 30, TODAY + 1: 16}, range(8, TODAY + 4))
    again = Planned(workspace, 8)
    assert again.tables[WEATHER].equals(first.tables[WEATHER])
    assert again.days == first.days and "forecast that was kept" in again.notes[0]
    assert "3 of 3 snow days" in forecast(workspace)["plough"][0]["basis"]
    write_weather(workspace, {4: 16}, range(TODAY + 4))
    assert Planned(workspace, 3).notes == [IN_HINDSIGHT]


def test_a_forecast_that_missed_the_last_storm_is_not_trusted(workspace):
    storms = STORMS | {TODAY: 16}
    prepare(workspace, crew("plough", storms))
    write_weather(workspace, STORMS)
    assert Planned(workspace, TODAY - 1).days["plough"][0]["heavy_h"] < 2
    write_weather(workspace, storms)
    day = forecast(workspace)["plough"][0]
    assert day["heavy_h"] > 4 and "missed the last snow" in day["basis"]


def test_a_job_sets_the_window_and_the_need(workspace):
    past = daily(9, 4, (1, 4, 7))
    names = "booked", "free", "at_night", "under_way"
    charges = {name: holding(90 if name == "at_night" else 30) for name in names}
    prepare(workspace, *(pings(name, past, UNTIL_H, soc=charges[name]) for name in names))
    write_jobs(
        workspace,
        *((name, *shift) for name in names for shift in past),
        ("booked", UNTIL_H + 9, UNTIL_H + 14),
        ("at_night", UNTIL_H + 1.5, UNTIL_H + 5.5, 34.2, -118.4),
        ("under_way", UNTIL_H - 0.25, UNTIL_H + 1),
        ("under_way", UNTIL_H + 12, UNTIL_H + 15),
    )
    planned = Planned(workspace)
    rows = planned.rows
    windows = {n: (clock(r["window_start_at"]), clock(r["window_end_at"])) for n, r in rows.items()}
    assert windows["booked"] == ("18:00", "02:30") and windows["under_way"] == ("19:30", "05:30")
    assert planned.days["booked"][0]["usual_kwh"] == approx(100) and rows["booked"]["need"] == "due"
    assert windows["at_night"][0] == "00:00" and rows["at_night"]["lat"] == 34.2
    assert [day["work_chance"] for day in planned.days["free"]] == [0, 0, 0]
    assert rows["free"]["need"] != "due"


def test_a_machine_that_also_works_unscheduled_is_kept_ready(workspace):
    prepare(workspace, pings("A", daily(9, 4, (1, 4, 6, 7)), UNTIL_H, soc=holding(30)))
    write_jobs(workspace, *(("A", *shift) for shift in daily(9, 4, (1, 4, 7))))
    assert Planned(workspace).rows["A"]["need"] == "due"


@pytest.mark.slow
def test_a_short_fleet_starts_early_and_is_warned_of(workspace, capsys):
    machines = [crew(name, storm_h=6, soc=holding(70)) for name in "ABCDEFGHIJKLMN"]
    prices = {}
    for trucks in (9, 1):
        prepare(workspace, *machines, extra=f"[fleet]\nowned = {{ High = {trucks} }}")
        write_weather(workspace, STORMS | {TODAY + 2: 16})
        planned = Planned(workspace)
        prices[trucks] = max(planned.tables[CLIENTS]["skip_usd"], default=0)
        warning = shortage_sentence(planned.tables[DAYS_AHEAD])
        assert bool(warning) == (trucks == 1)
    assert prices[1] > 2 * prices[9] and "1 more High" in warning
    assert set(planned.tables[CLIENTS]["early_for"]) == {MONDAY + timedelta(TODAY + 2)}
    assert run(workspace, "plan", "--date", night(TODAY).plan_date) == 0
    assert "TOO FEW TRUCKS for Friday" in capsys.readouterr().err
    report = (workspace.plan_dir(night(TODAY)) / "report.html").read_text(encoding="utf-8")
    early = ", ".join(planned.tables[CLIENTS]["client_id"])
    assert "TOO FEW TRUCKS" in report and f'<td class="wrap">{early}</td>' in report


def test_the_forecast_is_scored_beside_the_rule(workspace):
    storms = STORMS | {TODAY: 16}
    prepare(workspace, crew("plough", storms))
    write_weather(workspace, storms)
    for day in (TODAY - 1, TODAY):
        Planned(workspace, day)
    assert run(workspace, "publish") == 0
    scores = by_id(results(workspace, "FROM forecast_scores"), "method")
    assert [scores[m]["error_kwh"] for m in ("forecast", "habit")] == approx([0, 60], abs=1)
    assert {row["days_ahead"] for row in scores.values()} == {1}

"""From logs to clients. Times are local to Los Angeles, in March 2024."""

from datetime import date, datetime, timedelta

import pytest

from assets.base.night import TYPICAL, Night
from assets.base.settings.load import load_settings
from assets.clients.scenarios import peak_date
from tests.support import log_forms
from tests.support.workspaces import (
    FAR_REGION,
    NIGHT,
    REGION,
    assert_as_planted,
    configure,
    load,
    sort_machines,
    stored,
)

TONIGHT = Night("los_angeles", date(2024, 3, 6))
YARD = (34.0, -118.2)
NORTH = (34.2, -118.2)
CALENDAR_DAY = '[planning]\nhorizon = "calendar_day"\n'


def at(day, hours):
    return datetime(2024, 3, day) + timedelta(hours=hours)


def log(workspace, *rows, header="id,time,lat,lon,ignition"):
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    name = f"{len(list(workspace.inbox.iterdir()))}.csv"
    assert load(workspace, name, "\n".join([header, *lines, ""])).error is None


def shift(name, day, start_h, end_h, site=YARD):
    """The engine runs, with a ping every ten minutes."""
    running = [
        (name, at(day, start_h + n / 6), *site, 1) for n in range(round((end_h - start_h) * 6))
    ]
    return [*running, (name, at(day, end_h), *site, 0)]


def drive(name, start_h, minutes, mph, every_s=60, ignition=None):
    steps = range(0, minutes * 60 + 1, every_s)
    return [
        (name, at(6, start_h + s / 3600), 34 + mph * s / 3600 / 69, -118.2, ignition) for s in steps
    ]


def window(client):
    ends = (client[f"window_{end}_at"].astimezone(log_forms.ZONE) for end in ("start", "end"))
    return tuple(f"{end:%d %H:%M}" for end in ends)


def reasons(set_aside):
    return {name: row["reason"] for name, row in set_aside.items()}


def test_a_backfill_equals_the_live_run(planted, workspace):
    cutoff_at = load_settings(planted).horizon(NIGHT).start_at
    workspace.equipment_file.write_bytes(planted.equipment_file.read_bytes())
    log(
        workspace,
        *((n, t, a, o, int(on)) for n, t, a, o, on in log_forms.pings() if t <= cutoff_at),
    )
    assert sort_machines(workspace) == sort_machines(planted)
    assert_as_planted(*sort_machines(planted))


def test_what_is_work(workspace):
    parked = [("jitter", at(6, h), 34 + h % 2 * 3e-4, -118.2, None) for h in range(18)]
    wobble = [("wobble", at(6, m / 6), 34 + (m == 50) * 1.5e-3, -118.2, None) for m in range(100)]
    towed = [("towed", at(4, 9), *YARD, 1), *drive("towed", 9, 30, 15, ignition=0)]
    creeping = drive("creeping", 9, 30, 3, every_s=5)
    hauled = drive("hauled", 9, 20, 50)
    log(workspace, *parked, *wobble, *towed, *creeping, *hauled, *shift("idling", 6, 7, 8))
    clients, set_aside = sort_machines(workspace, TONIGHT)
    assert set(clients) == {"creeping", "idling"}
    assert clients["creeping"]["work_h"] == pytest.approx(0.5, abs=0.03)
    assert reasons(set_aside) == dict.fromkeys(("hauled", "jitter", "towed", "wobble"), "idle")
    assert set_aside["hauled"]["lat"] == pytest.approx(hauled[-1][2], abs=1e-4)


def test_an_hour_meter_or_bare_ignition_events_show_work(workspace):
    log(
        workspace,
        ("meter", at(6, 5), *YARD, 100),
        ("meter", at(6, 16), *YARD, 106),
        header="id,time,lat,lon,engine hours",
    )
    events = [("events", at(day, h), *YARD, on) for day in (5, 6) for h, on in ((7, 1), (19, 0))]
    log(workspace, *events)
    clients, _ = sort_machines(workspace, TONIGHT)
    assert clients["meter"]["work_h"] == pytest.approx(6)
    assert window(clients["events"]) == ("06 19:30", "07 06:30")


def test_leaps_and_conflicts_are_dropped_and_listed_once(workspace):
    rows = shift("A", 6, 7, 15)
    leaps = [("A", at(6, hours), *NORTH, 1) for hours in (8.05, 8.2)]
    log(
        workspace,
        *rows,
        *leaps,
        ("A", rows[20][1], 34.01, -118.2, 1),
        ("A", at(6, 15.01), *NORTH, 0),
    )
    for _ in range(2):
        assert sort_machines(workspace, TONIGHT)[0]["A"]["lat"] == YARD[0]
    dropped = stored(workspace, "SELECT line, reason FROM cleaned_rows ORDER BY line").rows()
    assert dropped == [(51, "leap"), (52, "leap"), (53, "conflicting_fix"), (54, "leap")]


def test_overnight_windows(workspace):
    log(
        workspace,
        *(
            row
            for day, start_h in ((3, 7), (4, 2), (5, 7.5), (6, 7))
            for row in shift("day", day, start_h, 15)
        ),
        *shift("late", 6, 9, 17.9),
        *shift("night", 5, 23, 29),
        *shift("evening", 5, 18.25, 22),
        *shift("nonstop", 5, 12, 44),
    )
    clients, set_aside = sort_machines(workspace, TONIGHT)
    assert window(clients["day"]) == ("06 18:00", "07 06:30")
    assert window(clients["late"]) == ("06 18:24", "07 08:30")
    assert window(clients["night"]) == ("06 18:00", "06 22:30")
    assert reasons(set_aside) == {"evening": "no_window", "nonstop": "no_window"}


def test_trips(workspace):
    trips = [("late", at(day, 12), at(day, 21), *YARD) for day in (4, 5, 6)]
    ride = [("moved", at(6, 7), at(6, 15), *YARD), ("moved", at(6, 16), at(6, 16.3), *NORTH)]
    log(
        workspace,
        *trips,
        *ride,
        ("blind", at(6, 7), at(6, 9), 0, 0),
        header="id,start,stop,lat,lon",
    )
    clients, set_aside = sort_machines(workspace, TONIGHT)
    assert window(clients["late"]) == ("06 21:30", "07 11:30")
    assert (clients["moved"]["lat"], clients["moved"]["work_h"]) == (NORTH[0], 8)
    assert reasons(set_aside) == {"blind": "no_position"}


def test_a_calendar_day_takes_the_main_site_and_the_longer_rest(workspace):
    configure(workspace, CALENDAR_DAY)
    log(
        workspace,
        *shift("early", 6, 6, 12),
        *shift("early", 6, 13, 15, NORTH),
        *shift("late", 6, 14, 20),
        *shift("past", 5, 7, 23),
    )
    clients, set_aside = sort_machines(workspace, TONIGHT)
    assert (clients["early"]["lat"], window(clients["early"])) == (
        YARD[0],
        ("06 15:30", "07 00:00"),
    )
    assert window(clients["late"]) == ("06 00:00", "06 13:30")
    assert reasons(set_aside) == {"past": "idle"}


@pytest.mark.parametrize(
    ("horizon", "expected"),
    [(CALENDAR_DAY, ("06 15:30", "07 00:00")), ("", ("06 18:00", "07 06:30"))],
)
def test_the_peak_and_the_typical_day(workspace, horizon, expected):
    settings = configure(workspace, horizon)
    days = [
        shift("A", 3, 7, 15),
        shift("A", 4, 7, 15),
        shift("A", 5, 4, 17, NORTH),
        shift("B", 4, 8, 9),
    ]
    log(workspace, *(row for rows in days for row in rows))
    clients, _ = sort_machines(
        workspace, Night("los_angeles", date(2024, 3, 6), TYPICAL, date(2024, 3, 2))
    )
    assert (set(clients), clients["A"]["lat"], window(clients["A"])) == (
        {"A", "B"},
        YARD[0],
        expected,
    )
    assert peak_date(
        workspace, settings, "los_angeles", date(2024, 3, 2), date(2024, 3, 6)
    ) == date(2024, 3, 4)


def test_regions_radius_and_corridors(workspace):
    corridor = "corridors = [{ points = [[34.05, -118.25], [34.05, -117]] }]\n"
    configure(workspace, region=REGION + corridor + FAR_REGION)
    sites = {"highway": (34.2, -117.3), "coast": (33.5, -118), "desert": (35.1, -118.3)}
    log(workspace, *(row for name, site in sites.items() for row in shift(name, 6, 7, 9, site)))
    clients, set_aside = sort_machines(workspace, TONIGHT)
    assert (set(clients), reasons(set_aside)) == ({"highway"}, {"coast": "outside_region"})
    assert [set(side) for side in sort_machines(workspace, Night("desert", TONIGHT.plan_date))] == [
        {"desert"},
        set(),
    ]


def test_a_machine_moved_between_two_regions_cutoffs_is_planned_once(workspace):
    configure(
        workspace,
        '[logs]\ntimezone = "America/Los_Angeles"',
        REGION + FAR_REGION.replace("Los_Angeles", "Denver"),
    )
    log(
        workspace,
        *shift("A", 6, 7, 15, (35.1, -118.3)),
        ("A", at(6, 17.5), *YARD, 0),
        ("A", at(6, 17.9), *YARD, 0),
    )
    nights = (TONIGHT, Night("desert", TONIGHT.plan_date))
    assert sum(len(side) for night in nights for side in sort_machines(workspace, night)) == 1


def test_no_machine_is_dropped_silently(workspace):
    workspace.equipment_file.write_text("equipment_id,battery_kwh\nunheard,100\n")
    log(
        workspace,
        ("old", "2023-01-01 10:00", *YARD, 1),
        ("lost", at(6, 9), 0, 0, 1),
        *shift("A", 6, 7, 9),
    )
    _, set_aside = sort_machines(workspace, TONIGHT)
    assert reasons(set_aside) == {"lost": "no_position", "old": "idle", "unheard": "no_position"}
    assert "no logs since 2023-01-01" in set_aside["old"]["detail"]


def test_equipment_and_both_demand_rules(workspace):
    listing = "equipment_id,battery_kwh,operating_weight_kg,engine_power_kw,duty_cycle\n"
    workspace.equipment_file.write_text(
        listing + "42,400,,,\nd,,15500,140,\nHARD,,15500,140,Heavy\n"
    )
    log(
        workspace,
        *(row for name in ("0042", "d", "hard", "new") for row in shift(name, 6, 7, 10.5)),
    )
    clients, _ = sort_machines(workspace, TONIGHT)
    assert {name: (c["electric_class"], c["energy_kwh"]) for name, c in clients.items()} == {
        "0042": (None, 100),
        "d": ("medium", 45),
        "hard": ("large", 70.5),
        "new": ("medium", 45),
    }
    assert clients["new"]["equipment_source"] == "default class"
    configure(workspace, '[demand]\nrule = "hours_worked"')
    clients, _ = sort_machines(workspace, TONIGHT)
    assert (clients["0042"]["energy_kwh"], clients["hard"]["energy_kwh"]) == pytest.approx(
        (200, 282 * 0.65)
    )

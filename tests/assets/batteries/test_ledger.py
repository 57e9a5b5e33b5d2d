"""The ledger: its arithmetic, and what it makes of plans, readings and gaps."""

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from assets.batteries.ledger import ASSUMED, PLUG, TRUCK, WORK, Flow, Reading, run_ledger
from tests.support.loaders import PLUGGED_REGION, SITE, YARD, daily, pings, plan, prepare
from tests.support.workspaces import stored

HOURS = st.integers(-20, 220).map(lambda n: n / 4)
FLOWS = st.builds(
    lambda kind, start_h, span_h, kwh: Flow(kind, start_h, start_h + span_h / 4, kwh),
    st.sampled_from([WORK, TRUCK, PLUG, ASSUMED]),
    HOURS,
    st.integers(0, 60),
    st.floats(0, 300),
)
READINGS = st.builds(Reading, HOURS, st.floats(-10, 120))
FIVE_HOURS = daily(7, 5, range(7))


@given(st.floats(0, 100), st.lists(FLOWS, max_size=12), st.lists(READINGS, max_size=4), HOURS)
def test_energy_is_conserved_between_empty_and_full(opening_kwh, flows, readings, split_h):
    account = run_ledger(100, opening_kwh, (-6, 80), flows, readings)
    moved = account.moved_kwh
    given_kwh = moved[TRUCK] + moved[PLUG] + moved[ASSUMED]
    expected_kwh = opening_kwh - moved[WORK] + given_kwh + account.correction_kwh
    assert account.charge_kwh == approx(expected_kwh, abs=1e-6)
    assert all(0 <= point.kwh <= 100 for point in account.points)
    offered = {kind: sum(f.kwh for f in flows if f.kind == kind) for kind in (WORK, TRUCK)}
    assert moved[WORK] + account.short_kwh == approx(offered[WORK], abs=1e-6)
    assert -1e-9 <= moved[TRUCK] <= offered[TRUCK] + 1e-6
    first = run_ledger(100, opening_kwh, (-6, split_h), flows, readings)
    second = run_ledger(100, first.charge_kwh, (split_h, 80), flows, readings)
    assert second.charge_kwh == approx(account.charge_kwh, abs=1e-6)


def test_a_plan_counts_while_the_machine_is_there_and_at_rest(workspace):
    prepare(
        workspace,
        pings("stays", FIVE_HOURS),
        pings("works", [*FIVE_HOURS, (24 * 3 + 18.25, 24 * 4 + 7)]),
        pings("leaves", FIVE_HOURS, site=lambda h: SITE if h < 24 * 3 + 18.2 else (34.2, -118.2)),
    )
    first = plan(workspace, 3)
    assert {(row["charge_kwh"], row["energy_kwh"]) for row in first.values()} == {(40, 100)}
    second = plan(workspace, 4)
    assert [second[name]["delivered_kwh"] for name in ("stays", "leaves")] == approx([100, 0])
    assert second["works"]["delivered_kwh"] < 150 * 0.25
    assert (second["leaves"]["charge_kwh"], second["leaves"]["short_kwh"]) == (0, approx(60))


def test_a_night_with_no_plan_gives_nothing_and_a_long_break_starts_afresh(workspace):
    prepare(workspace, pings("A", daily(7, 1, range(16)), until_h=24 * 16))
    assert plan(workspace, 2)["A"]["reason"] == "enough_charge"
    later = plan(workspace, 5)["A"]
    assert (later["charge_kwh"], later["delivery_source"]) == (approx(60), "no plan")
    assert "2025-04-10, 2025-04-11" in stored(workspace, "FROM published.doubts")["detail"].item()
    assert plan(workspace, 15)["A"]["charge_kwh"] == approx(120)


def test_the_ledger_outlasts_the_history_of_logs(workspace):
    extra = "top_up_share = 1\n[planning]\nhistory_days = 2"
    prepare(workspace, pings("A", daily(7, 1, range(7))), extra=extra)
    charges = [plan(workspace, day)["A"]["charge_kwh"] for day in range(1, 6)]
    assert charges == approx([120, 100, 80, 60, 40])


def test_deliveries_replace_the_plan_but_not_in_a_what_if(workspace):
    extra = "[scenarios.same]\ncosts.fuel_usd_per_gal = 5"
    prepare(workspace, pings("0412", FIVE_HOURS), pings("B", FIVE_HOURS), extra=extra)
    plan(workspace, 3), plan(workspace, 3, "same")
    (workspace.root / "deliveries.csv").write_text(
        "equipment_id,time,energy_kwh\n412,2025-04-10 21:00,80\nC,2025-04-10 22:00,5\n"
    )
    real = plan(workspace, 4)
    assert [real[name]["charge_kwh"] for name in ("0412", "B")] == approx([20, 0])
    assert real["B"]["delivery_source"] == "deliveries.csv"
    unknown, voided = stored(workspace, "FROM published.doubts ORDER BY detail")["detail"]
    assert "'C' is in no log" in unknown
    assert "no row for 1 of its 2 planned stops, so these count as not made: B (100 kWh)" in voided
    assert [row["charge_kwh"] for row in plan(workspace, 4, "same").values()] == approx([40, 40])


def test_readings_win_and_teach_the_rate_unless_stuck_or_wild(workspace):
    def gauge(at_h):
        return round(100 - 10 * min(max(at_h % 24 - 7, 0), 5))

    cutoff_h = 24 * 3 + 18
    prepare(
        workspace,
        pings("sound", FIVE_HOURS, soc=gauge),
        pings("stale", FIVE_HOURS, soc=lambda h: gauge(h) if h < 24 * 2 + 13 else ""),
        pings("stuck", FIVE_HOURS, soc=lambda _: 90),
        pings("diesel", FIVE_HOURS, soc=lambda _: 0),
        pings("wild", FIVE_HOURS, soc=lambda h: 0 if h in (cutoff_h, 81.25) else gauge(h)),
    )
    rows = plan(workspace, 3)
    for name, source in (("sound", "reading"), ("wild", "reading"), ("stale", "estimate")):
        assert rows[name]["kwh_per_h"] == approx(14, abs=0.3)
        assert (rows[name]["charge_kwh"], rows[name]["charge_source"]) == (
            approx(70, abs=2),
            source,
        )
    for name in ("stuck", "diesel"):
        assert (rows[name]["charge_kwh"], rows[name]["rate_source"]) == (approx(40), "class")
    assert {name for name, row in rows.items() if row["doubt"]} == {"stuck", "diesel", "wild"}


def test_usual_work_is_assumed_in_a_gap_of_the_logs(workspace):
    prepare(
        workspace,
        pings("silent", FIVE_HOURS, silent=(24 * 3, 24 * 9)),
        pings("idle", FIVE_HOURS[:3]),
    )
    rows = plan(workspace, 3)
    assert (rows["silent"]["unlogged_h"], rows["silent"]["need"]) == (approx(5), "due")
    assert (rows["idle"]["charge_kwh"], rows["idle"]["reason"]) == (140, "enough_charge")


def test_a_plug_counts_unless_readings_deny_it(workspace):
    def falling(at_h):
        return round(100 - 2 * sum(min(max(at_h - a, 0), b - a) for a, b in FIVE_HOURS) * 2)

    prepare(
        workspace,
        pings("plugged", daily(12, 5, range(7)), site=lambda _: YARD),
        pings("forgotten", FIVE_HOURS, site=lambda _: YARD, soc=falling),
        region=PLUGGED_REGION,
    )
    rows = plan(workspace, 3)
    assert (rows["plugged"]["charge_kwh"], rows["plugged"]["reason"]) == (approx(90), "plugged_in")
    assert (rows["forgotten"]["plug_kw"], rows["forgotten"]["need"]) == (0, "due")

"""Nights in which ordinary mishaps come in any order, against a model of what really happened."""

from datetime import timedelta
from random import Random

import pytest
from pytest import approx

from assets.base.warehouse.connection import open_warehouse
from assets.deliveries.split import split_notes
from assets.replans.standing import mark_calls_shown
from assets.replans.tables import CHANGES, LOST_TRUCKS
from assets.results.route_tables import ROUTES, STOPS
from assets.results.tables import EXCLUDED
from tests.support.district import EAST, WEST, District, clock, night

MINUTE = timedelta(minutes=1)
REGIONS = (WEST, EAST)


class Season:
    """The trucks drive the plans that stand. Drivers know the last sheet they were told of."""

    def __init__(self, workspace, random):
        self.random = random
        self.district = District(workspace, a=WEST, b=WEST, c=WEST, d=EAST, e=EAST)
        self.charge_kwh = dict.fromkeys(self.district.names, 40.0)
        self.filing = [random.choice(REGIONS)]
        self.rows = []
        self.story = []

    def live_night(self, day, replans):
        self.day = day
        self.now = clock(24 * day + 18)
        self.plans = {}
        self.stops = {}
        self.sheets = {}
        self.calls = {}
        self.unshown = set()
        self.asked = {}
        self.filed = set()
        self.district.override()
        for region in self.random.sample(REGIONS, 2):
            self._take(region, self.district.plan(region, day))
            self._check_ledger(self.plans[region])
            self._publish(region)
            self.sheets |= {
                (region, truck): self._sheet(region, truck) for truck in self._trucks(region)
            }
        self._check_charges()
        for _ in range(replans):
            self._wait(self.random.choice([2, 5, 40, 70, 130]) * MINUTE)
            for mishap in self.random.sample([self._rename, self._move, self._skip, self._file], 3):
                mishap()
            for region in self.random.sample(REGIONS, 2):
                self._replan(region)
            if self._is_told_to_replan():
                for region in REGIONS:
                    self._replan(region, mishaps=False)
                assert not self._is_told_to_replan()
            self._check_charges()
        self._end_night()

    def _take(self, region, tables):
        self.plans[region] = tables
        keys = self.district.keys
        self.stops[region] = [s | {"key": keys[s["client_id"]]} for s in tables[STOPS].to_dicts()]

    def _trucks(self, region):
        return self.plans[region][ROUTES]["vehicle_id"].to_list()

    def _sheet(self, region, truck):
        return [stop for stop in self.stops[region] if stop["vehicle_id"] == truck]

    def _wait(self, span):
        """The dispatcher phones at the last moment, and only for calls that were published."""
        self.now += span
        self._phone()

    def _phone(self):
        """Only a call that its own replan has shown is made."""
        for (region, truck), by_at in list(self.calls.items()):
            if region not in self.unshown and by_at + 15 * MINUTE <= self.now:
                self.sheets[region, truck] = self._sheet(region, truck)
                del self.calls[region, truck]

    def _rename(self):
        for key in self.random.sample(sorted(self.district.names), 3):
            self.district.rename(key, f"{key.upper()}-{len(self.district.keys)}")
            self.story.append(f"{self.now:%a %H:%M} rename {key}")

    def _move(self):
        key = self.random.choice(sorted(self.district.names))
        region = self.asked.get(key, ("", None))[1] or self.district.regions[key]
        self._ask(key, "", EAST if region == WEST else WEST)

    def _skip(self):
        key = self.random.choice(sorted(self.district.names))
        self._ask(key, self.random.choice(["skip", "charge"]), None)

    def _ask(self, key, action, region):
        self.asked[key] = action, region
        self.district.override(*((key, *ask) for key, ask in self.asked.items()))
        self.story.append(f"{self.now:%a %H:%M} override {key} {action} {region}")

    def _file(self):
        """The chargers report what is over, some of it twice and under another id."""
        for region in self.filing:
            for stop in self.stops[region]:
                if stop["end_at"] <= self.now and (stop["key"], stop["start_at"]) not in self.filed:
                    self.filed.add((stop["key"], stop["start_at"]))
                    ids = stop["key"], stop["client_id"], stop["client_id"].lower()
                    for name in self.random.sample(ids, self.random.choice([1, 2])):
                        at = stop["start_at"].astimezone(self.now.tzinfo)
                        self.rows.append((name, at, stop["energy_kwh"]))
        self.district.deliver(*self.rows)

    def _is_told_to_replan(self):
        with open_warehouse(self.district.workspace) as warehouse:
            warehouse.execute("SET search_path = published")
            return split_notes(warehouse, night(WEST, self.day).plan_date)

    def _replan(self, region, mishaps=True):
        self._phone()
        begun = [stop for stop in self.stops[region] if stop["end_at"] <= self.now]
        working = set(self._trucks(region)) - set(
            self.plans[region].get(LOST_TRUCKS, {"vehicle_id": []})["vehicle_id"]
        )
        lost = self.random.sample(
            sorted(working), min(len(working), mishaps and self.random.random() < 0.35)
        )
        is_published = self.random.random() < 0.7
        self.story.append(f"{self.now:%a %H:%M} replan {region} without {lost}, {is_published=}")
        self._take(region, self.district.replan(region, self.day, self.now, *lost))
        given = [(stop["key"], approx(stop["energy_kwh"])) for stop in self.stops[region]]
        assert all((stop["key"], stop["energy_kwh"]) in given for stop in begun)
        calls = self.plans[region][CHANGES].filter(
            self.plans[region][CHANGES]["client_id"].is_null()
        )
        self._check_calls(region, set(calls["vehicle_id"]))
        self.calls = {truck: at for truck, at in self.calls.items() if truck[0] != region}
        self.calls |= {
            (region, t): at for t, at in calls.select("vehicle_id", "phone_by_at").rows()
        }
        self.unshown.add(region)
        if is_published:
            self._publish(region)
        trucks = {*self._trucks(region), *(truck for r, truck in self.sheets if r == region)}
        for truck in trucks - set(calls["vehicle_id"]):
            self.sheets[region, truck] = self._sheet(region, truck)

    def _publish(self, region):
        """All that a replan sees of publishing, without the seconds that the pages take."""
        with open_warehouse(self.district.workspace) as warehouse:
            warehouse.execute("DELETE FROM unwritten_plans")
        mark_calls_shown(self.district.workspace, night(region, self.day))
        self.unshown.discard(region)

    def _end_night(self):
        self.now = clock(24 * self.day + 24 + 7)
        self._file()
        for stop in (stop for stops in self.stops.values() for stop in stops):
            self.charge_kwh[stop["key"]] += stop["energy_kwh"]
        self.charge_kwh = {key: max(kwh - 100, 0) for key, kwh in self.charge_kwh.items()}
        self.district.log_until(24 * self.day + 24 + 13)
        self._rename()
        mover = self.random.choice(sorted(self.district.names))
        self.district.regions[mover] = self.random.choice(REGIONS)
        self.story.append(f"carry {mover} to {self.district.regions[mover]}")

    def _check_ledger(self, tables):
        """No charge is forgotten, and none counts twice."""
        for key, row in self.district.ledger(tables).items():
            assert row["charge_kwh"] == approx(self.charge_kwh[key], abs=0.2), key

    def _check_charges(self):
        """No machine is given more than it has room for, and none that is due goes unnoticed."""
        stops = [stop for stops in self.stops.values() for stop in stops]
        for key, kwh in self.charge_kwh.items():
            given_kwh = sum(stop["energy_kwh"] for stop in stops if stop["key"] == key)
            assert kwh + given_kwh <= 140.2, key
            reasons = {
                row["reason"]
                for tables in self.plans.values()
                for row in tables[EXCLUDED].to_dicts()
                if self.district.keys[row["equipment_id"]] == key
            }
            assert kwh + given_kwh >= 126 or reasons & {"skipped", "no_window", "unserved"}, key

    def _check_calls(self, region, called):
        """Whoever holds a sheet that the plan no longer follows is on the list."""
        for truck in {*self._trucks(region), *(t for r, t in self.sheets if r == region)}:
            held, planned = (
                [stop["key"] for stop in sheet if stop["start_at"] > self.now]
                for sheet in (self.sheets.get((region, truck), []), self._sheet(region, truck))
            )
            assert held == planned or truck in called, (region, truck)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_no_charge_is_doubled_or_forgotten_and_no_call_is_lost(workspace, seed):
    season = Season(workspace, Random(seed))
    try:
        season.live_night(1, replans=3)
        season.live_night(2, replans=3)
        season.live_night(3, replans=0)
    except AssertionError as error:
        error.add_note("\n".join(season.story))
        raise

"""What a replan changes for each driver, and in which order to phone them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from difflib import SequenceMatcher
from itertools import zip_longest
from zoneinfo import ZoneInfo

import polars as pl

from assets.base.tables import Frames
from assets.replans.standing import Row
from assets.replans.tables import CHANGES
from assets.results.route_tables import LEGS, RECHARGES, ROUTES, STOPS
from assets.results.tables import CLIENTS

# A smaller shift of a stop's time is not worth a call. The new run sheet still has it.
_SAME_TIME = timedelta(minutes=10)
_SAME_KWH = 0.05
_STOP_CHANGES = {
    "added": "Add {}.",
    "dropped": "Drop {}.",
    "new site": "New site for {}.",
    "new amount": "New amount for {}.",
    "new order": "New place in the order for {}.",
    "new time": "New time for {}.",
}


@dataclass(frozen=True)
class _Ahead:
    """What one plan has in store for one truck."""

    route: Row
    stops: dict[str, Row]
    """Those not begun, by machine, each with its `site`."""
    calls: list[tuple[tuple[object, ...], datetime]]
    """Each place still to be reached or served, and when the truck sets off for it."""
    refills: list[tuple[str, str]]

    @classmethod
    def of(cls, tables: Frames, route: Row, at: datetime) -> "_Ahead":
        stops, legs, refills = (
            tables[table].filter(vehicle_id=route["vehicle_id"])
            for table in (STOPS, LEGS, RECHARGES)
        )
        sites = tables[CLIENTS].select("client_id", site=pl.concat_list("lat", "lon"))
        stops = stops.filter(pl.col("start_at") > at).join(
            sites, "client_id", maintain_order="left"
        )
        ahead = {stop["client_id"]: stop for stop in stops.to_dicts()}
        calls = [
            ((leg["to_id"], ahead.get(leg["to_id"], {}).get("site")), leg["depart_at"])
            for leg in legs.to_dicts()
            if leg["arrive_at"] > at or leg["to_id"] in ahead
        ]
        before = {stop["sequence"]: name for name, stop in ahead.items()}
        coming = refills.filter(pl.col("start_at") > at).select("depot_name", "before_sequence")
        return cls(route, ahead, list(calls), [(depot, before[n]) for depot, n in coming.rows()])


def changes_table(
    old: Frames, new: Frames, at: datetime, lost: Collection[str], zone: ZoneInfo
) -> pl.DataFrame:
    """`lost` are the trucks that this replan takes out of service."""
    before, after = (
        {route["vehicle_id"]: _Ahead.of(tables, route, at) for route in tables[ROUTES].to_dicts()}
        for tables in (old, new)
    )
    found = []
    for name in before | after:
        was = before.get(name)
        now = after.get(name)
        stops = list(_stop_changes(was.stops if was else {}, now.stops if now else {}))
        if truck := _truck_change(was, now, stops, at, zone, is_lost=name in lost):
            found.append(({"vehicle_id": name} | truck, stops))
    found.sort(key=lambda entry: (entry[0]["phone_by_at"], entry[0]["change"] != "lost"))
    return CHANGES.frame(
        {"position": position, "vehicle_id": truck["vehicle_id"]} | row
        for position, (truck, stops) in enumerate(found, start=1)
        for row in (truck, *({"client_id": name, "change": change} for name, change in stops))
    )


def _stop_changes(old: dict[str, Row], new: dict[str, Row]) -> Iterator[tuple[str, str]]:
    shared = [name for name in new if name in old]
    matcher = SequenceMatcher(None, [name for name in old if name in new], shared, autojunk=False)
    in_order = {n for _, at, size in matcher.get_matching_blocks() for n in shared[at : at + size]}
    yield from ((name, "dropped") for name in old if name not in new)
    for name, stop in new.items():
        if (was := old.get(name)) is None:
            yield name, "added"
            continue
        differs = {
            "new site": stop["site"] != was["site"],
            "new amount": abs(stop["energy_kwh"] - was["energy_kwh"]) > _SAME_KWH,
            "new order": name not in in_order,
        }
        differs["new time"] = (
            not any(differs.values()) and abs(stop["start_at"] - was["start_at"]) > _SAME_TIME
        )
        yield from ((name, change) for change, is_so in differs.items() if is_so)


def _truck_change(
    was: _Ahead | None,
    now: _Ahead | None,
    stops: list[tuple[str, str]],
    at: datetime,
    zone: ZoneInfo,
    *,
    is_lost: bool,
) -> Row | None:
    def leaving(route: Row) -> str:
        return f"Leave {route['depot_name']} at {route['depart_at'].astimezone(zone):%H:%M}"

    if is_lost:
        return {"change": "lost", "detail": "Out of service: no more stops.", "phone_by_at": at}
    if now is None:
        assert was is not None
        leaves_at = was.route["depart_at"]
        return {"change": "cancelled", "detail": "Do not go out.", "phone_by_at": leaves_at}
    if was is None:
        detail = f"{leaving(now.route)} for {', '.join(now.stops)}."
        return {"change": "new", "detail": detail, "phone_by_at": now.route["depart_at"]}
    departures = was.route["depart_at"], now.route["depart_at"]
    # A driver who leaves when the old sheet says must not be late, so an earlier start is news.
    is_retimed = not -timedelta(minutes=1) < departures[1] - departures[0] < _SAME_TIME
    if not (stops or is_retimed or was.refills != now.refills):
        return None
    said = [f"{leaving(now.route)}."] * is_retimed + list(_sentences(stops, was, now))
    parting = [*_parting_times(was, now, stops), *(departures if is_retimed else ())]
    return {"change": "changed", "detail": " ".join(said), "phone_by_at": max(at, min(parting))}


def _sentences(stops: list[tuple[str, str]], was: _Ahead, now: _Ahead) -> Iterator[str]:
    kinds = {change for _, change in stops}
    for change, words in _STOP_CHANGES.items():
        if change == "new time" and len(kinds) > 1:
            yield from ["Other times shift."] * (change in kinds)
        elif change in kinds:
            yield words.format(", ".join(name for name, own in stops if own == change))
    if was.refills != now.refills:
        refills = ", and ".join(f"at {depot} before {name}" for depot, name in now.refills)
        yield f"Recharge {refills}." if refills else "No more recharges."
    yield f"Next stop: {next(iter(now.stops))}." if now.stops else "Then drive home."


def _parting_times(was: _Ahead, now: _Ahead, stops: list[tuple[str, str]]) -> Iterator[datetime]:
    """When the driver would act differently under the two plans."""
    for pair in zip_longest(was.calls, now.calls):
        if None in pair or pair[0][0] != pair[1][0]:
            yield from (call[1] for call in pair if call)
    for name, _ in stops:
        yield from (plan.stops[name]["start_at"] for plan in (was, now) if name in plan.stops)
    yield now.route["return_at"]

"""What a replan changes for each driver, and in which order to phone them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from assets.base.start import Row
from assets.base.tables import Frames
from assets.replans.standing import StandingPlan
from assets.replans.tables import CHANGES, LOST_TRUCKS, MISSED_VISITS, REPLANS
from assets.results.route_tables import BREAKS, LEGS, RECHARGES, ROUTES, STOPS
from assets.results.tables import CLIENTS

# A smaller shift of a stop's time is not worth a call. The new run sheet still has it.
_SAME_TIME = timedelta(minutes=10)
_SAME_KWH = 0.05
# A call is taken to have been made this long after it was due. A repeated call does no harm, but
# a longer list hides the new ones.
_CALL_MADE = timedelta(minutes=15)
_LOST: Row = {"change": "lost", "detail": "Out of service: no more stops."}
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
    """Those not begun, by machine, each with its `position`."""
    calls: list[tuple[tuple[object, ...], datetime]]
    """Each place still to be reached or served, and when the truck sets off for it."""
    refills: list[tuple[str, str]]
    breaks: list[datetime]
    """When each of those to come begins."""

    @classmethod
    def of(
        cls, tables: Frames, vehicle_id: str, at: datetime, past: Collection[str]
    ) -> "_Ahead | None":
        """`past` are the machines that the truck has been to, whatever this plan expected."""
        routes, stops, legs, refills = (
            tables[table].filter(vehicle_id=vehicle_id)
            for table in (ROUTES, STOPS, LEGS, RECHARGES)
        )
        if routes.is_empty():
            return None
        route = routes.row(0, named=True)
        sites = tables[CLIENTS].select("client_id", position=pl.concat_list("lat", "lon"))
        stops = stops.filter(~pl.col("client_id").is_in(list(past))).join(
            sites, "client_id", maintain_order="left"
        )
        ahead = {stop["client_id"]: stop for stop in stops.to_dicts()}
        calls = [
            ((leg["to_id"], ahead.get(leg["to_id"], {}).get("position")), leg["depart_at"])
            for leg in legs.to_dicts()
            if leg["arrive_at"] > at or leg["to_id"] in ahead
        ]
        before = {stop["sequence"]: name for name, stop in ahead.items()}
        coming = refills.filter(pl.col("start_at") > at).select("depot_name", "before_sequence")
        fills = [(depot, before[n]) for depot, n in coming.rows() if n in before]
        breaks = tables[BREAKS].filter(pl.col("start_at") >= at, vehicle_id=vehicle_id)
        return cls(route, ahead, list(calls), fills, breaks["start_at"].to_list())


class _Difference(NamedTuple):
    """Between a sheet that a driver may hold and the new one, from when that sheet was replaced."""

    revision: int
    was: _Ahead | None
    now: _Ahead | None
    stops: list[tuple[str, str]]

    @property
    def is_retimed(self) -> bool:
        """A driver who leaves when the old sheet says must not be late, so earlier is news."""
        if not (self.was and self.now):
            return False
        later = self.now.route["depart_at"] - self.was.route["depart_at"]
        return not -timedelta(minutes=1) < later < _SAME_TIME

    @property
    def has_new_refills(self) -> bool:
        return bool(self.was and self.now and self.was.refills != self.now.refills)

    @property
    def new_breaks(self) -> list[datetime]:
        """Those that the old sheet does not have at about that time."""
        if not (self.was and self.now):
            return []
        old = self.was.breaks
        return [at for at in self.now.breaks if all(abs(at - was) > _SAME_TIME for was in old)]

    @property
    def is_news(self) -> bool:
        return bool(self.stops or self.new_breaks) or self.is_retimed or self.has_new_refills


def changes_table(
    standing: StandingPlan, new: Frames, at: datetime, zone: ZoneInfo
) -> pl.DataFrame:
    """A driver whose call from an earlier replan may not have been made can hold any sheet since.

    So the new call is against each of them. `standing` has the trucks that are lost now, too.
    """
    pending = {
        call["vehicle_id"]: call["since_revision"] or standing.revision - 1
        for call in standing.tables[CHANGES].filter(pl.col("client_id").is_null()).to_dicts()
        if call["phone_by_at"] is None or call["phone_by_at"] + _CALL_MADE > at
    }
    replaced_at = dict(standing.tables[REPLANS].select("replaced_revision", "replanned_at").rows())
    lost_at = dict(standing.tables[LOST_TRUCKS].select("vehicle_id", "lost_at").rows())
    missed = set(standing.tables[MISSED_VISITS]["client_id"])
    found = list[tuple[Row, list[tuple[str, str]]]]()
    names = (*standing.tables[ROUTES]["vehicle_id"], *pending, *new[ROUTES]["vehicle_id"])
    for name in dict.fromkeys(names):
        since = pending.get(name, standing.revision)
        news = []
        for revision in range(since, standing.revision + 1):
            then = replaced_at.get(revision, at)
            begun = _begun(new, name, then)
            old = standing.as_of(revision)
            was = _Ahead.of(old, name, then, begun | (_begun(old, name, then) & missed))
            now = _Ahead.of(new, name, then, begun)
            stops = list(_stop_changes(was.stops if was else {}, now.stops if now else {}))
            if (difference := _Difference(revision, was, now, stops)).is_news:
                news.append(difference)
        stops = list(dict.fromkeys(stop for difference in news for stop in difference.stops))
        if name in lost_at and (name in pending or lost_at[name] == at):
            call = _LOST | {"phone_by_at": at}
        elif news:
            call = _call(news, stops, _Ahead.of(new, name, at, _begun(new, name, at)), zone)
            since = news[0].revision
        else:
            continue
        call["phone_by_at"] = max(at, call["phone_by_at"])
        found.append((call | {"vehicle_id": name, "since_revision": since}, stops))
    found.sort(key=lambda entry: (entry[0]["phone_by_at"], entry[0]["change"] != "lost"))
    return CHANGES.frame(
        {"position": position, "vehicle_id": truck["vehicle_id"]} | row
        for position, (truck, stops) in enumerate(found, start=1)
        for row in (truck, *({"client_id": name, "change": change} for name, change in stops))
    )


def _begun(tables: Frames, vehicle_id: str, at: datetime) -> set[str]:
    return set(tables[STOPS].filter(pl.col("start_at") <= at, vehicle_id=vehicle_id)["client_id"])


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
            "new site": stop["position"] != was["position"],
            "new amount": abs(stop["energy_kwh"] - was["energy_kwh"]) > _SAME_KWH,
            "new order": name not in in_order,
        }
        differs["new time"] = (
            not any(differs.values()) and abs(stop["start_at"] - was["start_at"]) > _SAME_TIME
        )
        yield from ((name, change) for change, is_so in differs.items() if is_so)


def _call(
    news: Sequence[_Difference], stops: list[tuple[str, str]], now: _Ahead | None, zone: ZoneInfo
) -> Row:
    if now is None:
        leaves_at = min(d.was.route["depart_at"] for d in news if d.was)
        return {"change": "cancelled", "detail": "Do not go out.", "phone_by_at": leaves_at}
    leaves_at = now.route["depart_at"]
    leaving = f"Leave {now.route['depot_name']} at {leaves_at.astimezone(zone):%H:%M}"
    if news[0].was is None and (whole := news[0].now):
        detail = f"{leaving} for {', '.join(whole.stops)}."
        return {"change": "new", "detail": detail, "phone_by_at": leaves_at}
    said = [f"{leaving}."] * any(difference.is_retimed for difference in news)
    said += _sentences(stops, now, has_new_refills=any(d.has_new_refills for d in news))
    if now.breaks and any(difference.new_breaks for difference in news):
        times = " and ".join(f"{at.astimezone(zone):%H:%M}" for at in now.breaks)
        said.insert(-1, f"Break at {times}.")
    parts_at = min(at for difference in news for at in _parting_times(difference))
    return {"change": "changed", "detail": " ".join(said), "phone_by_at": parts_at}


def _sentences(
    stops: list[tuple[str, str]], now: _Ahead, *, has_new_refills: bool
) -> Iterator[str]:
    kinds = {change for _, change in stops}
    for change, words in _STOP_CHANGES.items():
        if change == "new time" and len(kinds) > 1:
            yield from ["Other times shift."] * (change in kinds)
        elif change in kinds:
            yield words.format(", ".join(name for name, own in stops if own == change))
    if has_new_refills:
        refills = ", and ".join(f"at {depot} before {name}" for depot, name in now.refills)
        yield f"Recharge {refills}." if refills else "No more recharges."
    yield f"Next stop: {next(iter(now.stops))}." if now.stops else "Then drive home."


def _parting_times(difference: _Difference) -> Iterator[datetime]:
    """When the driver would act differently under the two plans."""
    _, was, now, stops = difference
    assert was and now
    if difference.is_retimed:
        yield from (plan.route["depart_at"] for plan in (was, now))
    for pair in zip_longest(was.calls, now.calls):
        if None in pair or pair[0][0] != pair[1][0]:
            yield from (call[1] for call in pair if call)
    for name, _ in stops:
        yield from (plan.stops[name]["start_at"] for plan in (was, now) if name in plan.stops)
    yield from difference.new_breaks
    yield now.route["return_at"]

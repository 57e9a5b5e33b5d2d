"""Deciding which names and vendor ids are one machine, and what to call it. It stores nothing."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import combinations, product

from assets.base.geo import great_circle_mi
from assets.logs.ids import id_key, number_key, some_of

# Two spellings of one tracker's id agree to within GPS jitter. More would join machines that
# share a site.
SAME_TRACKER_MI = 0.02
# Two trackers on one machine report at different instants, and a new tracker starts about where
# the old one stopped. More would join namesakes on neighbouring sites.
SAME_MACHINE_MI = 0.15

_NEVER = datetime.min.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Sighting:
    """A name and vendor id, and when and where one kind of export showed them together."""

    equipment_id: str | None
    """The machine that its rows are stored under; None for the file being loaded."""
    name: str
    vendor_id: str | None
    feed: str | None
    """The kind of export; None for an id that format 1 stored."""
    first_at: datetime | None
    last_at: datetime | None
    first_lat: float | None
    first_lon: float | None
    last_lat: float | None
    last_lon: float | None


@dataclass(eq=False)
class Track:
    """The sightings of one vendor id in one feed, or of one name that came with no vendor id."""

    sightings: list[Sighting]

    def __post_init__(self) -> None:
        timed = [sighting for sighting in self.sightings if sighting.first_at] or self.sightings
        self.first = min(timed, key=lambda sighting: sighting.first_at or _NEVER)
        self.last = max(timed, key=lambda sighting: sighting.last_at or _NEVER)
        self.first_at = self.first.first_at or _NEVER
        self.last_at = self.last.last_at or _NEVER
        self.vendor_id = self.first.vendor_id
        self.names = {id_key(s.name) for s in self.sightings if s.name != s.vendor_id}
        self.stored_as = {s.equipment_id for s in self.sightings if s.equipment_id}
        self.is_new = any(sighting.equipment_id is None for sighting in self.sightings)

    def overlaps(self, other: "Track") -> bool:
        return self.first_at < other.last_at and other.first_at < self.last_at


Machine = list[Track]
Distance = Callable[[Track, Track], float | None]
"""The usual miles between two tracks in the file being loaded; None if never seen at once."""


@dataclass
class Identities:
    ids: dict[Sighting, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def identify(sightings: Sequence[Sighting], distance_mi: Distance) -> Identities:
    """Gives each sighting its machine's id. Warns only of what the file being loaded changes."""
    tracks = _tracks(sightings)
    grouping = _Grouping(tracks, distance_mi)
    grouping.join_vendor_ids()
    grouping.join_namesakes()
    grouping.place_bare_names()
    machines = list({id(machine): machine for machine in grouping.machine_of.values()}.values())
    identities = Identities(warnings=grouping.warnings)
    for machine, equipment_id in zip(machines, _ids(machines), strict=True):
        identities.ids |= {s: equipment_id for track in machine for s in track.sightings}
    identities.warnings += _shared_names(machines, identities.ids)
    return identities


def _tracks(sightings: Iterable[Sighting]) -> list[Track]:
    groups = defaultdict(list)
    for s in sightings:
        groups[(s.feed, s.vendor_id) if s.vendor_id else id_key(s.name)].append(s)
    tracks = map(Track, groups.values())
    return sorted(
        tracks, key=lambda track: (track.first_at, track.first.name, track.vendor_id or "")
    )


def _by(tracks: Iterable[Track], keys: Callable[[Track], Iterable[str]]) -> dict[str, list[Track]]:
    groups = defaultdict(list)
    for track in tracks:
        for key in sorted(keys(track)):
            groups[key].append(track)
    return groups


class _Grouping:
    """Joins tracks into machines, by the strongest evidence first."""

    def __init__(self, tracks: list[Track], distance_mi: Distance) -> None:
        self.machine_of = {track: [track] for track in tracks}
        self.warnings: list[str] = []
        self._distance_mi = distance_mi
        self._with_id = [track for track in tracks if track.vendor_id]
        self._bare = [track for track in tracks if not track.vendor_id]

    def join_vendor_ids(self) -> None:
        """Two vendors may both count from 1, so other names in other places are other machines."""
        for tracks in _by(self._with_id, lambda t: [number_key(t.vendor_id or "")]).values():
            for a, b in combinations(tracks, 2):
                is_named_apart = a.names and b.names and not a.names & b.names
                is_exact = a.vendor_id == b.vendor_id
                limit_mi = SAME_MACHINE_MI if is_exact else SAME_TRACKER_MI
                if (is_exact and not is_named_apart) or not self._apart(a, b, limit_mi):
                    self._join(a, b)

    def join_namesakes(self) -> None:
        """One name with two vendor ids is two machines, but for a second or a replaced tracker."""
        for tracks in _by(self._with_id, lambda track: track.names).values():
            if any(self._are_two(a, b) for a, b in combinations(tracks, 2)):
                continue
            for a, b in combinations(tracks, 2):
                if self.machine_of[a] is self.machine_of[b]:
                    continue
                if a.first.feed != b.first.feed and a.overlaps(b):
                    self._join(a, b)
                elif _takes_over(a, b):
                    self._join(a, b)
                    if not a.stored_as & b.stored_as:
                        self.warnings.append(
                            f"{b.first.name!r} goes on under the id {b.vendor_id!r} from where "
                            f"{a.vendor_id!r} stopped, so it is taken as one machine with a new "
                            "tracker"
                        )

    def place_bare_names(self) -> None:
        by_name = _by(self._with_id, lambda track: track.names)
        by_id = _by(self._with_id, lambda track: [id_key(track.vendor_id or "")])
        by_number = _by(
            self._with_id, lambda t: {*map(number_key, t.names), number_key(t.vendor_id or "")}
        )
        unplaced = []
        joined = []
        for track in self._bare:
            key = id_key(track.first.name)
            fits = by_name.get(key) or [
                other for other in by_id.get(key, []) if not self._apart(track, other)
            ]
            if not fits:
                unplaced.append(track)
            elif other := self._best_fit(track, fits):
                self._join(other, track)
        for track in unplaced:
            alike = by_number[number_key(track.first.name)]
            fits = [t for t in alike if not self._apart(track, t, SAME_TRACKER_MI)]
            if fits and (other := self._best_fit(track, fits)):
                self._join(other, track)
                if not track.stored_as & other.stored_as:
                    joined.append(f"{other.last.name} = {track.first.name}")
            elif alike and not (track.stored_as and all(t.stored_as for t in alike)):
                names = some_of(sorted({track.first.name, *(t.last.name for t in alike)}))
                self.warnings.append(
                    f"the ids {names} look alike, but are kept apart, as their positions do not "
                    "show them to be the same machine"
                )
            alike.append(track)
        if joined:
            self.warnings.append(
                "ids that differ only as a spreadsheet writes numbers, as by leading zeros, are "
                f"taken as one machine: {some_of(joined)}"
            )

    def _best_fit(self, track: Track, fits: list[Track]) -> Track | None:
        """The only machine that fits, or that it was stored with, is near, or now has the name."""
        tests: tuple[Callable[[Track], bool], ...] = (
            lambda _: True,
            lambda other: bool(other.stored_as & track.stored_as),
            lambda other: self._is_near(track, other),
            lambda other: id_key(other.last.name) in track.names,
        )
        for test in tests:
            left = list(filter(test, fits))
            if len({id(self.machine_of[other]) for other in left}) == 1:
                return left[0]
        return None

    def _is_near(self, a: Track, b: Track) -> bool:
        miles = self._distance_mi(a, b) if a.is_new or b.is_new else None
        return miles is not None and miles <= SAME_MACHINE_MI

    def _are_two(self, a: Track, b: Track) -> bool:
        if self.machine_of[a] is self.machine_of[b]:
            return False
        return any(
            one.overlaps(other) and (one.first.feed == other.first.feed or self._apart(one, other))
            for one, other in product(self.machine_of[a], self.machine_of[b])
        )

    def _apart(self, a: Track, b: Track, limit_mi: float = SAME_MACHINE_MI) -> bool:
        """What was decided before stands, unless the file being loaded shows both at once."""
        if a.stored_as and b.stored_as and not a.stored_as & b.stored_as:
            was_weighed = all(s.feed for track in (a, b) for s in track.sightings)
            if was_weighed or not (a.is_new or b.is_new):
                return True
        miles = self._distance_mi(a, b) if a.is_new or b.is_new else None
        return miles is not None and miles > limit_mi

    def _join(self, a: Track, b: Track) -> None:
        kept = self.machine_of[a]
        other = self.machine_of[b]
        if kept is not other:
            kept += other
            self.machine_of |= dict.fromkeys(other, kept)


def _takes_over(old: Track, new: Track) -> bool:
    """A snapshot gives each machine one instant, which shows no succession."""
    end = old.last
    start = new.first
    if not old.first_at < old.last_at <= new.first_at or id_key(end.name) not in new.names:
        return False
    if end.last_lat is None or end.last_lon is None:
        return False
    if start.first_lat is None or start.first_lon is None:
        return False
    gap_mi = great_circle_mi(end.last_lat, end.last_lon, start.first_lat, start.first_lon)
    return bool(gap_mi <= SAME_MACHINE_MI)


def _ids(machines: Sequence[Machine]) -> list[str]:
    """Each machine's name, with its vendor id where another machine has that name too."""
    names = [_name(machine) for machine in machines]
    bearers = Counter(id_key(name) for name in names)
    kept = [_released_id(machine, name) for machine, name in zip(machines, names, strict=True)]
    ids = []
    taken = {id_key(name) for name in kept if name}
    for machine, name, released in zip(machines, names, kept, strict=True):
        vendor_id = next((track.vendor_id for track in machine if track.vendor_id), None)
        is_shared = bearers[id_key(name)] > 1 or id_key(name) in taken
        wanted = chosen = f"{name} ({vendor_id})" if is_shared and vendor_id else name
        count = 1
        while id_key(chosen) in taken:
            count += 1
            chosen = f"{wanted} ({count})"
        ids.append(released or chosen)
        taken.add(id_key(ids[-1]))
    return ids


def _name(machine: Machine) -> str:
    """The vendor's latest name for it, in the spelling first stored, with any leading zeros."""
    sightings = [sighting for track in machine for sighting in track.sightings]
    named = [s for s in sightings if s.vendor_id and s.name != s.vendor_id]
    named = named or [s for s in sightings if not s.vendor_id] or sightings
    latest = max(named, key=lambda s: (s.last_at or _NEVER, s.equipment_id is None, s.name))
    spellings = [s for s in named if number_key(s.name) == number_key(latest.name)]
    return max(
        spellings,
        key=lambda s: (s.name.startswith("0"), s.name == s.equipment_id, bool(s.equipment_id)),
    ).name


def _released_id(machine: Machine, name: str) -> str | None:
    """Users' queries may hold the ids that format 1 stored, so those stay."""
    stored = [s.name for track in machine for s in track.sightings if s.feed is None]
    return max(stored, key=lambda old: (id_key(old) == id_key(name), old), default=None)


def _shared_names(machines: Sequence[Machine], ids: dict[Sighting, str]) -> list[str]:
    bearers = defaultdict(list)
    for machine in machines:
        bearers[id_key(_name(machine))].append(machine)
    return [
        f"{len(group)} machines are named {_name(group[0])!r}, so they go by "
        + some_of(sorted(ids[machine[0].first] for machine in group))
        for group in bearers.values()
        if len(group) > 1
        and any(ids[t.first] not in t.stored_as for machine in group for t in machine)
    ]

"""Asking a provider for the drives that are not yet known, and for no others.

One bad point can fail a whole request or null other points' routes. So a null is believed only
once the point has been asked about alone with a depot, and that depot is known to be sound.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import permutations, product

from assets.roads.cache import Cache
from assets.roads.errors import BadDepot, Refused, RoadServiceError
from assets.roads.provider import TILE, Block, Drive, Pair, Point, Provider

# Internal errors borne while looking for the points that cause them. One point takes about eight.
# More would isolate more bad points, and spend more of the quota on a server that is broken.
_MOST_INTERNAL_ERRORS = 80
_NO_ROAD_NEAR = "has no road near it"


class Survey:
    def __init__(
        self,
        provider: Provider,
        cache: Cache,
        depots: Sequence[Point],
        sites: Sequence[Point],
        *,
        symmetric: bool,
    ) -> None:
        self.provider = provider
        self.cache = cache
        self.symmetric = symmetric
        self.depots = list(dict.fromkeys(depots))
        self.sites = [site for site in dict.fromkeys(sites) if site not in self.depots]
        self.known: dict[Pair, Drive | None] = cache.among([*depots, *sites])
        self.faulty: dict[Point, str] = {}
        """Sites that make the provider fail, with its message. Their roads are not known."""
        self.unanswered: dict[Pair, str] = {}
        """Drives that the provider refused even on their own, with its message."""
        self._nulls: set[Pair] = set()
        self._no_roads: set[Pair] = set()
        self._off_map: set[Point] = set()
        self._depots_checked = False
        self._internal_errors = 0

    def drive(self, start: Point, end: Point) -> Drive | None:
        """None if it is not known."""
        return self.known.get(self._asked_as(start, end))

    def is_cut_off(self, point: Point) -> bool:
        """Whether it is known that no depot has a road to the point and back."""
        return point not in self.depots and all(self._lacks_road(d, point) for d in self.depots)

    def are_apart(self, a: Point, b: Point) -> bool:
        """Whether it is known that no road leads from one to the other and back.

        Only a missing road between a depot and a site is ever confirmed. But two places are apart
        too if some third is joined to one of them and not to the other.
        """
        thirds = self.sites if a in self.depots and b in self.depots else self.depots
        return any(
            self._lacks_road(third, far)
            and (third == near or all(map(self.known.get, self._round_trip(third, near))))
            for third in thirds
            for near, far in ((a, b), (b, a))
        )

    def complete(self) -> None:
        """Raises BadDepot, or RoadServiceError if the provider fails. Measured drives are kept."""
        self._ask_for_missing()
        if self._nulls and any(map(self.is_cut_off, self.sites)):
            self._nulls.clear()
            self._ask_for_missing()
        for depot, site in product(self.depots, self.sites):
            is_in_doubt = self._nulls.intersection(self._round_trip(depot, site))
            if is_in_doubt and not self._lacks_road(depot, site):
                self._probe(depot, [site])
        self._ask_for_missing()
        for depot in self.depots:
            self._cache_no_roads(depot)

    def _asked_as(self, start: Point, end: Point) -> Pair:
        return (min(start, end), max(start, end)) if self.symmetric else (start, end)

    def _round_trip(self, depot: Point, site: Point) -> list[Pair]:
        return [self._asked_as(depot, site), self._asked_as(site, depot)]

    def _lacks_road(self, depot: Point, site: Point) -> bool:
        return any(self.known.get(pair, ()) is None for pair in self._round_trip(depot, site))

    def _worth_asking(self, points: Sequence[Point]) -> list[Point]:
        return [p for p in points if p not in self.faulty and not self.is_cut_off(p)]

    def _ask_for_missing(self) -> None:
        reached = sorted(self._worth_asking([*self.depots, *self.sites]))
        missing = {self._asked_as(*pair) for pair in permutations(reached, 2)}
        missing -= {*self.known, *self.unanswered}
        for sources, goals in _tiles(missing, reached):
            self._ask(sources, goals, missing)

    def _ask(
        self,
        sources: Sequence[Point],
        goals: Sequence[Point],
        missing: set[Pair],
        *,
        probed: bool = False,
    ) -> None:
        wanted = product(self._worth_asking(sources), self._worth_asking(goals))
        pairs = [pair for pair in wanted if pair in missing and pair not in self.known]
        if not pairs:
            return
        sources, goals = (list(dict.fromkeys(side)) for side in zip(*pairs, strict=True))
        try:
            self._measure(sources, goals)
        except Refused as refusal:
            if not probed and refusal.cause != "too_large":
                self._check_depots()
                suspects = [p for p in dict.fromkeys([*sources, *goals]) if p not in self.depots]
                self._probe(self.depots[0], suspects)
                self._ask(sources, goals, missing, probed=True)
            elif len(sources) > len(goals):
                for half in _halves(sources):
                    self._ask(half, goals, missing, probed=probed)
            elif len(goals) > 1:
                for half in _halves(goals):
                    self._ask(sources, half, missing, probed=probed)
            else:
                self.unanswered[pairs[0]] = str(refusal)

    def _probe(self, depot: Point, sites: Sequence[Point]) -> None:
        """Finds which of `sites` are at fault, by halving."""
        if not sites:
            return
        alone = [depot, *sites] if len(sites) == 1 else []
        try:
            block = self._measure(alone or [depot], alone or sites)
        except Refused as refusal:
            if not alone:
                for half in _halves(sites):
                    self._probe(depot, half)
            elif refusal.cause == "off_map":
                self._mark_off_map(sites[0])
            elif refusal.cause == "internal":
                self.faulty[sites[0]] = str(refusal)
            return
        if alone and any(block.drives.get(p, ()) is None for p in self._round_trip(*alone)):
            self._mark_no_road(*alone)

    def _check_depots(self) -> None:
        """Asks about each depot on its own, as a bad depot makes every site look bad."""
        if self._depots_checked:
            return
        for depot in self.depots:
            refusal = self._refusal_of(depot)
            if refusal and refusal.cause == "off_map":
                raise BadDepot(depot, _NO_ROAD_NEAR)
            if refusal:
                is_to_blame = self.sites and not self._refusal_of(self.sites[0])
                blame = f" for the depot at {depot[0]}, {depot[1]}" if is_to_blame else ""
                raise RoadServiceError(f"{refusal}{blame}")
        self._depots_checked = True

    def _refusal_of(self, point: Point) -> Refused | None:
        try:
            block = self.provider.block([point], [point])
        except Refused as refusal:
            return refusal
        return Refused("no road is near", "off_map") if block.unsnapped else None

    def _measure(self, sources: Sequence[Point], goals: Sequence[Point]) -> Block:
        try:
            block = self.provider.block(sources, goals)
        except Refused as refusal:
            self._internal_errors += refusal.cause == "internal"
            if self._internal_errors > _MOST_INTERNAL_ERRORS:
                raise RoadServiceError(str(refusal)) from None
            raise
        for depot in self.depots:
            if depot in block.unsnapped:
                raise BadDepot(depot, _NO_ROAD_NEAR)
        found = {pair: drive for pair, drive in block.drives.items() if pair[0] != pair[1]}
        self._nulls.update(pair for pair, drive in found.items() if drive is None)
        new = {pair: drive for pair, drive in found.items() if drive and pair not in self.known}
        self.cache.add(new)
        self.known |= new
        for site in block.unsnapped:
            self._mark_off_map(site)
        return block

    def _mark_off_map(self, site: Point) -> None:
        self._off_map.add(site)
        for depot in self.depots:
            self._mark_no_road(depot, site)

    def _mark_no_road(self, depot: Point, site: Point) -> None:
        self._no_roads.update(self._round_trip(depot, site))
        self.known |= dict.fromkeys(self._round_trip(depot, site))

    def _cache_no_roads(self, depot: Point) -> None:
        """Only a depot that reaches some place shows that the fault lies with the sites."""
        lost = [s for s in self.sites if self._asked_as(depot, s) in self._no_roads]
        places = [*self.depots, *self.sites]
        if any(self.drive(depot, place) and self.drive(place, depot) for place in places):
            self.cache.add({pair: None for site in lost for pair in self._round_trip(depot, site)})
        elif (on_roads := len(set(lost) - self._off_map)) > 1:
            raise BadDepot(depot, f"has no truck road to and from any of {on_roads} sites")


def _halves(points: Sequence[Point]) -> tuple[Sequence[Point], Sequence[Point]]:
    return points[: len(points) // 2], points[len(points) // 2 :]


def _tiles(
    missing: set[Pair], points: Sequence[Point]
) -> Iterator[tuple[Sequence[Point], Sequence[Point]]]:
    """The rows of new points, then their columns. Of a pair, the new one lacks more cells."""
    lacks = Counter(point for pair in missing for point in pair)
    is_new = {p for pair in missing for p in pair if lacks[p] == max(lacks[q] for q in pair)}
    new, old = ([p for p in points if (p in is_new) == wanted] for wanted in (True, False))
    for sources, goals in ((new, points), (old, new)):
        for row in range(0, len(sources), TILE):
            for column in range(0, len(goals), TILE):
                yield sources[row : row + TILE], goals[column : column + TILE]

"""Asking a provider for the drives that are not yet known, and for no others.

One bad point can fail a whole request or null other points' routes. So a null is believed only
once the point has been asked about alone with the depot.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import permutations

from assets.roads.cache import Cache
from assets.roads.errors import Refused
from assets.roads.provider import TILE, Block, Drive, Pair, Point, Provider
from solver.errors import InputError


class Survey:
    def __init__(
        self, provider: Provider, cache: Cache, points: Sequence[Point], *, symmetric: bool
    ) -> None:
        """`points` are distinct, and the depot is first."""
        self.provider, self.cache, self.symmetric = provider, cache, symmetric
        self.depot, self.points = points[0], points
        self.known: dict[Pair, Drive | None] = cache.among(points)
        self._nulls: set[Pair] = set()

    def drive(self, start: Point, end: Point) -> Drive | None:
        """None if it is not known."""
        return self.known.get(self._asked_as(start, end))

    def is_cut_off(self, point: Point) -> bool:
        return any(self.known.get(pair, ()) is None for pair in self._with_depot(point))

    def complete(self) -> None:
        """Raises RoadServiceError if the provider fails; what it has said by then is kept."""
        self._ask_for_missing()
        if any(map(self.is_cut_off, self.points)) and self._nulls:
            self._nulls.clear()
            self._ask_for_missing()
        for point in self.points[1:]:
            if not self.is_cut_off(point) and self._nulls.intersection(self._with_depot(point)):
                self._probe([point])
        self._ask_for_missing()

    def _asked_as(self, start: Point, end: Point) -> Pair:
        return (min(start, end), max(start, end)) if self.symmetric else (start, end)

    def _with_depot(self, point: Point) -> list[Pair]:
        return [self._asked_as(self.depot, point), self._asked_as(point, self.depot)]

    def _ask_for_missing(self) -> None:
        reached = sorted(point for point in self.points if not self.is_cut_off(point))
        missing = {self._asked_as(*pair) for pair in permutations(reached, 2)} - self.known.keys()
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
        sources, goals = ([p for p in side if not self.is_cut_off(p)] for side in (sources, goals))
        pairs = [
            (s, g) for s in sources for g in goals if (s, g) in missing and (s, g) not in self.known
        ]
        if not pairs:
            return
        sources, goals = (list(dict.fromkeys(side)) for side in zip(*pairs, strict=True))
        try:
            self._learn(self.provider.block(sources, goals))
        except Refused as refusal:
            if not probed and (refusal.off_map or len(pairs) == 1):
                self._probe([p for p in dict.fromkeys([*sources, *goals]) if p != self.depot])
                self._ask(sources, goals, missing, probed=True)
            elif len(sources) > len(goals):
                for half in _halves(sources):
                    self._ask(half, goals, missing, probed=probed)
            elif len(goals) > 1:
                for half in _halves(goals):
                    self._ask(sources, half, missing, probed=probed)

    def _probe(self, points: Sequence[Point]) -> None:
        """Finds which of `points` no road joins to the depot, by halving."""
        alone = [self.depot, *points] if len(points) == 1 else []
        try:
            block = self.provider.block(alone or [self.depot], alone or points)
        except Refused:
            for half in _halves(points) if len(points) > 1 else ():
                self._probe(half)
            if len(points) == 1:
                self._cut_off(points[0])
            return
        self._learn(block)
        if alone and any(
            block.drives.get(pair, ()) is None for pair in self._with_depot(points[0])
        ):
            self._cut_off(points[0])

    def _learn(self, block: Block) -> None:
        if self.depot in block.unsnapped:
            raise InputError(
                f"the depot at {self.depot[0]}, {self.depot[1]} has no road near it on the road "
                "provider's map; check the station's lat and lon"
            )
        found = {pair: drive for pair, drive in block.drives.items() if pair[0] != pair[1]}
        self._nulls.update(pair for pair, drive in found.items() if drive is None)
        self._remember(
            {pair: drive for pair, drive in found.items() if drive and pair not in self.known}
        )
        for point in block.unsnapped:
            self._cut_off(point)

    def _cut_off(self, point: Point) -> None:
        self._remember(dict.fromkeys(self._with_depot(point)))

    def _remember(self, drives: dict[Pair, Drive | None]) -> None:
        self.cache.add(drives)
        self.known |= drives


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

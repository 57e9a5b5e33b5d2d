"""A stand-in for OpenRouteService that keeps to its contract, and can break it on request."""

import json
from itertools import pairwise

from assets.base.geo import METRES_PER_MI, great_circle_mi

JSON = {"Content-Type": "application/json"}


def error(status, code, message="no"):
    return status, JSON, json.dumps({"error": {"code": code, "message": message}}).encode()


def metres(start, end):
    """Longer northwards than southwards, so that direction shows."""
    straight_m = float(great_circle_mi(start[1], start[0], end[1], end[0])) * METRES_PER_MI
    return straight_m * (1.5 if end[1] > start[1] else 1.2)


class RoadService:
    """Sets of troubled points hold latitudes; `distant` holds pairs of them."""

    def __init__(self):
        self.requests = []
        self.keys = set()
        self.faults = []
        self.off_map, self.unsnapped, self.islands, self.poison, self.zeros = (
            set() for _ in range(5)
        )
        self.crashing = set()
        self.distant = set()
        self.most_route_m = float("inf")
        self.most_cells = 2500
        self.answers_left = float("inf")

    @property
    def cells_asked(self):
        return sum(
            len(r["sources"]) * len(r["destinations"]) for r in self.requests if "sources" in r
        )

    def __call__(self, path, headers, body):
        self.requests.append(body)
        self.keys.add(headers.get("Authorization"))
        self.answers_left -= 1
        if self.faults:
            fault = self.faults.pop(0)
            return fault() if callable(fault) else fault
        if self.answers_left < 0:
            return 502, {"Content-Type": "text/html"}, b"<h1>Bad gateway</h1>"
        if path.startswith("/ors/v2/directions/driving-hgv/geojson"):
            return self._directions(body["coordinates"])
        if not path.startswith("/ors/v2/matrix/driving-hgv"):
            return error(404, 0)
        points = body["locations"]
        sources, goals = ([points[i] for i in body[side]] for side in ("sources", "destinations"))
        if len(points) < 2 or not sources or not goals:
            return error(400, 6003)
        if len(sources) * len(goals) > self.most_cells:
            return error(400, 6004)
        if any(lat in self.off_map for _, lat in points):
            return error(404, 6010)
        if any(lat in self.crashing for _, lat in points):
            return error(500, 6099)
        if any((start[1], end[1]) in self.distant for start in sources for end in goals):
            return error(400, 6020)
        return 200, JSON, json.dumps(self._matrix(points, sources, goals)).encode()

    def _directions(self, stops):
        if sum(metres(*leg) for leg in pairwise(stops)) > self.most_route_m:
            return error(400, 2004)
        if any(lat in self.islands for _, lat in stops):
            return error(404, 2009)
        return 200, JSON, json.dumps(self._route(stops)).encode()

    def _matrix(self, points, sources, goals):
        def cell(start, end):
            lats = {start[1], end[1]}
            is_poisoned = any(lat in self.poison for _, lat in points)
            if is_poisoned or lats & self.unsnapped or (start != end and lats & self.islands):
                return None
            return 0.0 if lats & self.zeros else metres(start, end)

        def snapped(side):
            return [None if p[1] in self.unsnapped else {"location": p} for p in side]

        distances = [[cell(start, end) for end in goals] for start in sources]
        durations = [[m and m / 10 for m in row] for row in distances]
        sides = {"sources": snapped(sources), "destinations": snapped(goals)}
        return {"distances": distances, "durations": durations, **sides}

    def _route(self, stops):
        line = [point for a, b in pairwise(stops) for point in (a, [a[0], b[1]])] + stops[-1:]
        marks = {"way_points": list(range(0, len(line), 2))}
        return {"features": [{"geometry": {"coordinates": line}, "properties": marks}]}

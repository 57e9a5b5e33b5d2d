"""Published sets that minimise fixed cost plus distance, as instances with their best known costs.

Pessoa, Sadykov and Uchoa (2018) has mixed fleets. Cordeau, Gendreau and Laporte (1997) has several
depots, and Vidal, Crainic, Gendreau and Prins (2013) has several depots and time windows. A unit of
distance takes an hour, demand is energy, and service time is set-up time.
"""

import csv
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from benchmarks.case import Case
from solver import Instance

# Charging at this power takes no time to speak of, and no route is as long as this horizon.
_INSTANT_KW = 1e12
_ENDLESS_H = 1e7
# PyVRP's files of Pessoa's instances hold costs in hundredths.
_COST_SCALE = 100


class _Node(NamedTuple):
    x: float
    y: float
    demand: float
    service: float
    window: Sequence[float]
    """On the start of service."""


class _Vehicle(NamedTuple):
    depot: int
    capacity: float
    fixed_cost: float
    distance_cost: float
    max_duration: float | None


def load_vrplib(folder: Path, name: str) -> Case:
    """One of Pessoa's or Vidal's, from `NAME.vrp` and `NAME.sol` in PyVRP's dialect of VRPLIB."""
    header, sections = _read_vrplib(folder / f"{name}.vrp")

    def column(section: str, count: int, default: float) -> list[float]:
        return [row[1] for row in sections[section]] or [default] * count

    size = int(header["DIMENSION"])
    fleet_size = int(header["VEHICLES"])
    nodes = [
        _Node(x, y, demand, service, window)
        for (_, x, y), demand, service, window in zip(
            sections["NODE_COORD"],
            column("DEMAND", size, 0),
            column("SERVICE_TIME", size, float(header.get("SERVICE_TIME", 0))),
            [row[1:] for row in sections["TIME_WINDOW"]] or [(0, _ENDLESS_H)] * size,
            strict=True,
        )
    ]
    max_duration = float(header.get("VEHICLES_MAX_DURATION", 0)) or None
    vehicles = [
        _Vehicle(int(depot) - 1, capacity, fixed / _COST_SCALE, rate / _COST_SCALE, max_duration)
        for depot, capacity, fixed, rate in zip(
            column("VEHICLES_DEPOT", fleet_size, 1),
            column("CAPACITY", fleet_size, float(header.get("CAPACITY", 0))),
            column("VEHICLES_FIXED_COST", fleet_size, 0),
            column("VEHICLES_UNIT_DISTANCE_COST", fleet_size, _COST_SCALE),
            strict=True,
        )
    ]
    depots = sum(row[0] > 0 for row in sections["DEPOT"])
    instance = _instance(name, nodes[:depots], nodes[depots:], vehicles)
    return Case(instance, _best_known(folder / f"{name}.sol", nodes, vehicles))


def load_cordeau(folder: Path, name: str) -> Case:
    """From `NAME.txt` in Cordeau's format, and its row of `best_known.csv`."""
    lines = (folder / f"{name}.txt").read_text().splitlines()
    first, *rows = ([float(word) for word in line.split()] for line in lines if line.strip())
    problem_type, per_depot, size, depots = map(int, first)
    if problem_type != 2:
        raise ValueError(f"{name}.txt is of Cordeau's type {problem_type}; only type 2 is read")
    vehicles = [
        _Vehicle(depot, capacity, 0, 1, max_duration or None)
        for depot, (max_duration, capacity) in enumerate(rows[:depots])
    ]
    nodes = [
        _Node(x, y, demand, service, (0, _ENDLESS_H))
        for _, x, y, service, demand, *_ in rows[depots:]
    ]
    best = dict(csv.reader((folder / "best_known.csv").read_text().split()))
    return Case(
        _instance(name, nodes[size:], nodes[:size], vehicles * per_depot), float(best[name])
    )


def _read_vrplib(path: Path) -> tuple[dict[str, str], dict[str, list[list[float]]]]:
    header: dict[str, str] = {}
    sections: dict[str, list[list[float]]] = defaultdict(list)
    rows: list[list[float]] = []
    for line in map(str.strip, path.read_text().splitlines()):
        key, colon, value = line.partition(":")
        if colon:
            header[key.strip()] = value.strip()
        elif line.endswith("_SECTION"):
            rows = sections[line.removesuffix("_SECTION")]
        elif line and line != "EOF":
            rows.append([float(word) for word in line.split()])
    return header, sections


def _best_known(path: Path, nodes: list[_Node], vehicles: list[_Vehicle]) -> float:
    """The stated cost. Files scale it by various powers of ten, which their routes reveal."""
    text = path.read_text()
    priced = 0.0
    for number, visits in re.findall(r"Route #(\d+):([ \t\d]*\d)", text):
        vehicle = vehicles[int(number) - 1]
        places = [nodes[n][:2] for n in (vehicle.depot, *map(int, visits.split()), vehicle.depot)]
        distance = sum(math.dist(*leg) for leg in pairwise(places))
        priced += vehicle.fixed_cost + vehicle.distance_cost * distance
    stated = float(re.findall(r"Cost:?\s*([\d.]+)", text)[0])
    stated /= 10.0 ** round(math.log10(stated / priced))
    if not math.isclose(stated, priced, rel_tol=1e-4):
        raise ValueError(f"{path} states a cost of {stated:.2f}, but its routes cost {priced:.2f}")
    return stated


def _instance(
    name: str, depots: list[_Node], clients: list[_Node], vehicles: list[_Vehicle]
) -> Instance:
    limits = {vehicle.max_duration for vehicle in vehicles}
    hours = {tuple(depot.window) for depot in depots}
    if len(limits) > 1 or len(hours) > 1:
        raise ValueError(f"the depots of {name} differ in their hours or their longest route")
    places = [{"id": f"depot {n}", "x_mi": d.x, "y_mi": d.y} for n, d in enumerate(depots)]
    return Instance.from_dict(
        {
            "name": name,
            "horizon_h": list(hours.pop()),
            "departure": "flexible",
            "max_shift_h": limits.pop(),
            **dict.fromkeys(("battery_usable", "fuel_usable", "speed_mph"), 1),
            "costs": {
                "labor_usd_per_h": 0,
                "waiting_usd_per_h": 0,
                "lateness_usd_per_h": None,
                "fuel_usd_per_gal": 1,
            },
            "vehicle_types": [
                {
                    "name": f"type {number}",
                    "power_kw": _INSTANT_KW,
                    "battery_kwh": vehicle.capacity,
                    "fuel_gal": _ENDLESS_H * vehicle.distance_cost,
                    "fuel_gal_per_mi": vehicle.distance_cost,
                    "capex_usd_per_day": vehicle.fixed_cost,
                    "opex_usd_per_h": 0,
                    "max_count": count,
                    "depots": [places[vehicle.depot]["id"]],
                }
                for number, (vehicle, count) in enumerate(Counter(vehicles).items())
            ],
            "depot": places[0],
            "other_depots": places[1:],
            "clients": [
                {
                    "id": str(number),
                    "x_mi": client.x,
                    "y_mi": client.y,
                    "energy_kwh": client.demand,
                    "max_power_kw": _INSTANT_KW,
                    "setup_h": client.service,
                    "window_h": [client.window[0], client.window[1] + client.service],
                }
                for number, client in enumerate(clients, start=1)
            ],
        }
    )

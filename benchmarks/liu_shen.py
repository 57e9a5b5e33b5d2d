"""Liu and Shen's fleet size and mix instances, built from Solomon's files."""

import csv
import re
from pathlib import Path

from benchmarks.case import Case
from solver import Instance

# Three of each family, so that each family meets each level of fixed cost once.
SAMPLE = (
    *("R101A", "R106B", "R111C", "C102A", "C105B", "C108C", "RC103A", "RC105B", "RC108C"),
    *("R202A", "R205B", "R209C", "C201A", "C204B", "C207C", "RC202A", "RC204B", "RC207C"),
)
# Its reference value is probably mistyped: plans 1.6% cheaper are easy to find.
DOUBTFUL = ("R205B",)


def load(folder: Path, name: str) -> Case:
    """With UHGS's published cost, which leaves out the service time."""
    base = name[:-1]
    level = name[-1]
    path = next(p for p in (folder / "solomon").iterdir() if p.stem.upper() == base)
    lines = (line.split() for line in path.read_text().splitlines())
    depot, *rows = ([float(x) for x in row] for row in lines if len(row) == 7 and row[0].isdigit())
    family = re.sub(r"\d\d$", "", base)
    trucks = [
        {
            "name": row["type"],
            "power_kw": 1e6,
            "battery_kwh": row["capacity"],
            "capex_usd_per_day": row[f"fixed_{level}"],
            "max_count": len(rows),
            **dict.fromkeys(("fuel_gal", "fuel_gal_per_mi", "opex_usd_per_h"), 0),
        }
        for row in _rows(folder / "vehicle_types.csv")
        if row["family"] == family
    ]
    clients = [
        {
            "id": f"{number:.0f}",
            "x_mi": x,
            "y_mi": y,
            "energy_kwh": demand,
            "max_power_kw": demand / service,
            "window_h": [ready, due + service],
        }
        for number, x, y, demand, ready, due, service in rows
    ]
    data = {
        "name": name,
        "horizon_h": depot[4:6],
        "departure": "flexible",
        **dict.fromkeys(("battery_usable", "fuel_usable", "speed_mph"), 1),
        "costs": {"labor_usd_per_h": 1, "waiting_usd_per_h": 1, "lateness_usd_per_h": None},
        "vehicle_types": trucks,
        "depot": {"x_mi": depot[1], "y_mi": depot[2]},
        "clients": clients,
    }
    published = next(
        float(row["UHGS_2014"])
        for row in _rows(folder / "bks_duration.csv")
        if (row["instance"], row["cost_structure"]) == (base, level)
    )
    return Case(Instance.from_dict(data), published, sum(row[6] for row in rows))


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))

"""The error in the lengths of real DC sessions of cars, with a learned curve and at constant power.

The curve is learned from the first half of the sessions, by date, and tried on the second. The data
is DESL-EPFL's Level-3-EV-charging-dataset. It names no cars, so one curve must serve for all.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl
from python_calamine import CalamineWorkbook

from assets.learning.charges import learn_curve
from assets.learning.curve import Charge, Curve

_STATION_KW = 172.5
# The data has no car's stated power. The first stand-in overstates it, and the second is hindsight.
POWERS = {"The most it asked for": "Preq_max (W)", "The most it took": "Pmax (W)"}


def read_sessions(path: Path, power_heading: str) -> pl.DataFrame:
    """In order of arrival."""
    heading, *lines = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    rows = sorted(
        (dict(zip(heading, x, strict=True)) for x in lines), key=lambda r: str(r["Arrival"])
    )
    return pl.DataFrame(rows).select(
        energy_kwh=pl.col("Energy (Wh)") / 1000,
        start_pct="SOC arrival",
        end_pct="SOC departure",
        machine_kw=pl.col(power_heading) / 1000,
        truck_kw=_STATION_KW,
        hours=pl.col("Stay (min)") / 60,
    )


def errors_min(sessions: pl.DataFrame) -> dict[str, np.ndarray]:
    """Each method's errors in the second half: too long is positive."""
    first = sessions.head(sessions.height // 2)
    second = sessions.slice(first.height)
    learned, _ = learn_curve(first, Curve(1, 85, 0.35))
    levels = [Curve(share) for share in np.linspace(0.2, 1, 81)]
    best_level = min(levels, key=lambda level: np.abs(_errors_min(level, first)).mean())
    curves = {
        "Constant power": Curve(),
        "The best constant share of it": best_level,
        "The learned curve": learned,
    }
    return {name: _errors_min(curve, second) for name, curve in curves.items()}


def _errors_min(curve: Curve, sessions: pl.DataFrame) -> np.ndarray:
    charge = Charge._make(sessions[name].to_numpy() for name in Charge._fields)
    return 60 * (curve.hours(charge) - sessions["hours"].to_numpy())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbook", type=Path, help="desl_sessions.xlsx")
    path = parser.parse_args().workbook
    print("| A car's power | Method | Mean error, min | Median | 90th percentile | Bias |")
    print("| --- | --- | --: | --: | --: | --: |")
    for power, heading in POWERS.items():
        for method, errors in errors_min(read_sessions(path, heading)).items():
            sizes = np.abs(errors).mean(), *np.percentile(np.abs(errors), (50, 90))
            cells = " | ".join(f"{size:.1f}" for size in sizes)
            print(f"| {power} | {method} | {cells} | {errors.mean():+.1f} |")


if __name__ == "__main__":
    main()

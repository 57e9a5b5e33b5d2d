"""Compiling or loading the kernels before a solve's clock starts."""

import threading
import warnings
from collections.abc import Callable
from typing import Any

from solver.kernels.jit import cache_dir, way
from solver.kernels.problem import build_problem
from solver.model.instance import Instance
from solver.proof.driver import compile_kernels
from solver.search.episodes import Annealer

_TRUCK = (
    "power_kw",
    "battery_kwh",
    "fuel_gal",
    "fuel_gal_per_mi",
    "capex_usd_per_day",
    "opex_usd_per_h",
    "max_count",
)
_SAMPLE: dict[str, Any] = {
    "horizon_h": [0, 9],
    "vehicle_types": [{"name": "truck"} | dict.fromkeys(_TRUCK, 2)],
    "clients": [{"id": "a", "energy_kwh": 1, "max_power_kw": 1, "window_h": [0, 9]}],
    "distance_mi": [[0, 0], [0, 0]],
}
_is_warm = threading.Event()


def warm_up(announce: Callable[[str], None] | None = None) -> None:
    if _is_warm.is_set():
        return
    folder = cache_dir()
    mark = folder and folder / "compiled"
    if way() != "subroutines":
        (announce or warnings.warn)(
            "This version of Numba is not as the solver expects, so it is compiled with plain "
            "njit. Plans keep the same rules, but compiling takes minutes and the search may be "
            "slower."
        )
    elif announce and not (mark and mark.exists()):
        announce(
            "Compiling the solver. This takes about 30 s"
            + (", the first time only." if folder else ".")
        )
    instance = Instance.from_dict(_SAMPLE)
    problem = build_problem(instance)
    annealer = Annealer(problem)
    annealer.completed(())
    annealer.cost_usd((0, (1,)))
    compile_kernels(instance, problem)
    if mark:
        mark.touch()
    _is_warm.set()

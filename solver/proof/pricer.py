"""Running the labelling: in haste to find routes, or in full to prove that none is left."""

import threading
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from solver.kernels.problem import Array
from solver.proof.labels import DONE, LABEL, PAUSED, LabelTable, Network, label, price_paths
from solver.running.clock import Clock

Path = tuple[int, ...]

MOST_LABELS = 1_500_000
_ROUTES_PER_CALL = 25
_scratch = threading.local()


class PricingEffort(NamedTuple):
    labels: int
    """Kept in each bucket."""
    arcs: int
    """Kept into each client."""


class Priced(NamedTuple):
    paths: list[Path]
    """Routes below the bar, cheapest first."""
    least_usd: float
    """The least cost found, or the bar."""
    floor_usd: float
    """No route costs less. It equals `least_usd` only if the labelling was complete."""
    labels: int = 0


def with_arc_costs(network: Network, cost_usd: Array) -> Network:
    arcs = network.arcs.copy()
    arcs["usd"] = cost_usd
    return network._replace(arcs=arcs)


def path_costs_usd(network: Network, paths: Sequence[Path]) -> Array:
    visits = np.fromiter(chain.from_iterable(paths), np.uint32)
    ends, cost_usd = np.cumsum([len(path) for path in paths], dtype=np.int64), np.empty(len(paths))
    price_paths(network, _with_depot(network, np.zeros(3, LABEL)), visits, ends, cost_usd)
    return cost_usd


def price_quickly(
    network: Network, untimed: Network | None, bar_usd: float, effort: PricingEffort, clock: Clock
) -> Priced:
    cost_usd = network.arcs["usd"].copy()
    if len(cost_usd) > effort.arcs + 2:
        merit_usd = (untimed or network).arcs["usd"][1:, 1:]
        cost_usd[1:, 1:][merit_usd > np.partition(merit_usd, effort.arcs, axis=0)[effort.arcs]] = (
            np.inf
        )
    table = _table(network)
    _run(with_arc_costs(network, cost_usd), table, np.inf, effort.labels, clock)
    return _found(table, bar_usd, -np.inf)


def price_fully(network: Network, untimed: Network | None, bar_usd: float, clock: Clock) -> Priced:
    """`untimed` is the same network without times, which bounds the rest of any path."""
    table, floor_usd = None, -np.inf
    if untimed is not None:
        backward = with_arc_costs(untimed, untimed.arcs["usd"].T)
        table = _table(backward)
        if not _run(backward, table, np.inf, 0, clock):
            return Priced([], bar_usd, floor_usd)
        floor_usd = float(table.closed_usd.min())
        if floor_usd >= bar_usd:
            return Priced([], floor_usd, floor_usd)
    table = _table(network, table)
    is_complete = _run(network, table, bar_usd if untimed else np.inf, 0, clock)
    least_usd = float(min(table.closed_usd.min(), bar_usd if untimed else np.inf))
    return _found(table, bar_usd, least_usd if is_complete else floor_usd)._replace(
        least_usd=least_usd
    )


def _run(network: Network, table: LabelTable, bar_usd: float, most: int, clock: Clock) -> bool:
    while (state := label(network, table, float(bar_usd), most)) == PAUSED and not clock.is_up():
        pass
    return state == DONE


def _table(network: Network, backward: LabelTable | None = None) -> LabelTable:
    if not hasattr(_scratch, "labels"):
        _scratch.labels = np.zeros(MOST_LABELS, LABEL)
    size, weight = len(network.stops), network.limits.weight
    finish_usd = np.full((size, weight + 1), -1e30)
    if backward is not None:
        # A backward label's weight includes the stop that it starts from.
        with_own = np.minimum(weight, network.stops["weight"][:, None] + np.arange(weight + 1))
        finish_usd = np.minimum(1e30, np.take_along_axis(backward.lowest_usd, with_own, axis=1))
    return LabelTable(
        _with_depot(network, _scratch.labels),
        np.full(size * (weight + 1) + 1, 2),
        np.empty((size, weight + 1)),
        finish_usd,
        np.full(size, np.inf),
        np.zeros(size, np.int64),
        np.zeros(1, np.int64),
    )


def _with_depot(network: Network, labels: Array) -> Array:
    labels["end_h"][0], labels["free_h"][0] = network.limits.opens_h, network.limits.free_h
    return labels


def _found(table: LabelTable, bar_usd: float, floor_usd: float) -> Priced:
    paths, nodes, parents = [], table.labels["node"], table.labels["parent"]
    for last in table.closed_usd.argsort()[:_ROUTES_PER_CALL]:
        if table.closed_usd[last] < bar_usd:
            path, index = [], table.closed[last]
            while index:
                path.append(int(nodes[index]))
                index = parents[index]
            paths.append(tuple(reversed(path)))
    return Priced(
        paths, float(min(bar_usd, table.closed_usd.min())), floor_usd, int(table.starts.max())
    )

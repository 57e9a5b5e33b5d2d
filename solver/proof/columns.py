"""Column generation at one node, with the duals smoothed towards the best seen (Wentges 1997)."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from solver.kernels.problem import Array
from solver.linear.backend import Backend
from solver.model.incumbent import Incumbent
from solver.model.tours import Tour
from solver.proof.branches import Node
from solver.proof.cuts import Cuts, no_cuts, with_violated
from solver.proof.labels import Network
from solver.proof.master import Master, Relaxed
from solver.proof.mixes import Mixes
from solver.proof.networks import Level, Networks
from solver.proof.pricer import (
    Priced,
    PricingEffort,
    path_costs_usd,
    price_fully,
    price_quickly,
    with_arc_costs,
)
from solver.running.clock import Clock

_HASTY, _CAREFUL, _THOROUGH = PricingEffort(2, 12), PricingEffort(10, 24), PricingEffort(48, 48)
# Efforts, with how far duals are drawn to the centre. None is the complete pricing.
_SEEKING = ((_HASTY, 0.8), (_CAREFUL, 0.8), (_HASTY, 0.0), (_CAREFUL, 0.3))
_PROVING = ((_THOROUGH, 0.95), (None, 0.95), (None, 0.0))
_INHERITED_COLUMNS = 12
_PENALTY_RAISES = 4
# As shares of a node's gap: how near one mix, or a range, is solved; and a rise worth repeating.
_NEAR_ENOUGH, _NEAR_ENOUGH_FOR_RANGE, _WORTHWHILE_RISE = 0.15, 0.4, 0.1


@dataclass
class TreeContext:
    """What every node's solve shares."""

    networks: Networks
    incumbent: Incumbent
    backend: Backend
    mixes: Mixes
    clock: Clock
    pool: Executor
    rounds_left: float
    """Where work is counted rather than timed, the rounds of pricing that remain."""
    most_labels: int = 0
    cuts: Cuts = field(init=False)

    def __post_init__(self) -> None:
        self.cuts = no_cuts(self.networks.problem)

    def cut_off(self, flows: dict[Tour, float]) -> bool:
        """Adds cuts that `flows` breaks. False if none was found."""
        known = len(self.cuts.needed)
        if flows and not self.incumbent.known.skips:
            self.cuts = with_violated(self.networks.problem, self.cuts, flows)
        return len(self.cuts.needed) > known

    @property
    def is_spent(self) -> bool:
        return self.clock.is_up() or self.rounds_left <= 0


class Settled(NamedTuple):
    node: Node
    """With its bound raised."""
    flows: dict[Tour, float] | None
    """None if it was pruned or could not be finished."""


class Generation:
    def __init__(
        self,
        context: TreeContext,
        node: Node,
        on_bound: Callable[[float], None],
        time_share: float = 1.0,
    ) -> None:
        self.clock = context.clock.share(time_share)
        self.context, self.node, self.on_bound = context, node, on_bound
        problem = context.networks.problem
        self.allowed = node.allowed_arcs(len(problem.sites))
        self.kinds = np.flatnonzero(node.most[:-1]).tolist()
        self.bound_usd, self.centre = node.bound_usd, node.duals
        self.centre_least_usd = np.full(len(problem.trucks), np.inf)
        self.penalty_usd = context.incumbent.known.objective_usd + 1
        self.proven_usd = self.cyclic_usd = -np.inf
        self.most_labels = 0
        self.early, self.halfway, self.last_call = map(self.clock.share, (0.2, 0.5, 0.75))
        self.proof: tuple[Master, Array, Array] | None = None
        """The duals of the best complete pricing, and the floors that it found."""

    @property
    def has_stalled(self) -> bool:
        """Whether this solve closed little of the node's gap."""
        start_usd = self.node.bound_usd
        return self.bound_usd - start_usd < 0.05 * (self.context.incumbent.cutoff_usd - start_usd)

    def settle(self) -> Settled:
        tours, raises = self.node.columns, 0
        while True:
            known, problem = self.context.incumbent.known, self.context.networks.problem
            master = Master(
                problem,
                self.node,
                known.skips,
                self.context.cuts,
                self.context.backend.open,
                self.penalty_usd,
            )
            # Without its repeat visits, a route that is now ruled out is still a good one.
            mended = ((kind, tuple(dict.fromkeys(nodes))) for kind, nodes in tours)
            master.add(*self.priced({*tours, *mended, *known.tours}, self.node.level))
            relaxed, has_grown = self._converge(master)
            if relaxed is None or not (has_grown or relaxed.is_artificial):
                break
            tours = self._best_columns(master, relaxed)
            if not has_grown:
                self.penalty_usd, raises, relaxed = self.penalty_usd * 30, raises + 1, None
                if raises == _PENALTY_RAISES:
                    break
        node = replace(self.node, bound_usd=self.bound_usd, duals=self.centre)
        if relaxed is None:
            return Settled(replace(node, columns=tuple(master.tours)), None)
        return Settled(replace(node, columns=self._best_columns(master, relaxed)), relaxed.flows)

    def _best_columns(self, master: Master, relaxed: Relaxed) -> tuple[Tour, ...]:
        best = master.reduced_usd(relaxed.duals).argsort(kind="stable")
        return tuple(master.tours[index] for index in best[: _INHERITED_COLUMNS * master.size])

    def teach_mixes(self) -> None:
        """Prices the types that this node lacks too, so that its duals bound other mixes."""
        if self.proof is None:
            return
        (master, duals, floor_usd), self.clock = self.proof, self.context.clock
        for kind in np.flatnonzero(self.context.networks.problem.trucks["max_count"]).tolist():
            if kind not in self.kinds:
                bar_usd = self._priced(master, duals, kind, _CAREFUL, 1e7).least_usd
                floor_usd[kind] = self._priced(master, duals, kind, None, bar_usd).floor_usd
        self.context.mixes.add(master.base_usd(duals), floor_usd)

    def priced(self, tours: Iterable[Tour], level: Level) -> tuple[list[Tour], Array]:
        """Those that are routes at this node and level, with their costs."""
        ordered, kept, costs_usd = sorted(tours), [], [np.zeros(0)]
        for kind in self.kinds:
            paths = [nodes for its_kind, nodes in ordered if its_kind == kind]
            cost_usd = path_costs_usd(self._network(kind, level, 0.0), paths)
            kept += [(kind, paths[index]) for index in np.flatnonzero(cost_usd < np.inf)]
            costs_usd.append(cost_usd[cost_usd < np.inf])
        return kept, np.concatenate(costs_usd)

    def _converge(self, master: Master) -> tuple[Relaxed | None, bool]:
        """The last answer, and whether it stopped because of new cuts or memories."""
        while (
            self.context.rounds_left > 0
            and not self.clock.is_up()
            and (relaxed := master.solve(self.clock))
        ):
            if self.centre is None:
                self.centre = master.first_duals(self.context.incumbent.known.tours, relaxed.duals)
            self.centre = np.pad(self.centre, (0, len(relaxed.duals) - len(self.centre)))
            for effort, smoothing in self._attempts(master, relaxed, self.centre):
                if (
                    effort is None
                    and smoothing < 1
                    and (self._cuts_off(relaxed) or self._forbids_cycles(relaxed))
                ):
                    return relaxed, True
                duals = smoothing * self.centre + (1 - smoothing) * relaxed.duals
                found, is_complete = self._price(master, duals, effort)
                if self.bound_usd >= self.context.incumbent.cutoff_usd or (
                    effort is None and not is_complete
                ):
                    return None, False
                if self._is_close(relaxed, self.proven_usd):
                    return relaxed, False
                if self._add_improving(master, found, relaxed):
                    break
            else:
                return relaxed, False
        return None, False

    def _cuts_off(self, relaxed: Relaxed) -> bool:
        """Cuts slow the complete pricing, so a node with no bound yet takes them only early on."""
        deadline = self.halfway if self.node.is_ripe else self.early
        if self.proof or deadline.is_up() or relaxed.is_artificial:
            return False
        if not self.node.is_one_mix or relaxed.cost_usd >= self.context.incumbent.cutoff_usd:
            return False
        return self.context.cut_off(relaxed.flows)

    def _forbids_cycles(self, relaxed: Relaxed) -> bool:
        """Before the dear, complete pricing, while that raises the cost and time allows."""
        gap_usd = self.context.incumbent.cutoff_usd - relaxed.cost_usd
        has_risen = relaxed.cost_usd - self.cyclic_usd >= _WORTHWHILE_RISE * gap_usd > 0
        if not (self.node.is_ripe and has_risen) or self.proof or self.halfway.is_up():
            return False
        self.cyclic_usd = relaxed.cost_usd
        return self.context.networks.forbid_cycles([nodes for _, nodes in relaxed.flows])

    def _attempts(
        self, master: Master, relaxed: Relaxed, centre: Array
    ) -> tuple[tuple[PricingEffort | None, float], ...]:
        """Efforts and smoothings to try in turn. Before time runs out, a bound is made sure of."""
        if self.last_call.is_up():
            self.last_call = self.clock.share(0.6)
            return ((None, 1.0), *_PROVING)
        is_near = self._is_close(relaxed, master.guess_usd(centre, self.centre_least_usd), 0.5)
        return _PROVING if is_near else _SEEKING + _PROVING

    def _is_close(self, relaxed: Relaxed, bound_usd: float, share: float = 1.0) -> bool:
        """Whether moving on gains more than finishing. Only a fractional answer can wait."""
        shortfall_usd, gap_usd = (
            relaxed.cost_usd - bound_usd,
            self.context.incumbent.cutoff_usd - relaxed.cost_usd,
        )
        is_fractional = any(share < 1 - 1e-5 for share in relaxed.flows.values())
        return (
            shortfall_usd
            < share * (_NEAR_ENOUGH if self.node.is_one_mix else _NEAR_ENOUGH_FOR_RANGE) * gap_usd
            and is_fractional
            and not relaxed.is_artificial
        )

    def _priced(
        self, master: Master, duals: Array, kind: int, effort: PricingEffort | None, bar_usd: float
    ) -> Priced:
        prizes_usd = master.prizes_usd(duals, kind)
        network = self._network(kind, self.node.level, prizes_usd)
        untimed = self._network(kind, Level.UNTIMED, prizes_usd) if self.node.level else None
        if effort:
            return price_quickly(network, untimed, bar_usd, effort, self.clock)
        return price_fully(network, untimed, bar_usd, self.clock)

    def _price(
        self, master: Master, duals: Array, effort: PricingEffort | None
    ) -> tuple[list[Tour], bool]:
        def one(kind: int) -> Priced:
            return self._priced(master, duals, kind, effort, master.bar_usd(duals, kind))

        self.context.rounds_left -= 1
        results = list(self.context.pool.map(one, self.kinds[::-1]))[::-1]
        self.most_labels = max(
            self.most_labels, *(result.labels for result in results if effort is None), 0
        )
        self.context.most_labels = max(self.context.most_labels, self.most_labels)
        least_usd, floor_usd = np.full((2, master.kinds), np.inf)
        least_usd[self.kinds] = [result.least_usd for result in results]
        floor_usd[self.kinds] = [result.floor_usd for result in results]
        # Heuristics overrate duals, so the centre is rated again against the routes found since.
        if (
            self.centre is None
            or master.guess_usd(duals, least_usd)
            >= master.guess_usd(self.centre, self.centre_least_usd) - 1e-9
        ):
            self.centre, self.centre_least_usd = duals, least_usd
        if effort is None and (bound_usd := master.bound_usd(duals, floor_usd)) > self.proven_usd:
            self.proven_usd, self.proof = bound_usd, (master, duals, floor_usd.copy())
            self.bound_usd = max(self.bound_usd, bound_usd)
            self.on_bound(self.bound_usd)
        tours = [
            (kind, path)
            for kind, result in zip(self.kinds, results, strict=True)
            for path in result.paths
        ]
        return tours, bool((floor_usd >= least_usd).all())

    def _add_improving(self, master: Master, found: list[Tour], relaxed: Relaxed) -> bool:
        tours, cost_usd = self.priced(set(found).difference(master.tours), self.node.level)
        if not tours:
            return False
        reduced_usd = cost_usd - master.columns(tours) @ relaxed.duals
        chosen = np.flatnonzero(reduced_usd < -1e-8 * (1 + abs(relaxed.cost_usd)))
        master.add([tours[index] for index in chosen], cost_usd[chosen])
        return len(chosen) > 0

    def _network(self, kind: int, level: Level, prizes_usd: Array | float) -> Network:
        network = self.context.networks.of(kind, level)
        return with_arc_costs(
            network, np.where(self.allowed[kind], network.arcs["usd"] - prizes_usd, np.inf)
        )

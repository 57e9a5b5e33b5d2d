"""Column generation at one node, with the duals smoothed towards the best seen (Wentges 1997)."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.kernels.problem import Array
from solver.model.tours import Tour
from solver.proof.branches import Node
from solver.proof.context import TreeContext
from solver.proof.master import Master, Relaxed
from solver.proof.pricer import PricingEffort
from solver.proof.routes import Found, RouteFinder
from solver.proof.tightening import tightened
from solver.proof.visits import without_repeats

# Wider beams miss fewer routes, but take longer.
_HASTY = PricingEffort(2, 12, takes_turns=True)
_CAREFUL = PricingEffort(8, 24, memory_share=0.0)
_THOROUGH = PricingEffort(50, 32, memory_share=0.15)
# Efforts to try in turn until one finds a route, with how far the duals are drawn to the centre.
# None is the complete pricing. More smoothing means fewer rounds, but more that find nothing.
_SEEKING = ((_HASTY, 0.8), (_CAREFUL, 0.8), (_HASTY, 0.0), (_CAREFUL, 0.3))
_PROVING = ((_THOROUGH, 0.95), (None, 0.95), (None, 0.0))
# A thorough search comes first only if the complete pricing takes this many times a careful one.
_DEAR_WORK = 20
# The work of a complete pricing for each pair of clients, until one has been run.
_UNKNOWN_WORK = 3000
# For each client: the columns that a new master starts with, and those at which it is rebuilt.
# More save rounds of pricing, but slow every solve of the linear program.
_INHERITED_COLUMNS = 8
_MOST_COLUMNS = 30
_COLUMNS_PER_ROUND = 80
# How often the price of the artificial columns is raised before a node is given up.
_PENALTY_RAISES = 4
# As shares of a node's gap: how near one mix, or a range of them, is solved; and the rise that
# makes tightening worth repeating. Less gives a higher bound at each node, but fewer nodes.
_NEAR_ENOUGH = 0.15
_NEAR_ENOUGH_FOR_RANGE = 0.4
_WORTHWHILE_RISE = 0.1
# The complete pricing looks this share of the way from the best known route up to the bar. More
# finds more routes, but prunes fewer labels.
_BAR_SHARE = 0.3
# A new detail is given up once a pricing takes this many times what is affordable.
_PATIENCE = 2
# Shares of the time left: that in which a node is tightened, without and with a bound of its own;
# and that after which a bound is made sure of. More gives a higher bound, at the risk of none.
_TIGHTENING_SHARES = (0.2, 0.5)
_LAST_CALL_SHARE = 0.65
# The rounds of an estimate. More rank the ways to split a node better, but fewer can be tried.
_TRIAL_ROUNDS = 8
# Stands for the cost of a type that has no known route.
_NO_ROUTE_USD = 1e9


class Settled(NamedTuple):
    """The end of one solve of a node."""

    node: Node
    """With its bound raised."""
    relaxed: Relaxed | None
    """None if it was pruned or could not be finished."""


class _Proof(NamedTuple):
    """A complete pricing: its duals, and the floor that it found for each type."""

    master: Master
    duals: Array
    floor_usd: Array
    bound_usd: float


class ColumnGeneration:
    """One solve of one node. `on_bound` hears of each rise in its bound."""

    def __init__(
        self,
        context: TreeContext,
        node: Node,
        on_bound: Callable[[float], None],
        time_share: float = 1.0,
    ) -> None:
        self.context = context
        self.node = node
        self.on_bound = on_bound
        self.problem = context.networks.problem
        self.incumbent = context.incumbent
        self.finder = RouteFinder(context.networks, node, context.pool)
        self.clock = context.clock.share(time_share)
        self._tightening = self.clock.share(_TIGHTENING_SHARES[node.has_own_bound])
        self._last_call = self.clock.share(_LAST_CALL_SHARE)
        self._start_usd = node.bound_usd
        self._untightened_usd = -np.inf
        self._centre_least_usd = np.full(len(self.problem.trucks), np.inf)
        self._guess_usd = -np.inf
        self._penalty_usd = self.incumbent.known.objective_usd + 1
        self._proof: _Proof | None = None

    @property
    def gap_closed(self) -> float:
        """The share of the node's gap that this solve closed."""
        gap_usd = self.incumbent.cutoff_usd - self._start_usd
        return (self.node.bound_usd - self._start_usd) / max(1e-9, gap_usd)

    def settle(self) -> Settled:
        """Raises the node's bound to near the optimum of its linear program."""
        raises = 0
        while True:
            master = self._master()
            relaxed, needs_rebuilding = self._converge(master)
            if relaxed is None:
                return Settled(replace(self.node, columns=tuple(master.tours)), None)
            best = master.reduced_usd(relaxed.duals).argsort(kind="stable")
            kept = (master.tours[index] for index in best[: _INHERITED_COLUMNS * master.size])
            self.node = replace(self.node, columns=(*relaxed.flows, *kept))
            if not needs_rebuilding:
                if not relaxed.is_artificial:
                    return Settled(self.node, relaxed)
                self._penalty_usd = self._penalty_usd * 30
                raises = raises + 1
                if raises == _PENALTY_RAISES:
                    return Settled(self.node, None)

    def estimate_usd(self) -> float:
        """The linear program's cost after a few quick rounds. It is no bound."""
        master = self._master()
        cost_usd = self.node.bound_usd
        for _ in range(_TRIAL_ROUNDS):
            if (relaxed := master.solve(self.clock)) is None:
                break
            cost_usd = relaxed.cost_usd
            self._centre_guess_usd(master)
            rounds = (self._price(master, relaxed, *attempt) for attempt in _SEEKING)
            if not any(self._add_improving(master, found.tours, relaxed) for found in rounds):
                break
        return cost_usd

    def teach_mixes(self) -> None:
        """Prices the types that this node lacks too, so that its duals bound other mixes.

        The node must have no branches but its counts.
        """
        if self._proof is None:
            return
        (master, duals, floor_usd, _) = self._proof
        clock = self.context.clock
        others = (self.problem.trucks["max_count"] > 0) & (self.node.most[:-1] == 0)
        prizes = master.prizes(duals)
        bars_usd = np.full(len(others), _NO_ROUTE_USD)
        bars_usd = self.finder.find(others, prizes, bars_usd, _CAREFUL, clock).least_usd
        found = self.finder.find(others, prizes, bars_usd, None, clock)
        if found.is_complete:
            self.context.mixes.add(master.base_usd(duals), np.minimum(floor_usd, found.least_usd))

    def _master(self) -> Master:
        known = self.incumbent.known
        node = self.node
        self.finder = RouteFinder(self.context.networks, node, self.context.pool)
        master = Master(
            self.problem, node, known.skips, self.context.backend.open, self._penalty_usd
        )
        # Without its repeat visits, a route that is now ruled out is still a good one.
        cyclic = (tour for tour in node.columns if len(set(tour[1])) < len(tour[1]))
        mended = (without_repeats(self.problem, tour) for tour in cyclic)
        idle = ((base, ()) for base in np.flatnonzero(self.problem.bases["is_under_way"]).tolist())
        tours, cost_usd = self.finder.priced({*node.columns, *mended, *idle, *known.tours})
        master.add(tours, cost_usd, master.columns(tours))
        return master

    def _converge(self, master: Master) -> tuple[Relaxed | None, bool]:
        """The last answer, and whether the master must be built anew before going on."""
        most_columns = len(master.tours) + max(500, _MOST_COLUMNS * master.size)
        while self.context.rounds_left > 0 and not self.clock.is_up():
            if (relaxed := master.solve(self.clock)) is None:
                break
            if len(master.tours) > most_columns:
                return relaxed, True
            for effort, smoothing in self._attempts(relaxed, self._centre_guess_usd(master)):
                if effort is None and smoothing < 1 and self._tightens(relaxed):
                    return relaxed, True
                found = self._price(master, relaxed, effort, smoothing)
                is_pruned = self.node.bound_usd >= self.incumbent.cutoff_usd
                if effort is None and not found.is_complete:
                    return (relaxed, True) if self._falls_back(found.unfinished) else (None, False)
                if is_pruned:
                    return None, False
                if self._proof and self._is_close(relaxed, self._proof.bound_usd):
                    return relaxed, False
                if self._add_improving(master, found.tours, relaxed):
                    break
            else:
                return relaxed, False
        return None, False

    def _falls_back(self, bases: list[int]) -> bool:
        """Takes the last detail from bases that were too slow to price. False if one has none."""
        if self.clock.is_up() or not all(self.node.fallbacks.get(base) for base in bases):
            return False
        kinds = self.problem.bases["kind"].tolist()
        self.context.too_slow |= {(kinds[base], self.node.details[base]) for base in bases}
        self.context.work[None] = 0
        self.node = self.node.without_last_details(bases)
        return True

    def _tightens(self, relaxed: Relaxed) -> bool:
        """Before the dear, complete pricing, while that raises the cost and time allows."""
        gap_usd = self.incumbent.cutoff_usd - relaxed.cost_usd
        has_risen = relaxed.cost_usd - self._untightened_usd >= _WORTHWHILE_RISE * gap_usd > 0
        if self._proof or self._tightening.is_up() or not (has_risen and self.node.is_one_mix):
            return False
        self._untightened_usd = relaxed.cost_usd
        node = tightened(self.context, self.node, relaxed)
        self.node = node or self.node
        return node is not None

    def _attempts(
        self, relaxed: Relaxed, guess_usd: float
    ) -> tuple[tuple[PricingEffort | None, float], ...]:
        """Efforts and smoothings to try in turn. Before time runs out, a bound is made sure of."""
        if self._last_call.is_up():
            self._last_call = self.clock.share(_LAST_CALL_SHARE)
            return ((None, 1.0), *_PROVING)
        if guess_usd >= self.incumbent.cutoff_usd:
            return ((_CAREFUL, 1.0), (None, 1.0), *_SEEKING, *_PROVING)
        work = self.context.work
        is_dear = work.get(
            None, _UNKNOWN_WORK * len(self.problem.sites) ** 2
        ) > _DEAR_WORK * work.get(_CAREFUL, 0)
        proving = _PROVING if is_dear else _PROVING[1:]
        return proving if self._is_close(relaxed, guess_usd, 0.5) else _SEEKING + proving

    def _centre_guess_usd(self, master: Master) -> float:
        """What the centre's bound would be if no route beat those found so far."""
        least_usd = np.minimum(self._centre_least_usd, master.known_least_usd(self.node.duals))
        self._guess_usd = master.bound_usd(self.node.duals, least_usd.clip(max=_NO_ROUTE_USD))
        return self._guess_usd

    def _tolerance_usd(self, relaxed: Relaxed) -> float:
        near = _NEAR_ENOUGH if self.node.is_one_mix else _NEAR_ENOUGH_FOR_RANGE
        return max(1e-6, near * (self.incumbent.cutoff_usd - relaxed.cost_usd))

    def _is_close(self, relaxed: Relaxed, bound_usd: float, share: float = 1.0) -> bool:
        """Whether moving on gains more than finishing. Only a fractional answer can wait."""
        is_near = relaxed.cost_usd - bound_usd < share * self._tolerance_usd(relaxed)
        return is_near and not relaxed.is_whole and not relaxed.is_artificial

    def _price(
        self, master: Master, relaxed: Relaxed, effort: PricingEffort | None, smoothing: float
    ) -> Found:
        """One round of pricing, which may move the centre and raise the bound."""
        duals = smoothing * self.node.duals + (1 - smoothing) * relaxed.duals
        self.context.rounds_left -= 1
        bars_usd = master.bars_usd(duals)
        known_usd = master.known_least_usd(duals).clip(max=_NO_ROUTE_USD)
        if effort is None:
            known_usd = np.where(known_usd < _NO_ROUTE_USD, known_usd, bars_usd)
            bars_usd = known_usd + _BAR_SHARE * (bars_usd - known_usd).clip(min=0)
        else:
            bars_usd = np.maximum(bars_usd, known_usd)
        kinds = self.node.most[:-1] > 0
        prizes = master.prizes(duals)
        most_work = _PATIENCE * self.context.affordable_work
        found = self.finder.find(kinds, prizes, bars_usd, effort, self.clock, most_work)
        bound_usd = master.bound_usd(duals, np.minimum(found.least_usd, known_usd))
        # Heuristics overrate duals, so the centre is rated again against the routes found since.
        if bound_usd >= self._guess_usd - 1e-9:
            self.node = replace(self.node, duals=duals)
            self._centre_least_usd = found.least_usd
            self._guess_usd = bound_usd
        self.context.work[effort] = sum(found.work.values())
        if effort is None:
            self.context.base_work |= found.work
            self.context.priced_cuts = len(self.node.subset_cuts.members)
        if found.is_complete and effort is None:
            self.node = replace(self.node, fallbacks={})
            self._record(
                _Proof(master, duals, found.least_usd, master.bound_usd(duals, found.least_usd))
            )
        return found

    def _record(self, proof: _Proof) -> None:
        if self._proof is None or proof.bound_usd > self._proof.bound_usd:
            self._proof = proof
            self.node = replace(self.node, bound_usd=max(self.node.bound_usd, proof.bound_usd))
            self.on_bound(self.node.bound_usd)

    def _add_improving(self, master: Master, found: Iterable[Tour], relaxed: Relaxed) -> bool:
        tours, cost_usd = self.finder.priced(set(found).difference(master.tours))
        columns = master.columns(tours)
        reduced_usd = cost_usd - np.einsum("ij,j->i", columns, relaxed.duals)
        best = reduced_usd.argsort(kind="stable")[:_COLUMNS_PER_ROUND]
        best = best[reduced_usd[best] < -1e-8 * (1 + abs(relaxed.cost_usd))]
        master.add([tours[index] for index in best], cost_usd[best], columns[best])
        return len(best) > 0

"""Ways to raise a node's bound without branching: finer networks, longer memories, and cuts."""

from collections import defaultdict

import numpy as np

from solver.model.tours import Tour
from solver.proof.branches import Node
from solver.proof.capacity_cuts import violated_capacity_cuts
from solver.proof.context import TreeContext
from solver.proof.details import FINEST, Detail, with_needed
from solver.proof.master import Relaxed
from solver.proof.routes import RouteFinder
from solver.proof.subset_cuts import no_subset_cuts, violated_subset_cuts
from solver.proof.visits import clients_of, visits_of

# A base takes on a detail if that would add this share of the gap to the routes in use.
_WORTH_A_DETAIL = 0.03
# A route that a detail rules out counts as this share dearer.
_RULED_OUT_SHARE = 0.05
# What counts of the gain from true loads, since the master already makes them fit on average.
_UNROUNDED_SHARE = 0.15
# One more detail multiplies the work of pricing by about this.
_WORK_PER_DETAIL = 8
# Subset cuts wait until routes with cycles have less than this share of the flow, since longer
# memories gain as much for fewer labels.
_FEW_CYCLES = 0.15


def tightened(context: TreeContext, node: Node, relaxed: Relaxed) -> Node | None:
    """The node with new cuts, once the networks too rule out what they can of `relaxed`.

    None if nothing was found. A node with no bound of its own gets only what is cheap to price.
    """
    networks = context.networks
    problem = context.networks.problem
    flows = relaxed.flows
    if not flows or relaxed.is_artificial:
        return None
    visits = visits_of(problem, list(flows))
    shares = np.array(list(flows.values()))
    node = node.without_idle_cuts(relaxed.duals)
    subset_cuts = no_subset_cuts(problem)
    has_grown = False
    known = int((~node.entry_rows.is_branch).sum())
    entry_rows = violated_capacity_cuts(problem, visits, shares, known)
    if relaxed.is_whole or (node.has_own_bound and context.is_pricing_cheap):
        gap_usd = 0.0 if relaxed.is_whole else context.incumbent.cutoff_usd - relaxed.cost_usd
        finer = _finer_details(context, node, flows, _WORTH_A_DETAIL * gap_usd)
        node = node.with_details(finer)
        paths = [clients_of(problem, tour) for tour in flows]
        has_grown = bool(finer) or networks.memories.forbid_cycles(paths)
        cyclic_share = shares @ (visits.counts > 1).any(axis=1) / shares.sum()
        if not finer and (not has_grown or cyclic_share < _FEW_CYCLES):
            subset_cuts = violated_subset_cuts(
                visits, shares, node.subset_cuts, context.affordable_cuts
            )
    if has_grown or len(entry_rows.needed) or len(subset_cuts.members):
        return node.with_rows(entry_rows, subset_cuts)
    return None


def _finer_details(
    context: TreeContext, node: Node, flows: dict[Tour, float], worth_usd: float
) -> dict[int, Detail]:
    """The bases whose routes one more detail would make over `worth_usd` dearer, with the best."""
    finder = RouteFinder(context.networks, node, context.pool)
    problem = context.networks.problem
    present_usd = dict(zip(*finder.priced(flows), strict=True))
    finer = {}
    most_usd = dict.fromkeys(node.details, max(worth_usd, 0.0) + 1e-6)
    for more in (*FINEST, FINEST):
        finer_usd = dict(zip(*finder.priced(present_usd, more), strict=True))
        added_usd: dict[int, float] = defaultdict(float)
        for tour, usd in present_usd.items():
            ruled_out_usd = usd + _RULED_OUT_SHARE * abs(usd) + 1e-3
            added_usd[tour[0]] += flows[tour] * (finer_usd.get(tour, ruled_out_usd) - usd)
        for base, usd in added_usd.items():
            if more == Detail.UNROUNDED and not len(problem.stations):
                usd *= _UNROUNDED_SHARE
            detail = with_needed(problem, node.details[base] | more)
            is_best = usd > most_usd[base] and (more != FINEST or base not in finer)
            if is_best and _is_affordable(context, base, node.details[base], detail):
                finer[base] = detail
                most_usd[base] = usd
    return finer


def _is_affordable(context: TreeContext, base: int, before: Detail, after: Detail) -> bool:
    kind = context.networks.problem.bases["kind"][base]
    if any(its_kind == kind and slow in after for its_kind, slow in context.too_slow):
        return False
    growth = _WORK_PER_DETAIL ** (after ^ before).bit_count()
    return bool(context.base_work.get(base, 0) * growth < context.affordable_work)

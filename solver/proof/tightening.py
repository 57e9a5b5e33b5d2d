"""Ways to raise a node's bound without branching: finer networks, longer memories, and cuts."""

from collections import defaultdict

import numpy as np

from solver.model.tours import Tour
from solver.proof.branches import Node
from solver.proof.capacity_cuts import violated_capacity_cuts
from solver.proof.context import TreeContext
from solver.proof.master import Relaxed
from solver.proof.networks import Level
from solver.proof.routes import RouteFinder
from solver.proof.subset_cuts import no_subset_cuts, violated_subset_cuts
from solver.proof.visits import clients_of, visits_of

# A base moves to a finer level if that would add this share of the gap to the routes in use.
_WORTH_A_LEVEL = 0.03
# A route that a finer level rules out counts as this share dearer.
_RULED_OUT_SHARE = 0.05
# Subset cuts wait until routes with cycles have less than this share of the flow, since longer
# memories gain as much for fewer labels.
_FEW_CYCLES = 0.15


def tightened(
    context: TreeContext, finder: RouteFinder, node: Node, relaxed: Relaxed
) -> Node | None:
    """The node with new cuts, once the networks too rule out what they can of `relaxed`.

    None if nothing was found. A node with no bound of its own gets only what is cheap to price.
    """
    networks, problem, flows = context.networks, context.networks.problem, relaxed.flows
    if not flows or relaxed.is_artificial:
        return None
    visits, shares = visits_of(problem, list(flows)), np.array(list(flows.values()))
    node, subset_cuts, has_grown = (
        node.without_idle_cuts(relaxed.duals),
        no_subset_cuts(problem),
        False,
    )
    known = int((~node.entry_rows.is_branch).sum())
    entry_rows = violated_capacity_cuts(problem, visits, shares, known)
    if relaxed.is_whole or (node.has_own_bound and context.is_pricing_cheap):
        gap_usd = 0.0 if relaxed.is_whole else context.incumbent.cutoff_usd - relaxed.cost_usd
        is_finer = _refine_levels(finder, flows, _WORTH_A_LEVEL * gap_usd)
        has_grown = networks.memories.forbid_cycles(clients_of(problem, tour) for tour in flows)
        cyclic_share = shares @ (visits.counts > 1).any(axis=1) / shares.sum()
        if not is_finer and (not has_grown or cyclic_share < _FEW_CYCLES):
            subset_cuts = violated_subset_cuts(visits, shares, node.subset_cuts)
        has_grown |= is_finer
    if has_grown or len(entry_rows.needed) or len(subset_cuts.members):
        return node.with_rows(entry_rows, subset_cuts)
    return None


def _refine_levels(finder: RouteFinder, flows: dict[Tour, float], worth_usd: float) -> bool:
    """Moves each base to the first finer level that adds more than `worth_usd` to its routes."""
    levels, is_finer = finder.networks.levels, False
    present_usd = dict(zip(*finder.priced(flows), strict=True))
    for level in (Level.FULL, Level.TIMED):
        coarser = [tour for tour in present_usd if levels[tour[0]] < level]
        finer_usd = dict(zip(*finder.priced(coarser, level), strict=True))
        below_usd = dict(zip(*finder.priced(coarser, Level(level - 1)), strict=True))
        added_usd: dict[int, float] = defaultdict(float)
        for tour, usd in below_usd.items():
            ruled_out_usd = (1 + _RULED_OUT_SHARE) * usd + 1e-3
            added_usd[tour[0]] += flows[tour] * (finer_usd.get(tour, ruled_out_usd) - usd)
        for base, usd in added_usd.items():
            if usd > max(worth_usd, 0.0) + 1e-6:
                levels[base], is_finer = level, True
    return is_finer

"""The networks and the labelling, held to every route of random instances."""

import math
from random import Random

import numpy as np
import pytest

from solver.kernels.problem import build_problem
from solver.proof import memories
from solver.proof.branches import Node
from solver.proof.capacity_cuts import blank_rows
from solver.proof.details import COARSEST, FINEST, Detail, with_needed
from solver.proof.graphs import build_graphs
from solver.proof.master import Prizes
from solver.proof.networks import Networks
from solver.proof.orders import best_orders
from solver.proof.overloads import tour_overloads
from solver.proof.routes import RouteFinder
from solver.proof.subset_cuts import SubsetCuts, no_subset_cuts
from solver.proof.visits import visits_of
from solver.running.clock import Clock
from tests.support.brute_force import route_cost_usd
from tests.support.instances import named, random_instance, random_tour, rule_mix
from tests.support.proof import POOL


def details_of(instance):
    problem = build_problem(instance)
    return sorted({with_needed(problem, Detail(flags)) for flags in range(FINEST + 1)})


def finder_of(instance, detail):
    problem = build_problem(instance)
    most = np.append(problem.trucks["max_count"], problem.rules.max_vehicles)
    networks = Networks(instance, problem)
    cuts = (blank_rows(problem), no_subset_cuts(problem))
    root = Node(0 * most, most, *cuts, dict.fromkeys(networks.graphs, detail), 0.0, np.zeros(0))
    return RouteFinder(networks, root, POOL)


@pytest.mark.parametrize("first_seed", range(0, 256, 64))
def test_no_detail_overprices_a_route_and_the_finest_is_exact_for_a_fixed_departure(first_seed):
    legal = 0
    for seed in range(first_seed, first_seed + 64):
        instance = random_instance(seed, 6, rule_mix(seed))
        random = Random(seed)
        finder = finder_of(instance, COARSEST)
        tours = set()
        for tour in (random_tour(instance, random) for _ in range(20)):
            if tour[0] in finder.networks.graphs:
                tours.add(tour)
        by_detail = [dict(zip(*finder.priced(tours, d), strict=True)) for d in details_of(instance)]
        for tour in tours:
            true_usd = route_cost_usd(instance, *tour)
            relaxed_usd = [costs.get(tour, math.inf) for costs in by_detail]
            assert max(relaxed_usd) <= true_usd + 1e-6
            if instance.departure == "fixed":
                assert relaxed_usd[-1] == pytest.approx(true_usd)
            if true_usd < math.inf:
                assert tour_overloads(finder.problem, [tour]).max() <= 1e-9
                legal += 1
    assert legal > 100


def random_prizes(problem, random):
    """Prizes high enough to make long routes pay, and subset cuts with their prices."""
    size = len(problem.sites)
    visit_usd = np.append(0.0, random.uniform(0, 250, size - 1))
    members = np.zeros((4, size), bool)
    for row in members:
        row[1 + random.permutation(size - 1)[:3]] = True
    remembered = members | (random.random(members.shape) < 0.6) | (np.arange(size) == 0)
    cuts = SubsetCuts(members, remembered)
    cut_usd = random.uniform(0, 60, 4)
    overload_usd = random.uniform(0, 40, 2)
    prizes = Prizes(np.tile(visit_usd, (size, 1)), overload_usd, *cuts.for_labels(cut_usd))

    def net_usd(tours, cost_usd):
        visits = visits_of(problem, tours)
        cost_usd = cost_usd + overload_usd @ tour_overloads(problem, tours)
        return cost_usd - visits.counts @ visit_usd[1:] + cuts.pairs(visits) @ cut_usd

    return [prizes] * len(problem.trucks), net_usd


@pytest.mark.parametrize("seed", range(64))
def test_complete_pricing_finds_the_same_floor_at_any_split_and_no_route_is_below_it(
    seed, monkeypatch
):
    monkeypatch.setattr(memories, "FIRST_MEMORY", (2, 4, 9)[seed % 3])
    instance = random_instance(seed, 8, rule_mix(seed))
    random = np.random.default_rng(seed)
    problem = build_problem(instance)
    graphs = build_graphs(instance, problem)
    all_routes = {base: best_orders(problem, base, graphs[base], Clock()) for base in graphs}
    for detail in details_of(instance):
        finder = finder_of(instance, detail)
        networks = finder.networks
        prizes, net_usd = random_prizes(problem, random)
        kinds = problem.trucks["max_count"] > 0
        bars_usd = np.full(len(problem.trucks), 1e6)
        floors_usd = []
        # The first run prunes nothing. The others have a tight bar, and so prune all that they can.
        for split in (2.0, 0.2, 0.5, random.random()):
            networks.splits = {(base, detail): split for base in networks.graphs}
            found = finder.find(kinds, prizes, bars_usd, None, Clock())
            assert found.is_complete
            floors_usd.append(found.least_usd.clip(max=1e6))
            assert floors_usd[-1] == pytest.approx(floors_usd[0], abs=1e-6)
            bars_usd = floors_usd[0] + 0.01
        for base, routes in all_routes.items():
            if routes:
                least_usd = net_usd(list(routes), np.array(list(routes.values()))).min()
                assert floors_usd[0][problem.bases["kind"][base]] <= least_usd + 1e-6
        tours, cost_usd = finder.priced(found.tours)
        assert len(tours) == len(found.tours)
        tour_kinds = visits_of(problem, tours).kinds
        assert net_usd(tours, cost_usd) == pytest.approx(floors_usd[0][tour_kinds], abs=0.011)


def test_clients_that_share_a_bit_are_never_remembered_together():
    problem = build_problem(named("night-0100"))
    known = memories.Memories(problem)
    random = Random(0)
    for _ in range(300):
        clients = random.sample(range(1, 101), 6)
        known.forbid_cycles([(*clients, clients[0])])
    sizes = known.remembers.sum(axis=1)
    assert sizes.mean() > 12
    assert [int(mask).bit_count() for mask in known.shared.diagonal()] == sizes.tolist()

"""The checker and the pairing filter, held to brute force under every mix of the rules."""

import json
import math
from random import Random

import pytest

from solver import Instance, InvalidPlan, Plan, check_plan
from solver.model.checker import price_tours, tours_of
from solver.model.minimums import with_minimums_of
from solver.model.pairings import base_reaches, feasible_by_base, feasible_pairings, pairings
from solver.model.schedule import tour_cost_usd
from tests.support.brute_force import ends_of, route_cost_usd
from tests.support.instances import random_instance, random_tour, rule_mix


def instances(first_seed):
    return [random_instance(s, 5, rule_mix(s)) for s in range(first_seed, first_seed + 64)]


@pytest.mark.parametrize("seed", range(0, 384, 64))
def test_every_route_has_one_price_and_no_filter_rules_it_out(seed):
    random = Random(seed)
    recharging = 0
    for instance in instances(seed):
        usable = feasible_by_base(instance)
        kinds = range(len(instance.vehicle_types))
        expected = [(kind, *ends) for kind in kinds for ends in ends_of(instance, kind)]
        assert sorted(instance.bases) == sorted(expected)
        assert [p.feasible for p in pairings(instance)] == [*feasible_pairings(instance).T.flat]
        for base, nodes in (random_tour(instance, random) for _ in range(30)):
            true_usd = route_cost_usd(instance, base, nodes)
            assert tour_cost_usd(instance, (base, nodes)) == pytest.approx(true_usd)
            kind, origin, home = instance.bases[base]
            if true_usd < math.inf and instance.vehicle_types[kind].max_count:
                clients = [node for node in nodes if instance.is_client(node)]
                recharging += len(clients) < len(nodes)
                assert all(usable[base, node - 1] for node in clients)
                driving_h = instance.travel_h[[origin, *nodes], [*nodes, home]].sum()
                assert base_reaches(instance)[base].driving_h[clients].max() <= driving_h + 1e-9
    assert recharging > 20


def test_instances_and_plans_come_back_whole_from_their_files():
    random = Random(0)
    checked = 0
    for given in instances(0):
        instance = Instance.from_dict(json.loads(json.dumps(given.to_dict())))
        assert (instance.places, instance.vehicle_types) == (given.places, given.vehicle_types)
        assert (instance.travel_h == given.travel_h).all()
        instance = with_minimums_of(instance, [])
        for tour in (random_tour(instance, random) for _ in range(8)):
            try:
                plan = price_tours(instance, [tour])
            except InvalidPlan:
                continue
            document = json.loads(json.dumps(plan.to_dict()))
            assert check_plan(instance, document) == plan == Plan.from_dict(document)
            assert tours_of(instance, plan)[0] == tour
            unpaid_usd = plan.costs.skip_usd + plan.costs.change_usd
            assert plan.total_usd == pytest.approx(
                plan.objective_usd - unpaid_usd + plan.costs.energy_usd
            )
            checked += 1
    assert checked > 100

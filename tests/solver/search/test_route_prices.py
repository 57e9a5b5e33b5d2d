"""The search's route prices, held to brute force on random instances."""

import math
from random import Random

import pytest

from solver.kernels.problem import build_problem
from solver.search.episodes import Annealer
from tests.support.brute_force import route_cost_usd
from tests.support.instances import random_instance


@pytest.mark.parametrize("seed", range(0, 300, 30))
def test_every_route_has_one_price(seed):
    for instance in map(random_instance, range(seed, seed + 30)):
        annealer, random = Annealer(build_problem(instance)), Random(seed)
        for _ in range(25):
            kind, size = random.randrange(len(instance.vehicle_types)), len(instance.clients)
            nodes = tuple(random.sample(range(1, size + 1), random.randint(1, size)))
            if (true_usd := route_cost_usd(instance, kind, nodes)) < math.inf:
                assert annealer.cost_usd((kind, nodes)) == pytest.approx(true_usd)

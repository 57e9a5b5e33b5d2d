from dataclasses import fields

import pytest

from solver.model import parts
from solver.model.instance import Instance, Place
from solver.model.relaxation import KEPT, RELAXED, relaxed
from tests.support.instances import named
from tests.support.timetables import timetabled_instance

PARTS = [
    Instance,
    *(
        part
        for part in vars(parts).values()
        if isinstance(part, type) and hasattr(part, "__dataclass_fields__")
    ),
]


@pytest.mark.parametrize("part", PARTS)
def test_every_field_is_either_kept_or_relaxed(part):
    inherited = KEPT[Place] if issubclass(part, Place) and part is not Place else ()
    declared = [*inherited, *KEPT[part], *RELAXED.get(part, ())]
    assert sorted(declared) == sorted(field.name for field in fields(part))


def test_the_proofs_are_given_no_rule_that_they_lack():
    for seed in range(64):
        assert not relaxed(timetabled_instance(seed, 4)).has_timetable_rules


def test_an_instance_without_such_rules_is_its_own_relaxation():
    instance = named("depots/everything-0007")
    assert relaxed(instance) is instance

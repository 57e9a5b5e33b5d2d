"""A few nights of the simulated winter. benchmarks/winter.py runs all of it."""

import pytest

from benchmarks.mountains.world import World
from benchmarks.winter import Winter, settings_text
from tests.support.workspaces import stored


@pytest.mark.slow
def test_the_districts_physics_are_learned_and_the_sheets_come_true(tmp_path):
    world = World("7")
    winter = Winter(settings_text("owned", 300), tmp_path, world)
    winter.run(nights=7)
    last = "SELECT figure, arg_max(value, plan_date) FROM published.learned"
    learned = dict(stored(winter.workspace, f"{last} WHERE battery_kwh IS NULL GROUP BY 1").rows())
    physics = world.physics
    assert learned["efficiency"] == pytest.approx(physics.efficiency, abs=0.005)
    assert learned["taper_from_pct"] == pytest.approx(100 * physics.knee, abs=4)
    assert learned["setup_min"] == pytest.approx(physics.setup_min, abs=2)
    assert learned["drive_factor"] == pytest.approx(physics.slowness, abs=0.12)
    outcome = winter.outcome()
    assert outcome.median_error_min <= 12
    assert outcome.p90_error_min <= 35

"""The note on machines that rest at a station with no plug."""

import pytest

from assets.planning import plan_night
from tests.support.workspaces import NIGHT, REGION, configure, stored

BY_CHARGE = '[demand]\nrule = "state_of_charge"'


@pytest.mark.parametrize(
    ("at_station", "plug", "demand", "advice"),
    [
        (3, "", "", 'set its plug_kw and demand.rule = "state_of_charge".'),
        (3, "", BY_CHARGE, "set its plug_kw."),
        (2, "", "", None),
        (3, ", plug_kw = 50", BY_CHARGE, None),
        (3, ", plug_kw = 0", "", None),
    ],
)
def test_it_is_said_once_when_most_of_four_rest_there(workspace, at_station, plug, demand, advice):
    configure(workspace, demand, REGION.replace(" }", f"{plug} }}"))
    trips = (
        f"L-{n},2024-03-09 08:00,2024-03-09 15:00,{34.05 if n < at_station else 34.1},-118.25\n"
        for n in range(4)
    )
    (workspace.inbox / "trips.csv").write_text("id,start,stop,lat,lon\n" + "".join(trips))
    plan_night(workspace, NIGHT)
    (notes,) = stored(workspace, "SELECT notes FROM published.runs")["notes"].to_list()
    hints = [note for note in notes if "no plug_kw (Central)" in note]
    assert [advice in hint for hint in hints] == ([True] if advice else [])

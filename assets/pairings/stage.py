"""The stage that finds which truck types suit which machines."""

from assets.base.stage import NightRun, Outputs, Stage
from assets.clients.rest import with_demand_left
from assets.clients.tables import CANDIDATES
from assets.learning.figures import Figures
from assets.learning.tables import LEARNED
from assets.pairings.build import build_pairings
from assets.pairings.tables import PAIRINGS
from assets.roads.tables import MATRIX
from assets.sites.rules import Sites
from assets.sites.tables import RULE_TABLES


def pair_trucks(run: NightRun, made: Outputs) -> Outputs:
    candidates = with_demand_left(made[CANDIDATES], run.start)
    figures = Figures(made[LEARNED])
    rows = build_pairings(run.settings, run.night, candidates, made[MATRIX], figures, Sites(made))
    return {PAIRINGS: rows}


STAGE = Stage(
    "pairings", pair_trucks, reads=(LEARNED, *RULE_TABLES, CANDIDATES, MATRIX), writes=(PAIRINGS,)
)

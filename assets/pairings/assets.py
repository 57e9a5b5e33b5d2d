"""The `pairings` asset."""

import dagster as dg

from assets.base.steps.context import NightContext
from assets.base.steps.tables import table_step
from assets.base.tables import Frames
from assets.clients.tables import CANDIDATES
from assets.pairings.build import build_pairings
from assets.pairings.tables import PAIRINGS
from assets.roads.tables import MATRIX


def pair_trucks(context: NightContext) -> Frames:
    candidates, matrix = context.read(CANDIDATES, MATRIX).values()
    return {PAIRINGS: build_pairings(context.settings, context.night, candidates, matrix)}


def steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    return [table_step(pair_trucks, nights, "pairings", [CANDIDATES, MATRIX], [PAIRINGS])]

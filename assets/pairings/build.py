"""Pairing each reachable machine with each truck type, and keeping those that some truck suits."""

from collections.abc import Sequence

import polars as pl

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.start import Row
from assets.learning.figures import Figures
from assets.pairings.instance import build_instance
from assets.pairings.tables import PAIRINGS
from assets.pairings.trucks import by_type, truck_groups
from assets.roads.places import depots_by_id
from assets.sites.rules import Sites
from solver.model.instance import Instance
from solver.model.pairings import pairings


def build_pairings(
    settings: Settings,
    night: Night,
    candidates: pl.DataFrame,
    matrix: pl.DataFrame,
    figures: Figures,
    sites: Sites,
) -> pl.DataFrame:
    depots = depots_by_id(settings.region(night.region), candidates["client_id"])
    trucks = by_type(truck_groups(settings, night.region, depots))
    clients = _among(candidates, matrix["from_id"])
    instance = build_instance(settings, night, clients, matrix, depots, trucks, figures, sites)
    return PAIRINGS.frame(vars(pairing) for pairing in pairings(instance))


def compatible_ids(pairings: pl.DataFrame) -> pl.Series:
    """The machines that at least one truck type could charge."""
    return pairings["client_id"].filter(pairings["feasible"])


def instance_of(
    settings: Settings,
    night: Night,
    candidates: pl.DataFrame,
    matrix: pl.DataFrame,
    ids: pl.Series,
    figures: Figures,
    sites: Sites,
    short: Sequence[Row],
) -> Instance:
    """The instance whose clients are those candidates that `ids` names."""
    depots = depots_by_id(settings.region(night.region), candidates["client_id"])
    trucks = truck_groups(settings, night.region, depots, short)
    clients = _among(candidates, ids)
    return build_instance(settings, night, clients, matrix, depots, trucks, figures, sites)


def _among(candidates: pl.DataFrame, ids: pl.Series) -> pl.DataFrame:
    wanted = set(ids)
    rows = sorted((name, row) for row, name in enumerate(candidates["client_id"]) if name in wanted)
    return candidates[[row for _, row in rows], :]

"""Pairing each reachable machine with each truck type, and keeping those that some truck suits."""

import polars as pl

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.pairings.instance import build_instance
from assets.pairings.tables import PAIRINGS
from assets.roads.places import depot_id
from solver.model.instance import Instance
from solver.model.pairings import pairings


def build_pairings(
    settings: Settings, night: Night, candidates: pl.DataFrame, matrix: pl.DataFrame
) -> pl.DataFrame:
    instance = instance_of(settings, night, candidates, matrix, matrix["from_id"])
    return PAIRINGS.frame(vars(pairing) for pairing in pairings(instance))


def compatible_ids(pairings: pl.DataFrame) -> pl.Series:
    return pairings.filter("feasible")["client_id"]


def instance_of(
    settings: Settings, night: Night, candidates: pl.DataFrame, matrix: pl.DataFrame, ids: pl.Series
) -> Instance:
    """The instance whose clients are those candidates that `ids` names."""
    clients = candidates.join(ids.to_frame("client_id"), on="client_id", how="semi")
    depot = depot_id(candidates["client_id"])
    return build_instance(settings, night, clients.sort("client_id"), matrix, depot)

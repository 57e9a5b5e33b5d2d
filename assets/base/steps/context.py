"""The resource that tells each step which workspace and night it works on."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import dagster as dg
import polars as pl

from assets.base.night import DAILY, Night
from assets.base.settings.load import load_settings
from assets.base.settings.model import Settings
from assets.base.steps import tags
from assets.base.tables import Table
from assets.base.warehouse.connection import open_warehouse, transaction
from assets.base.warehouse.nights import read_night, replace_night
from assets.base.workspace import Workspace
from nightcharge_common.errors import InputError

DOCUMENTS_KEY = "document_io_manager"
"""The IO manager of the assets that pass as JSON, and not through the warehouse."""


@dataclass(frozen=True)
class NightContext:
    """A run's view of the workspace. It holds the warehouse only for one read or write."""

    workspace: Workspace
    run_tags: Mapping[str, str]

    @property
    def scenario(self) -> str:
        return self.run_tags.get(tags.SCENARIO, DAILY)

    @cached_property
    def settings(self) -> Settings:
        return load_settings(self.workspace, self.scenario)

    @cached_property
    def night(self) -> Night:
        night = tags.tagged_night(self.run_tags)
        if night is None:
            raise InputError("this run has no partition; choose a date and a region")
        return night

    def read(self, *tables: Table) -> dict[Table, pl.DataFrame]:
        with open_warehouse(self.workspace) as connection:
            return {table: read_night(connection, table, self.night) for table in tables}

    def write(self, frames: Mapping[Table, pl.DataFrame]) -> None:
        with open_warehouse(self.workspace) as connection, transaction(connection):
            for table, frame in frames.items():
                replace_night(connection, table, self.night, frame)


NightResource = dg.ResourceParam[NightContext]

"""The resource that tells each step which workspace and night it works on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import dagster as dg
import polars as pl

from assets.base.night import DAILY, Night
from assets.base.settings.load import load_settings
from assets.base.settings.model import Settings
from assets.base.steps import tags
from assets.base.tables import Table
from assets.base.warehouse.connection import open_warehouse, transaction
from assets.base.warehouse.nights import in_natural_order, read_night, replace_night
from assets.base.workspace import Workspace
from nightcharge_common.errors import InputError

DOCUMENTS_KEY = "document_io_manager"
"""The IO manager of the assets that pass as JSON, and not through the warehouse."""


@dataclass(frozen=True)
class NightContext:
    """A run's view of the workspace. It holds the warehouse only for one read or write."""

    workspace: Workspace
    run_tags: Mapping[str, str]
    _written: dict[Table, pl.DataFrame] = field(default_factory=dict)
    """The run holds its night's lock, so what it has stored need not be read back."""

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
        frames = {table: self._written[table] for table in tables if table in self._written}
        if missing := [table for table in tables if table not in frames]:
            with open_warehouse(self.workspace) as connection:
                frames |= {table: read_night(connection, table, self.night) for table in missing}
        return frames

    def write(self, frames: Mapping[Table, pl.DataFrame]) -> None:
        if not frames:
            return
        with open_warehouse(self.workspace) as connection, transaction(connection):
            for table, frame in frames.items():
                replace_night(connection, table, self.night, frame)
        for table, frame in frames.items():
            self._written[table] = in_natural_order(table, frame)


NightResource = dg.ResourceParam[NightContext]

"""What steps are given: the workspace, and the hand-over of instances and plans."""

import base64
import hashlib
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dagster as dg
import polars as pl

from assets.night import DAILY, Night
from assets.settings.load import load_settings
from assets.settings.model import Settings
from assets.tables import Table
from assets.warehouse.connection import lock, open_warehouse, transaction
from assets.warehouse.nights import read_night, replace_night
from assets.workspace import Workspace
from orchestration import tags
from orchestration.lifelines import lifeline
from orchestration.outline import Outline
from solver.errors import InputError


@dataclass(frozen=True)
class Desk:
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


class HandOver(dg.IOManager):
    """Passes JSON through Dagster's run storage, the one thing that every worker shares."""

    def __init__(self, instance: dg.DagsterInstance, run_tags: Mapping[str, str]) -> None:
        self._storage = instance.daemon_cursor_storage
        self._night = tags.tagged_night(run_tags)

    def handle_output(self, context: dg.OutputContext, obj: Any) -> None:
        packed = base64.b64encode(zlib.compress(json.dumps(obj).encode(), level=1)).decode()
        self._storage.set_cursor_values({self._key(context.asset_key): packed})

    def load_input(self, context: dg.InputContext) -> Any:
        key = self._key(context.asset_key)
        packed = self._storage.get_cursor_values({key}).get(key)
        if packed is None:
            raise dg.Failure(f"{key} has not been made yet", allow_retries=False)
        return json.loads(zlib.decompress(base64.b64decode(packed)))

    def _key(self, asset: dg.AssetKey) -> str:
        return f"nightcharge/{asset.to_user_string()}/{self._night}"


def resources(outline: Outline) -> dict[str, dg.ResourceDefinition]:
    workspace = outline.workspace

    @dg.resource(description=f"The workspace in {outline.root}.")
    def desk(context: dg.InitResourceContext) -> Iterator[Desk]:
        run = _run(context)
        with ExitStack() as held:
            # Under Celery this resource lasts a step, not the run.
            if not outline.celery and tags.LIFELINE not in run.tags:
                held.enter_context(lifeline(workspace, run.run_id))
            # Two runs of one night would mix their stages.
            if night := tags.tagged_night(run.tags):
                held.enter_context(lock(workspace, f"night-{_slot(night)}"))
            yield Desk(workspace, run.tags)

    @dg.io_manager(description=HandOver.__doc__)
    def hand_over(context: dg.InitResourceContext) -> HandOver:
        assert context.instance is not None
        return HandOver(context.instance, _run(context).tags)

    return {"desk": desk, "hand_over": hand_over}


def _run(context: dg.InitResourceContext) -> dg.DagsterRun:
    assert context.run is not None
    return context.run


def _slot(night: Night) -> str:
    return hashlib.sha256(str(night).encode()).hexdigest()[:16]

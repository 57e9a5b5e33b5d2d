"""Today's id of a machine that a stored plan names. A machine's id follows its vendor's name."""

from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from assets.base.warehouse.queries import Connection, query, statement


class _Bearer(NamedTuple):
    equipment_id: str
    loaded_at: datetime
    """When the first file that gives it that id was loaded."""
    first_at: datetime


class Renames:
    def __init__(self, connection: Connection) -> None:
        self._bearers = defaultdict[str, list[_Bearer]](list)
        for name, *bearer in query(connection, statement("machines/former_ids")).iter_rows():
            self._bearers[name].append(_Bearer(*bearer))

    def id_now(self, stored_id: str, planned_at: datetime) -> str:
        """The id may since have gone to another machine, so it matters when the plan was made."""
        bearers = self._bearers.get(stored_id, [])
        # Packing gives a feed's files the time at which the last was loaded.
        known = (
            [bearer for bearer in bearers if bearer.loaded_at <= planned_at]
            or [bearer for bearer in bearers if bearer.first_at <= planned_at]
            or bearers
        )
        if not known or any(bearer.equipment_id == stored_id for bearer in known):
            return stored_id
        return max(known, key=lambda bearer: bearer.first_at).equipment_id

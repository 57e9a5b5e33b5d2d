"""The part of a plan file that the checker reads: who drives where, and who is left out."""

from dataclasses import fields
from typing import Any

from pydantic import Field

from solver.model.plan import Plan, Route, Skipped, Stop, Unserved
from solver.model.schema import Entry, Items, OptionalText, Text, unknown_key_warnings, validated


def _keys(*parts: type) -> tuple[str, ...]:
    return tuple(key.name for part in parts for key in fields(part))


class StopEntry(Entry):
    """A stop in a plan file."""

    client_id: Text
    recharge_before: OptionalText = None

    unread = _keys(Stop)


class RouteEntry(Entry):
    """A route in a plan file."""

    vehicle_type: Text
    depot: OptionalText = None
    stops: Items[StopEntry]

    unread = _keys(Route)


class LeftOutEntry(Entry):
    """A client that a plan file lists as unserved or as skipped."""

    client_id: Text

    unread = _keys(Unserved, Skipped)


class PlanFile(Entry):
    """A plan file. Its times and costs are not read, since the checker works them out."""

    routes: Items[RouteEntry]
    unserved: Items[LeftOutEntry] = Field(default_factory=list)
    skipped: Items[LeftOutEntry] = Field(default_factory=list)

    nullable = ("unserved", "skipped")
    unread = _keys(Plan)


def unknown_plan_keys(data: Any, source: str) -> list[str]:
    """A warning for each key of a plan file that means nothing."""
    return unknown_key_warnings(validated(PlanFile, data, source), source)

"""Lists of records, each with its own columns, joined into one sheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from assets.logs.reading.sheet import LINE, MALFORMED, Sheet, header_column
from assets.logs.vendors.adapter import Notes, Record

Numbered = tuple[int, Record | None]
"""A record and its line. None stands for one that could not be parsed."""

# More descriptions than this make a warning too long to read.
_SKIPS_NAMED = 12


@dataclass
class Part:
    """Records of one shape: all pings, or all trips."""

    headers: dict[str, str]
    """For each role, what the file calls it."""
    keys: dict[str, str]
    """For each role, its key in the records."""
    records: list[Numbered]
    is_stops: bool = False
    """Its rows say when machines stood, not when they moved."""

    @property
    def has_positions(self) -> bool:
        return "lat" in self.keys or "position" in self.keys


def sheet_of(kind: str, parts: Sequence[Part], notes: Notes) -> Sheet:
    is_stops = bool(parts) and all(part.is_stops for part in parts)
    if not is_stops:
        for part in (part for part in parts if part.is_stops):
            notes.skipped["stops, since its other records show the work"] += len(part.records)
        parts = [part for part in parts if not part.is_stops]
    headers: dict[str, str] = {}
    for part in parts:
        headers |= {role: name for role, name in part.headers.items() if role not in headers}
    batches = [_frame(part) for part in parts]
    warnings = list(dict.fromkeys(notes.warnings))
    if notes.skipped:
        warnings.append(f"these were not read: {describe_skipped(notes)}")
    return Sheet(kind, headers, batches, warnings, list(notes.unused), is_stops)


def describe_skipped(notes: Notes) -> str:
    named = [f"{what} ({count:,})" for what, count in notes.skipped.most_common(_SKIPS_NAMED)]
    others = len(notes.skipped) - len(named)
    return "; ".join(named) + (f"; and {others:,} more kinds" if others else "")


def named_after_file(stem: str) -> str:
    return (
        f"it does not name its machine, so that is taken to be {stem!r}, from the file's name. "
        "equipment_id in [[logs.files]] says otherwise"
    )


def cell_text(value: Any) -> str | None:
    if value is None or isinstance(value, dict | list):
        return None
    return value.encode(errors="replace").decode() if isinstance(value, str) else str(value)


def _frame(part: Part) -> pl.DataFrame:
    absent = {} if "position" in part.keys else {"lat": "", "lon": ""}
    cells = (
        pl.Series(role, [cell_text((r or {}).get(key)) for _, r in part.records], pl.String)
        for role, key in (absent | part.keys).items()
    )
    lines = pl.Series(LINE, [line for line, _ in part.records], pl.Int64)
    flags = pl.Series(MALFORMED, [record is None for _, record in part.records], pl.Boolean)
    # Each part has its own units and zones, which its headers state.
    own = {header_column(role): pl.lit(name) for role, name in part.headers.items()}
    return pl.DataFrame([*cells, lines, flags]).with_columns(**own)

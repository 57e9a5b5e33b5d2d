"""Parsed documents into rows: by a vendor's adapter, or else by flattening them."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from assets.logs.columns import layout_of
from assets.logs.formats.documents import TOO_DEEP
from assets.logs.limits import MAX_COLUMNS, MAX_DEPTH, Unreadable, check_size
from assets.logs.sheet import LINE, MALFORMED, Sheet
from assets.logs.vendors import aemp, geotab, samsara
from assets.logs.vendors.adapter import Adapter, Record
from assets.settings.logs import FileRule

_ADAPTERS = (*aemp.ADAPTERS, *geotab.ADAPTERS, *samsara.ADAPTERS)


def read_documents(
    documents: Sequence[tuple[int, Any]], kind: str, stem: str, rule: FileRule
) -> Sheet:
    """`line` is the line in JSON Lines, and otherwise the record's number."""
    first = documents[0][1]
    mapped = rule.columns.model_dump(exclude_none=True)
    adapter = next((a for a in _ADAPTERS if a.fits(first)), None)
    if adapter is None or mapped:
        records = _numbered(documents, lambda document: _flattened(document, "", {}, 0))
        names = list(dict.fromkeys(name for _, record in records for name in record or ()))
        check_size(len(names), MAX_COLUMNS, "columns")
        if not names and first == []:
            return Sheet(kind, {}, [])
        try:
            layout = layout_of(names, rule)
        except Unreadable:
            if adapter is None:
                raise
        else:
            if adapter is None or not layout.warnings:
                return Sheet(
                    kind, layout.headers, [_frame(records, layout.headers)], [*layout.warnings]
                )
    return _adapted(documents, adapter, kind, stem, rule)


def _adapted(
    documents: Sequence[tuple[int, Any]], adapter: Adapter, kind: str, stem: str, rule: FileRule
) -> Sheet:
    records = _numbered(documents, adapter.records)
    warnings = adapter.warnings(documents[-1][1])
    filled = [record for _, record in records if record]
    if filled and not rule.equipment_id and not any(r.get("equipment_id") for r in filled):
        warnings.append(
            f"it does not name its machine, so that is taken to be {stem!r}, from the file's name. "
            "equipment_id in [[logs.files]] says otherwise"
        )
        for record in filled:
            record["equipment_id"] = stem
    cells = _frame(records, {role: role for role in adapter.headers})
    headers = {
        role: header
        for role, header in adapter.headers.items()
        if role != "ignition" or cells[role].null_count() < cells.height
    }
    return Sheet(f"{adapter.name} ({kind})", headers, [cells], warnings)


def _numbered(documents: Sequence[tuple[int, Any]], split: Any) -> list[tuple[int, Record | None]]:
    records = [
        (line, record)
        for line, document in documents
        for record in (split(document) if isinstance(document, dict | list) else [None])
    ]
    if len(records) == len(documents) > 1:
        return records
    return [(number, record) for number, (_, record) in enumerate(records, start=1)]


def _flattened(node: Any, path: str, inherited: Record, depth: int) -> Iterator[Record]:
    """One record per innermost object of a list, with its parents' fields beside its own."""
    if depth > MAX_DEPTH:
        raise Unreadable(TOO_DEEP)
    if isinstance(node, list):
        for item in node:
            yield from _flattened(item, path, inherited, depth + 1)
    elif isinstance(node, dict):
        fields, lists = dict(inherited), list[tuple[str, Any]]()
        _gather(node, path, fields, lists, depth)
        if not lists or any(key.lower().endswith(("lat", "latitude")) for key in fields):
            yield fields
        else:
            name, longest = max(lists, key=lambda entry: len(entry[1]))
            yield from _flattened(longest, name, fields, depth + 1)
    else:
        yield dict(inherited)


def _gather(
    node: Record, path: str, fields: Record, lists: list[tuple[str, Any]], depth: int
) -> None:
    if depth > MAX_DEPTH:
        raise Unreadable(TOO_DEEP)
    for key, value in node.items():
        if isinstance(value, dict):
            _gather(value, f"{path}{key}.", fields, lists, depth + 1)
        elif not isinstance(value, list):
            fields[path + key] = value
        elif key == "coordinates" and node.get("type") == "Point" and len(value) >= 2:
            fields[f"{path}longitude"], fields[f"{path}latitude"] = value[:2]
        elif value and isinstance(value[0], dict):
            lists.append((f"{path}{key}.", value))
    check_size(len(fields), MAX_COLUMNS, "columns")


def _frame(records: Sequence[tuple[int, Record | None]], keys: dict[str, str]) -> pl.DataFrame:
    cells = (
        pl.Series(role, [_text((record or {}).get(key)) for _, record in records], pl.String)
        for role, key in keys.items()
    )
    lines = pl.Series(LINE, [line for line, _ in records], pl.Int64)
    return pl.DataFrame(
        [*cells, lines, pl.Series(MALFORMED, [r is None for _, r in records], pl.Boolean)]
    )


def _text(value: Any) -> str | None:
    if value is None or isinstance(value, dict | list):
        return None
    return value.encode(errors="replace").decode() if isinstance(value, str) else str(value)

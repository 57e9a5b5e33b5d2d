"""Excel workbooks. Every sheet with a log's columns is read."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, time, timedelta

import polars as pl
from python_calamine import CalamineError, CalamineWorkbook

from assets.logs.columns import Layout, find_layout
from assets.logs.formats.delimited import HEAD_LINES
from assets.logs.formats.stream import CUT_OFF
from assets.logs.limits import (
    MAX_DOCUMENT_BYTES,
    MAX_SHEET_CELLS,
    Unreadable,
    check_expansion,
    check_size,
)
from assets.logs.sheet import LINE, Sheet
from assets.logs.vendors.geotab import is_workbook
from assets.settings.logs import FileRule


def read_workbook(data: bytes, rule: FileRule) -> Sheet:
    found: list[tuple[str, Layout, list[list[str]]]] = []
    refusals: dict[str, tuple[int, Unreadable]] = {}
    for name, rows in sheets(data):
        try:
            layout = find_layout(rows[:HEAD_LINES], rule)
        except Unreadable as refusal:
            refusals[name] = (len(rows), refusal)
        else:
            found.append((name, layout, rows))
    if not found:
        name = max(refusals, key=lambda name: refusals[name][0], default="")
        raise Unreadable(f"sheet {name!r}: {refusals[name][1]}" if name else "it has no sheets")
    # Geotab repeats its Data sheet, formatted, as Report.
    _, lead, _ = max(found, key=lambda sheet: (is_workbook(sheet[1].headers), len(sheet[2])))
    taken = [sheet for sheet in found if sheet[1].headers == lead.headers]
    others = [
        f"sheet {n!r} has other columns, and was not read"
        for n, layout, _ in found
        if layout.headers != lead.headers
    ]
    kind = "Geotab Trips History workbook" if is_workbook(lead.headers) else "Excel workbook"
    batches = (_batch(layout, rows) for _, layout, rows in taken)
    return Sheet(
        f"{kind} ({', '.join(s[0] for s in taken)})",
        lead.headers,
        batches,
        [*lead.warnings, *others],
    )


def sheets(data: bytes) -> Iterator[tuple[str, list[list[str]]]]:
    """Each sheet's name and its cells as text."""
    try:
        _check_archive(data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in workbook.sheet_names:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            yield name, [[_text(cell) for cell in row] for row in rows]
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        ValueError,
        OSError,
    ) as error:
        raise Unreadable(f"it is not a whole xlsx workbook ({error}); {CUT_OFF}") from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise Unreadable("it is a zip archive, not an xlsx workbook; unpack it")
        unpacked = sum(member.file_size for member in archive.infolist())
        check_expansion(len(data), unpacked)
        check_size(unpacked, 4 * MAX_DOCUMENT_BYTES, "bytes unpacked")
        for member in archive.infolist():
            # Reading also proves the sizes above. A sheet is held as a full grid, so one far
            # corner cell would exhaust memory.
            xml = archive.read(member)
            letters = {*re.findall(rb'c [^>]*?r=["\']([A-Za-z]{1,9})\d', xml)}
            if member.filename.endswith(".xml") and letters:
                rows = max(int(m[1]) for m in re.finditer(rb'r=["\'][A-Za-z]{1,9}(\d{1,12})', xml))
                check_size(rows * max(map(_column_number, letters)), MAX_SHEET_CELLS, "cells")


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(reversed(letters.upper())))


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        # Serial dates do not hold whole seconds exactly.
        return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, time):
        return _text(datetime.combine(datetime.min, cell))[-8:]
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _batch(layout: Layout, rows: list[list[str]]) -> pl.DataFrame:
    numbered = list(enumerate(rows, start=1))[layout.first_row :]
    filled = [(line, row) for line, row in numbered if "".join(row).strip()]
    cells = (
        pl.Series(role, [row[i] for _, row in filled], pl.String)
        for role, i in layout.roles.items()
    )
    return pl.DataFrame([*cells, pl.Series(LINE, [line for line, _ in filled], pl.Int64)])

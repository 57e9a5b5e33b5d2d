"""Excel workbooks. Every sheet with a log's columns is read."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import NamedTuple

import polars as pl
from python_calamine import CalamineError, CalamineWorkbook

from assets.base.settings.logs import FileRule
from assets.logs.formats.delimited import HEAD_LINES, SAMPLE_ROWS
from assets.logs.formats.stream import CUT_OFF
from assets.logs.reading.columns import Layout, find_layout
from assets.logs.reading.headings import is_total, titled_machine
from assets.logs.reading.limits import (
    MAX_DOCUMENT_BYTES,
    MAX_SHEET_CELLS,
    Unreadable,
    check_expansion,
    check_size,
)
from assets.logs.reading.sheet import LINE, Sheet, header_column
from assets.logs.vendors.geotab import is_workbook

# Sheets that a spreadsheet named, or that are named for their contents or their period.
_NO_MACHINE = re.compile(
    r"(sheet|tabelle|feuil|feuille|hoja|foglio|planilha|blad|arkusz|list|лист|シート|工作表|page|"
    r"table|data|daten|report|export|logs?|pings|positions|trips|stops|route|history|gps|week|day|"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|tember|ober|ember)?|"
    r"(mon|tues|wednes|thurs|fri|satur|sun)day|[\s_])+[\s\d()]*|20\d\d([-_.]\d\d){1,2}",
    re.IGNORECASE,
)


class _Table(NamedTuple):
    name: str
    layout: Layout
    rows: list[list[str]]


def read_workbook(data: bytes, rule: FileRule) -> Sheet:
    found: list[_Table] = []
    refusals: dict[str, tuple[int, Unreadable]] = {}
    for name, rows in sheets(data):
        later = rows[HEAD_LINES :: max(1, len(rows) // SAMPLE_ROWS)]
        machine = None if _NO_MACHINE.fullmatch(name.strip()) else name
        try:
            found.append(_Table(name, find_layout(rows[:HEAD_LINES], rule, later, machine), rows))
        except Unreadable as refusal:
            refusals[name] = (sum(any(row) for row in rows), refusal)
    if not found:
        name = max(refusals, key=lambda name: refusals[name][0], default="")
        raise Unreadable(f"sheet {name!r}: {refusals[name][1]}" if name else "it has no sheets")
    found = [t._replace(layout=t.layout._replace(is_stops=_is_stops(t))) for t in found]
    lead = max(found, key=_precedence).layout
    warnings = [f"sheet {n!r} was not read: {why}" for n, (size, why) in refusals.items() if size]
    taken = []
    for table in found:
        if why := _why_left(table, lead):
            warnings.append(f"sheet {table.name!r} was not read: {why}")
        else:
            taken.append(table)
            warnings += table.layout.warnings
    if by_name := [table.name for table in taken if table.layout.machine == table.name]:
        warnings.append(
            f"no column names the machine, so each sheet's name does: {', '.join(by_name[:10])}"
        )
    kind = "Geotab Trips History workbook" if is_workbook(lead.headers) else "Excel workbook"
    sheet = lead.sheet(f"{kind} ({', '.join(t.name for t in taken)})", map(_batch, taken))
    for table in taken:
        sheet.headers |= {
            r: h for r, h in table.layout.described().items() if r not in sheet.headers
        }
    sheet.unused = list(dict.fromkeys(name for table in taken for name in table.layout.unused))
    sheet.warnings = list(dict.fromkeys(warnings))
    return sheet


def _precedence(table: _Table) -> tuple[int, ...]:
    return (
        is_workbook(table.layout.headers),
        not _is_summary(table),
        not table.layout.is_stops,
        len(table.rows),
    )


def _is_summary(table: _Table) -> bool:
    """Its rows run from a machine's first start to its last stop, and are no trips."""
    return "start" in table.layout.roles and (
        is_total(table.name) or table.name.lower() == "overview"
    )


def _is_stops(table: _Table) -> bool:
    is_named_so = re.fullmatch(r"stops|parkings?", table.name.strip().lower())
    return table.layout.is_stops or bool(is_named_so and "start" in table.layout.roles)


def _why_left(table: _Table, lead: Layout) -> str:
    if is_workbook(lead.headers) and not is_workbook(table.layout.headers):
        return "Geotab repeats its Data sheet there"
    if _is_summary(table) and table.layout is not lead:
        return "it is a summary"
    if table.layout.is_stops != lead.is_stops:
        return "it lists stops, and another sheet says when the machines moved"
    return ""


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
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, time):
        return _text(datetime.combine(datetime.min, cell))[-8:]
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _batch(table: _Table) -> pl.DataFrame:
    layout = table.layout
    numbered = list(enumerate(table.rows, start=1))[layout.first_row :]
    filled = [(line, row) for line, row in numbered if "".join(row).strip()]
    cells = [
        pl.Series(role, [row[i] for _, row in filled], pl.String)
        for role, i in layout.roles.items()
    ]
    if layout.machine:
        titles = (titled_machine(row) for _, row in filled)
        names = pl.Series("equipment_id", titles, pl.String)
        cells.append(names.forward_fill().fill_null(layout.machine))
    frame = pl.DataFrame([*cells, pl.Series(LINE, [line for line, _ in filled], pl.Int64)])
    return frame.with_columns(
        pl.lit(header).alias(header_column(role)) for role, header in layout.described().items()
    )

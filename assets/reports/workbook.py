"""Result tables as one Excel workbook. Users' text stays text."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from assets.reports.export import flattened, is_zoned
from nightcharge_common.files import replacing

_SHEET_ROWS = 1_048_575
_CELL_CHARS = 32_767
# What most readers came for. The other sheets follow in the order given.
_FIRST_SHEETS = (
    *("cost_by_month", "costs", "machines_at_risk", "often_missed", "utilization_by_type"),
    *("routes", "stops", "clients", "excluded", "batteries", "fleet", "runs"),
)


def write_workbook(
    tables: Mapping[str, pl.DataFrame],
    path: Path,
    zones: Mapping[str, str],
    contents: Mapping[str, str] | None = None,
) -> None:
    """Excel has no time zones, so times are local to each row's region, and else UTC.

    `contents` describes each table. With it, a sheet that lists them comes first, and the tabs of
    empty tables are hidden. Programs can still read those by name.
    """
    options = dict.fromkeys(("strings_to_formulas", "strings_to_urls"), False) | {
        "constant_memory": True,
        "nan_inf_to_errors": True,
    }
    with replacing(path) as draft, xlsxwriter.Workbook(draft, options) as workbook:
        if contents:
            first = {name: tables[name] for name in _FIRST_SHEETS if name in tables}
            tables = first | dict(tables)
            _list_contents(workbook, tables, contents)
        for name, frame in tables.items():
            local = flattened(_in_local_time(frame, zones))
            for part, start in enumerate(range(0, max(1, local.height), _SHEET_ROWS)):
                sheet = workbook.add_worksheet(_sheet_name(name, part))
                _fill(workbook, sheet, local.slice(start, _SHEET_ROWS))
                if contents and local.is_empty():
                    sheet.hide()


def _sheet_name(table: str, part: int = 0) -> str:
    return f"{table[:26]} {part + 1}" if part else table[:31]


def _list_contents(
    workbook: Any, tables: Mapping[str, pl.DataFrame], contents: Mapping[str, str]
) -> None:
    sheet = workbook.add_worksheet("contents")
    wrapped = workbook.add_format({"text_wrap": True})
    sheet.set_column(0, 0, 24)
    sheet.set_column(2, 2, 110)
    sheet.write_row(0, 0, ("sheet", "rows", "what it holds"), workbook.add_format({"bold": True}))
    for row, name in enumerate(sorted(tables, key=lambda name: tables[name].is_empty()), start=1):
        if tables[name].is_empty():
            sheet.write_string(row, 0, f"{name} (hidden)")
        else:
            sheet.write_url(row, 0, f"internal:'{_sheet_name(name)}'!A1", string=name)
        sheet.write_number(row, 1, tables[name].height)
        sheet.write_string(row, 2, contents[name], wrapped)


def _fill(workbook: Any, sheet: Any, frame: pl.DataFrame) -> None:
    patterns = {pl.Date: "yyyy-mm-dd", pl.Datetime: "yyyy-mm-dd hh:mm:ss", pl.String: "@"}
    styles = [
        workbook.add_format({"num_format": patterns.get(t.base_type(), "General")})
        for t in frame.dtypes
    ]
    for column, name in enumerate(frame.columns):
        sheet.set_column(column, column, max(len(name) + 2, 19 if name.endswith("_at") else 12))
    sheet.write_row(0, 0, frame.columns, workbook.add_format({"bold": True}))
    sheet.freeze_panes(1, 0)
    for row, values in enumerate(frame.iter_rows(), start=1):
        for column, value in enumerate(values):
            if isinstance(value, str):
                fitting = (
                    value if len(value) <= _CELL_CHARS else "(too long for a cell; export CSV)"
                )
                sheet.write_string(row, column, fitting, styles[column])
            elif value is not None:
                sheet.write(row, column, value, styles[column])


def _in_local_time(frame: pl.DataFrame, zones: Mapping[str, str]) -> pl.DataFrame:
    def local(name: str) -> pl.Expr:
        regional = (
            pl.when(pl.col("region") == region).then(
                pl.col(name).dt.convert_time_zone(zone).dt.replace_time_zone(None)
            )
            for region, zone in (zones.items() if "region" in frame else ())
        )
        return pl.coalesce(*regional, pl.col(name).dt.replace_time_zone(None)).alias(name)

    return frame.with_columns(
        local(name) for name, dtype in frame.schema.items() if is_zoned(dtype)
    )

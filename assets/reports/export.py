"""Result tables as CSV, xlsx, Parquet and GeoJSON. Users' text stays text in each."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from assets.base.night import Night
from assets.base.warehouse.queries import Connection
from assets.reports.plan_view import PlanView
from assets.roads.credit import credit
from nightcharge_common.files import replacing

_SHEET_ROWS = 1_048_575
_CELL_CHARS = 32_767


def csv_text(frame: pl.DataFrame) -> str:
    """A spreadsheet runs a cell that starts like a formula, so such text gets a leading `'`."""
    flat = _flat(frame)
    return flat.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'${1}")).write_csv(
        datetime_format="%Y-%m-%dT%H:%M:%S%.f"
        + "%:z" * all(_is_zoned(t) for t in flat.dtypes if t == pl.Datetime)
    )


def write_tables(tables: Mapping[str, pl.DataFrame], folder: Path, kind: str) -> Iterator[Path]:
    for name, frame in tables.items():
        with replacing(folder / f"{name}.{kind}") as draft:
            if kind == "parquet":
                frame.write_parquet(draft)
            else:
                # The mark makes Excel read it as UTF-8.
                draft.write_bytes(csv_text(frame).encode("utf-8-sig"))
        yield folder / f"{name}.{kind}"


def write_workbook(
    tables: Mapping[str, pl.DataFrame], path: Path, zones: Mapping[str, str]
) -> None:
    """Excel has no time zones, so times are local to each row's region, and else UTC."""
    options = dict.fromkeys(("strings_to_formulas", "strings_to_urls"), False) | {
        "constant_memory": True,
        "nan_inf_to_errors": True,
    }
    with replacing(path) as draft, xlsxwriter.Workbook(draft, options) as workbook:
        for name, frame in tables.items():
            local = _flat(_in_local_time(frame, zones))
            for part, start in enumerate(range(0, max(1, local.height), _SHEET_ROWS)):
                sheet = workbook.add_worksheet(f"{name[:26]} {part + 1}" if part else name[:31])
                _fill(workbook, sheet, local.slice(start, _SHEET_ROWS))


def write_geojson(results: Connection, runs: pl.DataFrame, path: Path) -> None:
    nights = (Night(*key) for key in runs.select("region", "plan_date", "scenario").iter_rows())
    features = [feature for night in nights for feature in _features(PlanView.read(results, night))]
    sources = (source for joined in runs["road_source"] for source in joined.split("+"))
    collection = {"type": "FeatureCollection", "attribution": credit(sources), "features": features}
    with replacing(path) as draft:
        text = json.dumps(collection, ensure_ascii=False, default=lambda when: when.isoformat())
        draft.write_text(text, encoding="utf-8")


def _features(view: PlanView) -> Iterator[dict[str, Any]]:
    def feature(kind: str, row: Mapping[str, Any], shape: str, coordinates: Any) -> dict[str, Any]:
        facts = {key: value for key, value in row.items() if key not in ("geometry", "lat", "lon")}
        night = {
            "region": view.night.region,
            "plan_date": view.night.plan_date,
            "scenario": view.night.scenario,
        }
        geometry = coordinates and {"type": shape, "coordinates": coordinates}
        return {
            "type": "Feature",
            "geometry": geometry,
            "properties": {"kind": kind, **night, **facts},
        }

    for depot in view.depots:
        yield feature("depot", depot, "Point", [depot["lon"], depot["lat"]])
    for route in view.routes:
        for kind, rows in (("stop", route["visits"]), ("recharge", route["recharges"])):
            yield from (feature(kind, row, "Point", [row["lon"], row["lat"]]) for row in rows)
        for leg in route["legs"]:
            ends = [view.positions[leg["from_id"]], view.positions[leg["to_id"]]]
            road = leg["geometry"] and json.loads(leg["geometry"])["coordinates"]
            yield feature("leg", leg | {"follows_road": bool(road)}, "LineString", road or ends)
    for row in view.excluded:
        yield feature(
            "excluded", row, "Point", None if row["lat"] is None else [row["lon"], row["lat"]]
        )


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
        local(name) for name, dtype in frame.schema.items() if _is_zoned(dtype)
    )


def _is_zoned(dtype: pl.DataType) -> bool:
    return isinstance(dtype, pl.Datetime) and dtype.time_zone is not None


def _flat(frame: pl.DataFrame) -> pl.DataFrame:
    """Lists and other values that a cell cannot hold become text."""

    def text(value: Any) -> str | None:
        return "; ".join(map(str, value)) if isinstance(value, list) else value and str(value)

    odd = (c for c in frame if c.dtype.is_nested() or c.dtype in (pl.Duration, pl.Binary))
    texts = (
        pl.Series(column.name, [text(value) for value in column.to_list()], pl.String)
        for column in odd
    )
    return frame.with_columns(*texts, pl.col(pl.Categorical, pl.Enum).cast(pl.String))

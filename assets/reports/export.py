"""Result tables as CSV, Parquet and GeoJSON. Users' text stays text in each."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from assets.base.night import Night
from assets.base.warehouse.queries import Connection
from assets.reports.plan_view import PlanView
from assets.roads.credit import credit
from nightcharge_common.files import replacing


def csv_text(frame: pl.DataFrame) -> str:
    """A spreadsheet runs a cell that starts like a formula, so such text gets a leading `'`."""
    flat = flattened(frame)
    return flat.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'${1}")).write_csv(
        datetime_format="%Y-%m-%dT%H:%M:%S%.f"
        + "%:z" * all(is_zoned(t) for t in flat.dtypes if t == pl.Datetime)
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


def is_zoned(dtype: pl.DataType) -> bool:
    return isinstance(dtype, pl.Datetime) and dtype.time_zone is not None


def flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """Lists and other values that a cell cannot hold become text."""

    def text(value: Any) -> str | None:
        return "; ".join(map(str, value)) if isinstance(value, list) else value and str(value)

    odd = (c for c in frame if c.dtype.is_nested() or c.dtype in (pl.Duration, pl.Binary))
    texts = (
        pl.Series(column.name, [text(value) for value in column.to_list()], pl.String)
        for column in odd
    )
    return frame.with_columns(*texts, pl.col(pl.Categorical, pl.Enum).cast(pl.String))

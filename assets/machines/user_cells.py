"""Reading the named cells of a row that a person typed: a position, or a time of day."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from datetime import time

import polars as pl

from assets.logs.reading.positions import degrees
from assets.machines.machine import Position
from assets.machines.user_table import Row, is_blank, plain_words
from nightcharge_common.errors import InputError

PLACE_HEADERS = {
    "lat": "lat(itude)?(deg|degrees)?",
    "lon": "(lon|lng|long|longitude)(deg|degrees)?",
}
_CLOCK = re.compile(
    r"(?:.*\d{4}.*?[ t])?(\d{1,2})(?:[:.h]?(\d\d)(?::\d\d(?:\.0+)?)?)?\s*(?:([ap])\.?m?\.?)?"
)


def filled_cells(row: Row, columns: Mapping[str, int]) -> dict[str, str]:
    """`NA` and `None` are blanks, except as a machine's name."""
    cells = {key: row.cells[index] for key, index in columns.items()}
    return {
        key: cell
        for key, cell in cells.items()
        if not is_blank(cell) or (key == "equipment_id" and plain_words(cell))
    }


def read_site(row: Row, cells: Mapping[str, str]) -> Position | None:
    """`cells` are those that are not blank."""
    if "lat" not in cells and "lon" not in cells:
        return None
    if "lat" not in cells or "lon" not in cells:
        raise InputError(f"{row.where} gives only one of lat and lon")
    lat, lon = degrees(pl.Series([cells["lat"], cells["lon"]]))
    for key, value, limit in (("lat", lat, 90), ("lon", lon, 180)):
        if value is None or abs(value) > limit:
            raise bad_cell(row, key, cells, f"a number from -{limit} to {limit}")
    return lat, lon


def read_clock(row: Row, cells: Mapping[str, str], key: str) -> time:
    text = unicodedata.normalize("NFKC", cells[key]).lower()
    text = {"midnight": "0:00", "noon": "12:00"}.get(text, text)
    # A spreadsheet may save a time as its share of a day.
    if re.fullmatch(r"0|0[.,](\d|\d{3,})", text):
        return time(*divmod(round(float(text.replace(",", ".")) * 1440) % 1440, 60))
    if (parts := _CLOCK.fullmatch(text)) and (parts[2] or parts[3]):
        hour = int(parts[1])
        minute = int(parts[2] or 0)
        if parts[3] and 1 <= hour <= 12:
            hour = hour % 12 + 12 * (parts[3] == "p")
        with suppress(ValueError):
            return time(0 if (hour, minute) == (24, 0) else hour, minute)
    raise bad_cell(row, key, cells, "a time of day such as 05:00")


def bad_cell(row: Row, key: str, cells: Mapping[str, str], wanted: str) -> InputError:
    return InputError(f"{row.where}: {key} is {cells[key][:40]!r}, but must be {wanted}")

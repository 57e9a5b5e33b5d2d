"""Reading `sites.csv`, which names sites and gives their rules."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import time
from pathlib import Path
from typing import Any

from assets.base.geo import METRES_PER_MI
from assets.machines.user_cells import (
    PLACE_HEADERS,
    bad_cell,
    read_clock,
    read_site,
)
from assets.machines.user_table import (
    Quantity,
    Row,
    columns_by_heading,
    is_blank,
    plain_words,
    read_quantity,
    read_user_table,
)
from nightcharge_common.errors import InputError

_FIGURES = {
    "radius_mi": Quantity(
        dict.fromkeys(("mi", "mile", "miles"), 1.0)
        | dict.fromkeys(("m", "metres", "meters"), 1 / METRES_PER_MI)
        | dict.fromkeys(("ft", "feet"), 1 / 5280)
        | {"km": 1000 / METRES_PER_MI, "yd": 1 / 1760},
        0.005,
        25,
    ),
    "setup_min": Quantity(
        dict.fromkeys(("min", "mins", "minutes"), 1.0) | dict.fromkeys(("h", "hr", "hours"), 60.0),
        0,
        720,
    ),
}
_UNITS = [unit for quantity in _FIGURES.values() for unit in quantity.units]
_HEADERS = {
    "name": "(site|yard|location|place)?name|site|yard|location|place",
    **PLACE_HEADERS,
    "radius_mi": f"(site)?radius(in)?({'|'.join(_FIGURES['radius_mi'].units)})?",
    "closed_from": "(gate)?(closedfrom|closedat|closes(at)?|closing|shutfrom)(time|local)?",
    "closed_to": "(gate)?((closed|shut)(to|until|till)|(re)?opens(at)?|opening)(time|local)?",
    "setup_min": f"(setup|parking)(time)?(in)?({'|'.join(_FIGURES['setup_min'].units)})?",
    "trucks": "(allowed)?(truck|vehicle)(s|types?)(allowed)?",
    "note": "(drivers?)?(notes?|comments?|remarks?|instructions?)",
}
_EVERY_TRUCK = ("", "all", "any")
# The solver's limit on closed periods is far above what this many rows give in one night.
_MOST_CLOSURES = 48


@dataclass
class Site:
    name: str
    line: int
    """The first that names it."""
    given: dict[str, Any] = field(default_factory=dict)
    """Its `position`, and any of `radius_mi`, `setup_min` and `trucks`."""
    closed: list[tuple[time, time]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class SiteList:
    sites: list[Site]
    unused: list[str]
    """Headers of the columns that were not read."""


def read_sites(
    path: Path, truck_types: Callable[[], Sequence[str]], encoding: str | None = None
) -> SiteList:
    """Empty if there is no file. Rows of one name are one site, and must not disagree."""
    table = read_user_table(
        path, _is_header, "name, lat and lon", units=_UNITS, encoding=encoding, machines=["Total"]
    )
    columns = columns_by_heading(table.header, _HEADERS)
    headings = {key: plain_words(table.header[index]) for key, index in columns.items()}
    sites = dict[str, Site]()
    site = None
    for row in table.rows:
        name = _one_line(row.cells[columns["name"]])
        cells = {
            key: cell
            for key, index in columns.items()
            # That no truck fits is not the same as saying nothing.
            if not is_blank(cell := row.cells[index]) or (key, cell.lower()) == ("trucks", "none")
        }
        if name.casefold() == "total" and "total" not in sites and not _has_position(row, cells):
            continue
        given = _given(row, cells, headings, truck_types)
        if plain_words(name):
            site = sites.setdefault(name.casefold(), Site(name, row.line))
        elif site is None or given.get("position") not in (None, site.given.get("position")):
            # A row with neither name nor place goes on from the one above, as merged cells do.
            raise InputError(f"{row.where} has no name")
        _add_row(site, row, cells, given)
    for site in sites.values():
        if "position" not in site.given:
            raise InputError(f"{path}: line {site.line}: {site.name!r} has no lat and lon")
    return SiteList(list(sites.values()), table.unused(list(columns.values())))


def _is_header(row: Sequence[str]) -> bool:
    return {"name", "lat", "lon"} <= columns_by_heading(row, _HEADERS).keys()


def _has_position(row: Row, cells: Mapping[str, str]) -> bool:
    """Tells a site that is called Total from a spreadsheet's sums."""
    try:
        return read_site(row, cells) is not None
    except InputError:
        return False


def _one_line(cell: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", cell).split())


def _given(
    row: Row,
    cells: Mapping[str, str],
    headings: Mapping[str, str],
    truck_types: Callable[[], Sequence[str]],
) -> dict[str, Any]:
    given: dict[str, Any] = {"position": read_site(row, cells)}
    for key in _FIGURES.keys() & cells.keys():
        units = _FIGURES[key].units
        unit = max(filter(headings[key].endswith, units), key=len, default="")
        where = f"{row.where}: {key}"
        given[key] = read_quantity(cells[key], _FIGURES[key], units.get(unit, 1.0), where)
    if plain_words(cells.get("trucks", "")) not in _EVERY_TRUCK:
        given["trucks"] = _trucks(row, cells, truck_types())
    return {key: value for key, value in given.items() if value is not None}


def _trucks(row: Row, cells: Mapping[str, str], types: Sequence[str]) -> list[str]:
    """Case, spaces and dashes do not count, unless they tell two types apart."""
    known = {plain_words(name): name for name in types} | {name: name for name in types}
    for marks in ("$", "[;|\n]", r"[;|\n,/&+]|\b(?:and|or)\b", r"[\s;|,/]"):
        parts = [part.strip() for part in re.split(marks, cells["trucks"]) if part.strip()]
        names = [known.get(part) or known.get(plain_words(part)) for part in parts]
        if all(names):
            return [name for name in types if name in names]
    if plain_words(cells["trucks"]) == "none":
        return []
    raise bad_cell(row, "trucks", cells, f"some of {';'.join(types)}")


def _add_row(site: Site, row: Row, cells: Mapping[str, str], given: Mapping[str, Any]) -> None:
    for key, value in given.items():
        if site.given.setdefault(key, value) != value:
            raise InputError(
                f"{row.where}: {site.name!r} is on line {site.line} too, with another {key}"
            )
    if ("closed_from" in cells) != ("closed_to" in cells):
        raise InputError(f"{row.where} gives only one of closed_from and closed_to")
    if "closed_from" in cells:
        hours = read_clock(row, cells, "closed_from"), read_clock(row, cells, "closed_to")
        site.closed += [hours] * (hours not in site.closed)
    if len(site.closed) > _MOST_CLOSURES:
        raise InputError(f"{row.where}: {site.name!r} closes over {_MOST_CLOSURES} times a day")
    if (note := _one_line(cells.get("note", ""))) and note not in site.notes:
        site.notes.append(note)

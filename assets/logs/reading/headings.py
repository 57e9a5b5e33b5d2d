"""What a table says around its header: titles above it, units below it, and who wrote it."""

import re
import unicodedata
from collections.abc import Sequence

from assets.logs.reading import units
from assets.logs.reading.column_names import folded, names_machine
from assets.logs.reading.zones import zone_in

_ZONE_LABEL = re.compile(
    r"time ?zone|\btz\b|\btimes?\b|timestamps|offset|zeitzone|zeiten|"
    r"fuseau|zona horaria|fuso|period",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"(grand |sub-?|.+ )?(totals?|totale|totaal|sum|summe|gesamt|summary|suma|razem|celkem|"
    r"итого|всего|合計|合计|总计)( (rows|records|lines|count|général|general))?\s*:?",
    re.IGNORECASE,
)


def is_total(label: str) -> bool:
    """Whether a cell heads a line of totals."""
    return _TOTAL.fullmatch(label.strip()) is not None


def machine_in(titles: Sequence[Sequence[str]]) -> str | None:
    """The name after a label such as `Device:`, in the same cell or the next."""
    for row in reversed(titles):
        cells = [cell.strip() for cell in row if cell.strip()]
        for cell, following in zip(cells, [*cells[1:], ""], strict=False):
            label, *rest = re.split("[:\uff1a]", cell.lstrip("# "), maxsplit=1)
            name = "".join(rest).strip() or (following if rest or len(cells) == 2 else "")
            if name and names_machine(label) and not units.is_unit(name) and name[-1] != ":":
                return name
    return None


def titled_machine(row: Sequence[str]) -> str | None:
    """The machine, if this row among the data is the title of another machine's table."""
    return machine_in([row]) if sum(bool(cell.strip()) for cell in row) <= 2 else None


def is_row_of_units(row: Sequence[str]) -> bool:
    cells = [cell.strip(" ()[]") for cell in row if cell.strip(" ()[]-")]
    known = sum(units.is_unit(cell) or zone_in(cell) is not None for cell in cells)
    has_values = any(re.match(r"[+-]?\d[\d.,:/-]{2}", cell) for cell in cells)
    return known > 0 and known >= len(cells) / 3 and not has_values


def with_units(header: Sequence[str], row: Sequence[str]) -> list[str]:
    below = [*(cell.strip(" ()[]-") for cell in row), *[""] * len(header)]
    return [f"{name} ({unit})" if unit else name for name, unit in zip(header, below, strict=False)]


def is_traccar(header: Sequence[str]) -> bool:
    names = {folded(name) for name in header}
    is_export = "fixtime" in names and bool(names & {"servertime", "devicetime", "protocol"})
    return is_export or {"valid", "time", "altitude", "speed", "attributes"} <= names


def notes(
    header: Sequence[str], headers: dict[str, str], titles: Sequence[Sequence[str]]
) -> dict[str, str]:
    """Units and zones that the roles' own headers leave out."""
    found = {}
    lines = [unicodedata.normalize("NFKC", " ".join(row)).strip() for row in titles]
    if "speed" in headers and not units.mph_per(headers["speed"]):
        stated = (line for line in lines if re.search("speed|unit", line, re.IGNORECASE))
        if unit := next(filter(None, map(units.speed_unit_in, stated)), None):
            found["speed"] = unit
        elif is_traccar(header):
            found["speed"] = "knots"
    if is_traccar(header) and folded(headers.get("engine_hours", "")) == "hours":
        found["engine_hours"] = "ms"
    # The time at which a report was printed says nothing of its rows.
    lines = [
        line
        for line in lines
        if not re.match(r"\W*(generated|printed|created|exported)", line.lower())
    ]
    zones = (
        zone_in(line, is_title=not _ZONE_LABEL.search(line))
        for line in sorted(lines, key=lambda line: "zone" not in line.lower())
    )
    if "zone" not in headers and (zone := next(filter(None, zones), None)):
        for role in headers.keys() & {"timestamp", "start", "stop"}:
            if not zone_in(headers[role]) and not re.search("local", headers[role], re.IGNORECASE):
                found[role] = zone
    return found

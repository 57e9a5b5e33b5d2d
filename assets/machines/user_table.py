"""Reading a small table that a person made, in any form that a spreadsheet saves it."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from assets.logs.formats.delimited import HEAD_LINES, likely_delimiters, records
from assets.logs.ids import id_key
from assets.logs.reading.columns import id_column, plain_name
from nightcharge_common.errors import InputError
from nightcharge_common.text import read_text

MAX_BYTES = 32 * 2**20

_BLANKS = ("", "-", "--", "\u2013", "\u2014", "?", "n/a", "#n/a", "na", "null", "none", "nan")
_TOTALS = ("total", "totals", "grandtotal", "subtotal")
_DATE_OR_TIME = re.compile(r"\d:\d\d|\d([-/])\d\d?\1\d|\d\.\d\d?\.\d")


@dataclass(frozen=True)
class Row:
    line: int
    where: str
    """The file and line, to begin a message with."""
    cells: list[str]
    """Trimmed, and one for each header."""


@dataclass(frozen=True)
class UserTable:
    header: list[str]
    """Each with its unit in brackets, if a row of units gave one."""
    rows: list[Row]
    ragged: dict[int, str] = field(default_factory=dict)
    """By line, a message for each row that did not split into the columns, if those are skipped."""

    def unused(self, used: Sequence[int | None]) -> list[str]:
        """The other columns that hold anything."""
        return [
            name or f"column {index + 1}"
            for index, name in enumerate(self.header)
            if index not in used and not all(is_blank(row.cells[index]) for row in self.rows)
        ]


@dataclass(frozen=True)
class Quantity:
    units: Mapping[str, float]
    """The factor for each unit, as `plain_name` spells it."""
    low: float
    high: float


def read_user_table(
    path: Path,
    is_header: Callable[[Sequence[str]], bool],
    wanted: str,
    *,
    units: Sequence[str] = (),
    encoding: str | None = None,
    skips_ragged: bool = False,
    machines: Iterable[str] = (),
) -> UserTable:
    """Without title rows, blank rows, totals and repeated headers; empty if there is no file.

    `wanted` describes a header, for the message if none is found. `units` may fill a row below it.
    `machines` are the ids in the logs, of which one may be `Total`.
    """
    text = read_text(path, MAX_BYTES, encoding) if path.exists() else ""
    if not text.strip():
        return UserTable([], [])
    header, below = _from_header(text.split("\n"), is_header, wanted, path)
    id_at = id_column(header) or 0
    known = set(map(id_key, machines))
    rows = []
    ragged = {}
    for line, split in below:
        where = f"{path}: line {line}"
        if split is None or "".join(split[len(header) :]).strip():
            ragged[line] = f"{where} does not split into the header's {len(header)} columns"
            if skips_ragged:
                continue
            raise InputError(ragged[line])
        cells = ([cell.strip() for cell in split] + [""] * len(header))[: len(header)]
        is_total = _looks_like_total(cells) and id_key(cells[id_at]) not in known
        is_filler = not plain_name("".join(cells))
        if not is_filler and cells != header and not is_total:
            rows.append(Row(line, where, cells))
    if not rows or not _is_units(given := rows[0].cells, units):
        return UserTable(header, rows, ragged)
    header = [
        f"{name} ({unit})" if _adds_unit(name, unit, units) else name
        for name, unit in zip(header, given, strict=True)
    ]
    return UserTable(header, [row for row in rows if row.cells != given], ragged)


def columns_by_heading(header: Sequence[str], patterns: Mapping[str, str]) -> dict[str, int]:
    """For each key, the first column whose plain words fit its pattern."""
    return {
        key: index
        for index, name in reversed(list(enumerate(header)))
        for key, pattern in patterns.items()
        if re.fullmatch(pattern, plain_words(name))
    }


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def plain_words(text: str) -> str:
    """As `plain_name`, with full-width letters and digits as ordinary ones."""
    return plain_name(unicodedata.normalize("NFKC", text))


def read_quantity(cell: str, quantity: Quantity, header_factor: float, where: str) -> float:
    """A number in the cell's own unit, or else its header's.

    A mark before exactly three digits may group thousands; the plausible range decides.
    """
    text = unicodedata.normalize("NFKC", cell).strip()
    factor = header_factor
    if (split := re.fullmatch(r"(.*\d)\s*[(\[]?([^\W\d_][^\d]*)", text)) and (
        unit := plain_name(split[2])
    ):
        if unit not in quantity.units:
            known = ", ".join(quantity.units)
            raise InputError(f"{where} is {cell[:40]!r}, but its unit must be one of {known}")
        text = split[1]
        factor = quantity.units[unit]
    plausible = [n * factor for n in _readings(text) if quantity.low <= n * factor <= quantity.high]
    if not plausible:
        raise InputError(
            f"{where} is {cell[:40]!r}, but must be a number from "
            f"{quantity.low / factor:,.6g} to {quantity.high / factor:,.7g}"
        )
    # Where both are plausible the grouped one is the likelier: nobody sizes a loader as 1.200.
    return plausible[-1] if plausible[0] < 10 else plausible[0]


def _readings(text: str) -> list[float]:
    digits = re.sub(r"[\s'’]", "", text)
    readings = []
    if re.fullmatch(r"\+?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?", digits):
        readings.append(float(digits.replace(",", ".")))
    if grouped := re.fullmatch(
        r"([1-9]\d{0,2}([.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", digits
    ):
        readings.append(float(f"{re.sub('[.,]', '', grouped[1])}.{grouped[3] or 0}"))
    return readings


def _from_header(
    lines: list[str], is_header: Callable[[Sequence[str]], bool], wanted: str, path: Path
) -> tuple[list[str], list[tuple[int, list[str] | None]]]:
    for delimiter in likely_delimiters(lines[:HEAD_LINES]):
        rows = list(records(lines, 1, delimiter, None))
        for index, (_, row) in enumerate(rows[:HEAD_LINES]):
            if row and is_header(row):
                return [name.strip() for name in row], rows[index + 1 :]
    raise InputError(f"{path}: no header has {wanted}; line 1 is {lines[0][:100]!r}")


def _looks_like_total(cells: Sequence[str]) -> bool:
    """A sum has no date or time."""
    first = next((cell for cell in cells if cell), "")
    return plain_name(first) in _TOTALS and not any(map(_DATE_OR_TIME.search, cells))


def _is_units(cells: Sequence[str], units: Sequence[str]) -> bool:
    words = [plain_words(cell) for cell in cells]
    return any(word in units for word in words) and not any(
        re.match(r"\W*\d", cell) for cell in cells
    )


def _adds_unit(name: str, unit: str, units: Sequence[str]) -> bool:
    return plain_words(unit) in units and not plain_words(name).endswith(plain_words(unit))

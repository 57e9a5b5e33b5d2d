"""CSV and its kin. Clean blocks go to Polars; a block with any odd line is read line by line."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from statistics import mode

import polars as pl

from assets.base.settings.logs import FileRule
from assets.logs.formats.stream import CUT_OFF
from assets.logs.reading.columns import Layout, by_role, find_layout
from assets.logs.reading.headings import is_total, titled_machine
from assets.logs.reading.limits import MAX_COLUMNS, MAX_LINE_BYTES, Unreadable, check_size
from assets.logs.reading.sheet import LINE, MALFORMED, Sheet

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes"}
HEAD_LINES = 60
# Rows after the head against which columns are checked. More would slow every small file.
SAMPLE_ROWS = 200
_LONGEST_FIELD_LINES = 50
_MAY_BE_ABSENT = (
    *("ignition", "speed", "engine_hours", "rpm", "idle_h", "soc_pct", "valid", "zone"),
    *("start_soc_pct", "speed_unit", "attributes", "vendor_id"),
)


def read_delimited(blocks: Iterator[bytes], rule: FileRule) -> Sheet:
    pieces = _whole_lines(blocks)
    first = next(pieces, b"")
    head = first.split(b"\n", HEAD_LINES)
    lines = [line.decode() for line in head[:HEAD_LINES]]
    later = _spread(head[HEAD_LINES]) if len(head) > HEAD_LINES else []
    refusals = []
    for delimiter in likely_delimiters(lines):
        rows = [split_line(line, delimiter) or [] for line in lines]
        check_size(max(map(len, rows)), MAX_COLUMNS, "columns")
        try:
            layout = find_layout(rows, rule, _of_one_width(later, delimiter))
        except Unreadable as refusal:
            refusals.append(refusal)
            continue
        body = chain([b"\n".join(head[layout.first_row :])], pieces)
        name = f"delimited text ({DELIMITERS[delimiter]})"
        if layout.machine:
            return layout.sheet(name, _titled_batches(body, delimiter, layout))
        return layout.sheet(name, _batches(body, delimiter, layout))
    raise refusals[0]


def _spread(block: bytes) -> list[str]:
    """Whole lines from all through a block."""
    step = max(1, len(block) // SAMPLE_ROWS)
    starts = sorted({block.rfind(b"\n", 0, at) + 1 for at in range(0, len(block), step)})
    return [block[at:end].decode() for at in starts if (end := block.find(b"\n", at)) > at]


def _of_one_width(lines: list[str], delimiter: str) -> list[list[str]]:
    """Without the pieces of rows that run over several lines."""
    rows = [split_line(line, delimiter) or [] for line in lines]
    width = mode(map(len, rows)) if rows else 0
    return [row for row in rows if len(row) == width]


def _titled_batches(
    blocks: Iterator[bytes], delimiter: str, layout: Layout
) -> Iterator[pl.DataFrame]:
    """For a file that names each machine above its rows."""
    line = layout.first_row + 1
    machine = layout.machine
    previous = b""
    for block in filter(None, blocks):
        lines = block.decode().split("\n")
        if lines[-1]:
            _check_last_line(previous, block, delimiter, layout, line + len(lines) - 1)
        machines = {}
        for number, cells in records(lines, line, delimiter, layout.width):
            machines[number] = machine = titled_machine(cells or []) or machine
        frame = _line_by_line(lines, line, delimiter, layout)
        names = pl.Series([machines[number] for number in frame[LINE]], dtype=pl.String)
        yield frame.with_columns(equipment_id=names)
        line = line + len(lines) - 1
        previous = block


def likely_delimiters(lines: Sequence[str]) -> list[str]:
    """Those in the most lines first. Commas lose a tie, as they may be decimal commas."""
    present = [mark for mark in DELIMITERS if any(mark in line for line in lines)] or [","]
    return sorted(present, key=lambda mark: (-sum(mark in line for line in lines), mark == ","))


def split_line(text: str, delimiter: str) -> list[str] | None:
    """None if its quotes do not close."""
    if '"' not in text:
        return text.split(delimiter)
    for candidate in (text, re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text)):
        with suppress(csv.Error):
            return next(
                csv.reader([candidate], delimiter=delimiter, strict=True, skipinitialspace=True)
            )
    return None


def _whole_lines(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Blocks cut at line ends outside quotes. Only the last may lack its line end."""
    rest = b""
    for block in blocks:
        block = rest + block
        cut = block.rfind(b"\n") + 1
        if b'"' in block and block.count(b'"', 0, cut) % 2:
            opened = block.rfind(b"\n", 0, block.rfind(b'"', 0, cut)) + 1
            cut = opened if opened and block.count(b"\n", opened) < _LONGEST_FIELD_LINES else cut
        rest = block[cut:]
        check_size(len(rest), MAX_LINE_BYTES, "bytes in one line")
        if cut:
            yield block[:cut]
    if rest:
        yield rest


def _batches(blocks: Iterator[bytes], delimiter: str, layout: Layout) -> Iterator[pl.DataFrame]:
    line = layout.first_row + 1
    previous = b""
    for block in filter(None, blocks):
        count = block.count(b"\n")
        if not block.endswith(b"\n"):
            _check_last_line(previous, block, delimiter, layout, line + count)
        cells = _clean_cells(block, count, delimiter, layout.width)
        if cells is None:
            yield _line_by_line(block.decode().split("\n"), line, delimiter, layout)
        else:
            yield by_role(
                cells, layout.roles, pl.int_range(line, line + count, eager=True).alias(LINE)
            )
        line = line + count
        previous = block


def _clean_cells(block: bytes, count: int, delimiter: str, width: int) -> pl.DataFrame | None:
    """The cells, if every line is one row of the right width and none is blank."""
    bare = block
    if b'"' in block:
        unquoted = pl.Series([block.decode()]).str.replace_all(r'"[^"\n]*"', "\x01").item()
        bare = unquoted.encode()
        loose_quote = rf"[^\x01\n{re.escape(delimiter)}]\x01|\x01[^\x01\n{re.escape(delimiter)}]|\""
        if pl.Series([unquoted]).str.contains(loose_quote.replace("\\\t", "\t")).item():
            return None
    if not block.endswith(b"\n") or bare.count(delimiter.encode()) != count * (width - 1):
        return None
    try:
        schema = {f"c{index}": pl.String for index in range(width)}
        cells = pl.read_csv(block, has_header=False, separator=delimiter, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    has_gaps = all(column.has_nulls() for column in cells)
    is_blank = has_gaps and cells.select(pl.all_horizontal(pl.all().is_null()).any()).item()
    return cells if cells.height == count and not is_blank else None


def _line_by_line(
    lines: list[str], first_line: int, delimiter: str, layout: Layout
) -> pl.DataFrame:
    columns = list(layout.roles.values())
    shortest = 1 + max(i for role, i in layout.roles.items() if role not in _MAY_BE_ABSENT)
    rows = []
    numbers = []
    faults = []
    for line, cells in records(lines, first_line, delimiter, layout.width):
        if cells is None or "".join(cells).strip():
            is_sound = cells is not None and len(cells) >= shortest
            is_sound = is_sound and not "".join((cells or [])[layout.width :]).strip()
            padded = (cells or []) + [""] * layout.width if is_sound else [""] * layout.width
            rows.append([padded[column] for column in columns])
            numbers.append(line)
            faults.append(not is_sound)
    frame = pl.DataFrame(rows, schema=dict.fromkeys(layout.roles, pl.String), orient="row")
    return frame.with_columns(
        pl.Series(LINE, numbers, pl.Int64), pl.Series(MALFORMED, faults, pl.Boolean)
    )


def records(
    lines: list[str], first_line: int, delimiter: str, width: int | None
) -> Iterator[tuple[int, list[str] | None]]:
    """Each row's line number and cells; None where it cannot be split."""
    index = 0
    while index < len(lines):
        cells, span = _record(lines, index, delimiter, width)
        yield first_line + index, cells
        index += span


def _record(
    lines: list[str], index: int, delimiter: str, width: int | None
) -> tuple[list[str] | None, int]:
    """A row and the lines that it takes. A stray quote costs its own line and no other."""
    if (cells := split_line(lines[index], delimiter)) is not None:
        return cells, 1
    for end in range(index + 1, min(len(lines), index + _LONGEST_FIELD_LINES)):
        if '"' in lines[end] and (
            cells := split_line("\n".join(lines[index : end + 1]), delimiter)
        ):
            return (cells, end + 1 - index) if width in (None, len(cells)) else (None, 1)
    return None, 1


def _check_last_line(
    previous: bytes, block: bytes, delimiter: str, layout: Layout, line: int
) -> None:
    """A last line with no line end is fine, unless it is shorter than the lines before it."""
    *earlier, last = (previous[-20_000:] + block).decode(errors="ignore").split("\n")[-41:]
    rows = [row for text in earlier[1:] if len(row := split_line(text, delimiter) or []) > 1]
    cells = split_line(last, delimiter)
    is_footer = (
        delimiter not in last and " " in last.strip() and all(" " not in r[0].strip() for r in rows)
    )
    is_footer |= bool(cells) and _is_summary(cells or [], rows)
    closes_field = cells is None and (previous + block).count(b'"') % 2 == 0
    if is_footer or closes_field or not last.strip(f" \x1a{delimiter}"):
        return
    is_cut = cells is None or len(cells) < min(map(len, rows), default=layout.width)
    if cells and not is_cut and len(rows) >= 5 and len(cells) - 1 in layout.roles.values():
        lengths = [len(row[-1]) for row in rows]
        is_id = len(cells) - 1 == layout.roles.get("equipment_id")
        is_cut = min(lengths) == max(lengths) > len(cells[-1]) and not is_id
    if is_cut:
        raise Unreadable(f"line {line}, its last, stops short; {CUT_OFF}")


def _is_summary(cells: list[str], rows: list[list[str]]) -> bool:
    """A row that was cut begins as the others do; a line of totals has a label of its own."""
    label = next((cell.strip() for cell in cells if cell.strip()), "")
    if is_total(label) or re.match(r"(?i)#|(total|count|rows|records|generated|end of)\b", label):
        return True
    has_no_digit = not any(map(str.isdigit, cells[0])) and len(cells) > 1
    return has_no_digit and bool(rows) and all(any(map(str.isdigit, row[0])) for row in rows)

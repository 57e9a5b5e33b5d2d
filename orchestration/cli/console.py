"""Printing for people. Markup is off and control codes are dropped, so users' text stays text."""

import re
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[-+]?[\d,]+(\.\d+)?%?|")
_PIPED_WIDTH = 160
_UNLIMITED_WIDTH = 100_000


def _console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


def _plain(value: object) -> str:
    return _CONTROL_CODES.sub("\N{REPLACEMENT CHARACTER}", "" if value is None else str(value))


def say(message: str = "", *, style: str = "") -> None:
    _console().print(_plain(message), style=style, soft_wrap=True)


def note(message: str) -> None:
    """Progress, on standard error so that it stays out of piped results."""
    _console(stderr=True).print(_plain(message), style="dim", soft_wrap=True)


def warn(message: str) -> None:
    _console(stderr=True).print(f"Warning: {_plain(message)}", style="yellow", soft_wrap=True)


def fail(message: str) -> None:
    _console(stderr=True).print(f"nightcharge: {_plain(message)}", style="red", soft_wrap=True)


def print_table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], *, fit: bool = True
) -> None:
    """A column of numbers is aligned right. With `fit`, cells wrap to fit the terminal."""
    cells = [[_plain(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        numeric = all(_NUMBER.fullmatch(row[index]) for row in cells)
        table.add_column(
            Text(_plain(header)), justify="right" if numeric else "left", overflow="fold"
        )
    for row in cells:
        table.add_row(*map(Text, row))
    if title:
        say(f"\n{title}", style="bold")
    console = _console()
    if not fit:
        console.width = _UNLIMITED_WIDTH
    console.print(table)

"""Arguments that several commands share."""

import argparse
import math
from contextlib import suppress
from datetime import date, timedelta

from nightcharge_common.errors import InputError

EARLIEST_DATE = date(1990, 1, 1)
LATEST_DATE = date(2099, 12, 31)
EXPORT_FORMATS = ("csv", "xlsx", "parquet", "geojson")


def seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 0")
    return int(text)


def iso_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2024-03-09") from None
    if not EARLIEST_DATE <= day <= LATEST_DATE:
        raise argparse.ArgumentTypeError(f"{text} is not within {EARLIEST_DATE} to {LATEST_DATE}")
    return day


def positive(text: str) -> float:
    with suppress(ValueError):
        if 0 < (number := float(text)) < math.inf:
            return number
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def share(text: str) -> float:
    number = positive(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if number > 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share such as 0.9 or 90%")
    return number


def delay(text: str) -> tuple[str, float]:
    truck, _, minutes = text.rpartition("=")
    with suppress(ValueError):
        if truck and math.isfinite(float(minutes)):
            return truck, float(minutes)
    raise argparse.ArgumentTypeError(f"{text!r} is not a truck and its minutes, such as High-1=40")


def add_period(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "--date", type=iso_date, required=required, metavar="D", help="first date, as YYYY-MM-DD"
    )
    parser.add_argument("--to", type=iso_date, metavar="D2", help="last date (default: D)")
    parser.add_argument("--region", metavar="R", help="default: every region")


def dates_in(first: date, last: date | None) -> list[date]:
    """Each date from `--date` to `--to`, both included."""
    if last is not None and last < first:
        raise InputError(f"--to {last} is before --date {first}")
    return [first + timedelta(days=days) for days in range(((last or first) - first).days + 1)]

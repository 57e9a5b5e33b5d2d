"""The planted logs, written again in each form that a portal or a spreadsheet might give them."""

import csv
import gzip
import io
import json
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import openpyxl
import polars as pl

from tests.support.workspaces import DATA

ZONE = ZoneInfo("America/Los_Angeles")
HEADER = ("equipment_id", "timestamp", "lat", "lon", "ignition")


@cache
def pings():
    with (DATA / "planted/inbox/pings.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    return [
        (n, datetime.fromisoformat(at), float(a), float(o), on == "1") for n, at, a, o, on in rows
    ]


def local(pattern):
    return lambda at: at.astimezone(ZONE).strftime(pattern)


def naive(at):
    return at.astimezone(ZONE).replace(tzinfo=None)


def text(
    header=HEADER,
    delimiter=",",
    when=datetime.isoformat,
    flags="01",
    name=str,
    number=str,
    **writer,
):
    out = io.StringIO()
    rows = ((name(n), when(at), number(a), number(o), flags[on]) for n, at, a, o, on in pings())
    csv.writer(out, delimiter=delimiter, **writer).writerows([header, *rows])
    return out.getvalue()


def workbook(rows, sheet="Sheet"):
    book = openpyxl.Workbook()
    out = io.BytesIO()
    book.active.title = sheet
    for row in rows:
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(out)
    return out.getvalue()


def parquet():
    out = io.BytesIO()
    pl.DataFrame(pings(), HEADER, orient="row").write_parquet(out)
    return out.getvalue()


def records():
    return [dict(zip(HEADER, (n, at.isoformat(), *rest), strict=True)) for n, at, *rest in pings()]


def nested():
    names = dict.fromkeys(row[0] for row in pings())
    fixes = lambda name: [  # noqa: E731
        {"time": at.isoformat(), "position": {"latitude": a, "longitude": o}, "engineOn": on}
        for n, at, a, o, on in pings()
        if n == name
    ]
    return json.dumps({"fleet": {"units": [{"assetName": n, "fixes": fixes(n)} for n in names]}})


def split_date():
    rows = ((n, *local("%m/%d/%Y %H:%M")(at).split(), a, o, on) for n, at, a, o, on in pings())
    return "Unit,Date,Time,Latitude,Longitude,Ignition\n" + "\n".join(
        ",".join(map(str, r)) for r in rows
    )


def mixed_case():
    first, *rest = text().splitlines()
    return "\n".join(
        [first, *(r.replace("WL-", " wl-") if i % 5 == 1 else r for i, r in enumerate(rest))]
    )


FORMS = {
    "utf-8 mark": lambda: text().encode("utf-8-sig"),
    "utf-16": lambda: text(delimiter="\t").encode("utf-16"),
    "utf-16 unmarked": lambda: text().encode("utf-16-be"),
    "cp1252": lambda: text().encode("cp1252"),
    "old mac line ends": lambda: text(lineterminator="\r"),
    "decimal commas": lambda: (
        "sep=;\n" + text(delimiter=";", number=lambda x: str(x).replace(".", ","))
    ),
    "quoted decimal commas": lambda: text(number=lambda x: str(x).replace(".", ",")),
    "pipes and quotes": lambda: text(delimiter="|", quoting=csv.QUOTE_ALL),
    "title and blank rows": lambda: (
        "Fleet report, March\n\n,,,,\n" + text().replace("\nWL-46", "\n\nWL-46") + "End of report"
    ),
    "other names": lambda: text(
        (" Asset Name ", "GPS Time (UTC)", "LATITUDE", "Lng", "Ignition Status"),
        when=lambda at: f"{at:%Y-%m-%d %H:%M}",
    ),
    "padded and cased ids": mixed_case,
    "wrapped ids": lambda: text(name=lambda n: f'="{n}"' if n.isdigit() else n),
    "hemispheres": lambda: text(number=lambda x: f"{abs(x)}°{'N' if x >= 0 else 'W'}"),
    "on and off": lambda: text(flags=("Off", "ON")),
    "true and false": lambda: text(flags=("false", "TRUE")),
    "offsets": lambda: text(when=local("%Y-%m-%dT%H:%M:%S.000%z")),
    "local": lambda: text(when=local("%Y-%m-%d %H:%M:%S")),
    "us 12-hour": lambda: text(when=local("%m/%d/%Y %I:%M %p")),
    "us short": lambda: text(when=local("%m/%d/%y %H:%M:%S")),
    "european": lambda: text(when=local("%d/%m/%Y %H:%M")),
    "dotted": lambda: text(when=local("%d.%m.%Y %H:%M:%S")),
    "month names": lambda: text(when=local("%b %d, %Y %I:%M:%S %p %Z")),
    "unix date": lambda: text(when=local("%a %b %d %H:%M:%S %Z %Y")),
    "compact": lambda: text(when=local("%Y%m%d%H%M%S")),
    "excel serial": lambda: text(
        when=lambda at: f"{(naive(at) - datetime(1899, 12, 30)).total_seconds() / 86400:.8f}"
    ),
    "epoch seconds": lambda: text(when=lambda at: int(at.timestamp())),
    "epoch milliseconds": lambda: text(when=lambda at: int(at.timestamp() * 1000)),
    "date apart": split_date,
    "gzip": lambda: gzip.compress(text().encode()),
    "xlsx": lambda: workbook(
        [["Report"], [], HEADER, *((n, naive(at), *r) for n, at, *r in pings())]
    ),
    "parquet": parquet,
    "json": lambda: json.dumps(records()),
    "nested json": nested,
    "json lines": lambda: gzip.compress("\n".join(map(json.dumps, records())).encode("utf-16")),
}

"""Dirty rows are set aside with a reason; broken files load nothing and say why."""

import gzip
import io
import zipfile
from random import Random

import pytest

from assets.base.settings.load import load_settings
from assets.logs.formats import stream
from assets.logs.formats.detect import open_sheet
from assets.logs.ingest import ingest
from assets.logs.reading.limits import Unreadable
from assets.logs.reading.reader import read_log
from tests.support import log_forms, vendor_files
from tests.support.workspaces import configure, load, stored

HEADER = "id,time,lat,lon\n"
GOOD = "".join(
    f"A,2024-03-09 10:{minute:02},34.050{minute % 9}1,-118.25001\n" for minute in range(30)
)


def test_every_row_is_kept_or_listed_with_its_line(workspace):
    dirt = {
        ",2024-03-09 11:00,34,-118": "no_equipment_id",
        "A,soon,34,-118": "unreadable_time",
        "A,2024-02-30 11:00,34,-118": "unreadable_time",
        "A,2004-07-24 11:00,34,-118": "impossible_date",
        "A,2099-01-01 11:00,34,-118": "impossible_date",
        "A,2024-03-09 11:01,0,0": "zero_position",
        "A,2024-03-09 11:02,95,-118": "impossible_position",
        "A,2024-03-09 11:03,north,-118": "unreadable_position",
        "A,2024-03-09 11:04,34,-118,extra": "malformed",
        '"A,2024-03-09 11:05,34,-118': "malformed",
        "A,2024-03-09 11:06": "malformed",
        GOOD.splitlines()[0]: "duplicate",
    }
    report = load(
        workspace, "a.csv", HEADER + GOOD + "\n" + "\n".join(dirt) + "\nA,2024-03-09 12:00,,\n"
    )
    assert report.rows_kept == 31
    listed = stored(workspace, "SELECT file, line, reason FROM rejected_rows ORDER BY line").rows()
    assert listed == [
        ("a.csv", line, reason) for line, reason in enumerate(dirt.values(), start=33)
    ]


@pytest.mark.parametrize("block_bytes", [200, 333, 2**20])
def test_lines_are_counted_across_blocks_and_quoted_line_breaks(
    workspace, monkeypatch, block_bytes
):
    monkeypatch.setattr(stream, "BLOCK_BYTES", block_bytes)
    rows = [
        f'Peña,2024-03-09 10:{n:02},34,-118,"1 Main St,{chr(10) * (n % 7 == 0)} ""B"""'
        for n in range(40)
    ]
    text = "\n".join(["id,time,lat,lon,address", *rows, "Peña,never,34,-118,", ""])
    assert load(workspace, "a.csv", text.replace("\n", "\r\n")).rows_kept == 40
    assert stored(workspace, "SELECT line, equipment_id FROM rejected_rows").rows() == [
        (48, "Peña")
    ]


def test_the_same_a_grown_or_an_overlapping_file_adds_only_what_is_new(workspace):
    lines = GOOD.splitlines(keepends=True)
    first = HEADER + "A,never,34,-118\n" + "".join(lines[:20])
    assert load(workspace, "a.csv", first).rows_kept == 20
    assert load(workspace, "copy.csv", first).is_repeat
    assert load(workspace, "a.csv", first + lines[20]).rows_kept == 1
    assert load(workspace, "b.csv", HEADER + "".join(lines[10:])).rows_kept == 9
    assert stored(
        workspace, "SELECT (SELECT count(*) FROM raw_logs), count(*) FROM rejected_rows"
    ).row(0) == (30, 1)
    assert ingest(workspace, load_settings(workspace)) == []


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def half(content):
    return content[: len(content) // 2]


BROKEN = {
    "empty": (lambda: "", "it is empty"),
    "no columns": (lambda: "a,b,c\n1,2,3\n", "no column was recognised as equipment_id"),
    "cut in a row": (lambda: HEADER + GOOD[:-15], "line 31, its last, stops short"),
    "cut in a number": (lambda: HEADER + GOOD[:-5], "line 31, its last, stops short"),
    "zero-filled": (lambda: HEADER + GOOD + "\0" * 99, "zero bytes"),
    "half gzip": (lambda: half(gzip.compress((HEADER + GOOD).encode())), "gzip stream is broken"),
    "half xlsx": (lambda: half(log_forms.workbook([["id"]])), "not a whole xlsx"),
    "half parquet": (lambda: half(log_forms.parquet()), "not a whole Parquet"),
    "half json": (lambda: half(log_forms.nested()), "not valid JSON"),
    "half xml": (lambda: half(vendor_files.AEMP_XML), "not valid XML"),
    "swapped": (lambda: "id,time,lon,lat\n" + GOOD, "look swapped"),
    "no times": (
        lambda: HEADER + "A,2024-03-09,34,-118\nA,2024-03-10,34,-118\n",
        "without times of day",
    ),
    "row numbers": (
        lambda: HEADER + "".join(f"{n}{row[1:]}\n" for n, row in enumerate(GOOD.splitlines())),
        "number rows",
    ),
    "wrong times": (lambda: HEADER + GOOD.replace("2024-03-09", "x"), "line 2 has no time"),
    "gzip bomb": (
        lambda: gzip.compress((HEADER + "A,1,2,3\n" * 5_000_000).encode()),
        "unpacks to more",
    ),
    "xlsx bomb": (lambda: zipped({"xl/workbook.xml": " " * 40_000_000}), "unpacks to more"),
    "far cell": (lambda: zipped({"xl/workbook.xml": '<c r="XFD1048576"/>'}), "100,000,000 cells"),
    "long line": (lambda: "x" * 2**21, "bytes in one line"),
    "deep json": (lambda: "[" * 100_000, "nested deeper"),
    "deep xml": (lambda: "<a>" * 100_000, "nested deeper"),
    "entities": (lambda: '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_loads_nothing_and_stops_no_other(workspace, name):
    make, cause = BROKEN[name]
    content = make()
    (workspace.inbox / "bad.log").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    (workspace.inbox / "good.csv").write_text(HEADER + GOOD)
    bad, good = ingest(workspace, load_settings(workspace))
    assert "bad.log" in bad.error
    assert cause in bad.error
    assert stored(workspace, "SELECT count(*) FROM raw_logs").item() == good.rows_kept == 30


def test_a_mapping_that_names_a_missing_column_lists_those_there_are(workspace):
    configure(workspace, '[logs]\ncolumns = { equipment_id = "plough" }')
    assert "its columns are 'who', 'time'" in load(workspace, "a.csv", "who,time,lat,lon\n").error
    assert "does not fit" in load(workspace, "b.csv", HEADER + GOOD).warnings[0]


def mutated(content, random):
    data = bytearray(content)
    for _ in range(random.randint(1, 4)):
        at = random.randrange(len(data) + 1)
        span = random.choice([0, 1, 1, 3, 30])
        odd = [
            b'"',
            b",",
            b"\n",
            b"{}",
            b"[]",
            b"null",
            b"1e999",
            b"9" * 25,
            b"-",
            b"\xff",
            b"/",
            b":",
            b"",
        ]
        data[at : at + span] = random.choice(
            [*odd, random.randbytes(2), data[max(0, at - 20) : at]]
        )
    return bytes(data)


def fuzz(workspace, seed, rounds):
    """Any exception but `Unreadable` is a fault in a reader."""
    random = Random(seed)
    settings = load_settings(workspace)
    path = workspace.inbox / "fuzz"
    rows = [
        log_forms.HEADER,
        *((n, log_forms.naive(at), *r) for n, at, *r in log_forms.pings()[:9]),
    ]
    made = (
        log_forms.FORMS[name]()
        for name in ("us 12-hour", "date apart", "quoted decimal commas", "epoch seconds")
    )
    samples = [*(text[: text.index("\n", 400) + 1] for text in made), *vendor_files.ALL.values()]
    samples = [
        s.encode() if isinstance(s, str) else s for s in (*samples, log_forms.workbook(rows))
    ]
    read = 0
    for _ in range(rounds):
        path.write_bytes(mutated(random.choice(samples), random))
        rule = settings.logs.rule_for("fuzz")
        try:
            read += read_log(open_sheet(path, rule), rule, settings).rows.height > 0
        except Unreadable:
            continue
    return read


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_fuzzing_finds_no_traceback(workspace, seed):
    assert fuzz(workspace, seed, 200) > 30

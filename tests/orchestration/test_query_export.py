import csv
import io
import json

import pytest

from assets.base.warehouse.connection import connect
from tests.support.workspaces import run

AWKWARD = {
    "INTERVAL 90 MINUTE": "01:30:00",
    "INTERVAL 14 MONTH": "1 year 2 months",
    "[INTERVAL 1 DAY]": "1 day",
    "{'wait': INTERVAL 0 SECOND}": "00:00:00",
    "TIMETZ '10:00:00+02'": "10:00:00+02",
    "TIME '10:00'": "10:00:00",
    "'\\xAA'::BLOB": "xAA",
    "'101'::BIT": "101",
    "170141183460469231731687303715884105727::HUGEINT": "170141183460469231731687303715884105727",
    "sum(3)": "3",
    "1.50::DECIMAL(5, 2)": "1.5",
    "'3fa85f64-5717-4562-b3fc-2c963f66afa6'::UUID": "3fa85f64-5717",
    "MAP {'key': 7}": "7",
    "union_value(a := 7)": "7",
    "[1, 7]::INTEGER[2]": "7",
    "'sad'::ENUM('sad')": "sad",
    "'{\"a\": 7}'::JSON": "7",
    "DATE 'infinity'": "infinity",
    "TIMESTAMPTZ '-infinity'": "-infinity",
    "TIMESTAMP_NS '2024-03-01 10:00'": "2024-03-01",
    "'nan'::DOUBLE": "",
    "NULL": "",
}


@pytest.mark.parametrize("kind", ["table", "csv", "json"])
def test_query_prints_every_type(planned, capsys, kind):
    for value, shown in AWKWARD.items():
        assert run(planned, "query", f"SELECT {value} AS a, 1 AS a", "--format", kind) == 0, value
        printed = capsys.readouterr().out
        assert shown in printed, value
        if kind == "json":
            assert len(json.loads(printed, parse_constant=pytest.fail)[0]) == 2
        elif kind == "csv":
            assert len(list(csv.reader(io.StringIO(printed)))) == 2


def test_export_says_when_it_mixes_scenarios(replanned, capsys):
    with connect(replanned.results_file) as results:
        for table in ("runs", "costs"):
            results.execute(
                f"INSERT INTO {table} SELECT * REPLACE ('cheap' AS scenario) FROM {table}"
            )
    for words, is_mixed in (
        (["costs"], True),
        (["stops"], False),
        (["--scenario", "daily"], False),
    ):
        assert run(replanned, "export", *words) == 0
        assert ("mixes the scenarios cheap, daily" in capsys.readouterr().err) == is_mixed

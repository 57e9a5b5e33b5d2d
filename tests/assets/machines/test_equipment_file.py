import pytest

from assets.activity.build import build_activity
from assets.base.settings.load import load_settings
from assets.base.settings.logs import Logs
from assets.machines.equipment_file import read_equipment
from assets.machines.override_file import read_overrides
from assets.machines.roster import read_roster
from solver import InputError
from tests.support.workspaces import NIGHT, load

DUTIES = ("light", "medium", "heavy")


@pytest.fixture
def read(tmp_path):
    def listings(text, encoding="utf-8"):
        (tmp_path / "equipment.csv").write_bytes(text.encode(encoding))
        return read_equipment(tmp_path / "equipment.csv", DUTIES).listings

    return listings


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("equipment_id,battery_kwh,max_power_kw\nPeña,1200,62.5\n", "utf-8-sig"),
        (
            "Loaders\r\n\r\n Equipment ID ;Battery (kWh);MAX POWER KW\r\n"
            " Peña ;1.200;62,5\r\n;;\r\n",
            "cp1252",
        ),
        ("equipment_id\tbattery_kwh\tmax_power_kw\tnote\nPeña\t1,200.0\t62.500\n", "utf-16"),
        ('max_power_kw|battery_kwh|equipment_id\n"62.5"|"1 200"|"Peña"', "utf-8"),
        ("id,battery_kwh,max_power_kw\nPen\u0303a,1200,62.5\n---,---\nTotal,1200,62.5\n", "utf-8"),
        ("id,Pack capacity,Charge rate\nPeña,1.2 MWh,62.5kW\n", "utf-8"),
        ("id,Bucket capacity,Battery,Max power\n,m³,[MWh],W\nPeña,3,1.2,62500\n", "utf-8"),
        ("Unit,Capacity,Battery kWh,DC kW\nPeña,3,\uff11\uff12\uff10\uff10,62\uff0e5\n", "utf-8"),
    ],
)
def test_every_form_gives_the_same_listing(read, text, encoding):
    (listing,) = read(text, encoding).values()
    assert (listing.id, listing.figures) == ("Peña", {"battery_kwh": 1200, "max_power_kw": 62.5})


def test_pounds_and_horsepower(read):
    figures = read('id,Operating weight (lb),engine_power_hp\n1,"42,040",241\n')["1"].figures
    assert figures == pytest.approx(
        {"operating_weight_kg": 19069, "engine_power_kw": 179.7}, abs=0.1
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,lots,", "line 2: battery_kwh is 'lots'"),
        ("A,600 Ah,", "line 2: battery_kwh is '600 Ah', but its unit must be one of kwh"),
        ("A,-5,", "line 2: battery_kwh is '-5'"),
        ("A,50,brisk", "line 2: duty_cycle 'brisk'"),
        ("A,50,\na,60,", "line 3: 'a' is listed twice"),
        (",50,", "line 2 has no equipment_id"),
        ("A,62,5,light", "line 2 does not split"),
    ],
)
def test_a_fault_names_its_line(read, rows, message):
    with pytest.raises(InputError, match=f"equipment.csv: {message}"):
        read("equipment_id,battery_kwh,duty_cycle\n" + rows)


def test_the_roster_matches_mangled_ids_and_names_its_doubts(workspace):
    pings = (f"{name},2024-03-09 10:00,34.{i},-118.2\n" for i, name in enumerate(("0412", "L-14")))
    load(workspace, "a.csv", "equipment_id,timestamp,lat,lon\n" + "".join(pings))
    workspace.equipment_file.write_text("id,battery_kwh,Akku\n412.0,282,1\nL14,64,2\n")
    settings = load_settings(workspace)
    roster = read_roster(workspace, settings, NIGHT, build_activity(workspace, settings, NIGHT))
    assert roster.listings["0412"].figures == {"battery_kwh": 282}
    assert "L-14" not in roster.listings
    unused, doubt = roster.warnings
    assert "'Akku'" in unused
    assert "'L14' is in no log, though it resembles 'L-14'" in doubt


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("charge_limit_pct", "80"),
        ("charge_limit_pct", "0.8"),
        ("Charge limit (%)", "80"),
        ("Charge limit", "80 %"),
        ("Max SoC", "80"),
        ("SOC limit", "0,8"),
    ],
)
def test_a_charge_limit(read, header, cell):
    figures = read(f"id;battery_kwh;{header};Charge (%)\nA;200;{cell};55\n")["a"].figures
    assert figures == {"battery_kwh": 200, "charge_limit_pct": 80}


def test_a_charge_limit_in_kw_is_a_power_and_an_impossible_one_is_refused(read):
    assert read("id,Charge limit\nA,80\n")["a"].figures == {"max_power_kw": 80}
    with pytest.raises(InputError, match=r"line 2: charge_limit_pct is '120'.* from 30 to 100"):
        read("id,charge_limit_pct\nA,120\n")


def test_total_is_a_machine_where_the_logs_have_one(tmp_path):
    (path := tmp_path / "equipment.csv").write_text("id,battery_kwh\nNA,90\nTotal,90\n")
    assert list(read_equipment(path, DUTIES).listings) == ["na"]
    assert list(read_equipment(path, DUTIES, machines=["TOTAL"]).listings) == ["na", "total"]


def test_machines_with_unlucky_names_can_be_overridden(tmp_path):
    (path := tmp_path / "overrides.csv").write_text(
        "equipment_id,action,energy_kwh\nNA,skip,NA\nNone,None,50\nTotal,skip,\n"
    )
    found = read_overrides(path, NIGHT.plan_date, Logs(), ["Total"])
    assert [(row.equipment_id, row.action, row.energy_kwh) for row in found.overrides] == [
        ("NA", "skip", None),
        ("None", None, 50),
        ("Total", "skip", None),
    ]

import pytest

from assets.clients.equipment_file import read_equipment
from solver import InputError

DUTIES = ("light", "medium", "heavy")


@pytest.fixture
def read(tmp_path):
    def listings(text, encoding="utf-8"):
        (tmp_path / "equipment.csv").write_bytes(text.encode(encoding))
        return read_equipment(tmp_path / "equipment.csv", DUTIES)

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
        ("id,battery_kwh,max_power_kw\nPen\u0303a,1200,62.5\nTotal,1200,62.5\n", "utf-8"),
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

import json

import pytest

from orchestration.cli import main
from solver import InputError, Instance, read_instance
from tests.support.instances import named


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding_gives_the_same_instance(tmp_path, encoding):
    data = named("asymmetric-0009").to_dict() | {"name": "Peña"}
    path = tmp_path / "instance.json"
    path.write_bytes(json.dumps(data, ensure_ascii=False).encode(encoding))
    assert read_instance(path).to_dict() == data


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d["clients"][1].update(energy_kwh=-1), "'L0002': energy_kwh must be at least 0"),
        (lambda d: d["clients"][1].update(id="L0001"), "duplicate client id"),
        (lambda d: d["clients"][0].update(window_h=[5, 4]), "ends .4. before it starts"),
        (lambda d: d.update(distance_mi=[[0]]), "must be 7 × 7"),
        (lambda d: d.update(max_shift=d.pop("max_shift_h")), "did you mean 'max_shift_h'"),
        (lambda d: d.update(clients=d["clients"] * 600), "limit of 3,000"),
        (lambda d: d["vehicle_types"][0].update(power_kw=float("nan")), "must be a number"),
    ],
)
def test_a_fault_is_named_with_its_place(spoil, message):
    data = named("day-0006").to_dict()
    spoil(data)
    with pytest.raises(InputError, match=f"^here.*{message}"):
        Instance.from_dict(data, "here")


@pytest.mark.parametrize("text", ["", "{", "[]", "[" * 100_000, '{"a": 1, "a": 2}'], ids=len)
def test_a_file_that_is_no_instance_is_named(tmp_path, text):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(InputError, match=r"bad\.json"):
        read_instance(tmp_path / "bad.json")


def test_solve_and_check_warn_of_unknown_keys_and_carry_on(tmp_path, capsys):
    data = named("day-0006").to_dict()
    path = tmp_path / "instance.json"
    plan = str(tmp_path / "plan.json")
    solving = ["solve", str(path), "--method", "search", "--max-iterations", "9", "--output", plan]
    path.write_text(json.dumps(data))
    assert main(solving) == 0
    assert "unknown key" not in capsys.readouterr().err

    data["max_trucks"] = 2
    data["costs"]["tolls"] = data["depot"]["town"] = data["vehicle_types"][1]["colour"] = 1
    for client in data["clients"][2:]:
        client["energy"] = 5
    path.write_text(json.dumps(data))
    for words in (solving, ["check", str(path), plan]):
        assert main(words) == 0
        said = capsys.readouterr().err
        assert said.count("instance.json: unknown key") == 5
        assert "'max_trucks' in the top level is ignored" in said
        assert "'colour' in vehicle_types[1] is ignored" in said
        assert "clients[2] and 3 more is ignored; the nearest known key is 'energy_kwh'" in said

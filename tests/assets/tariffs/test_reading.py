import pytest
from pydantic import ValidationError

from assets.base.settings.tariff import Rate
from assets.tariffs.urdb import read_urdb
from nightcharge_common.errors import InputError
from tests.support.rates import made_up_rate, write_rate


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        ({"lookbackpercent": 0.8}, "ratchet"),
        ({"demandreactivepowercharge": 0.5}, "reactive power"),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "grid's own peak"),
        ({"mincharge": 5, "minchargeunits": "$/year"}, "yearly minimum"),
        ({"flatdemandunit": "hp"}, "in 'hp' (flatdemandstructure) is not priced"),
        ({"demandrateunit": "kVA"}, "as if a kVA were a kW"),
        ({"demandwindow": 30}, "not 30"),
        ({"energyratestructure": [[{"rate": 1}], [{}], [{"rate": 1}]]}, "[1] has a tier with no"),
    ],
)
def test_a_part_that_is_not_priced_is_named(tmp_path, more, warning):
    rate = made_up_rate() | {"demandratchetpercentage": [0] * 12} | more
    (said,) = read_urdb(write_rate(tmp_path, rate)).warnings
    assert said.startswith("rate.json: ")
    assert warning in said


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"energyratestructure": None}, "has no energyratestructure"),
        ({"energyratestructure": [[{"rate": 1}]]}, "names period 2, but energyratestructure has 1"),
        ({"energyratestructure": [[{"price": 1}]] * 3}, "gives no rate"),
        ({"energyratestructure": [[{"rate": "dear"}]]}, r"energyratestructure\[0\]\[0\].rate"),
        ({"energyratestructure": [[{"rate": float("nan")}]]}, "finite"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]] * 3}, "needs a max"),
        ({"energyweekendschedule": [[0] * 23] * 12}, r"energyweekendschedule\[0\]"),
        ({"flatdemandstructure": [[{"rate": None}]] * 2}, "rate: should be a valid number"),
        ({"flatdemandmonths": None}, "but no flatdemandmonths"),
    ],
)
def test_a_faulty_rate_is_refused_with_its_place(tmp_path, more, cause):
    with pytest.raises(InputError, match=f"rate.json: .*{cause}"):
        read_urdb(write_rate(tmp_path, made_up_rate() | more))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "is empty"), ("{", "not valid JSON"), ("3", "is not a rate"), ("[{}, {}]", "2 rates")],
)
def test_a_file_that_is_not_one_rate_is_refused(tmp_path, text, cause):
    (tmp_path / "rate.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_urdb(tmp_path / "rate.json")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (0.2, "a file's name, or a table"),
        ({}, "exactly one"),
        ({"usd_per_kwh": {"16:30": 0.2}}, "not a whole hour"),
        ({"usd_per_kwh": {"6:00": 0.2, "06:00": 0.3}}, "twice"),
        ({"file": "rate.json", "demand_usd_per_kw": 3}, "does not count together with file"),
    ],
)
def test_a_faulty_rate_in_the_settings_is_refused(given, cause):
    with pytest.raises(ValidationError, match=cause):
        Rate.model_validate(given)

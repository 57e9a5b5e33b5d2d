"""Reading a rate in the format of OpenEI's Utility Rate Database, as its API gives it."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, ValidationError

from assets.tariffs.tariff import Charge, Tariff, Tier
from nightcharge_common.errors import InputError
from nightcharge_common.text import read_text

_MAX_BYTES = 8 * 2**20
_NOT_PRICED = {
    "demandreactivepowercharge": "the charge for reactive power",
    "coincidentratestructure": "the charge on the draw at the grid's own peak",
    "lookbackpercent": "the ratchet on earlier months' peaks",
    "demandratchetpercentage": "the ratchet on earlier months' peaks",
    "fueladjustmentsmonthly": "the monthly fuel adjustment",
    "annualmincharge": "the yearly minimum",
    "energyattrs": "the further terms for energy",
    "demandattrs": "the further terms for demand",
    "fixedattrs": "the further fixed terms",
}

_Number = Annotated[float, Field(ge=-1e6, le=1e6)]
_Months = Field(min_length=12, max_length=12)
_Schedule = Annotated[
    list[Annotated[list[NonNegativeInt], Field(min_length=24, max_length=24)]], _Months
]
_Per = Literal["$/month", "$/day", "$/year"]


class _Tier(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    rate: _Number = 0
    adj: _Number | None = None
    max: Annotated[float, Field(ge=0)] | None = None
    unit: str | None = None

    @property
    def is_blank(self) -> bool:
        return not self.model_fields_set & {"rate", "adj"}


_Structure = list[Annotated[list[_Tier], Field(min_length=1)]]


class _Rate(BaseModel):
    name: str = ""
    utility: str = ""
    energyratestructure: _Structure
    energyweekdayschedule: _Schedule
    energyweekendschedule: _Schedule
    demandratestructure: _Structure = []
    demandweekdayschedule: _Schedule | None = None
    demandweekendschedule: _Schedule | None = None
    demandrateunit: str = "kW"
    flatdemandstructure: _Structure = []
    flatdemandmonths: Annotated[list[NonNegativeInt], _Months] | None = None
    flatdemandunit: str = "kW"
    demandwindow: _Number = 15
    fixedchargefirstmeter: _Number = 0
    fixedchargeunits: _Per = "$/month"
    fixedmonthlycharge: _Number = 0
    mincharge: _Number = 0
    minchargeunits: _Per = "$/month"
    minmonthlycharge: _Number = 0


def read_urdb(path: Path) -> Tariff:
    given = _only_rate(path)
    try:
        rate = _Rate.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in first["loc"])[1:]
        if first["type"] == "missing":
            raise InputError(
                f"{path}: has no {place}, which a rate of the Utility Rate Database needs"
            ) from None
        raise InputError(f"{path}: {place}: {first['msg'].removeprefix('Input ')}") from None
    energy = _charge(path, rate, "energy", "energyweekdayschedule", "energyweekendschedule")
    demands = []
    if rate.flatdemandstructure and _is_priced(rate.flatdemandunit):
        demands.append(_charge(path, rate, "flatdemand", "flatdemandmonths", "flatdemandmonths"))
    if rate.demandratestructure and _is_priced(rate.demandrateunit):
        demands.append(
            _charge(path, rate, "demand", "demandweekdayschedule", "demandweekendschedule")
        )
    fixed = {rate.fixedchargeunits: rate.fixedchargefirstmeter}
    least = {rate.minchargeunits: rate.mincharge}
    # Versions of the API before the seventh have only the monthly keys.
    monthly_usd = fixed.get("$/month", 0) + fixed.get("$/year", 0) / 12
    return Tariff(
        name=", ".join(filter(None, (rate.utility, rate.name))) or path.name,
        energy=energy,
        demands=tuple(demands),
        fixed_usd_per_month=monthly_usd if rate.fixedchargefirstmeter else rate.fixedmonthlycharge,
        fixed_usd_per_day=fixed.get("$/day", 0),
        minimum_usd_per_month=least.get("$/month") or rate.minmonthlycharge,
        minimum_usd_per_day=least.get("$/day", 0),
        warnings=tuple(f"{path.name}: {warning}." for warning in _warnings(rate, given)),
    )


def _only_rate(path: Path) -> dict[str, Any]:
    try:
        given = json.loads(text := read_text(path, _MAX_BYTES), parse_int=float)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error}" if text.strip() else "is empty"
        raise InputError(f"{path}: {cause}") from None
    except RecursionError:
        raise InputError(f"{path}: values are nested too deeply") from None
    rates = given.get("items", [given]) if isinstance(given, dict) else given
    if not isinstance(rates, list) or not all(isinstance(rate, dict) for rate in rates):
        raise InputError(f"{path}: is not a rate of the Utility Rate Database")
    if len(rates) != 1:
        raise InputError(f"{path}: holds {len(rates)} rates; it must hold just the station's")
    return {key.lower(): value for key, value in rates[0].items() if value is not None}


def _charge(path: Path, rate: _Rate, kind: str, *schedule_keys: str) -> Charge:
    key = "flatdemandstructure" if kind == "flatdemand" else f"{kind}ratestructure"
    structure: _Structure = getattr(rate, key)
    schedules = []
    for name in schedule_keys:
        if (months := getattr(rate, name)) is None:
            raise InputError(f"{path}: has {key}, but no {name}")
        schedule = [[month] * 24 if isinstance(month, int) else month for month in months]
        if (last := max(map(max, schedule))) >= len(structure):
            raise InputError(
                f"{path}: {name} names period {last}, but {key} has {len(structure)}, "
                "counted from 0"
            )
        schedules.append(schedule)
    # Rates leave the price out where a peak is free. Free energy is likelier to be a slip.
    if kind == "energy" and all(t.is_blank for tiers in structure for t in tiers):
        raise InputError(f"{path}: {key} gives no rate")
    periods = [
        [_tier(f"{path}: {key}[{number}]", tier, kind == "energy") for tier in tiers]
        for number, tiers in enumerate(structure)
    ]
    for number, tiers in enumerate(periods):
        if any(tier.up_to == math.inf for tier in tiers[:-1]):
            raise InputError(f"{path}: {key}[{number}]: each tier but the last needs a max")
    return Charge(periods, *schedules)


def _tier(place: str, tier: _Tier, is_energy: bool) -> Tier:
    usd = tier.rate + (tier.adj or 0)
    up_to = math.inf if tier.max is None else tier.max
    unit = (tier.unit or "kWh").lower() if is_energy else "kwh"
    if tier.max is not None and unit.removesuffix(" daily") not in ("kwh", "kwh/kw", "kwh/kva"):
        raise InputError(f"{place}: tiers in {tier.unit!r:.40} cannot be priced")
    return Tier(usd, up_to, is_daily=unit.endswith("daily"), is_per_kw="/" in unit)


def _is_priced(demand_unit: str) -> bool:
    return demand_unit.lower() in ("kw", "kva")


def _warnings(rate: _Rate, given: dict[str, Any]) -> Iterator[str]:
    for key, part in _NOT_PRICED.items():
        value = given.get(key)
        if any(value) if isinstance(value, list) else value:
            yield f"{part} ({key}) is not priced"
    if rate.mincharge and rate.minchargeunits == "$/year":
        yield "the yearly minimum (mincharge) is not priced"
    for key, unit in (
        ("flatdemandstructure", rate.flatdemandunit),
        ("demandratestructure", rate.demandrateunit),
    ):
        if getattr(rate, key) and not _is_priced(unit):
            yield f"the demand charge in {unit!r:.40} ({key}) is not priced"
        elif getattr(rate, key) and unit.lower() == "kva":
            yield f"the demand charge in kVA ({key}) is priced as if a kVA were a kW"
    if rate.demandwindow not in (0, 15):
        yield f"peaks are measured over 15 minutes, not {rate.demandwindow:g} (demandwindow)"
    for number, tiers in enumerate(rate.energyratestructure):
        if any(tier.is_blank for tier in tiers):
            yield f"energyratestructure[{number}] has a tier with no rate, which is priced at 0"
        if len({(tier.unit or "kWh").lower() for tier in tiers if tier.max is not None}) > 1:
            yield f"energyratestructure[{number}] mixes units, and is priced one tier after another"

"""Which column of `deliveries.csv` is which, under our headings or a charger's own."""

import re
from collections.abc import Mapping, Sequence

from assets.logs.ids import match_ids
from assets.logs.reading.column_names import VAGUE_IDS, candidates
from assets.machines.user_table import UserTable, plain_words

KWH_PER = {"kwh": 1, "kilowatthours": 1, "wh": 1e-3, "mwh": 1000}

Columns = dict[str, int]

_UNIT = f"(in)?({'|'.join(KWH_PER)})"
_SESSION = "(session|charge|charging|transaction)?"
_WHEN = "(at|time|timestamp|date(and)?time)?"
_ZONE = "(utc|gmt|local|[a-z][sd]t)?"
_FIRST = "(start|started|starting|begin|initial|arrival|before)"
_LAST = "(end|ended|ending|stop|stopped|finish|finished|final|departure|after)"
_SOC = "(soc|stateofcharge|battery(level)?)"
_PCT = "(pct|percent)?"
_ENERGY = "(total)?(energy|delivered|charged|charge|dispensed|amount|consumed|consumption)"
_GIVEN = "(delivered|charged|dispensed)?"

# Each role's headings, best first. Earlier roles choose first.
_HEADINGS = {
    "start": (
        f"((date)?(and)?time(stamp)?|when|(delivered|charged)at|(delivery|charge)time){_ZONE}",
        f"{_SESSION}{_FIRST}{_WHEN}{_ZONE}",
    ),
    "start_date": (f"(delivery|plan|{_SESSION}(start)?)(date|day|night){_ZONE}",),
    "end": (f"{_SESSION}{_LAST}{_WHEN}{_ZONE}",),
    "end_date": (f"{_SESSION}{_LAST}date{_ZONE}",),
    "start_zone": ("(start)?timezone",),
    "end_zone": ("endtimezone",),
    "duration": (
        "(active)?charging(time|duration)(hhmm(ss)?|s|sec(ond)?s?|min(ute)?s?|h|hours)?",
        f"(total)?{_SESSION}duration(hhmm(ss)?|s|sec(ond)?s?|min(ute)?s?|h|hours)?",
    ),
    "energy": (f"(total)?({_ENERGY})*{_UNIT}{_GIVEN}", f"({_ENERGY})+{_GIVEN}"),
    "meter_start": (f"(meter{_FIRST}|{_FIRST}(meter|value))(value|reading)?({_UNIT})?",),
    "meter_stop": (f"(meter{_LAST}|{_LAST}(meter|value))(value|reading)?({_UNIT})?",),
    "truck_kwh": (f"truck(energy)?{_UNIT}|truckenergy",),
    "start_soc": (f"({_FIRST}{_SOC}|{_SOC}(at)?{_FIRST}){_PCT}",),
    "end_soc": (f"({_LAST}{_SOC}|{_SOC}(at)?{_LAST}){_PCT}",),
    "truck": (
        "(vehicle|truck)(id|name|number|no)?",
        "(charging)?(station|charger|chargepoint|chargebox)(name)?",
        "(charging)?(station|charger|chargepoint|chargebox|(cdrlocation)?evse)u?id",
    ),
}
_SURELY_MACHINE = "(equipment|equip|machine|asset|loader).*"


def is_header(row: Sequence[str]) -> bool:
    columns = _by_heading(row)
    has_energy = "energy" in columns or columns.keys() >= {"meter_start", "meter_stop"}
    return has_energy and "start" in columns


def columns_of(table: UserTable, known: Mapping[str, Sequence[str]]) -> Columns:
    """By role. `known` has the machines' ids, since `vehicle` or `id` may or may not name them."""
    columns = _by_heading(table.header)
    truck_at = columns.get("truck")
    named = candidates(table.header)["equipment_id"]
    sure = [at for at in named if re.fullmatch(_SURELY_MACHINE, plain_words(table.header[at]))]
    is_export = bool(columns.keys() & {"truck", "end", "meter_start"})
    fitting = (
        at
        for at in sorted(named, key=lambda at: at == truck_at)
        if not is_export or _names_machines(table, at, known)
    )
    if (machine_at := sure[0] if sure else next(fitting, None)) is not None:
        columns = {role: at for role, at in columns.items() if at != machine_at}
        columns = _by_heading(table.header, machine_at) | columns | {"machine": machine_at}
    return columns


def kwh_per_unit(heading: str, default: float) -> float:
    unit = re.search(f"{_UNIT}{_GIVEN}$", plain_words(heading))
    return KWH_PER[unit[2]] if unit else default


def _by_heading(header: Sequence[str], taken: int | None = None) -> Columns:
    words = [plain_words(name) for name in header]
    columns = Columns()
    for role, patterns in _HEADINGS.items():
        fitting = (
            at
            for pattern in patterns
            for at, word in enumerate(words)
            if at != taken and at not in columns.values() and re.fullmatch(pattern, word)
        )
        if (at := next(fitting, None)) is not None:
            columns[role] = at
    for role in ("start", "end"):
        if role not in columns and f"{role}_date" in columns:
            columns[role] = columns.pop(f"{role}_date")
    if "start" in columns and "end" in columns and "start_date" not in columns:
        # A date with only the time at which the charge ended.
        if "end_date" not in columns and words[columns["start"]] in ("date", "day", "night"):
            columns["start_date"] = columns["start"]
            columns["start"] = columns.pop("end")
    elif "start" not in columns and "end" in columns:
        columns["start"] = columns.pop("end")
        if "end_date" in columns:
            columns["start_date"] = columns.pop("end_date")
    return columns


def _names_machines(table: UserTable, at: int, known: Mapping[str, Sequence[str]]) -> bool:
    """A column headed `id` may number the sessions, and match a few machines by chance."""
    cells = [row.cells[at] for row in table.rows if row.cells[at]]
    matched = match_ids(cells, known).machines
    least = len(cells) / 2 if plain_words(table.header[at]) in VAGUE_IDS else 0
    return sum(cell in matched for cell in cells) > least

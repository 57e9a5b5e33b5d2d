"""Machines' ids, however they are spelt, and matching a user's ids to known machines."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

import polars as pl

_NAMED_AT_MOST = 5
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_INVISIBLE = re.compile("[\x00\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_EXPONENT = re.compile(r"\d(?:[.,](\d+))?e\+\d\d")


def clean_id(text: str) -> str:
    """Without what spreadsheets and web pages add: odd spaces, wrapping, a decimal `.0`."""
    text = _INVISIBLE.sub("", unicodedata.normalize("NFC", text).translate(_FULL_WIDTH))
    text = " ".join(text.split())
    if wrapped := re.fullmatch(r'="(.*)"|\'(\d+)', text):
        return (wrapped[1] or wrapped[2] or "").strip()
    return re.sub(r"^(\d+)[.,]00?$", r"\1", text)


def id_key(equipment_id: str) -> str:
    """Ids with one key are one machine."""
    return _DASHES.sub("-", clean_id(equipment_id)).casefold()


def number_key(equipment_id: str) -> str:
    """Ids with one such key may be one machine: a spreadsheet took the id for a number."""
    key = id_key(equipment_id)
    if _EXPONENT.fullmatch(key):
        key = format(Decimal(key.replace(",", ".")), "f")
    elif re.fullmatch(r"[1-9]\d{0,2}([, '])\d{3}(\1\d{3})*", key):
        key = re.sub(r"\D", "", key)
    number = re.fullmatch(r"0*(\d+)(\.0+)?", key)
    return number[1] if number else key


def respelt(rows: pl.DataFrame, known: Iterable[str]) -> pl.DataFrame:
    """Ids with one key take the known spelling, or else their commonest."""
    counts = rows["equipment_id"].drop_nulls().value_counts().cast({"equipment_id": pl.String})
    given = counts.sort("count", "equipment_id", descending=[True, False])["equipment_id"]
    spelling: dict[str, str] = {}
    for name in (*known, *given):
        spelling.setdefault(id_key(name), name)
    changes = {name: spelling[id_key(name)] for name in given if spelling[id_key(name)] != name}
    if not changes:
        return rows
    ids = pl.col("equipment_id").cast(pl.String)
    return rows.with_columns(ids.replace(changes).cast(pl.Categorical))


def some_of(names: Iterable[str]) -> str:
    """A list for a message, cut short if it is long."""
    listed = [repr(name) for name in names]
    rest = len(listed) - _NAMED_AT_MOST
    return ", ".join(listed[:_NAMED_AT_MOST]) + (f" and {rest:,} more" if rest > 0 else "")


@dataclass
class Matches:
    machines: dict[str, str] = field(default_factory=dict)
    """The machine for each given id that has one. Two ids may name the same machine."""
    doubts: dict[str, str] = field(default_factory=dict)
    """For an id that has none but comes close, a clause that says why."""
    ambiguous: set[str] = field(default_factory=set)
    """Those of the doubts that fit several machines."""


def match_ids(given: Iterable[str], known: Mapping[str, Iterable[str]]) -> Matches:
    """Matches the ids in a user's file to machines, where that is unambiguous.

    `known` gives each machine's other ids, as `machine_names.known_machines` does. A machine's own
    id counts first, then its other ids, then any of them as a spreadsheet would mangle it.
    """
    ids = list(dict.fromkeys(given))
    aliases = {machine: [machine, *others] for machine, others in known.items()}
    own = _index({machine: [machine] for machine in known}, id_key)
    exact = _index(aliases, id_key)
    fits = {
        name: {name} if name in known else own.get(id_key(name)) or exact.get(id_key(name), set())
        for name in ids
    }
    taken = {machine for found in fits.values() if len(found) == 1 for machine in found}
    free = {machine: names for machine, names in aliases.items() if machine not in taken}
    numbers = _index(free, number_key)
    alike = _index(free, _letters_and_digits)
    rivals = _index({id_key(name): [name] for name in ids if not fits[name]}, number_key)
    matches = Matches()
    for name in ids:
        found = fits[name] or numbers.get(number_key(name), set())
        if len(found) == 1 and (fits[name] or len(rivals[number_key(name)]) == 1):
            (matches.machines[name],) = found
        elif len(found) > 1:
            matches.ambiguous.add(name)
            matches.doubts[name] = f"{name!r} could be any of {some_of(sorted(found))}"
        elif close := found or alike.get(_letters_and_digits(name)) or _rounded_from(name, free):
            matches.doubts[name] = (
                f"{name!r} is in no log, though it resembles {some_of(sorted(close))}"
            )
    return matches


def _index(aliases: Mapping[str, list[str]], key: Callable[[str], str]) -> dict[str, set[str]]:
    index = defaultdict(set)
    for machine, names in aliases.items():
        for name in names:
            index[key(name)].add(machine)
    return dict(index)


def _letters_and_digits(name: str) -> str:
    """`L-014` and `L14` alike: too loose to match by, but worth a warning."""
    plain = unicodedata.normalize("NFKD", number_key(name))
    return "".join(re.findall(r"[^\W_]", re.sub(r"(?<!\d)0+(?=\d)", "", plain))) or plain


def _rounded_from(name: str, aliases: Mapping[str, list[str]]) -> set[str]:
    """The machines whose long number a spreadsheet would show as `name`, such as 2.81475E+14."""
    if not (shown := _EXPONENT.fullmatch(id_key(name))):
        return set()
    places = len(shown[1] or "")
    wanted = shown[0].replace(",", ".")
    return {
        machine
        for machine, names in aliases.items()
        if any(other.isdecimal() and f"{float(other):.{places}e}" == wanted for other in names)
    }

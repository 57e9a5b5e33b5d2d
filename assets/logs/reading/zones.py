"""Time zones as files state them.

A zone is an IANA name, or a fixed offset written as `UTC-07:00`.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

# Each zone's letters, with hours ahead of UTC; then its names that hold all year.
_FAMILIES: dict[str, tuple[dict[str, float], str]] = {
    "America/New_York": ({"EST": -5, "EDT": -4}, "ET|Eastern"),
    "America/Chicago": ({"CST": -6, "CDT": -5}, "CT|Central"),
    "America/Denver": ({"MST": -7, "MDT": -6}, "MT|Mountain"),
    "America/Los_Angeles": ({"PST": -8, "PDT": -7}, "PT|Pacific"),
    "America/Phoenix": ({}, "Arizona|US Mountain"),
    "America/Anchorage": ({"AKST": -9, "AKDT": -8}, "AKT|Alaska|Alaskan"),
    "America/Halifax": ({"AST": -4, "ADT": -3}, "Atlantic"),
    "America/St_Johns": ({"NST": -3.5, "NDT": -2.5}, "Newfoundland"),
    "America/Sao_Paulo": ({"BRT": -3}, "Brasilia"),
    "Pacific/Honolulu": ({"HST": -10}, "Hawaii|Hawaiian"),
    "Pacific/Auckland": ({"NZST": 12, "NZDT": 13}, "NZT|New Zealand"),
    "Europe/London": ({"BST": 1}, "British|UK"),
    "Europe/Lisbon": ({"WET": 0, "WEST": 1}, "Western European"),
    "Europe/Berlin": (
        {"CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
        "Central European|Central Europe|W. Europe|Romance",
    ),
    "Europe/Athens": ({"EET": 2, "EEST": 3}, "Eastern European"),
    "Europe/Moscow": ({"MSK": 3}, "Moscow"),
    "Africa/Johannesburg": ({"SAST": 2}, "South Africa"),
    "Asia/Kolkata": ({"IST": 5.5}, "India"),
    "Asia/Shanghai": ({}, "China|Beijing"),
    "Asia/Singapore": ({"SGT": 8, "HKT": 8}, "Singapore"),
    "Asia/Tokyo": ({"JST": 9, "KST": 9}, "Japan|Tokyo|Korea"),
    "Australia/Perth": ({"AWST": 8}, "Australian Western|W. Australia"),
    "Australia/Adelaide": ({"ACST": 9.5, "ACDT": 10.5}, "Australian Central"),
    "Australia/Sydney": ({"AEST": 10, "AEDT": 11}, "AET|Australian Eastern|AUS Eastern"),
}
OFFSETS_MIN = {
    letters: round(hours * 60) for own, _ in _FAMILIES.values() for letters, hours in own.items()
}
_ZONE_OF_LETTERS = {letters: zone for zone, (own, _) in _FAMILIES.items() for letters in own}
_ZONE_OF_NAME = {
    name.upper(): zone for zone, (_, names) in _FAMILIES.items() for name in names.split("|")
}
_NAME = "|".join(map(re.escape, sorted(_ZONE_OF_NAME, key=len, reverse=True)))
_OFFSET = r"([+-])\s*(\d{1,2})(?::?(\d\d)|\.(\d+))?(?!\d)"


def abbreviations_min(zones: Iterable[str]) -> dict[str, int]:
    """The workspace's own zones decide what an ambiguous one, such as CST, means."""
    known = dict(OFFSETS_MIN)
    for zone in zones:
        known |= _letters_of(zone)
    return known


def fixed_offset_min(zone: str) -> int | None:
    if not (parts := re.fullmatch(r"UTC([+-])(\d\d):(\d\d)", zone)):
        return None
    return int(parts[1] + "1") * (int(parts[2]) * 60 + int(parts[3]))


def zone_in(text: str, is_title: bool = False) -> str | None:
    """The zone, or letters such as PST, that a header states. A title must be more explicit."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    for name in re.findall(r"[A-Za-z]+(?:/[\w+-]+)+", text):
        if zone := _known_zones().get(name.upper()):
            return zone
    words = re.sub(r"(?<=[a-z])(?=[A-Z]{2}|Utc|Gmt)|_", " ", text).upper()
    if named := re.search(rf"\b({_NAME})( STANDARD| DAYLIGHT| SUMMER)? TIME\b", words):
        return _ZONE_OF_NAME[named[1]]
    if not is_title and (
        named := re.search(rf"(?:[(\[:] ?|TIME |STAMP |ZONE |^)({_NAME})[)\]]?$", words)
    ):
        return _ZONE_OF_NAME[named[1]]
    if offset := re.search(rf"(?:UTC|GMT|[(\[]|ZONE:?|OFFSET:?)\s*{_OFFSET}", words):
        return _from_offset(offset)
    # WEST is more often a yard than a zone, and IST a German word.
    letters: list[str] = re.findall(r"(?<=[(\[])[A-Z]+(?=[)\]])" if is_title else "[A-Z]+", words)
    for word in letters:
        is_meant = word not in ("WEST", "WET", "IST", "EST") or word in text
        if word in OFFSETS_MIN and (is_meant or words.endswith(" EST")):
            return word
    return "UTC" if re.search(r"UTC|GMT|ZULU|\(Z\)|COORDINATED UNIVERSAL", words) else None


def zone_of_header(header: str, own_zones: Iterable[str]) -> tuple[str | None, str]:
    """The zone, and the letters that stood for it. A header keeps its letters all year."""
    stated = zone_in(header)
    if stated not in _ZONE_OF_LETTERS:
        return stated, ""
    own = (zone for zone in own_zones if stated in _letters_of(zone))
    return next(own, _ZONE_OF_LETTERS[stated]), stated


def zone_of_cell(cell: str, offsets_min: Mapping[str, int]) -> str | None:
    """Letters beside one time mean what they say. A bare number is hours, minutes or seconds."""
    text = unicodedata.normalize("NFKC", cell).strip().upper().replace("−", "-")
    if text in offsets_min:
        return _fixed(offsets_min[text])
    if re.fullmatch(r"[+-]?(0|[1-9]\d{1,4})", text) and int(text) % 15 == 0:
        number = int(text)
        if abs(number) > 840 and number % 900 == 0:
            return _fixed(number // 60)
        if (abs(number) <= 840 and number % 100 != 0) or abs(number) in (0, 300, 600):
            return _fixed(number)
    if offset := re.fullmatch(_OFFSET + "(?::00)?", text if text[:1] in "+-" else f"+{text}"):
        return _from_offset(offset)
    stated = "UTC" if text == "Z" else zone_in(text)
    return _fixed(offsets_min[stated]) if stated and stated in offsets_min else stated


def _from_offset(parts: re.Match[str]) -> str | None:
    minutes = int(parts[2]) * 60 + int(parts[3] or 0) + round(float(f"0.{parts[4] or 0}") * 60)
    return _fixed(minutes if parts[1] == "+" else -minutes)


def _fixed(minutes: int) -> str | None:
    if abs(minutes) > 14 * 60:
        return None
    hours, rest = divmod(abs(minutes), 60)
    return f"UTC{'-' if minutes < 0 else '+'}{hours:02}:{rest:02}" if minutes else "UTC"


def _letters_of(zone: str) -> dict[str, int]:
    moments = (datetime(2024, month, 15, tzinfo=ZoneInfo(zone)) for month in (1, 7))
    return {
        moment.tzname() or "": (moment.utcoffset() or timedelta()) // timedelta(minutes=1)
        for moment in moments
    }


@cache
def _known_zones() -> dict[str, str]:
    return {zone.upper(): zone for zone in available_timezones()}

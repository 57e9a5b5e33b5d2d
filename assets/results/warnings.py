"""What is worth a look in a plan that is nonetheless right. Each gives a sentence, or None."""

import math

import polars as pl

from assets.base.settings.model import Settings
from assets.base.stage import WarningCheck
from assets.batteries.rule import DUE
from assets.clients.doubts import DEMAND_BELOW_USE, GUESSED_BATTERY
from assets.clients.tables import DOUBTS
from assets.results.machines import MISSED_REASONS
from assets.results.reasons import in_words
from assets.results.route_tables import STOPS
from assets.results.tables import EXCLUDED, RUNS
from assets.yard.tables import YARD_NEEDS, YARDS

_NAMED_AT_MOST = 5
_LATE_H = 1 / 120


def _silent_feed(runs: pl.DataFrame, _: Settings) -> str | None:
    note: str | None = runs["stale_note"].item()
    if not runs["feed_silent"].item():
        return note
    alarm = "NO LOGS AT ALL for this night. The feed is probably down; do not trust this plan."
    return f"{alarm} {note}" if note and runs["logs_age_h"].item() is not None else alarm


def due_sentence(excluded: pl.DataFrame) -> str | None:
    """Names those that are due and not charged, the one with most work at risk first."""
    due = excluded.filter(need=DUE).sort("work_at_risk_h", descending=True, maintain_order=True)
    return f"DUE AND NOT CHARGED: {_with_reasons(due)}." if due.height else None


def _unserved(excluded: pl.DataFrame, _: Settings) -> str | None:
    others = excluded.filter(pl.col("reason").is_in(MISSED_REASONS), pl.col("need").is_null())
    unknown = f"Not charged, and may need it: {_with_reasons(others)}." if others.height else None
    return "\n".join(filter(None, (due_sentence(excluded), unknown))) or None


def _with_reasons(excluded: pl.DataFrame) -> str:
    rows = excluded.select("equipment_id", "reason").iter_rows()
    return listed([f"{name} ({in_words(why)})" for name, why in rows])


def _demand_below_use(doubts: pl.DataFrame, _: Settings) -> str | None:
    return " ".join(doubts.filter(cause=DEMAND_BELOW_USE)["detail"]) or None


def _doubtful_logs(doubts: pl.DataFrame, _: Settings) -> str | None:
    """One line a cause, so that a fleet-wide fault does not bury the rest."""
    lines: list[str] = []
    has_own_check = pl.col("cause").is_in([GUESSED_BATTERY, DEMAND_BELOW_USE])
    for cause in doubts.filter(~has_own_check).partition_by("cause"):
        lines += cause.filter(pl.col("equipment_id").is_null())["detail"].to_list()
        if (machines := cause.drop_nulls("equipment_id")).height:
            first, *others = machines["equipment_id"].unique(maintain_order=True)
            likewise = f" Likewise in doubt: {listed(others)}." if others else ""
            lines.append(f"{first}: {machines['detail'][0]}{likewise}")
    return "\n".join(lines) or None


def _guessed_batteries(doubts: pl.DataFrame, _: Settings) -> str | None:
    names = doubts.filter(cause=GUESSED_BATTERY)["equipment_id"].to_list()
    if not names:
        return None
    return (
        f"The battery is guessed, as the default class's, for {listed(names)}. "
        f"List {'them' if names[1:] else 'it'} in equipment.csv."
    )


def _lateness(stops: pl.DataFrame, _: Settings) -> str | None:
    late = stops.filter(pl.col("lateness_h") > _LATE_H).sort("lateness_h", descending=True)
    rows = late.select("client_id", "lateness_h").iter_rows()
    names = [f"{name} ({late_h * 60:.0f} min)" for name, late_h in rows]
    return f"Charging ends late for {listed(names)}." if names else None


def _short_of_power(needs: pl.DataFrame, _: Settings) -> str | None:
    short = needs.filter(pl.col("short_kwh") > 0).drop_nulls("due_at")
    sentences = []
    for key, sentence in (
        ("vehicle_id", "Not full in time: {}. The next night is planned on what is held."),
        ("equipment_id", "site_kw is too low for the plugs of {}, so the ledger is too hopeful."),
    ):
        if rows := short.drop_nulls(key).select(key, "short_kwh").rows():
            names = [f"{name} ({math.ceil(kwh)} kWh short)" for name, kwh in rows]
            sentences.append(sentence.format(listed(names)))
    return "\n".join(sentences) or None


def _unpriced_parts(yards: pl.DataFrame, _: Settings) -> str | None:
    return "\n".join(dict.fromkeys(w for own in yards["warnings"].to_list() for w in own)) or None


def _estimated_roads(runs: pl.DataFrame, settings: Settings) -> str | None:
    if "estimate" not in runs["road_source"].item():
        return None
    if settings.roads.provider == "estimate":
        return "Distances and times are an estimate from straight lines, not road data."
    return (
        f"{settings.roads.provider} did not give every distance and time; the rest are estimates."
    )


def _wide_gap(runs: pl.DataFrame, settings: Settings) -> str | None:
    gap = runs["gap"].item()
    if gap is None or gap <= settings.operations.warn_gap:
        return None
    cure = 'solver.method = "auto"' if settings.solver.method != "auto" else "More time"
    return f"The plan may be up to {gap:.1%} from optimal. {cure} may narrow that."


def listed(names: list[str]) -> str:
    more = len(names) - _NAMED_AT_MOST
    return ", ".join(names[:_NAMED_AT_MOST]) + (f" and {more} more" if more > 0 else "")


WARNING_CHECKS = (
    WarningCheck("feed_is_alive", RUNS, "The night's logs are fresh.", _silent_feed),
    WarningCheck("signals_agree", DOUBTS, "No machine's logs are in doubt.", _doubtful_logs),
    WarningCheck("batteries_are_known", DOUBTS, "No battery is a guess.", _guessed_batteries),
    WarningCheck(
        "demand_covers_use", DOUBTS, "The rule gives back what machines use.", _demand_below_use
    ),
    WarningCheck("all_are_served", EXCLUDED, "No machine that needs a charge is left.", _unserved),
    WarningCheck("none_is_late", STOPS, "Every charge ends within its window.", _lateness),
    WarningCheck("power_suffices", YARD_NEEDS, "All are charged in time.", _short_of_power),
    WarningCheck("tariffs_are_priced", YARDS, "Every part of each is priced.", _unpriced_parts),
    WarningCheck("roads_are_real", RUNS, "No distance or time is an estimate.", _estimated_roads),
    WarningCheck("gap_is_narrow", RUNS, "The proven gap is within operations.warn_gap.", _wide_gap),
)

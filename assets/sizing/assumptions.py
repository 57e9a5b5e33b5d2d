"""What a buyer should know before trusting a sizing: what it rests on, and what is amiss."""

from collections import Counter
from collections.abc import Iterator

from assets.base.settings.model import Settings
from assets.clients.tables import FEED_HEALTH
from assets.sizing.period import Period
from assets.weather.tables import HINDSIGHT, WEATHER
from solver.sizing.replay import Answer

# A larger share of the work lost is warned of. Less would warn of one machine's one long day.
_NOTABLE_LOSS = 0.01
# Batteries start full, which flatters a small fleet over fewer nights than this.
_SHORT_PERIOD = 7


def assumptions(period: Period) -> list[str]:
    """The demand rule first."""
    settings = period.settings
    costs = period.settings.costs
    price = f"{settings.sizing.lost_work_usd_per_h:,g} USD an hour"
    if period.is_replayed:
        choice = (
            f"The fleet is chosen for the least cost, with lost work priced at {price}. Each "
            "night depends on the fleet, so this is the best of the fleets that were replayed, "
            "and nothing is proven."
        )
    else:
        choice = (
            "The fleet is chosen for the least cost alone. Lost work is shown beside it, at "
            f"{price}, and has no part in the choice."
        )
    return [
        f"Demand rule {settings.demand.rule}: {_demand(settings)}",
        choice,
        "Lost work is an estimate: the hours in the logs for which a battery would not have "
        f"lasted, if every plan were carried out. {_rates(period)}",
        *_weather(period),
        *_left_out(period),
        _trucks(period),
        f"Labour costs {costs.labor_usd_per_h:,g} USD an hour, diesel {costs.fuel_usd_per_gal:,g} "
        f"USD a gallon and electricity {_electricity(period)}. Capital is paid on every truck "
        "every day.",
    ]


def warnings(answer: Answer, period: Period) -> list[str]:
    plans = (step.plan for step in answer.chosen.steps)
    remarks = dict.fromkeys(note for plan in plans for note in plan.notes if "licence" in note)
    return [*_doubts(answer, period), *_not_counted(period), *remarks]


def _doubts(answer: Answer, period: Period) -> Iterator[str]:
    if not answer.meets_coverage:
        yield (
            "No fleet found serves that share of nights, even with every truck that max_count and "
            "max_vehicles allow. This one comes closest."
        )
    lost_h = answer.chosen.lost_h
    work_h = answer.chosen.work_h
    if lost_h > _NOTABLE_LOSS * work_h:
        advice = (
            "A higher sizing.lost_work_usd_per_h buys more trucks, where more would help."
            if period.is_replayed
            else 'To size a fleet that keeps them working, set demand.rule = "state_of_charge".'
        )
        yield (
            f"With this fleet, machines would lose about {lost_h:,.0f} of their {work_h:,.0f} "
            f"hours of work ({lost_h / work_h:.1%}) to flat batteries. {advice}"
        )
    if period.is_replayed and len(period) < _SHORT_PERIOD:
        yield (
            f"The period has only {len(period)} night(s), and batteries start it nearly "
            "full, so the fleet may be too small. Size on several weeks."
        )


def _not_counted(period: Period) -> Iterator[str]:
    if silent := sum(made[FEED_HEALTH]["feed_silent"].item() for made in period.nights):
        effect = "Work that was not logged is not counted as lost"
        yield (
            f"{silent} night(s) have no logs at all"
            f"{f'. {effect}' if period.is_replayed else ', and count as needing no charge'}. "
            "If the feed was down, the fleet may be too small."
        )
    if beyond_help := period.beyond_help():
        reasons = ", ".join(f"{count} {reason}" for reason, count in beyond_help.most_common())
        what = (
            "Nights on which no fleet could charge a machine, whether it was due or not,"
            if period.is_replayed
            else "Charges that no fleet could give"
        )
        yield f"{what} do not count against coverage: {reasons}."


def _weather(period: Period) -> Iterator[str]:
    kinds = Counter(kind for made in period.nights for kind in set(made[WEATHER]["kind"]))
    if kinds[HINDSIGHT]:
        yield (
            f"{kinds[HINDSIGHT]} of the {len(period)} nights are planned with the weather that was "
            "observed, since no forecast was kept for them. Real forecasts miss some storms, so "
            "more work would be lost."
        )


def _left_out(period: Period) -> Iterator[str]:
    if days := Counter(name for names in period.left_out for name in names):
        named = ", ".join(
            f"{name} ({count} of {len(period)} days)" for name, count in sorted(days.items())
        )
        yield (
            "Work is not counted, as done or as lost, while overrides.csv keeps a machine out, or "
            f"it is outside the region or has no position: {named}."
        )


def _demand(settings: Settings) -> str:
    demand = settings.demand
    if demand.rule == "battery_share":
        return (
            f"a machine that worked gets {demand.battery_share:.0%} of its battery, at least "
            f"{demand.min_kwh:g} and at most {demand.max_kwh:g} kWh, however much it used."
        )
    if demand.rule == "hours_worked" or not settings.planning.overnight:
        return "a machine that worked gets back what it used that day."
    return (
        "a machine is due when a heavy day could take it below its reserve of "
        f"{demand.reserve_share:.0%}. Others are topped up when that is worth the stop."
    )


def _rates(period: Period) -> str:
    learned = period.learned_rates()
    rest = f"{learned} machine(s) use energy at the rate that their readings show. For the rest, a"
    return (
        f"{rest if learned else 'A'} full battery is taken to last "
        f"{period.settings.demand.runtime_h:g} hours at medium duty."
    )


def _electricity(period: Period) -> str:
    costs = period.settings.costs
    if not (costs.tariff or any(station.tariff for station in period.offer.region.depots)):
        return f"{costs.energy_usd_per_kwh:,g} USD a kWh"
    return (
        "the price of its hour during the shift, and of the main depot's cheapest hour after it, "
        "without demand or fixed charges"
    )


def _trucks(period: Period) -> str:
    region = period.offer.region
    planning = period.settings.planning
    refills = " or ".join(station.name for station in region.depots if station.recharge_kw)
    limit_h = planning.shift_limit_h
    shift = f", is out for at most {limit_h:g} hours" if limit_h else ""
    return (
        f"A truck is kept at {' or '.join(station.name for station in region.bases)}{shift} and "
        f"{f'can refill at {refills}' if refills else 'cannot refill during its shift'}. "
        f"Setting up takes {planning.setup_min:g} minutes a stop and "
        f"{period.settings.charging.efficiency:.0%} of the energy reaches the machine, unless the "
        "sessions in deliveries.csv show otherwise."
    )

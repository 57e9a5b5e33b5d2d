"""What past days teach: a machine's calm days, its snow days, and what cold does to its use."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, median, median_low
from typing import NamedTuple

from assets.batteries.timeline import hours
from assets.batteries.workdays import long_day_h
from assets.forecast.past import Days, Worked
from assets.forecast.sky import Sky

# With fewer calm working days than this, a machine is kept ready for its heavy day of any kind.
_FEWEST_CALM_DAYS = 3
# What the fleet does on a weekday counts as this many of the machine's own such days.
_FLEET_DAYS = 2
# Before any snow day has been seen. These are assumptions, on the cautious side.
_UNSEEN_CHANCE = 0.9
_UNSEEN_FACTOR = 2.0
_UNSEEN_EARLIER_H = 3.0
# Hours grow as a power of the snow: its square root, until days of unlike snow say otherwise.
_POWER = 0.5
_POWER_WEIGHT = 0.5
# A heavy snow day has this many times the forecast's snow, and at least that many times the hours.
_MORE_SNOW = 1.5
_LEAST_SPREAD = 1.1
# A forecast of this many times a snow day's snow comes true half the time, and one of more snow
# more often. An assumption.
_EVEN_ODDS = 1.5
# The share of a usual snow day that is always kept in hand. More loses less work to a storm that
# was not forecast, and takes more visits in calm weeks.
_STANDBY_SHARE = 0.8
# Below this, each degree adds to the use. The share is assumed until readings show it, and the
# assumption weighs as much as eight days that are each five degrees from the mean.
_MILD_C = 10
_COLD_SHARE = 0.01
_COLD_WEIGHT = 200
_WILD_RATE = 1.6


class Work(NamedTuple):
    """A machine's day."""

    chance: float
    start_h: float | None
    """By the clock, from the day's start."""
    usual_h: float
    heavy_h: float
    basis: str


class Calm:
    """Days without snow. `days` has only those."""

    def __init__(self, days: Mapping[str, Days], heavy_day_factor: float) -> None:
        self.days = days
        self.factor = heavy_day_factor
        everyone = [(day, bool(w)) for own in days.values() for day, w in own.items()]
        share = _mean((has_worked for _, has_worked in everyone), 1.0) or 1.0
        self.weekday_factors = [
            _mean((has_worked for day, has_worked in everyone if day % 7 == weekday), share) / share
            for weekday in range(7)
        ]

    def work(self, name: str, day: int, habit: Work) -> Work:
        """`habit` is its day whatever the weather, which stands if too little else is known."""
        own = self.days.get(name, {})
        worked = {past: w for past, w in own.items() if w}
        if len(worked) < _FEWEST_CALM_DAYS and (worked or len(own) < 7):
            return habit
        alike = [bool(w) for past, w in own.items() if (day - past) % 7 == 0]
        likely = min(len(worked) / len(own) * self.weekday_factors[day % 7], 1.0)
        chance = (sum(alike) + _FLEET_DAYS * likely) / (len(alike) + _FLEET_DAYS)
        basis = f"It worked on {len(worked)} of {len(own)} days without snow"
        if not worked:
            return habit._replace(chance=1 / (len(own) + 2), basis=f"{basis}.")
        usual_h = median(w.work_h for w in worked.values())
        long_h = long_day_h({past: w.work_h for past, w in worked.items()})
        heavy_h = min(max(long_h * math.sqrt(self.factor), usual_h * self.factor), 24)
        basis += f", and on {sum(alike)} of {len(alike)} on this weekday.{_flat(worked.values())}"
        return Work(chance, usual_start_h(worked.values()), usual_h, heavy_h, basis)


class Snow:
    """Snow days. `days` has only those. Machines that go out in snow share what is known."""

    def __init__(self, days: Mapping[str, Days], sky: Sky, calm_h: Mapping[str, float]) -> None:
        self.days = days
        self.calm_h = calm_h
        self.even_cm = _EVEN_ODDS * sky.snow_day_cm
        snow_cm = {day: sky.snow_cm(day) or 1.0 for own in days.values() for day in own}
        shares = {name: fmean(map(bool, own.values())) for name, own in days.items() if own}
        self.crew = {
            name: [(snow_cm[day], w) for day, w in days[name].items() if w]
            for name, share in shares.items()
            if share >= 0.5
        }
        self.crew_chance = _mean((shares[name] for name in self.crew), _UNSEEN_CHANCE)
        self.others_chance = _mean((s for name, s in shares.items() if name not in self.crew), 0.0)
        slopes = [
            [(math.log(cm), math.log(w.work_h)) for cm, w in own] for own in self.crew.values()
        ]
        self.power = min(max(_slope(slopes, _POWER, _POWER_WEIGHT), 0.0), 1.0)
        self.scales = {name: self._scale(own) for name, own in self.crew.items()}
        misses = (
            w.work_h / (self.scales[name] * cm**self.power)
            for name, own in self.crew.items()
            for cm, w in own
        )
        self.spread = max(long_day_h(dict(enumerate(misses))), _LEAST_SPREAD)

    def work(self, name: str, snow_cm: float, calm: Work) -> Work:
        """`calm` is its day if the snow does not come."""
        own = self.days.get(name, {})
        worked = [w for w in own.values() if w]
        told = f"{snow_cm:g} cm of snow."
        seen = f"{told} It worked on {len(worked)} of {len(own)} snow days"
        if own and name not in self.crew:
            chance = (len(worked) + (self.others_chance + 0.5) / 2) / (len(own) + 1)
            heavy_h = max((w.work_h for w in worked), default=0.0)
            basis = f"{seen}, so it most likely stays in."
            work = calm._replace(chance=chance, heavy_h=heavy_h, basis=basis)
        elif own:
            chance = (len(worked) + self.crew_chance) / (len(own) + 1)
            # One day says little, so the others that go out count for something too.
            scale = self.scales[name]
            scale += max(self._like(name) - scale, 0.0) / (1 + len(worked) ** 2)
            basis = f"{seen}.{_flat(worked)}"
            work = Work(chance, _early_h(worked), *self._hours(scale, snow_cm), basis)
        elif self.crew:
            start_h = _early_h(w for days in self.crew.values() for _, w in days)
            basis = (
                f"{told} It has seen no snow day, so it is taken to work like the "
                f"{len(self.crew)} machine(s) that go out in snow."
            )
            work = Work(self.crew_chance, start_h, *self._hours(self._like(name), snow_cm), basis)
        else:
            work = _cautious(calm, told)
        false_alarm = self.even_cm / (self.even_cm + snow_cm)
        chance = work.chance + false_alarm * max(calm.chance - work.chance, 0.0)
        starts_h = (h for h in (work.start_h, calm.start_h) if h is not None)
        heavy_h = max(work.heavy_h, calm.heavy_h)
        return work._replace(chance=chance, start_h=min(starts_h, default=None), heavy_h=heavy_h)

    def standby_h(self, name: str) -> float:
        """The work that it is kept ready for when no snow is forecast."""
        return _STANDBY_SHARE * median([w.work_h for _, w in self.crew.get(name, ())] or [0.0])

    def _scale(self, days: Sequence[tuple[float, Worked]]) -> float:
        """Its hours in 1 cm of snow. A day that ended flat can only raise that."""
        every = [w.work_h / cm**self.power for cm, w in days]
        whole = [scale for scale, (_, w) in zip(every, days, strict=True) if not w.is_flat]
        return max(fmean(every), _mean(whole, 0.0))

    def _like(self, name: str) -> float:
        """The crew's scale, or more if this machine's calm days are longer than theirs."""
        calm_h = _mean((self.calm_h[n] for n in self.crew if self.calm_h.get(n)), math.inf)
        longer = max(self.calm_h.get(name, 0.0) / calm_h, 1.0)
        return median(self.scales.values()) * (1.0 if name in self.crew else longer)

    def _hours(self, scale: float, snow_cm: float) -> tuple[float, float]:
        usual_h = scale * snow_cm**self.power
        return min(usual_h, 24), min(usual_h * _MORE_SNOW**self.power * self.spread, 24)


class Cold:
    """`share` is what each degree under 10 C adds to the use, as the fleet's gauges show it."""

    def __init__(self, days: Mapping[str, Days], sky: Sky) -> None:
        self.usual_cold = dict[str, float]()
        gauged = []
        for name, own in days.items():
            known = [
                (_under_mild(degrees), w.pct_per_h)
                for w in filter(None, own.values())
                if (degrees := sky.temperature_c(*map(hours, w.shift))) is not None
            ]
            if known:
                self.usual_cold[name] = fmean(cold for cold, _ in known)
            rates = [(cold, math.log(rate)) for cold, rate in known if rate]
            usual = median([rate for _, rate in rates] or [0.0])
            gauged.append([pair for pair in rates if abs(pair[1] - usual) < math.log(_WILD_RATE)])
        self.share = min(max(_slope(gauged, _COLD_SHARE, _COLD_WEIGHT), 0.0), 4 * _COLD_SHARE)

    def factor(self, name: str, degrees_c: float | None) -> float:
        """Beside the days from which its rate of use is known."""
        if degrees_c is None or name not in self.usual_cold:
            return 1.0
        return math.exp(self.share * (_under_mild(degrees_c) - self.usual_cold[name]))


def usual_start_h(worked: Iterable[Worked | None]) -> float | None:
    starts_h = [w.start_h for w in worked if w]
    return median_low(starts_h) if starts_h else None


def _cautious(calm: Work, told: str) -> Work:
    basis = (
        f"{told} No machine has been seen at work in snow, so to be safe it is taken to start "
        f"{_UNSEEN_EARLIER_H:g} hours early and to work twice as long."
    )
    start_h = calm.start_h and max(calm.start_h - _UNSEEN_EARLIER_H, calm.start_h / 2)
    usual_h, heavy_h = (min(_UNSEEN_FACTOR * h, 24) for h in (calm.usual_h, calm.heavy_h))
    return Work(_UNSEEN_CHANCE, start_h, usual_h, heavy_h, basis)


def _early_h(worked: Iterable[Worked]) -> float:
    """The start that a quarter of those days came before."""
    starts_h = sorted(w.start_h for w in worked)
    return starts_h[(len(starts_h) - 1) // 4]


def _flat(worked: Iterable[Worked]) -> str:
    count = sum(w.is_flat for w in worked)
    return f" {count} ended with a flat battery, and so count as longer." if count else ""


def _under_mild(degrees_c: float) -> float:
    return max(_MILD_C - degrees_c, 0.0)


def _mean(values: Iterable[float], otherwise: float) -> float:
    return fmean(list(values) or [otherwise])


def _slope(groups: Iterable[Sequence[tuple[float, float]]], assumed: float, weight: float) -> float:
    """By least squares, with each group at a level of its own, and drawn towards `assumed`."""
    products = assumed * weight
    squares = weight
    for points in filter(None, groups):
        mean_x = fmean(x for x, _ in points)
        products += sum((x - mean_x) * y for x, y in points)
        squares += sum((x - mean_x) ** 2 for x, _ in points)
    return products / squares

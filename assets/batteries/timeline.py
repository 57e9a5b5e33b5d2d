"""When a machine worked and where it stood, in hours since 1970."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from assets.machines.machine import Bout, Position

_WEEK_H = 168
# A tracker that is silent for more of its time than this reports only while the machine works.
_SLEEPER_SHARE = 0.25
# Longer keeps a machine with a dead tracker charged, and sends more trucks to one that has left.
_FILLED_GAP_H = 72
# A gap with this much work in it was bridged by the hour meter.
_BRIDGED_H = 0.25

Span = tuple[float, float]


class Spell(NamedTuple):
    start_h: float
    end_h: float
    work_h: float


def hours(at: datetime) -> float:
    return at.timestamp() / 3600


def instant_of(at_h: float) -> datetime:
    return datetime.fromtimestamp(round(at_h * 3600), UTC)


class Timeline:
    def __init__(self, bouts: Sequence[Bout], places: Sequence[tuple[float, Position]]) -> None:
        """`places` are in order, each with the time from which it holds."""
        self.spells: list[Spell] = []
        for bout in bouts:
            spell = Spell(hours(bout.start_at), hours(bout.end_at), bout.work_h)
            # A bout has a row for each of its sites, and those overlap.
            if self.spells and spell.start_h <= self.spells[-1].end_h:
                last = self.spells.pop()
                spell = Spell(last.start_h, max(last.end_h, spell.end_h), last.work_h + bout.work_h)
            self.spells.append(spell)
        self.places = places
        self._moved_h = [at_h for at_h, _ in places]
        self._ends_h = [spell.end_h for spell in self.spells]

    def spells_until(self, at_h: float) -> list[Spell]:
        begun = [spell for spell in self.spells if spell.start_h <= at_h]
        if begun and (last := begun[-1]).end_h > at_h:
            share = (at_h - last.start_h) / (last.end_h - last.start_h)
            begun[-1] = Spell(last.start_h, at_h, share * last.work_h)
        return begun

    def worked_by_h(self, times_h: Sequence[float]) -> list[float]:
        """The hours worked up to each of those times."""
        if not self.spells:
            return [0.0] * len(times_h)
        edges = [at_h for spell in self.spells for at_h in spell[:2]]
        totals = accumulate(h for spell in self.spells for h in (0.0, spell.work_h))
        worked: list[float] = np.interp(times_h, edges, list(totals)).tolist()
        return worked

    def rests(self, start_h: float, end_h: float) -> Iterator[Span]:
        """The parts of that stretch in which it did not work."""
        for spell in self.spells[bisect_right(self._ends_h, start_h) :]:
            if spell.start_h >= end_h:
                break
            if spell.start_h > start_h:
                yield start_h, spell.start_h
            start_h = spell.end_h
        if start_h < end_h:
            yield start_h, end_h

    def place_at(self, at_h: float) -> Position | None:
        index = bisect_right(self._moved_h, at_h)
        return self.places[index - 1][1] if index else None

    def unlogged_work(
        self, logged: Span, silences: Sequence[Span], outages: Sequence[Span]
    ) -> list[Spell]:
        """Its usual work in the gaps of its logs: the mean of the same hours in earlier weeks.

        `silences` are its own, and `outages` those of every machine at once. A tracker that is
        silent whenever its machine rests has gaps only in outages.
        """
        first_h, last_h = logged
        silent_h = sum(end - start for start, end in silences if end <= last_h)
        sleeps = last_h - first_h < 24 or silent_h > _SLEEPER_SHARE * (last_h - first_h)
        guessed = []
        for start_h, end_h in outages if sleeps else silences:
            end_h = min(end_h, start_h + _FILLED_GAP_H, last_h + _FILLED_GAP_H)
            before, after = self.worked_by_h([start_h, end_h])
            if after - before >= _BRIDGED_H or end_h <= start_h:
                continue
            step_h = _WEEK_H if start_h - first_h >= _WEEK_H else 24
            lags = [
                lag
                for lag in range(step_h, int(start_h - first_h) + 24, step_h)
                if lag >= min(end_h - start_h, start_h - first_h)
            ]
            for lag in lags:
                for spell in self.spells:
                    first = max(spell.start_h + lag, start_h)
                    last = min(spell.end_h + lag, end_h)
                    if first < last:
                        share = (last - first) / (spell.end_h - spell.start_h) / len(lags)
                        guessed.append(Spell(first, last, spell.work_h * share))
        return guessed

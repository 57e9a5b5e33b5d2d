"""Sets of stretches of time, in seconds since 1970."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

MINUTE_S = 60.0
HOUR_S = 3600.0
DAY_S = 86_400.0


@dataclass(frozen=True)
class Spells:
    """Stretches in order, none touching another. Make them with `of`."""

    start_s: Floats
    end_s: Floats

    @classmethod
    def of(cls, start_s: Floats, end_s: Floats, bridge_s: float = 0.0) -> "Spells":
        """Joins those that overlap, or lie within `bridge_s` of each other."""
        if not len(start_s):
            return NEVER
        lasts = end_s > start_s
        order = np.argsort(start_s[lasts], kind="stable")
        start_s = start_s[lasts][order]
        end_s = np.maximum.accumulate(end_s[lasts][order])
        first, last = runs(start_s[1:] > end_s[:-1] + bridge_s, len(start_s))
        return cls(start_s[first], end_s[last])

    def __len__(self) -> int:
        return len(self.start_s)

    def __or__(self, other: "Spells") -> "Spells":
        if not (self and other):
            return self or other
        return Spells.of(
            np.concatenate([self.start_s, other.start_s]), np.concatenate([self.end_s, other.end_s])
        )

    def __sub__(self, other: "Spells") -> "Spells":
        if not (self and other):
            return self
        edges_s = np.unique(np.concatenate([self.start_s, self.end_s, other.start_s, other.end_s]))
        start_s = edges_s[:-1]
        end_s = edges_s[1:]
        stays = self.holds(start_s) & ~other.holds(start_s)
        return Spells.of(start_s[stays], end_s[stays])

    def __and__(self, other: "Spells") -> "Spells":
        return self - (self - other) if other else other

    def only(self, chosen: Flags) -> "Spells":
        return Spells(self.start_s[chosen], self.end_s[chosen])

    def holds(self, at_s: Floats) -> Flags:
        """Whether each instant is in a spell. A spell holds its start, but not its end."""
        if not self:
            return np.zeros(len(at_s), bool)
        begun = np.searchsorted(self.start_s, at_s, "right")
        return (begun > 0) & (at_s < self.end_s[begun - 1])

    def elapsed_s(self, at_s: Floats) -> Floats:
        """The time spent in spells before each instant."""
        if not self:
            return np.zeros(len(at_s))
        edges_s, totals_s = self._running_total
        return np.interp(at_s, edges_s, totals_s)

    def when_elapsed(self, elapsed_s: Floats) -> Floats:
        """The inverse of `elapsed_s`."""
        if not self:
            return np.full(len(elapsed_s), -np.inf)
        edges_s, totals_s = self._running_total
        return np.interp(elapsed_s, totals_s, edges_s)

    def within_s(self, start_s: Floats, end_s: Floats) -> Floats:
        return self.elapsed_s(end_s) - self.elapsed_s(start_s)

    def since_s(self, at_s: float) -> float:
        if not self:
            return 0.0
        return float((self.end_s - np.clip(at_s, self.start_s, self.end_s)).sum())

    @cached_property
    def _running_total(self) -> tuple[Floats, Floats]:
        totals_s = np.concatenate([[0.0], np.cumsum(self.end_s - self.start_s)])
        return np.column_stack([self.start_s, self.end_s]).ravel(), totals_s.repeat(2)[1:-1]


NEVER = Spells(np.empty(0), np.empty(0))


def runs(breaks: Flags, count: int) -> tuple[Indices, Indices]:
    """The first and last index of each run among `count` items. `breaks[i]` parts i from i + 1."""
    if not count:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    (inner,) = breaks.nonzero()
    return np.concatenate(([0], inner + 1)), np.concatenate((inner, [count - 1]))


def shifted(flags: Flags, by: int) -> Flags:
    """Each item's predecessor for 1, or its successor for -1; false at the end."""
    moved = np.zeros_like(flags)
    if by > 0:
        moved[by:] = flags[:-by]
    else:
        moved[:by] = flags[-by:]
    return moved

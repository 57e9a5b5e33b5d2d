"""A minimisation in matrix form, a builder for one, and what a back end must do with it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
from scipy import sparse

from solver.kernels.problem import Array
from solver.running.clock import Clock

Sense = Literal["<", "=", ">"]
Terms = Iterable[tuple[int, float]]


@dataclass(frozen=True)
class Program:
    """Every variable is at least 0."""

    cost: Array
    upper: Array
    integer: Array
    matrix: Any
    """A SciPy sparse array, with a row a constraint."""
    senses: Array
    sides: Array


@dataclass(frozen=True)
class MipLimits:
    """How far a mixed-integer solve goes."""

    clock: Clock
    start: Array | None = None
    nodes: int | None = None
    threads: int = 1


@dataclass(frozen=True)
class Answer:
    """What a solve found. Only a relaxation has `duals`, one a row."""

    values: Array | None
    """None if no solution was found."""
    bound: float = -math.inf
    """No solution costs less. Infinite if there is none."""
    duals: Array | None = None


class Session(Protocol):
    """A program loaded into a solver."""

    def add_columns(self, cost: Array, matrix: Any) -> None:
        """Adds continuous variables with no upper bound."""

    def relax(self, clock: Clock) -> Answer:
        """Solves a program with no integers. Values come only at the optimum."""

    def optimise(self, limits: MipLimits) -> Answer:
        """Solves a program with integers."""


@dataclass
class Builder:
    """Collects a program one variable and one constraint at a time."""

    variables: list[tuple[float, float, bool]] = field(default_factory=list)
    rows: list[tuple[Sense, float]] = field(default_factory=list)
    cells: list[tuple[int, int, float]] = field(default_factory=list)

    def continuous(self, cost: float, upper: float = math.inf) -> int:
        """Adds a variable from 0 to `upper`, and returns its index."""
        self.variables.append((cost, upper, False))
        return len(self.variables) - 1

    def binary(self, cost: float) -> int:
        """Adds a variable that is 0 or 1, and returns its index."""
        self.variables.append((cost, 1.0, True))
        return len(self.variables) - 1

    def require(self, terms: Terms, sense: Sense, side: float) -> None:
        """Adds a row. `terms` pair a variable with its factor; `<` and `>` allow equality."""
        self.cells += [(len(self.rows), variable, factor) for variable, factor in terms]
        self.rows.append((sense, side))

    def program(self) -> Program:
        cost, upper, integer = map(np.array, zip(*self.variables, strict=True))
        senses, sides = map(np.array, zip(*self.rows, strict=True))
        rows, columns, factors = np.array(self.cells, float).reshape(-1, 3).T
        places = (rows.astype(int), columns.astype(int))
        matrix = sparse.csc_array((factors, places), shape=(len(sides), len(cost)))
        return Program(cost, upper, integer, matrix, senses, sides)

"""Choosing the solver for each program, and remembering which were used."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from nightcharge_common.errors import InputError
from solver.kernels.problem import Array
from solver.linear.gurobi import GurobiSession, Licence, LicenceError
from solver.linear.highs import HighsSession
from solver.linear.program import Answer, MipLimits, Program, Session
from solver.running.clock import Clock

EVALUATION_NOTE = (
    "Gurobi ran under the size-limited licence that comes with gurobipy, which is for evaluation "
    'only, not production. backend = "highs" needs no licence.'
)


class Backend:
    """`auto` takes Gurobi until its licence refuses a program, and HiGHS from then on."""

    def __init__(self, choice: str) -> None:
        self.choice = choice
        self.used = "none"
        self.notes: list[str] = []
        self._licence: Licence | None = None
        if choice != "highs":
            try:
                self._licence = Licence()
            except LicenceError as error:
                self.give_up_gurobi(error)

    def open(self, program: Program) -> Session:
        """A session that moves to HiGHS if it grows too large for Gurobi's licence."""
        return _Portable(self, program)

    def load(self, program: Program) -> Session:
        """A session that stays on the solver that takes the program now."""
        if self._licence is not None:
            try:
                session = GurobiSession(program, self._licence)
            except LicenceError as error:
                self.give_up_gurobi(error)
            else:
                self.used = "gurobi"
                self.notes = [EVALUATION_NOTE] if self._licence.is_evaluation else []
                return session
        self.used = "highs"
        return HighsSession(program)

    def give_up_gurobi(self, error: LicenceError) -> None:
        """Uses HiGHS from here on, unless the user asked for Gurobi alone."""
        if self.choice == "gurobi":
            raise InputError(f"backend gurobi: {error}. Use the backend auto or highs.") from None
        self._licence = None


class _Portable:
    """A session that moves to HiGHS when it outgrows Gurobi's licence."""

    def __init__(self, backend: Backend, program: Program) -> None:
        self._backend = backend
        self._program = program
        self._session = backend.load(program)

    def add_columns(self, cost: Array, matrix: Any) -> None:
        if isinstance(self._session, GurobiSession):
            old = self._program
            self._program = replace(
                old,
                cost=np.append(old.cost, cost),
                upper=np.append(old.upper, np.full(len(cost), np.inf)),
                integer=np.append(old.integer, np.zeros(len(cost), bool)),
                matrix=sparse.hstack([old.matrix, matrix], format="csc"),
            )
        try:
            self._session.add_columns(cost, matrix)
        except LicenceError as error:
            self._backend.give_up_gurobi(error)
            self._session = self._backend.load(self._program)

    def relax(self, clock: Clock) -> Answer:
        return self._session.relax(clock)

    def optimise(self, limits: MipLimits) -> Answer:
        return self._session.optimise(limits)

"""Programs on Gurobi."""

import math
from collections.abc import Callable
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy import sparse

from solver.kernels.problem import Array
from solver.linear.program import Answer, MipLimits, Program
from solver.model.tours import MIP_GAP
from solver.running.clock import Clock

EVALUATION_SIZE = 2000
_STOPPED = (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED, GRB.NODE_LIMIT)


class LicenceError(Exception):
    """There is no licence, or it does not take a model this large."""


class Licence:
    """An environment that prints nothing."""

    def __init__(self) -> None:
        try:
            self.environment = gp.Env(params={"OutputFlag": 0})
        except gp.GurobiError as error:
            raise LicenceError(f"Gurobi has no usable licence ({error.message})") from None
        with gp.Model(env=self.environment) as probe:
            probe.addVars(EVALUATION_SIZE + 1)
            try:
                probe.optimize()
                self.is_evaluation = False
            except gp.GurobiError:
                self.is_evaluation = True


class GurobiSession:
    """A `Session` on Gurobi. It raises LicenceError for a program too large for the licence."""

    def __init__(self, program: Program, licence: Licence) -> None:
        self._licence = licence
        self._admit(*program.matrix.shape)
        self._model: Any = gp.Model(env=licence.environment)
        self._model.Params.MIPGap = MIP_GAP
        self._model.Params.IntFeasTol = 1e-7
        kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
        shape = len(program.cost)
        variables = self._model.addMVar(shape, ub=program.upper, obj=program.cost, vtype=kinds)
        matrix = sparse.csr_matrix(program.matrix)
        self._rows = self._model.addMConstr(
            matrix, variables, program.senses, program.sides
        ).tolist()
        self._model.update()

    def add_columns(self, cost: Array, matrix: Any) -> None:
        self._admit(len(self._rows), self._model.NumVars + len(cost))
        matrix = matrix.tocsc()
        for index, price in enumerate(cost):
            cells = slice(*matrix.indptr[index : index + 2])
            rows = [self._rows[row] for row in matrix.indices[cells]]
            self._model.addVar(obj=price, column=gp.Column(matrix.data[cells].tolist(), rows))
        self._model.update()

    def relax(self, clock: Clock) -> Answer:
        self._run(clock, 1, None)
        if self._model.Status != GRB.OPTIMAL:
            return self._nothing()
        duals = np.array(self._model.getAttr("Pi"))
        return Answer(np.array(self._model.getAttr("X")), self._model.ObjVal, duals)

    def optimise(self, limits: MipLimits) -> Answer:
        if limits.nodes is not None:
            self._model.Params.NodeLimit = limits.nodes
        if limits.start is not None:
            start = np.where(np.isnan(limits.start), GRB.UNDEFINED, limits.start)
            self._model.setAttr("Start", self._model.getVars(), start.tolist())

        def heed_stop(model: Any, _: int) -> None:
            if limits.clock.stop.is_set():
                model.terminate()

        self._run(limits.clock, limits.threads, heed_stop)
        if self._model.Status not in _STOPPED:
            return self._nothing()
        values = np.array(self._model.getAttr("X")) if self._model.SolCount else None
        return Answer(values, getattr(self._model, "ObjBound", -math.inf))

    def _run(self, clock: Clock, threads: int, callback: Callable[[Any, int], None] | None) -> None:
        self._model.Params.TimeLimit = clock.left_s
        self._model.Params.Threads = threads
        self._model.optimize(callback)

    def _nothing(self) -> Answer:
        # No program here is unbounded.
        is_infeasible = self._model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD)
        return Answer(None, math.inf if is_infeasible else -math.inf)

    def _admit(self, rows: int, columns: int) -> None:
        if self._licence.is_evaluation and max(rows, columns) > EVALUATION_SIZE:
            raise LicenceError(
                f"the model has {columns:,} variables and {rows:,} constraints, and Gurobi's "
                f"evaluation licence takes {EVALUATION_SIZE:,} of each"
            )

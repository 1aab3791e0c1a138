"""A linear program held by HiGHS, in numpy's terms."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from chanceopt.engines.trouble import NumericalTrouble

Status = highspy.HighsModelStatus
BASIC = highspy.HighsBasisStatus.kBasic
# The tightest that HiGHS accepts.
TOLERANCE = 1e-10
_DUAL, _PRIMAL = 1, 4
# A linear program that needs more pivots, or has more coefficients, runs where Ctrl-C can stop it.
_QUICK_PIVOTS, _SMALL, _NO_LIMIT = 1000, 200_000, 2**31 - 1
VERDICTS = Status.kOptimal, Status.kInfeasible, Status.kUnbounded, Status.kUnboundedOrInfeasible


class Duals(NamedTuple):
    """Reduced costs, and row prices that are positive where an upper limit binds."""

    columns: np.ndarray
    rows: np.ndarray


class LinearProgram:
    """Minimises ``cost @ y`` within bounds, under rows that are added later."""

    def __init__(self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        # Typed loosely, because the stubs of highspy lack some of its methods.
        self.highs: Any = highspy.Highs()
        self.highs.silent()
        # Presolve would discard the warm start, and the standard form is scaled already.
        self.set_options(
            presolve="off",
            threads=1,
            simplex_iteration_limit=_QUICK_PIVOTS,
            simplex_scale_strategy=0,
            # Devex. Steepest-edge weights are computed afresh whenever a row is added.
            simplex_dual_edge_weight_strategy=1,
            primal_feasibility_tolerance=TOLERANCE,
            dual_feasibility_tolerance=TOLERANCE,
            small_matrix_value=1e-12,
        )
        self.has_integers = False
        self._columns = np.arange(len(cost), dtype=np.int32)
        self.highs.addVars(len(cost), lower, upper)
        self.set_cost(cost)

    def set_options(self, **options: float | str) -> None:
        for option, value in options.items():
            self.highs.setOptionValue(option, value)

    def add_rows(
        self, matrix: sparse.csr_array, rhs: np.ndarray, is_equality: np.ndarray | bool = False
    ) -> None:
        self.add_arrays(matrix.indptr, matrix.indices, matrix.data, rhs, is_equality)

    def add_arrays(
        self,
        starts: np.ndarray,
        columns: np.ndarray,
        values: np.ndarray,
        rhs: np.ndarray,
        is_equality: np.ndarray | bool = False,
    ) -> None:
        """Do as `add_rows` with the arrays of a compressed matrix."""
        least = np.where(is_equality, rhs, -np.inf)
        status = self.highs.addRows(len(rhs), least, rhs, len(values), starts, columns, values)
        if status == highspy.HighsStatus.kError:
            raise NumericalTrouble("a coefficient is too large for it")

    def set_cost(self, cost: np.ndarray) -> None:
        self.highs.changeColsCost(len(cost), self._columns, cost)

    def set_bounds(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.highs.changeColsBounds(len(lower), self._columns, lower, upper)

    def set_integers(self, columns: np.ndarray, are_integer: bool = True) -> None:
        kinds = np.full(len(columns), int(are_integer), dtype=np.uint8)
        self.highs.changeColsIntegrality(len(columns), columns.astype(np.int32), kinds)
        self.has_integers = are_integer and len(columns) > 0

    def run(self, seconds: float = math.inf, pivots: int = _NO_LIMIT) -> Status:
        """Run HiGHS once, on one core, for at most ``seconds``, and hear Ctrl-C meanwhile."""
        if not self.has_integers and self.highs.getNumNz() < _SMALL:
            self._run_here()
            if (status := self.highs.getModelStatus()) != Status.kIterationLimit:
                return status
        self.set_options(simplex_iteration_limit=pivots)
        if self.has_integers:
            # Its heuristics copy the limit as they start, and would not see a later one.
            self.set_options(time_limit=float(seconds))
        worker = ThreadPoolExecutor(1)
        running = worker.submit(self.highs.run)
        worker.shutdown(wait=False)
        try:
            wait([running], seconds if math.isfinite(seconds) else None)
        finally:
            # HiGHS looks at its limit far more often than it calls back.
            self.set_options(time_limit=0.0)
        running.result()
        self.set_options(time_limit=math.inf, simplex_iteration_limit=_QUICK_PIVOTS)
        return self.highs.getModelStatus()

    def _run_here(self) -> None:
        """Run on this thread, and leave its HiGHS scheduler as the user had it.

        A thread's first run fixes its number of cores, and a later run that asks for another fails.
        """
        if self.highs.run() != highspy.HighsStatus.kError:
            highspy.Highs.resetGlobalScheduler(False)
            return
        self.set_options(threads=0)
        self.highs.run()
        self.set_options(threads=1)

    def solve(self, seconds: float = math.inf) -> Status:
        """Solve from the last basis, and from scratch if that reaches no verdict."""
        if (status := self.run(seconds)) in (Status.kOptimal, Status.kTimeLimit):
            return status
        # A warm start's word on infeasibility or unboundedness is checked too.
        for strategy, presolve in ((_DUAL, "off"), (_PRIMAL, "off"), (_DUAL, "on")):
            self.highs.clearSolver()
            self.set_options(simplex_strategy=strategy, presolve=presolve)
            status = self.run(seconds)
            self.set_options(simplex_strategy=_DUAL, presolve="off")
            if status in VERDICTS or status == Status.kTimeLimit:
                return status
        raise NumericalTrouble(f"it stopped with '{self.highs.modelStatusToString(status)}'")

    def cost(self) -> float:
        return self.highs.getObjectiveValue()

    def solution(self) -> tuple[np.ndarray, Duals]:
        found = self.highs.getSolution()
        return np.array(found.col_value), Duals(np.array(found.col_dual), -np.array(found.row_dual))

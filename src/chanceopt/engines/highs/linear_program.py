"""A linear program held by HiGHS, in numpy's terms."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from chanceopt.engines.background import interruptible
from chanceopt.engines.trouble import NumericalTrouble

Status = highspy.HighsModelStatus
BASIC = highspy.HighsBasisStatus.kBasic
VERDICTS = Status.kOptimal, Status.kInfeasible, Status.kUnbounded, Status.kUnboundedOrInfeasible
# The tightest that HiGHS accepts.
TOLERANCE = 1e-10

# The values of HiGHS' options.
_NO_LIMIT = 2**31 - 1
_PRIMAL_SIMPLEX = 4
_DEVEX = 1
_ITS_OWN_CHOICE = -1
_NO_SCALING = 0
_EQUILIBRATION = 2

# Within these pivots and coefficients a run is so short that it needs no thread for Ctrl-C.
_QUICK_PIVOTS = 1000
_FEW_COEFFICIENTS = 200_000
# The settings with which a program is tried again from scratch, in turn, from the most exact on.
_FRESH_STARTS: tuple[dict[str, Any], ...] = (
    {"simplex_dual_edge_weight_strategy": _ITS_OWN_CHOICE},
    {"simplex_strategy": _PRIMAL_SIMPLEX},
    {"presolve": "on"},
    {
        "presolve": "on",
        "simplex_scale_strategy": _EQUILIBRATION,
        "primal_feasibility_tolerance": 1e-8,
    },
    {"solver": "ipm", "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
)
# A fresh start may take so many times the pivots of a warm one.
_FRESH_PIVOTS = 4


class Duals(NamedTuple):
    """Reduced costs, and the rows' duals, which are positive where an upper limit binds."""

    columns: np.ndarray
    rows: np.ndarray


class LinearProgram:
    """Minimises ``cost @ y`` within bounds, under rows that are added later."""

    def __init__(self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        # Typed loosely, because the stubs of highspy lack some of its methods.
        self.highs: Any = highspy.Highs()
        self.highs.silent()
        self.set_options(
            # Presolve would discard the warm start, and our forms are scaled already.
            presolve="off",
            simplex_scale_strategy=_NO_SCALING,
            threads=1,
            simplex_iteration_limit=_QUICK_PIVOTS,
            # Steepest-edge weights are computed afresh whenever a row is added.
            simplex_dual_edge_weight_strategy=_DEVEX,
            primal_feasibility_tolerance=TOLERANCE,
            dual_feasibility_tolerance=TOLERANCE,
            # The least that it accepts. It drops any smaller coefficient.
            small_matrix_value=1e-12,
        )
        self.has_integers = False
        self._columns = np.arange(len(cost), dtype=np.int32)
        self.highs.addVars(len(cost), lower, upper)
        self.set_cost(cost)

    def set_options(self, **options: float | str) -> None:
        for option, value in options.items():
            self.highs.setOptionValue(option, value)

    @contextmanager
    def options(self, **options: float | str) -> Iterator[None]:
        """Set options for a while."""
        usual = {name: self.highs.getOptionValue(name)[1] for name in options}
        self.set_options(**options)
        yield
        self.set_options(**usual)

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
        if not self.has_integers and self.highs.getNumNz() < _FEW_COEFFICIENTS:
            self._run_here()
            if (status := self.highs.getModelStatus()) != Status.kIterationLimit:
                return status
        self.set_options(simplex_iteration_limit=min(pivots, _NO_LIMIT))
        if self.has_integers:
            # Its heuristics copy the limit as they start, and would not see a later one.
            self.set_options(time_limit=float(seconds))
        # HiGHS looks at its time limit far more often than it calls back.
        interruptible(self.highs.run, lambda: self.set_options(time_limit=0.0), seconds)
        self.set_options(time_limit=math.inf, simplex_iteration_limit=_QUICK_PIVOTS)
        return self.highs.getModelStatus()

    def solve(self, seconds: float = math.inf, pivots: int = _NO_LIMIT) -> Status:
        """Solve from the last basis, and from scratch unless that finds an optimum.

        Nearly parallel rows can stall a warm start, or make it call a program infeasible.
        """
        status = self.run(seconds, pivots)
        if status in (Status.kOptimal, Status.kTimeLimit):
            return status
        for options in _FRESH_STARTS:
            self.highs.clearSolver()
            with self.options(**options):
                status = self.run(seconds, _FRESH_PIVOTS * pivots)
            if status in VERDICTS or status == Status.kTimeLimit:
                return status
        raise NumericalTrouble(f"it stopped with '{self.highs.modelStatusToString(status)}'")

    def cost(self) -> float:
        return self.highs.getObjectiveValue()

    def solution(self) -> tuple[np.ndarray, Duals]:
        found = self.highs.getSolution()
        return np.array(found.col_value), Duals(np.array(found.col_dual), -np.array(found.row_dual))

    def _run_here(self) -> None:
        """Run on this thread, and leave its HiGHS scheduler as the user had it.

        A thread's first run fixes its number of cores, and a later run that asks for another fails.
        """
        if self.highs.run() != highspy.HighsStatus.kError:
            highspy.Highs.resetGlobalScheduler(False)
            return
        with self.options(threads=0):
            self.highs.run()

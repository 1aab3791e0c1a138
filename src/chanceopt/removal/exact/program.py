"""The integer program: a binary switch for each scenario, of which at most k are on."""

import highspy
import numpy as np
from scipy import sparse

from chanceopt.engines.highs.linear_program import LinearProgram
from chanceopt.errors import InputError
from chanceopt.removal.exact.big_m import Effort, largest_values, largest_violations
from chanceopt.removal.highs.relaxation import deterministic_part
from chanceopt.removal.highs.rhs_rows import RhsRows
from chanceopt.removal.standard_form import StandardForm

GAP = 1e-9
# A step between two limits that is larger than this may stand for no limit at all.
_LARGE_STEP = 1e3


class IntegerProgram:
    """Its columns are those of the form, then the switches, then the steps of the `RhsRows`.

    A row with random coefficients is relaxed by a big-M. For one with only a random limit, the
    extended formulation of Luedtke, Ahmed and Nemhauser (2010) has a step from each of its k
    tightest limits to the next, which is taken only if that scenario is off, and the steps before.

    ``start`` is a feasible point in standard form, if one is known.
    """

    def __init__(
        self, form: StandardForm, k: int, start: np.ndarray | None, effort: Effort
    ) -> None:
        self._form, self._k, self._rhs_rows = form, k, RhsRows(form.rows, k)
        self._cutoff = np.inf if start is None else float(form.cost @ start) + GAP
        n_scenarios, n_steps = form.rows.n_scenarios, k * len(self._rhs_rows.joint_rows)
        self._switches = len(form.cost) + np.arange(n_scenarios)
        self._steps = (self._switches[-1] + 1 + np.arange(n_steps)).reshape(
            len(self._rhs_rows.limits), k
        )
        self._width = len(form.cost) + n_scenarios + n_steps
        self.program: LinearProgram = deterministic_part(form)
        n_new = n_scenarios + n_steps
        self.program.highs.addVars(n_new, np.zeros(n_new), np.ones(n_new))
        self.program.set_integers(np.arange(len(form.cost), self._width))
        self._add(self._entries(1.0, self._switches[None]), np.array([float(k)]))
        if len(self._rhs_rows.joint_rows):
            self._add_steps(effort)
        if not self._rhs_rows.are_all:
            self._add_big_m(start, effort)
        self.program.set_options(
            presolve="choose",
            simplex_scale_strategy=2,
            primal_feasibility_tolerance=1e-8,
            dual_feasibility_tolerance=1e-8,
            mip_feasibility_tolerance=1e-8,
            mip_rel_gap=0.0,
            mip_abs_gap=GAP,
        )

    def suggest(self, y: np.ndarray, violated: np.ndarray) -> None:
        """Give HiGHS a solution to start from."""
        is_off = np.zeros(len(self._switches), dtype=bool)
        is_off[violated] = True
        taken = np.arange(self._k) < self._rhs_rows.first_kept(is_off)[:, None]
        start = highspy.HighsSolution()
        start.col_value = np.concatenate((y, is_off, taken.ravel())).tolist()
        self.program.highs.setSolution(start)

    def dropped(self) -> np.ndarray | None:
        """Return the scenarios that the best solution switches off, if there is a solution."""
        found = self.program.highs.getSolution()
        if not found.value_valid:
            return None
        return np.flatnonzero(np.array(found.col_value)[self._switches] > 0.5)

    def _add_steps(self, effort: Effort) -> None:
        form, rhs_rows, steps = self._form, self._rhs_rows, self._steps
        shared = form.rows.fixed[rhs_rows.joint_rows]
        limits = rhs_rows.limits[:, : self._k + 1].copy()
        if len(wide := np.flatnonzero(np.ptp(limits, axis=1) > _LARGE_STEP)):
            reached = largest_values(form, shared[wide], self._cutoff, effort)
            limits[wide] = np.minimum(limits[wide], reached[:, None] + 1)
            _require_finite(np.where(np.ptp(limits, axis=1) < 1e12, 0, np.inf))
        self._add(self._widened(shared) + self._entries(-np.diff(limits), steps), limits[:, 0])
        switches = self._switches[rhs_rows.scenarios[:, : self._k]]
        for smaller, larger in (steps[:, 1:], steps[:, :-1]), (steps, switches):
            pairs = np.column_stack((smaller.ravel(), larger.ravel()))
            self._add(self._entries(np.array([1.0, -1.0]), pairs), np.zeros(len(pairs)))

    def _add_big_m(self, start: np.ndarray | None, effort: Effort) -> None:
        rows = self._form.rows
        numbers = np.arange(rows.n_scenarios)[:, None] * rows.n_joint + np.unique(rows.entry_rows)
        big_m = largest_violations(self._form, numbers, self._k, self._cutoff, start, effort)
        _require_finite(big_m)
        matrix, rhs = rows.matrix(numbers.ravel())
        switches = self._switches[numbers.reshape(-1, 1) // rows.n_joint]
        self._add(self._widened(matrix) + self._entries(-big_m.reshape(-1, 1), switches), rhs)

    def _entries(self, values: np.ndarray | float, columns: np.ndarray) -> sparse.csr_array:
        """Return a row for each row of ``columns``, with the values in those columns."""
        data, starts = np.broadcast_to(values, columns.shape), np.arange(len(columns) + 1)
        arrays = data.ravel(), columns.ravel(), starts * columns.shape[1]
        return sparse.csr_array(arrays, shape=(len(columns), self._width))

    def _widened(self, matrix: sparse.csr_array) -> sparse.csr_array:
        arrays = matrix.data, matrix.indices, matrix.indptr
        return sparse.csr_array(arrays, shape=(matrix.shape[0], self._width))

    def _add(self, matrix: sparse.csr_array, rhs: np.ndarray) -> None:
        if len(rhs):
            self.program.add_rows(matrix, np.ascontiguousarray(rhs))


def _require_finite(big_m: np.ndarray) -> None:
    if not np.isfinite(big_m).all():
        raise InputError(
            "The exact program needs a limit on how far a scenario can be violated, and this "
            "problem sets none in reach. Bound the variables as tightly as you can."
        )

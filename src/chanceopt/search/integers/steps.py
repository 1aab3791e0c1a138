"""The small steps of the integers that keep the deterministic constraints."""

import numpy as np
from scipy import sparse

from chanceopt.problem.factors import spans
from chanceopt.problem.working_form import WorkingForm

# A step may miss a deterministic row by this much, as the engine may.
_ACCURACY = 1e-9
# So many repairs are looked at, and so many steps returned. Beyond that, they are drawn at random.
_MOST_REPAIRS = 20_000
_MOST_STEPS = 300


class Steps:
    """Steps are the rows of sparse matrices with a column for each integer variable."""

    def __init__(self, form: WorkingForm, integers: np.ndarray) -> None:
        self._form = form
        self._integers = integers
        # Each equality counts as two inequalities.
        self._matrix = sparse.vstack((form.matrix, -form.matrix[form.is_equality]), format="csr")
        self._rhs = np.append(form.rhs, -form.rhs[form.is_equality])
        self._columns = sparse.csr_array(self._matrix[:, integers].T)

    def from_point(self, y: np.ndarray, rng: np.random.Generator) -> sparse.csr_array:
        """Return the steps of 1 in one integer, each with a second to repair it if it needs one.

        A repair might take a job out of one room as the first step puts it into another.
        """
        identity = sparse.eye_array(len(self._integers), format="csr")
        units = sparse.vstack((identity, -identity), format="csr")
        units = units[self._within_bounds(y, units)]
        effects = units @ self._columns
        broken = self._broken_rows(y, effects)

        # Any repair must lower the row that the first step broke.
        lowering = sparse.csr_array((effects < 0).T)
        firsts = np.flatnonzero(broken >= 0)
        places, owners = spans(lowering.indptr.astype(np.int64), broken[firsts])
        pairs = np.column_stack((firsts[owners], lowering.indices[places]))
        pairs = np.unique(np.sort(_at_most(pairs, _MOST_REPAIRS, rng), axis=1), axis=0)
        repaired = units[pairs[:, 0]] + units[pairs[:, 1]]
        is_step = self.are_feasible(y, repaired) & (np.diff(repaired.indptr) > 0)

        steps = sparse.vstack((units[broken < 0], repaired[is_step]), format="csr")
        return steps[_at_most(np.arange(steps.shape[0]), _MOST_STEPS, rng)]

    def are_feasible(self, y: np.ndarray, steps: sparse.csr_array) -> np.ndarray:
        return self._within_bounds(y, steps) & (self._broken_rows(y, steps @ self._columns) < 0)

    def _within_bounds(self, y: np.ndarray, steps: sparse.csr_array) -> np.ndarray:
        entries = steps.tocoo()
        columns = self._integers[entries.col]
        moved = y[columns] + entries.data
        is_outside = (moved < self._form.lower[columns]) | (moved > self._form.upper[columns])
        return np.bincount(entries.row[is_outside], minlength=steps.shape[0]) == 0

    def _broken_rows(self, y: np.ndarray, effects: sparse.csr_array) -> np.ndarray:
        """Return a row that each step breaks, or -1, given its effects on the rows."""
        slack = (self._rhs - self._matrix @ y).clip(min=0)
        entries = effects.tocoo()
        is_broken = entries.data > slack[entries.col] + _ACCURACY
        rows = np.full(effects.shape[0], -1)
        rows[entries.row[is_broken]] = entries.col[is_broken]
        return rows


def _at_most(items: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    return items if len(items) <= size else items[rng.choice(len(items), size, replace=False)]

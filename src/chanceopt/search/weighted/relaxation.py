"""The linear program that every solution of a table meets, whichever scenarios it discards."""

import numpy as np
from scipy import sparse

from chanceopt.engines.highs.linear_program import LinearProgram
from chanceopt.problem.averages import LinearRows
from chanceopt.search.weighted.table import Table

# Tangents touch a square at a point, and at these relative distances on either side. The near
# ones make the bound tight there, and the far ones keep the program bounded.
_DISTANCES = np.array([1e-3, 1e-2, 1e-1, 1, 10])
_OFFSETS = np.concatenate(([0], _DISTANCES, -_DISTANCES))


class Relaxation:
    """Minimise ``cost @ y + sum(t)`` under the deterministic rows, and those never discarded.

    The columns are y, then ``u = curvature @ y``, then t, then ``n_extra`` between 0 and 1.
    Tangents keep each t near ``u² / 2`` and may leave it below, so no cost is overestimated.
    """

    def __init__(self, table: Table, near: np.ndarray, n_extra: int = 0) -> None:
        form = table.form
        n_variables = len(form.cost)
        self._root = form.curvature
        if self._root is None:
            self._root = sparse.csr_array((0, n_variables))
        n_squares = self._root.shape[0]
        self._u = n_variables + np.arange(n_squares)
        self._t = self._u + n_squares
        self.extra = n_variables + 2 * n_squares + np.arange(n_extra)

        widths = [n_squares, n_squares, n_extra]
        self.cost = np.append(form.cost, np.repeat([0, 1, 0], widths))
        lower = np.append(form.lower, np.repeat([-np.inf, 0, 0], widths))
        upper = np.append(form.upper, np.repeat([np.inf, np.inf, 1], widths))
        self.program = LinearProgram(self.cost, lower, upper)
        self.program.add_rows(form.matrix, form.rhs, form.is_equality)
        always = np.flatnonzero(table.big_m == 0)
        self.program.add_rows(table.matrix[always], table.rhs[always])
        if n_squares:
            definitions = sparse.hstack((self._root, -sparse.eye_array(n_squares)), format="csr")
            self.program.add_rows(definitions, np.zeros(n_squares), is_equality=True)
            self.add_tangents(near)

    def add(self, rows: LinearRows) -> None:
        self.program.add_rows(rows.matrix(len(self.cost)), rows.rhs)

    def add_tangents(self, y: np.ndarray) -> None:
        """Add ``t >= a u - a² / 2`` for values of a around each square's u at this point."""
        u = self._root @ y
        for offset in _OFFSETS:
            a = u + offset * np.maximum(np.abs(u), 1)
            self.add(LinearRows(np.arange(len(a)), self._u, a, a**2 / 2).plus(self._t, -1))

    def columns_at(self, y: np.ndarray, extra: np.ndarray) -> np.ndarray:
        u = self._root @ y
        return np.concatenate((y, u, u**2 / 2, extra))

"""The uncertain rows of a problem, stored so that memory follows the random numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from chanceopt.errors import InputError
from chanceopt.problem.affine import AffineRows
from chanceopt.problem.arrays import blocks, fastest_form
from chanceopt.problem.factors import FactorRows
from chanceopt.problem.memory import usable_bytes
from chanceopt.problem.outcomes import ROUNDING


@dataclass(frozen=True, eq=False)
class ScenarioRows(AffineRows):
    """N scenarios of m joint rows ``a @ x <= rhs`` in d variables.

    Row r of scenario i has the number ``i * m + r``.

    Attributes
    ----------
    fixed : csr_array, (m, d)
        The coefficients that all scenarios share; zero where a coefficient is random.
    entry_rows, entry_columns : ndarray, (p,)
        Where the p random coefficients stand.
    values : ndarray, (N, p)
        The random coefficients.
    rhs : ndarray, (N, m) or (1, m)
    """

    fixed: sparse.csr_array
    entry_rows: np.ndarray
    entry_columns: np.ndarray
    values: np.ndarray
    rhs: np.ndarray

    @property
    def n_scenarios(self) -> int:
        return len(self.values)

    @property
    def n_joint(self) -> int:
        return self.fixed.shape[0]

    @property
    def width(self) -> int:
        """The numbers that one scenario takes to evaluate."""
        return self.values.shape[1] + self.n_joint

    @property
    def layout(self) -> list[np.ndarray]:
        shared_rhs = self.rhs if len(self.rhs) == 1 else np.zeros(0)
        return [self.fixed.data, self.entry_rows, self.entry_columns, shared_rhs]

    @cached_property
    def is_rhs_only(self) -> np.ndarray:
        return np.bincount(self.entry_rows, minlength=self.n_joint) == 0

    @cached_property
    def factors(self) -> FactorRows:
        """The same rows with each random number as a factor, in the same memory if possible."""
        fixed, (n_scenarios, n_entries) = self.fixed.tocoo(), self.values.shape
        every_row, constant = np.arange(self.n_joint), np.full(self.n_joint, -1)
        samples, sides = self.values, (constant, -self.rhs[0])
        if len(self.rhs) == n_scenarios:
            samples = np.hstack((self.values, self.rhs)) if n_entries else self.rhs
            sides = n_entries + every_row, -np.ones(self.n_joint)
        return FactorRows.from_entries(
            self.fixed.shape,
            np.concatenate((fixed.row, self.entry_rows, every_row)),
            np.concatenate((fixed.col, self.entry_columns, constant)),
            np.concatenate((np.full(fixed.nnz, -1), np.arange(n_entries), sides[0])),
            np.concatenate((fixed.data, np.ones(n_entries), sides[1])),
            samples,
        )

    @classmethod
    def from_factors(cls, rows: FactorRows) -> Self:
        """Write out every random coefficient of every scenario."""
        (n_joint, n_variables), n_factors = rows.fixed.shape, rows.samples.shape[1]
        terms = rows.term_matrix.tocoo()
        keys = rows.term_rows[terms.row] * n_variables + terms.col
        keys, entries = np.unique(keys, return_inverse=True)
        places = np.divmod(keys, n_variables)
        slopes = terms.data, (rows.term_factors[terms.row], entries)
        values = rows.samples @ sparse.csr_array(slopes, (n_factors, len(keys)))
        random = sparse.csr_array((np.ones(len(keys)), places), rows.fixed.shape)
        values += rows.fixed[places] if len(keys) else 0
        rhs = rows.rhs[None]
        if rows.term_constants.any():
            shifts = rows.term_constants, (rows.term_factors, rows.term_rows)
            rhs = rhs - rows.samples @ sparse.csr_array(shifts, (n_factors, n_joint))
        fixed = rows.fixed - rows.fixed.multiply(random)
        return cls(fixed, *places, np.ascontiguousarray(values), np.ascontiguousarray(rhs))

    @classmethod
    def from_table(
        cls, table: sparse.csc_array, places: np.ndarray, n_variables: int, rhs: np.ndarray
    ) -> Self:
        """Return the rows with the coefficients in ``table``, storing the constant ones once.

        The table has a row for each scenario, or one for all. Its column k belongs to joint row r
        and variable j, where ``places[k]`` is ``r * n_variables + j``.
        """
        rows, columns = np.divmod(places, n_variables)
        least = table.min(axis=0).toarray().ravel()
        varies = least < table.max(axis=0).toarray().ravel()
        fixed = sparse.csr_array((least * ~varies, (rows, columns)), (rhs.shape[1], n_variables))
        fixed.eliminate_zeros()
        values = np.zeros((max(table.shape[0], len(rhs)), 0))
        needed = len(values) * int(varies.sum()) * values.itemsize
        if needed > usable_bytes():
            raise InputError(
                f"{varies.sum():,} coefficients of G vary, and each takes a number in all "
                f"{len(values):,} scenarios, even where it is zero. That is "
                f"{needed / 1e9:,.1f} GB, which does not fit in memory. Use fewer scenarios."
            )
        if varies.any():
            values = table[:, varies].toarray(order="C")
        return cls(fixed, rows[varies], columns[varies], values, rhs)

    def take(self, scenarios: slice | np.ndarray) -> Self:
        """Return some of the scenarios."""
        rhs = self.rhs if len(self.rhs) == 1 else self.rhs[scenarios]
        return replace(self, values=self.values[scenarios], rhs=rhs)

    def slack(self, x: np.ndarray) -> np.ndarray:
        """Return ``rhs - a @ x`` as (N, m)."""
        slack = self._random_part(self.values, x)
        slack += self.fixed @ x
        return np.subtract(self.rhs, slack, out=slack)

    def least_slack(self, x: np.ndarray, scenarios: np.ndarray | None = None) -> np.ndarray:
        """Return the slack of each scenario's tightest row, for all scenarios or for some."""
        least = np.empty(self.n_scenarios if scenarios is None else len(scenarios))
        for block in blocks(len(least), self.width // 4):
            slack = self.take(block if scenarios is None else scenarios[block]).slack(x)
            # numpy is slow to reduce along a short last axis.
            least[block] = np.ascontiguousarray(slack.T).min(axis=0)
        return least

    def violations(self, points: np.ndarray, tolerance: float = ROUNDING) -> Iterator[np.ndarray]:
        """Yield whether each of the (P, d) points violates each scenario, in (P, n) blocks."""
        # Each term is moved in the point's favour by its share of the tolerance.
        shared = self.fixed @ points.T - tolerance * (abs(self.fixed) @ np.abs(points.T))
        in_use = np.flatnonzero(points[:, self.entry_columns].any(axis=0))
        entries = [in_use[self.entry_rows[in_use] == row] for row in range(self.n_joint)]
        weights = [points[:, self.entry_columns[some]] for some in entries]
        weights = [np.hstack((w, -tolerance * np.abs(w))) for w in weights]
        for block in blocks(self.n_scenarios, len(points) + 16):
            part = self.take(block)
            limits = part.rhs + tolerance * np.abs(part.rhs)
            met = np.ones((len(points), part.n_scenarios), dtype=bool)
            for row, some in enumerate(entries):
                total = shared[row, :, None]
                if len(some):
                    values = part.values.T[some]
                    total = weights[row] @ np.vstack((values, np.abs(values)))
                    if shared[row].any():
                        total += shared[row, :, None]
                met &= total <= np.ascontiguousarray(limits[:, row])
            yield ~met

    def matrix(self, numbers: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """Return the coefficients and right-hand sides of the rows with these numbers."""
        scenarios, joint = np.divmod(numbers, self.n_joint)
        starts, columns, constants, entries = self._pattern
        lengths = starts[joint + 1] - starts[joint]
        pointers = np.concatenate(([0], np.cumsum(lengths)))
        places = np.repeat(starts[joint] - pointers[:-1], lengths) + np.arange(pointers[-1])
        data, entry = constants[places], entries[places]
        random = entry >= 0
        data[random] = self.values[np.repeat(scenarios, lengths)[random], entry[random]]
        shape = len(numbers), self.fixed.shape[1]
        rhs = self.rhs[scenarios % len(self.rhs), joint]
        return sparse.csr_array((data, columns[places], pointers), shape=shape), rhs

    def fastest_matrix(
        self, numbers: np.ndarray
    ) -> tuple[sparse.csr_array | np.ndarray, np.ndarray]:
        """Do as `matrix`, in the form with which products are fastest."""
        n_joint, n_columns = self.fixed.shape
        places = self.entry_rows * n_columns + self.entry_columns
        if not np.array_equal(places, np.arange(n_joint * n_columns)):
            matrix, rhs = self.matrix(numbers)
            return fastest_form(matrix), rhs
        return self.values.reshape(-1, n_columns)[numbers], self.rhs.flat[numbers % self.rhs.size]

    def by_row(self, per_entry: np.ndarray) -> np.ndarray:
        """Sum one number per random coefficient into one per joint row."""
        return np.bincount(self.entry_rows, per_entry, self.n_joint).astype(float)

    def _random_part(self, values: np.ndarray, x: np.ndarray) -> np.ndarray:
        return self.weighted_sums(values, x[self.entry_columns])

    def weighted_sums(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Sum ``values * weights``, (n, p), within each joint row, giving (n, m)."""
        n_entries = len(weights)
        if n_entries == 0:
            return np.zeros((len(values), self.n_joint))
        if self.n_joint == 1:
            return (values @ weights)[:, None]
        places, shape = (np.arange(n_entries), self.entry_rows), (n_entries, self.n_joint)
        if self.n_joint <= 64:
            spread = np.zeros(shape)
            spread[places] = weights
            return values @ spread
        return np.ascontiguousarray(values @ sparse.csr_array((weights, places), shape=shape))

    @cached_property
    def _pattern(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Every coefficient by row: row starts, column, fixed value, and entry or -1."""
        fixed, n_entries = self.fixed.tocoo(), len(self.entry_rows)
        stored = fixed.data != 0
        rows = np.concatenate((fixed.row[stored], self.entry_rows))
        columns = np.concatenate((fixed.col[stored], self.entry_columns))
        constants = np.concatenate((fixed.data[stored], np.zeros(n_entries)))
        entries = np.concatenate((np.full(stored.sum(), -1), np.arange(n_entries)))
        order = np.lexsort((columns, rows))
        starts = np.searchsorted(rows[order], np.arange(self.n_joint + 1))
        return starts, columns[order], constants[order], entries[order]

"""Uncertain rows that are affine in a few quantities: the form in which the searches see them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from chanceopt.problem.affine import AffineRows


def spans(starts: np.ndarray, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the places from each item's start to the next one's, and whose they are."""
    lengths = starts[items + 1] - starts[items]
    owners = np.repeat(np.arange(len(items)), lengths)
    return (starts[items] - np.cumsum(lengths) + lengths)[owners] + np.arange(len(owners)), owners


@dataclass(frozen=True, eq=False)
class FactorRows(AffineRows):
    """N scenarios of m rows ``u(x) + ξ @ w(x) <= 0`` in d variables and F factors.

    Each of the T non-zero entries of the rows' w is a *term*, affine in x. So memory is the
    samples plus the model's non-zeros.

    Attributes
    ----------
    fixed : csr_array, (m, d)
    rhs : ndarray, (m,)
        u(x) is ``fixed @ x - rhs``.
    term_rows, term_factors : ndarray of int, (T,)
        Each term's row and factor. They are sorted by row, then by factor, and no pair repeats.
    term_matrix : csr_array, (T, d)
    term_constants : ndarray, (T,)
        The terms are ``term_matrix @ x + term_constants``.
    samples : ndarray, (N, F)
    """

    fixed: sparse.csr_array
    rhs: np.ndarray
    term_rows: np.ndarray
    term_factors: np.ndarray
    term_matrix: sparse.csr_array
    term_constants: np.ndarray
    samples: np.ndarray

    @classmethod
    def from_entries(
        cls,
        shape: tuple[int, int],
        rows: np.ndarray,
        columns: np.ndarray,
        factors: np.ndarray,
        values: np.ndarray,
        samples: np.ndarray,
    ) -> Self:
        """Return the (m, d) rows that ask ``sum(value * x[column] * ξ[factor]) <= 0``.

        A column or a factor of -1 stands for the number 1. Entries that repeat are added.
        """
        (n_rows, n_variables), n_factors = shape, max(1, samples.shape[1])
        rows, columns, factors = (np.asarray(a, dtype=np.int64) for a in (rows, columns, factors))
        columns, values = columns % (n_variables + 1), np.asarray(values, dtype=float)
        random = factors >= 0
        keys, terms = np.unique(rows[random] * n_factors + factors[random], return_inverse=True)
        places = rows.copy()
        places[random] = n_rows + terms
        stacked = sparse.csr_array(
            (values, (places, columns)), (n_rows + len(keys), n_variables + 1)
        )
        stacked.eliminate_zeros()
        used = np.flatnonzero(np.diff(stacked.indptr)[n_rows:])
        matrix, constants = stacked[:, :-1], stacked[:, [n_variables]].toarray().ravel()
        term_rows, term_factors = np.divmod(keys[used], n_factors)
        used += n_rows
        certain = matrix[:n_rows], -constants[:n_rows]
        return cls(*certain, term_rows, term_factors, matrix[used], constants[used], samples)

    @property
    def n_scenarios(self) -> int:
        return len(self.samples)

    @property
    def n_joint(self) -> int:
        return len(self.rhs)

    @property
    def width(self) -> int:
        """The numbers that one scenario takes to store."""
        return self.samples.shape[1] + 1

    @property
    def layout(self) -> list[np.ndarray]:
        return [
            *super().layout,
            self.fixed.data,
            self.rhs,
            self.term_factors,
            self.term_matrix.data,
        ]

    @property
    def factors(self) -> Self:
        return self

    def take(self, scenarios: slice | np.ndarray) -> Self:
        """Return some of the scenarios."""
        return self.with_samples(self.samples[scenarios])

    def with_samples(self, samples: np.ndarray) -> Self:
        """Return the same rows in other scenarios."""
        return replace(self, samples=samples)

    def terms(self, x: np.ndarray) -> np.ndarray:
        """Return every term's value at a point."""
        return self.term_matrix @ x + self.term_constants

    def by_row(self, per_term: np.ndarray) -> np.ndarray:
        """Sum one number per term into one per row."""
        return np.bincount(self.term_rows, per_term, self.n_joint).astype(float)

    def terms_of(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the terms of these rows, one row after another, and whose each one is."""
        return spans(self.starts, rows)

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each row's terms begin, and at last where they end."""
        return np.searchsorted(self.term_rows, np.arange(self.n_joint + 1))

    @cached_property
    def is_rhs_only(self) -> np.ndarray:
        """For each row, whether only its right-hand side is random."""
        return self.by_row(np.diff(self.term_matrix.indptr)) == 0

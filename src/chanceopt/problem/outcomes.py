"""Which scenarios break which affine rows at given points: the fast path of their tally."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from chanceopt.problem.arrays import fastest_form
from chanceopt.problem.groups import Groups
from chanceopt.problem.uncertain import Tally

if TYPE_CHECKING:
    from chanceopt.problem.factors import FactorRows

# A row counts as met if it misses by less than this share of the size of its terms.
ROUNDING = 1e-12
# Sums of floating-point numbers can be wrong by about this share of their terms.
_NOISE = 4 * np.finfo(float).eps
# A sum that is less than this share of its summands has cancelled.
_CANCELLED = 10 * _NOISE
# Rounding may excuse at most this share of the least difference between two scenarios.
_SHARE_OF_GAP = 1e-5
# Numbers per block of work.
_BLOCK = 1 << 19


class Sample:
    """Scenarios of some rows, laid out for judging points. Weights default to 1 each."""

    def __init__(self, rows: "FactorRows", weights: np.ndarray | None = None) -> None:
        self.rows, self.weights, self.size = rows, weights, rows.n_scenarios
        by_factor = rows.samples.T
        self.by_factor = by_factor if by_factor.strides[1] == 8 else by_factor.copy()
        self.low, self.high = self.by_factor.min(axis=1), self.by_factor.max(axis=1)
        self._fixed, self._terms = fastest_form(rows.fixed), fastest_form(rows.term_matrix)
        self._fixed_sizes, self._term_sizes = abs(self._fixed), abs(self._terms)
        self._filled = np.flatnonzero(np.diff(rows.starts))

    def values(self, x: np.ndarray) -> np.ndarray:
        """Return the rows' values, (scenarios, rows). A row holds where its value is at most 0."""
        limits, terms = self.limits(x)
        values = self.matrix(terms, np.arange(self.rows.n_joint)) @ self.by_factor
        values -= limits[:, None]
        return values.T

    def parts(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's certain part and each term, at one point or at (d, P) points."""
        certain = (self._fixed @ points).T - self.rows.rhs
        return certain, (self._terms @ points).T + self.rows.term_constants

    def by_row(self, per_term: np.ndarray) -> np.ndarray:
        """Sum the last axis from terms into rows."""
        sums = np.zeros((*per_term.shape[:-1], self.rows.n_joint))
        if len(self._filled):
            sums[..., self._filled] = np.add.reduceat(per_term, self.rows.starts[self._filled], -1)
        return sums

    def limits(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the most that each row's random part may be, and the terms. See `parts`.

        Rounding is forgiven, but only while it is tiny beside the differences between scenarios.
        Where it is not, as after a large offset, it counts against the point::

            limit = min(ROUNDING * size, _SHARE_OF_GAP * gap - _NOISE * size) - certain part

        A row's size is the least sum of its summands' absolute values in any scenario. Its gap is
        the least step between two of the first scenarios, summed over its terms.
        """
        rows = self.rows
        certain, terms = self.parts(points)
        term_sizes = (self._term_sizes @ np.abs(points)).T + np.abs(rows.term_constants)
        # A term that cancels, as a perfect hedge does, leaves only round-off, and no risk.
        terms[np.abs(terms) <= _CANCELLED * term_sizes] = 0
        least = np.maximum(self.low, -self.high).clip(min=0)[rows.term_factors]
        size = (self._fixed_sizes @ np.abs(points)).T + np.abs(rows.rhs)
        size += self.by_row(least * term_sizes)
        gap = self.by_row(self._gaps[rows.term_factors] * np.abs(terms))
        most = np.where(gap > 0, _SHARE_OF_GAP * gap - _NOISE * size, np.inf)
        return np.minimum(ROUNDING * size, most) - certain, terms

    def blurred(self, x: np.ndarray) -> np.ndarray:
        """Return the rows near binding whose scenarios differ by no more than rounding."""
        (limits, terms), certain = self.limits(x), self.parts(x)[0]
        highest, against = self.highest(terms), -(limits + certain)
        is_faint = 10 * against > highest + self.highest(-terms)
        return np.flatnonzero(is_faint & (highest > limits))

    def highest(self, terms: np.ndarray) -> np.ndarray:
        """Return a bound on each row's random part in any of the scenarios."""
        factors = self.rows.term_factors
        return self.by_row(np.maximum(terms * self.low[factors], terms * self.high[factors]))

    def matrix(self, terms: np.ndarray, rows: np.ndarray) -> Any:
        """Return the matrix that takes `by_factor` to these rows' random parts."""
        which, owners = self.rows.terms_of(rows)
        shape, places = (len(rows), len(self.by_factor)), (owners, self.rows.term_factors[which])
        if shape[0] * shape[1] > 8 * len(which) + 1000:
            return sparse.csr_array((terms[which], places), shape)
        dense = np.zeros(shape)
        dense[places] = terms[which]
        return dense

    def blocks(self, n_rows: int) -> Iterator[slice]:
        """Cut the scenarios so that the values of ``n_rows`` rows stay small."""
        step = max(256, _BLOCK // max(n_rows, len(self.by_factor) // 4, 1))
        return (slice(start, start + step) for start in range(0, self.size, step))

    def tally(self, points: np.ndarray, groups: Groups) -> Tally:
        """Count the violations of (P, d) points."""
        tally = Tally(*(np.zeros((len(points), n)) for n in (len(groups), self.rows.n_joint)))
        for block, group, seen in self._failures(points, groups, tally.rows):
            tally.groups[:, group] += self._total(seen, block)
        alone = np.flatnonzero(np.bincount(groups.of_row)[groups.of_row] == 1)
        tally.groups[:, groups.of_row[alone]] = tally.rows[:, alone]
        return tally

    def violated(self, x: np.ndarray) -> np.ndarray:
        """Return, for each scenario, whether the point breaks any row."""
        (limits, terms), found = self.limits(x), np.zeros(self.size, dtype=bool)
        live = np.flatnonzero(~(self.highest(terms) <= limits))
        matrix = self.matrix(terms, live)
        for block in self.blocks(len(live)):
            found[block] = ~(matrix @ self.by_factor[:, block] <= limits[live, None]).all(axis=0)
        return found

    def _failures(
        self, points: np.ndarray, groups: Groups, by_row: np.ndarray
    ) -> Iterator[tuple[np.ndarray, int, np.ndarray]]:
        """Fill in ``by_row``, and yield some scenarios, a group of rows, and where it fails."""
        rows, (limits, terms) = self.rows, self.limits(points.T)
        live = np.flatnonzero(~(self.highest(terms) <= limits).all(axis=0))
        # One bound for all the points clears most scenarios of most rows.
        low, high = terms.min(axis=0), terms.max(axis=0)
        middle, radius = self.matrix((low + high) / 2, live), self.matrix((high - low) / 2, live)
        lowest, varies = limits.min(axis=0)[live, None], bool((low < high).any())
        members = np.bincount(groups.of_row)
        for block in self.blocks(len(live) // 4 + len(points) // 8):
            factors = self.by_factor[:, block]
            bound = middle @ factors
            if varies:
                bound += radius @ np.abs(factors)
            suspect = ~(bound <= lowest - 100 * _NOISE * np.abs(lowest))
            busy = np.flatnonzero(suspect.any(axis=1))
            for group in np.unique(groups.of_row[live[busy]]).tolist():
                places = busy[groups.of_row[live[busy]] == group]
                some = np.flatnonzero(suspect[places].any(axis=0))
                seen = np.zeros((len(some), len(points)), dtype=bool)
                for place, row in zip(places.tolist(), live[places].tolist(), strict=True):
                    own, among = slice(*rows.starts[row : row + 2]), suspect[place, some]
                    values = factors[rows.term_factors[own, None], some[among]]
                    fails = ~(limits[:, row] >= values.T @ terms[:, own].T)
                    by_row[:, row] += self._total(fails, block.start + some[among])
                    if members[group] > 1:
                        seen[among] |= fails
                if members[group] > 1:
                    yield block.start + some, group, seen

    def _total(self, fails: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
        if self.weights is None:
            return fails.view(np.uint8).sum(axis=0, dtype=np.uint32)
        return self.weights[scenarios] @ fails

    @cached_property
    def _gaps(self) -> np.ndarray:
        """The least difference among each factor's first values, or else its range."""
        steps = np.diff(np.sort(self.by_factor[:, :32], axis=1), axis=1)
        return np.minimum(steps.min(axis=1, where=steps > 0, initial=np.inf), self.high - self.low)

"""The risk of an integer point on a sample, and a quick estimate for all pairs of steps from it.

The estimate is the Bernstein bound of Nemirovski and Shapiro (SIAM J. Optimization 17, 2006),
summed over the rows: ``B = Σ weight[s] exp(value[s, r] / scale[r])``. A step a
adds ``D_a`` to the values, and so multiplies each term by ``1 + F_a = exp(D_a / scale)``. Then

    B(a + b) = Σ term (1 + F_a) (1 + F_b) = B + Σ term F_a + Σ term F_b + Σ term F_a F_b,

and the last sum is one matrix product for all pairs.
"""

import numpy as np
from scipy import sparse

from chanceopt.problem.outcomes import Sample
from chanceopt.search.training import Training

# A row's scale, in its standard deviations. A normal tail falls by e over 0.35 of them at the usual
# risks; a little more keeps a few scenarios from ruling the sum.
_SCALE = 0.5
# Exponents are cut here, so that sums of products of three terms keep some digits.
_LARGEST_EXPONENT = 12.0
# A value, or a change of one, below this is round-off.
_ROUND_OFF = 1e-9


class Risk:
    """Judges points by ``sample``. ``y`` is any point, from which unit steps are measured."""

    def __init__(self, training: Training, sample: Sample, y: np.ndarray) -> None:
        self._sample = sample
        self._weights = np.ones(sample.size) if sample.weights is None else sample.weights
        self._budgets = training.aim.rates * self._weights.sum()
        self._group_rows = [
            np.flatnonzero(training.groups.of_row == group) for group in range(len(training.groups))
        ]
        # Where the scenarios are the distribution, a tie-break must not decide what passes.
        self._tie_weight = 1.0 if training.aim.n_holdout else 0.0

        # By row: the integers that it depends on, and what a step of 1 in each adds to its values.
        values = sample.values(y)
        changes: list[dict[int, np.ndarray]] = [{} for _ in values.T]
        for place, column in enumerate(training.integers):
            moved = y.copy()
            moved[column] += 1
            change = (sample.values(moved) - values).T
            for row in np.flatnonzero(np.abs(change).max(axis=1) > _ROUND_OFF):
                changes[row][place] = change[row].copy()
        self._columns = [np.array(list(own), dtype=np.int64) for own in changes]
        self._changes = [np.reshape(list(own.values()), (-1, sample.size)) for own in changes]
        # A row that is constant at one point, such as an empty room's, still needs a scale.
        self._least_deviations = np.array([own.std(axis=1).max(initial=0) for own in self._changes])

    def values(self, y: np.ndarray) -> np.ndarray:
        """Return the values at a point, as (rows, scenarios)."""
        return self._sample.values(y).T

    def moved(self, values: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Return the values after a step of the integers. The rows are affine in those."""
        values = values.copy()
        for row, columns in enumerate(self._columns):
            moving = np.flatnonzero(step[columns])
            if len(moving):
                values[row] += step[columns[moving]] @ self._changes[row][moving]
        return values

    def usage(self, values: np.ndarray) -> float:
        """Return the share of its rate that a point uses, in the group where that is most.

        The bound adds less than one failure to each count. That ranks the points with equal counts,
        as all are that never fail, or that always do.
        """
        scores = self._scores(values)[0]
        failures = []
        for rows in self._group_rows:
            worst = scores[rows].max(axis=0)
            size = np.log1p(self._weights @ np.exp(worst.clip(max=_LARGEST_EXPONENT)))
            failures.append(self._weights @ (worst > 0) + self._tie_weight * size / (1 + size))
        return float((np.array(failures) / self._budgets).max())

    def ratios(self, values: np.ndarray, steps: sparse.csr_array) -> np.ndarray:
        """Return the factor by which each pair of steps changes the bound of the riskiest group."""
        scores, scales = self._scores(values)
        n_steps = steps.shape[0]
        by_integer = steps.toarray()
        largest = np.zeros((n_steps, n_steps))
        now = 0.0
        for rows, budget in zip(self._group_rows, self._budgets, strict=True):
            terms = self._weights * np.exp(scores[rows].clip(max=_LARGEST_EXPONENT)) / budget
            alone = np.zeros(n_steps)
            together = np.zeros((n_steps, n_steps))
            for row, own_terms in zip(rows, terms, strict=True):
                moves = by_integer[:, self._columns[row]]
                moving = np.flatnonzero(moves.any(axis=1))
                exponents = sparse.csr_array(moves[moving] / scales[row]) @ self._changes[row]
                growth = np.expm1(exponents.clip(max=_LARGEST_EXPONENT))
                alone[moving] += growth @ own_terms
                together[np.ix_(moving, moving)] += (growth * own_terms) @ growth.T
            largest = np.maximum(largest, terms.sum() + alone + alone[:, None] + together)
            now = max(now, terms.sum())
        return largest / max(now, np.finfo(float).tiny)

    def _scores(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the values in units of each row's scale, and the scales."""
        deviations = np.maximum(values.std(axis=1), self._least_deviations)
        scales = np.maximum(_SCALE * deviations, _ROUND_OFF)
        return (values - _ROUND_OFF) / scales[:, None], scales

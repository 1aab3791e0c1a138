"""Each row's standard deviation, as a convex function of the point, and its tangents."""

from typing import Any

import numpy as np
from scipy import sparse

from chanceopt.problem.outcomes import Sample

# Rows with at most this many factors share one sparse matrix.
_FEW = 32
# Beyond this many factors, the scenarios are a smaller store than their covariance.
_MANY = 3000


class Spread:
    """The mean of each term's factor, and the covariance within each row that is not rigid."""

    def __init__(self, sample: Sample, n_draws: int, rate: float) -> None:
        self._sample, self._n_draws, self._rate = sample, n_draws, rate
        rows = sample.rows
        self.mean = np.zeros(len(rows.term_rows))
        alike: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(~rows.is_rhs_only).tolist():
            factors = rows.term_factors[rows.starts[row] : rows.starts[row + 1]]
            alike.setdefault(factors.tobytes(), []).append(row)
        self._large, self._of_row = [], dict[int, Any]()
        entries = [(np.zeros(0), np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))]
        for members in alike.values():
            terms = rows.terms_of(np.array(members))[0].reshape(len(members), -1)
            self.mean[terms], covariance = self._moments(rows.term_factors[terms[0]])
            self._of_row |= dict.fromkeys(members, covariance)
            if (size := terms.shape[1]) > _FEW:
                self._large.append((terms, covariance))
            else:
                places = np.repeat(terms, size, axis=1).ravel(), np.tile(terms, size).ravel()
                entries.append((np.tile(covariance.ravel(), len(members)), *places))
        data, first, second = map(np.concatenate, zip(*entries, strict=True))
        self._small = sparse.csr_array((data, (first, second)), (len(self.mean),) * 2)

    def at(self, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's deviation, and the shift of each factor that makes its tangent."""
        pull = self._small @ terms
        for places, covariance in self._large:
            pull[places] = terms[places] @ covariance
        deviation = np.sqrt(self._sample.by_row(pull * terms).clip(min=0))
        safe = np.where(deviation > 0, deviation, np.inf)
        return deviation, pull / safe[self._sample.rows.term_rows]

    def root(self, row: int) -> np.ndarray:
        """Return the matrix that takes a row's terms to a vector as long as its deviation."""
        covariance = self._of_row[row]
        values, vectors = np.linalg.eigh(np.eye(covariance.shape[0]) @ covariance)
        return (vectors * np.sqrt(values.clip(min=0))).T

    def _moments(self, factors: np.ndarray) -> tuple[np.ndarray, Any]:
        sample = self._sample
        size = min(sample.size, 50_000 if sample.weights is None else sample.size)
        size = min(sample.size, max(size, int(4e6 / len(factors))))
        values = sample.by_factor[factors, :size]
        weights = _robust(values, self._rate)
        if sample.weights is not None:
            weights *= sample.weights
        weights /= weights.sum()
        mean = values @ weights
        values -= mean[:, None]
        values *= np.sqrt(weights)
        variance = np.einsum("ij,ij->i", values, values)
        if len(factors) > _MANY:
            return mean, _Unformed(values, variance)
        n_draws = size if sample.weights is None else self._n_draws
        return mean, _shrunk(values @ values.T, n_draws)


class _Unformed:
    """A covariance too large to store, and too noisy to use without shrinking it halfway."""

    __array_ufunc__ = None

    def __init__(self, centred: np.ndarray, variance: np.ndarray) -> None:
        self._centred, self._variance, self.shape = centred, variance, (len(variance),) * 2

    def __rmatmul__(self, terms: np.ndarray) -> np.ndarray:
        return (terms @ self._centred @ self._centred.T + terms * self._variance) / 2


def _robust(values: np.ndarray, rate: float) -> np.ndarray:
    """Return weights that keep scenarios too rare to matter from ruling the moments."""
    some = values[:, :2000]
    middle = np.median(some, axis=1)
    distances, rank = np.abs(some - middle[:, None]), int((1 - rate / 2) * (some.shape[1] - 1))
    reach = 3 * np.partition(distances, rank, axis=1)[:, rank]
    far = np.ones(values.shape[1])
    for factor in np.flatnonzero(reach > 0).tolist():
        np.maximum(far, np.abs(values[factor] - middle[factor]) / reach[factor], out=far)
    return far**-2.0


def _shrunk(covariance: np.ndarray, n_draws: int) -> np.ndarray:
    """Draw correlations toward their mean, by the share of their scatter that is noise."""
    if (size := len(covariance)) < 3:
        return covariance
    scale = np.sqrt(np.diag(covariance)).clip(min=1e-150)
    correlations, apart = covariance / np.outer(scale, scale), ~np.eye(size, dtype=bool)
    pairs = correlations[apart]
    noise, scatter = np.square(1 - pairs**2).mean() / n_draws, pairs.var()
    # Slight shrinking gains nothing, and would spoil an exact hedge.
    if noise <= 0.02 * scatter:
        return covariance
    correlations[apart] += noise / max(noise, scatter) * (pairs.mean() - pairs)
    return correlations * np.outer(scale, scale)

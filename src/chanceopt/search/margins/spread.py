"""Each row's standard deviation, as a convex function of the point, and its tangents."""

import numpy as np
from scipy import sparse

from chanceopt.problem.outcomes import Sample
from chanceopt.theory.shrinkage import shrunk_to_mean

# Rows with at most this many factors share one sparse matrix, which saves a loop over them.
_FEW_FACTORS = 32
# Beyond this many factors, the scenarios are a smaller store than their covariance.
_MANY_FACTORS = 3000
# Moments need no more than so many scenarios, or so many numbers if that is more.
_MOMENT_SCENARIOS = 50_000
_MOMENT_NUMBERS = 4e6
# So many scenarios show a factor's usual range. An outlier lies beyond this multiple of it.
_RANGE_SCENARIOS = 2000
_OUTLIER_RANGES = 3
# Shrinking by less than this share gains nothing, and would spoil an exact hedge.
_LEAST_SHRINKAGE = 0.02
# A constant factor's deviation counts as this, whose square is still above 0.
_TINY_DEVIATION = 1e-150


class _ImplicitCovariance:
    """A covariance too large to store, and too noisy to use without halving its correlations."""

    # This makes NumPy leave ``array @ self`` to `__rmatmul__`.
    __array_ufunc__ = None

    def __init__(self, centred: np.ndarray) -> None:
        self._centred = centred
        self._variance = np.einsum("ij,ij->i", centred, centred)

    def __len__(self) -> int:
        return len(self._variance)

    def __rmatmul__(self, terms: np.ndarray) -> np.ndarray:
        return (terms @ self._centred @ self._centred.T + terms * self._variance) / 2


_Covariance = np.ndarray | _ImplicitCovariance


class Spread:
    """For a row with terms w, whose factors have the covariance C::

        deviation = sqrt(w @ C @ w),   tangent = C @ w / deviation

    By Cauchy and Schwarz, ``tangent @ v`` is at most the deviation of any other terms v. Rows
    whose right-hand side alone is random are left out, with a mean and a deviation of 0.

    Attributes
    ----------
    mean : ndarray
        By term: the mean of its factor.
    """

    def __init__(self, sample: Sample, n_draws: int, rate: float) -> None:
        """Estimate the moments of ``n_draws`` draws, for rows that may fail at this ``rate``."""
        rows = sample.rows
        self._sample = sample
        self.mean = np.zeros(len(rows.term_rows))
        self._of_row: dict[int, _Covariance] = {}
        # Each block is the terms of some rows, as (rows, factors), and the covariance of them all.
        self._large_blocks: list[tuple[np.ndarray, _Covariance]] = []
        small_blocks = []
        for members in _rows_with_equal_factors(sample):
            terms, _ = rows.terms_of(np.array(members))
            terms = terms.reshape(len(members), -1)
            mean, covariance = _moments(sample, rows.term_factors[terms[0]], n_draws, rate)
            self.mean[terms] = mean
            self._of_row |= dict.fromkeys(members, covariance)
            if isinstance(covariance, np.ndarray) and len(covariance) <= _FEW_FACTORS:
                small_blocks.append((terms, covariance))
            else:
                self._large_blocks.append((terms, covariance))
        self._small_blocks = _block_diagonal(small_blocks, len(self.mean))

    def at(self, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the deviations by row, and their tangents by term. At a deviation of 0 it is 0."""
        product = self._small_blocks @ terms
        for places, covariance in self._large_blocks:
            product[places] = terms[places] @ covariance
        deviation = np.sqrt(self._sample.by_row(product * terms).clip(min=0))
        divisor = np.where(deviation > 0, deviation, np.inf)
        return deviation, product / divisor[self._sample.rows.term_rows]

    def root(self, row: int) -> np.ndarray:
        """Return the matrix that takes a row's terms to a vector as long as its deviation."""
        covariance = self._of_row[row]
        dense = np.eye(len(covariance)) @ covariance
        values, vectors = np.linalg.eigh(dense)
        return (vectors * np.sqrt(values.clip(min=0))).T


def _rows_with_equal_factors(sample: Sample) -> list[list[int]]:
    """Sort the rows with random coefficients into lists that can share one covariance."""
    rows = sample.rows
    by_factors: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(~rows.is_rhs_only).tolist():
        factors = rows.term_factors[rows.starts[row] : rows.starts[row + 1]]
        by_factors.setdefault(factors.tobytes(), []).append(row)
    return list(by_factors.values())


def _block_diagonal(blocks: list[tuple[np.ndarray, np.ndarray]], size: int) -> sparse.csr_array:
    """Return the matrix, by term, that holds each covariance once for each of its rows."""
    if not blocks:
        return sparse.csr_array((size, size))
    values = []
    rows = []
    columns = []
    for terms, covariance in blocks:
        n_rows, n_factors = terms.shape
        values.append(np.tile(covariance.ravel(), n_rows))
        rows.append(np.repeat(terms, n_factors, axis=1).ravel())
        columns.append(np.tile(terms, n_factors).ravel())
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.concatenate(values), places), (size, size))


def _moments(
    sample: Sample, factors: np.ndarray, n_draws: int, rate: float
) -> tuple[np.ndarray, _Covariance]:
    """Return the mean and the covariance of these factors."""
    if sample.weights is None:
        enough = max(_MOMENT_SCENARIOS, int(_MOMENT_NUMBERS / len(factors)))
        n_draws = min(sample.size, enough)
        values = sample.by_factor[factors, :n_draws]
        weights = _outlier_weights(values, rate)
    else:
        values = sample.by_factor[factors]
        weights = _outlier_weights(values, rate) * sample.weights
    weights /= weights.sum()
    mean = values @ weights
    values -= mean[:, None]
    values *= np.sqrt(weights)
    if len(factors) > _MANY_FACTORS:
        return mean, _ImplicitCovariance(values)
    return mean, _shrunk(values @ values.T, n_draws)


def _outlier_weights(values: np.ndarray, rate: float) -> np.ndarray:
    """Return weights that keep scenarios too rare to matter from ruling the moments.

    A solution may fail in those scenarios anyway, but under heavy tails they make most of the
    variance. A factor's usual range, about its median, holds all but half of the ``rate``. A
    scenario that is k times as far out as an outlier begins has the weight 1 / k².
    """
    some = values[:, :_RANGE_SCENARIOS]
    median = np.median(some, axis=1)
    distances = np.abs(some - median[:, None])
    rank = int((1 - rate / 2) * (some.shape[1] - 1))
    reach = _OUTLIER_RANGES * np.partition(distances, rank, axis=1)[:, rank]
    farthest = np.ones(values.shape[1])
    for factor in np.flatnonzero(reach > 0).tolist():
        np.maximum(farthest, np.abs(values[factor] - median[factor]) / reach[factor], out=farthest)
    return farthest**-2.0


def _shrunk(covariance: np.ndarray, n_draws: int) -> np.ndarray:
    """Shrink the correlations, so that the optimiser cannot hedge with their noise."""
    # A single correlation is its own mean.
    if len(covariance) <= 2:
        return covariance
    deviations = np.sqrt(np.diag(covariance)).clip(min=_TINY_DEVIATION)
    scales = np.outer(deviations, deviations)
    correlations = covariance / scales
    is_pair = ~np.eye(len(covariance), dtype=bool)
    pairs = correlations[is_pair]
    # The sampling variance of a correlation r between normal factors is about (1 - r²)² / n.
    noise = np.square(1 - pairs**2).mean() / n_draws
    if noise <= _LEAST_SHRINKAGE * pairs.var():
        return covariance
    correlations[is_pair] = shrunk_to_mean(pairs, noise)
    return correlations * scales

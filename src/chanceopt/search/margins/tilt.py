"""Correcting a row's margin for skew.

The gradient of a row's quantile in its terms is the mean of the factors over the scenarios at that
quantile: see Hong (2009), "Estimating quantile sensitivities". The margin's gradient is::

    mean ξ + tilt + multiple * tangent

With no tilt the two agree for elliptical distributions, and the margin's has far less noise. So
the tilt moves toward their difference only where that is significant.
"""

import numpy as np

from chanceopt.search.margins.records import ZERO_DEVIATION
from chanceopt.search.margins.spread import Spread
from chanceopt.search.margins.trial import Trial

# Near misses that count for less than this at the limit are left out, for speed.
_LEAST_WEIGHT = 2e-3
# The test of significance needs about so many scenarios at the limit.
_LEAST_SCENARIOS = 30
# A score is significant so many standard deviations above its mean.
_SIGNIFICANCE = 3
# The tilt moves this share of the way, as the point will move too.
_DAMPING = 0.7
# A factor that is constant at the limit counts as having this share of its squared bias as its
# variance. The second number keeps quotients finite.
_LEAST_VARIANCE = 1e-6
_TINY = 1e-300


def tilt_change(trial: Trial, at_limit: np.ndarray, spread: Spread) -> np.ndarray:
    """Return the change of the tilt, by term. ``at_limit`` is each near miss's weight there."""
    tails = trial.tails
    solution = trial.solution
    sample = tails.sample
    _, terms = sample.parts(solution.y)
    relevant = np.flatnonzero(at_limit > _LEAST_WEIGHT * tails.weights)
    # A single term has no direction to tilt in.
    can_tilt = (solution.deviation > ZERO_DEVIATION) & (np.diff(sample.rows.starts) > 1)
    change = np.zeros(len(terms))
    for row in np.flatnonzero(can_tilt & (solution.duals > 0)).tolist():
        entries = relevant[tails.rows[relevant] == row]
        weights = at_limit[entries]
        # Kish's effective sample size, where an entry may stand for several draws.
        sum_of_squares = (weights**2 / tails.weights[entries]).sum()
        n_effective = weights.sum() ** 2 / max(sum_of_squares, _TINY)
        if n_effective < _LEAST_SCENARIOS:
            continue
        own = slice(sample.rows.starts[row], sample.rows.starts[row + 1])
        tangent = solution.tangent[own]
        deviation = solution.deviation[row]
        # The factors at the limit, less what a linear regression on the row's value predicts.
        residuals = sample.by_factor[sample.rows.term_factors[own, None], tails.scenarios[entries]]
        residuals -= spread.mean[own, None]
        residuals -= np.outer(tangent, terms[own] @ residuals / deviation)
        target = _significant_mean(residuals, weights, n_effective)
        change[own] = _DAMPING * (target - trial.margins.tilt[own])
        # The row's value at this point stays as it is.
        change[own] -= tangent * (change[own] @ terms[own]) / deviation
    return change


def _significant_mean(residuals: np.ndarray, weights: np.ndarray, n_effective: float) -> np.ndarray:
    """Return each factor's mean residual, shrunk as by James and Stein; or 0 if it may be noise.

    Without any bias, the score of p factors is about χ²(p), of mean p and variance 2p.
    """
    n_factors = len(residuals)
    bias = residuals @ weights / weights.sum()
    variance = np.square(residuals - bias[:, None]) @ weights / weights.sum()
    score = n_effective * (bias**2 / (variance + _LEAST_VARIANCE * bias**2 + _TINY)).sum()
    if score <= n_factors + _SIGNIFICANCE * np.sqrt(2 * n_factors):
        return np.zeros(n_factors)
    return bias * (1 - n_factors / score)

"""Whether a sampler's calls are alike, as they are if each scenario is a draw of its own."""

from copy import deepcopy

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from chanceopt.certify.sampling import CHUNK, CheckedSampler
from chanceopt.certify.signals import FALSE_ALARM, signals, surprise
from chanceopt.problem.factors import FactorRows

# Many short calls show a difference between calls better than a few long ones.
_FEWEST_CALLS, _MOST_CALLS, _FEWEST_ROWS = 8, 32, 32
# The comparison draws this share of a solve's scenarios, up to so many numbers.
_SHARE, _MOST_NUMBERS = 1 / 8, CHUNK


def compare_calls(sampler: CheckedSampler, n_drawn: int, rng: np.random.Generator) -> str | None:
    """Return a warning if the means of some trial calls scatter more than chance allows.

    ``n_drawn`` is the number of scenarios in the solve itself. ``rng`` is left as it was.
    """
    rng = np.random.default_rng(deepcopy(rng).integers(2**63))
    rows = sampler.example.rows
    n_rows = int(min(_SHARE * n_drawn, _MOST_NUMBERS / max(rows.width, rows.n_joint)))
    n_calls = min(max(n_rows // _FEWEST_ROWS, _FEWEST_CALLS), _MOST_CALLS)
    size = max(n_rows // n_calls, _FEWEST_ROWS)
    table = _table([sampler.draw(rng, size).rows.factors for _ in range(n_calls)], rng)
    if not table.size or not len(series := signals(table, table.size)):
        return None
    sums = series.reshape(len(series), n_calls, size).sum(axis=2)
    # Among calls that are alike, this is at most about χ² with n_calls - 1 degrees of freedom.
    scatter = 2 * surprise(series, sums, size).sum(axis=1)
    if scatter.max() < chdtri(n_calls - 1, FALSE_ALARM / len(series)):
        return None
    return (
        "The sampler's calls differ by more than chance, so the scenarios of one call are not "
        "independent and the certificate may be false. Draw every random quantity afresh for "
        "each scenario, and not once a call."
    )


def _table(calls: list[FactorRows], rng: np.random.Generator) -> np.ndarray:
    """Stack the calls' factors if they are the same ones, or else their rows at a random point.

    A number that is constant within a call is stored among the fixed ones, and is no factor.
    """
    if all(_same_but_for_samples(call, calls[0]) for call in calls[1:]):
        return np.vstack([call.samples for call in calls])
    x = rng.standard_normal(calls[0].fixed.shape[1])
    # Single precision drops the round-off by which equal rows differ if they are stored unalike.
    return np.vstack([_values(call, x) for call in calls]).astype(np.float32)


def _same_but_for_samples(one: FactorRows, other: FactorRows) -> bool:
    def parts(rows: FactorRows) -> list[np.ndarray]:
        terms = [rows.term_rows, rows.term_factors, rows.term_constants, rows.term_matrix.indices]
        return [*terms, rows.term_matrix.data, rows.fixed.data, rows.rhs]

    same_shape = one.samples.shape == other.samples.shape
    return same_shape and all(map(np.array_equal, parts(one), parts(other)))


def _values(rows: FactorRows, x: np.ndarray) -> np.ndarray:
    shape = (rows.samples.shape[1], rows.n_joint)
    slopes = sparse.csr_array((rows.terms(x), (rows.term_factors, rows.term_rows)), shape)
    return rows.samples @ slopes + (rows.fixed @ x - rows.rhs)

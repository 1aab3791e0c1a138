"""Whether a sampler's calls are alike, as they are if each scenario is a draw of its own."""

import math
from copy import deepcopy

import numpy as np
from scipy.special import chdtrc

from chanceopt.certify.sampling import CHUNK, CheckedSampler
from chanceopt.certify.signals import FALSE_ALARM, signals, surprise
from chanceopt.problem.uncertain import UncertainRows

# Many short calls show a difference between calls better than a few long ones.
_FEWEST_CALLS, _MOST_CALLS, _FEWEST_ROWS = 8, 32, 32
# The comparison draws this share of a solve's scenarios, up to so many numbers.
_SHARE, _MOST_NUMBERS = 1 / 8, CHUNK // 2
# A p-value below this earns a closer look, at so many times the scenarios, which decides.
_SUSPICIOUS, _CLOSER_LOOK = 0.15, 6


def compare_calls(sampler: CheckedSampler, n_drawn: int, rng: np.random.Generator) -> str | None:
    """Return a warning if the means of some trial calls scatter more than chance allows.

    ``n_drawn`` is the number of scenarios in the solve itself. ``rng`` is left as it was.
    """
    fewest = _FEWEST_CALLS * _FEWEST_ROWS
    if n_drawn < fewest:
        # The trial would cost more than the solve.
        return None
    rng = np.random.default_rng(deepcopy(rng).integers(2**63))
    rows = sampler.example.rows
    n_rows = int(min(_SHARE * n_drawn, _MOST_NUMBERS / max(rows.width, rows.n_joint)))
    n_rows = max(n_rows, fewest)
    if _chance_of_scatter(sampler, n_rows, rng) > _SUSPICIOUS:
        return None
    if _chance_of_scatter(sampler, _CLOSER_LOOK * n_rows, rng) > FALSE_ALARM:
        return None
    return (
        "The sampler's calls differ by more than chance, so the scenarios of one call are not "
        "independent and the certificate may be false. Draw every random quantity afresh for "
        "each scenario, and not once a call."
    )


def _chance_of_scatter(sampler: CheckedSampler, n_rows: int, rng: np.random.Generator) -> float:
    """Draw about ``n_rows`` scenarios, and return the p-value of the scatter between calls."""
    n_calls = min(n_rows // _FEWEST_ROWS, _MOST_CALLS)
    # Some samplers can only draw pairs, or powers of two.
    size = 2 ** round(math.log2(n_rows / n_calls))
    calls = [sampler.draw(rng, size).rows for _ in range(n_calls)]
    table = _table(calls, sampler.example.n_variables, rng)
    if not table.size or not len(series := signals(table, table.size)):
        return 1.0
    sums = series.reshape(len(series), n_calls, size).sum(axis=2)
    # Among calls that are alike, this is at most about χ² with n_calls - 1 degrees of freedom.
    scatter = 2 * surprise(series, sums, size).sum(axis=1)
    return len(series) * float(chdtrc(n_calls - 1, scatter.max()))


def _table(calls: list[UncertainRows], n_variables: int, rng: np.random.Generator) -> np.ndarray:
    """Stack the calls' random numbers if they are the same ones, or else their rows at a point.

    A coefficient that is constant within a call is stored among the fixed ones.
    """
    layout = calls[0].layout
    if all(all(map(np.array_equal, call.layout, layout)) for call in calls[1:]):
        return np.vstack([call.table for call in calls])
    x = rng.standard_normal(n_variables)
    # Single precision drops the round-off by which equal rows differ if they are stored unalike.
    return np.vstack([call.values_at(x) for call in calls]).astype(np.float32)

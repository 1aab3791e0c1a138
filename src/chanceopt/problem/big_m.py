"""Lowering a big M that would drown a row in an integer solver's tolerances.

With ``x <= 1e9 * z``, a z of 1e-9 counts as 0 and lets x be 1. Coefficient tightening (Savelsbergh,
ORSA J. Computing 6, 1994) cures that: if a row's largest activity exceeds its limit by s, no binary
needs a coefficient larger than s. Where the other variables have no bounds, or only nominal ones,
they are taken to stay within a wide box. The row then allows nothing that it did not allow before.
"""

import numpy as np
from scipy import sparse

# An integer's coefficient is a big M if it is this many times each continuous one in its row.
_BIG = 1e4


def without_big_m(matrix: sparse.csr_array, integrality: np.ndarray) -> sparse.csr_array:
    """Return the matrix without the coefficients that say nothing of the variables' sizes."""
    entries = matrix.tocoo()
    is_integer = integrality[entries.col]
    continuous = np.zeros(matrix.shape[0])
    np.maximum.at(continuous, entries.row, np.abs(entries.data) * ~is_integer)
    largest = continuous[entries.row]
    is_kept = ~is_integer | (largest == 0) | (np.abs(entries.data) < _BIG * largest)
    places = entries.row[is_kept], entries.col[is_kept]
    return sparse.csr_array((entries.data[is_kept], places), matrix.shape)


def tightened(
    matrix: sparse.csr_array,
    limits: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    integrality: np.ndarray,
    sizes: np.ndarray,
) -> tuple[sparse.csr_array, np.ndarray]:
    """Return ``matrix @ x <= limits`` with each big M lowered, for variables of these ``sizes``."""
    entries = matrix.tocoo()
    rows, columns, values = entries.row, entries.col, entries.data
    reach = _BIG * sizes
    low = np.maximum(lower, -reach)[columns]
    high = np.minimum(upper, reach)[columns]
    is_switch = (integrality & (lower == 0) & (upper >= 1))[columns]
    # A whole number that can exceed 1 only switches a row off if its coefficient is negative.
    is_switch &= (values < 0) | (upper[columns] == 1)

    # The switches' part and the limit may cancel, so they are added up first.
    highest = np.maximum(values * low, values * high)
    surplus = np.bincount(rows, highest * is_switch, len(limits)) - limits
    surplus += np.bincount(rows, highest * ~is_switch, len(limits))
    # An M that the solver can cope with is left alone, and so is a row of switches only.
    scale = np.bincount(rows, np.abs(values) * sizes[columns] * ~is_switch, len(limits))
    surplus = np.maximum(surplus, _BIG * scale)
    is_big = is_switch & (scale[rows] > 0) & (np.abs(values) > surplus[rows])

    is_raised = is_big & (values > 0)
    limits = limits - np.bincount(rows, values * is_raised, len(limits))
    limits += np.bincount(rows[is_raised], surplus[rows[is_raised]], len(limits))
    values = np.where(is_big, np.copysign(surplus[rows], values), values)
    return sparse.csr_array((values, (rows, columns)), matrix.shape), limits

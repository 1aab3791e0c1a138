"""What the margin program is given, and what it returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# A deviation below this is the engine's round-off.
ZERO_DEVIATION = 1e-6


@dataclass(frozen=True, eq=False)
class Margins:
    """Row r asks ``u(x) + (mean ξ + tilt) @ w(x) + multiple * deviation(x) + offset <= 0``.

    Attributes
    ----------
    multiple : ndarray
        By row. It applies to rows with random coefficients.
    offset : ndarray
        By row. A row whose right-hand side alone is random has no other margin, nor any mean.
    tilt : ndarray
        By term: the correction for skew.
    """

    multiple: np.ndarray
    offset: np.ndarray
    tilt: np.ndarray


class Solution(NamedTuple):
    """A solution of the margin program.

    Attributes
    ----------
    y : ndarray
        The point, in the working form's units.
    cost : float
    duals, slack : ndarray
        By row. A negative slack is a margin that was not met.
    deviation, margin : ndarray
        By row: its standard deviation, and the multiple of it that the program keeps.
    tangent : ndarray
        By term: the gradient of its row's deviation.
    is_boxed : bool
        Whether the program is unbounded, and this is a point far along its ray.
    """

    y: np.ndarray
    cost: float
    duals: np.ndarray
    slack: np.ndarray
    deviation: np.ndarray
    margin: np.ndarray
    tangent: np.ndarray
    is_boxed: bool

    @property
    def margin_cost(self) -> float:
        """What the multiples of the deviations add to the cost, to first order."""
        return self.duals @ self.margin

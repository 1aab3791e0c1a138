"""Keeping cutting planes from zigzagging among many variables."""

import numpy as np

# A radius grows while its variable keeps its direction. It shrinks faster, so zigzags die out.
_GROWTH = 1.3
_SHRINKAGE = 0.6
# A step of this share of the radius has reached the boundary, but for round-off.
_AT_BOUNDARY = 0.999
# No variable may freeze. So a radius starts with a share of the mean one added, stays above a
# share of the median one, and is widened from at least a share of the variables' mean size.
_MEAN_RADIUS_DIVISOR = 4
_MEDIAN_RADIUS_DIVISOR = 20
_MEAN_SIZE_DIVISOR = 300
_LEAST_RADIUS = 1e-12
# The box is still on its way to the optimum while its drift is above this.
_DRIFTING = 0.4


class TrustRegion:
    """The box ``|y[j] - centre[j]| <= radius[j]`` on some columns j, around the last point.

    These are the move limits of sequential linear programming. Every step is taken, and each
    radius adapts to the signs of its own variable's steps.
    """

    def __init__(self, columns: np.ndarray, recent: list[np.ndarray]) -> None:
        """Start with the box in which the ``recent`` points have been zigzagging."""
        points = np.array(recent)[:, columns]
        self._columns = columns
        self._centre = points.mean(axis=0)
        self._radius = points.std(axis=0)
        self._radius += self._radius.mean() / _MEAN_RADIUS_DIVISOR + _LEAST_RADIUS
        # By column: the side on which the last step reached the boundary, or else 0.
        self._heading = np.zeros(len(columns))
        # The share of the steps' length that kept its heading, as a moving average.
        self._drift = 1.0

    @property
    def is_drifting(self) -> bool:
        return self._drift > _DRIFTING

    def tightened(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the variables' bounds within the box. Where the two conflict, the bounds win."""
        columns = self._columns
        new_lower = lower.copy()
        new_upper = upper.copy()
        new_lower[columns] = np.clip(self._centre - self._radius, lower[columns], upper[columns])
        new_upper[columns] = np.clip(self._centre + self._radius, lower[columns], upper[columns])
        return new_lower, new_upper

    def move(self, y: np.ndarray) -> None:
        """Centre the box on a new point, and adapt the radii."""
        step = y[self._columns] - self._centre
        heading = np.where(np.abs(step) >= _AT_BOUNDARY * self._radius, np.sign(step), 0)
        goes_on = heading * self._heading > 0
        turns_or_stops = (heading * self._heading < 0) | (heading == 0)
        self._radius *= np.where(goes_on, _GROWTH, np.where(turns_or_stops, _SHRINKAGE, 1))
        if step.any():
            least = np.median(self._radius[step != 0]) / _MEDIAN_RADIUS_DIVISOR + _LEAST_RADIUS
            self._radius = self._radius.clip(min=least)
        onward_share = np.abs(step[goes_on]).sum() / (np.abs(step).sum() or 1)
        self._drift = (self._drift + onward_share) / 2
        self._centre = y[self._columns]
        self._heading = heading

    def widen(self, factor: float) -> None:
        least = np.abs(self._centre).mean() / _MEAN_SIZE_DIVISOR
        self._radius = factor * self._radius.clip(min=least)
        self._drift = 1.0

"""A quadratic cost in a linear program, by outer approximation (Kelley 1960).

The cost ``|curvature @ y|² / 2`` is a sum of squares. Each has two columns: its base b, which an
equality ties to y, and its value s. The value stays above tangents, ``s >= a b - a² / 2``, which
are added at each a where it falls short of ``b² / 2``.
"""

import numpy as np

from chanceopt.engines.cuts import CutPool
from chanceopt.engines.program import Program
from chanceopt.problem.averages import LinearRows

# Tangents are added until each value misses less than this share of the mean squared base,
_SHORTFALL = 1e-8
# or less than this multiple of the engine's accuracy, which it could not resolve.
_RESOLUTION = 4
# So many tangents a square may gather before those go that were idle for so many rounds.
_POOL_SIZE = 16
_MOST_IDLE = 8
# A grid's radii grow by this ratio, at which tangents miss at most 4% of a square,
_GRID_RATIO = 1.5
# from this share of the step that each base would take if all shared a gap in cost alike.
_FINEST_STEP = 0.5
# A grid has at most about so many tangents, and is coarser if it must be.
_GRID_SIZE = 4000


class Tangents:
    """The squares of a program, whose bases and values are the columns from ``first`` on."""

    def __init__(self, program: Program, first: int, n_squares: int) -> None:
        self._program = program
        self.bases = first + np.arange(n_squares)
        self.values = self.bases + n_squares
        self._pool = CutPool(program, _POOL_SIZE * n_squares, _MOST_IDLE)

    def __len__(self) -> int:
        return len(self.bases)

    def refine(self, columns: np.ndarray, duals: np.ndarray) -> bool:
        """Add a tangent wherever a solution's square falls short, and say whether any does."""
        bases = columns[self.bases]
        shortfall = bases**2 / 2 - columns[self.values]
        allowed = max(_SHORTFALL * np.mean(bases**2), _RESOLUTION * self._program.accuracy)
        short = np.flatnonzero(shortfall > allowed)
        if not len(short):
            return False
        self._pool.age(duals)
        self._pool.purge()
        self._pool.add(self._rows(short, bases[short]))
        return True

    def add_grid(self, centre: np.ndarray, gap: float) -> np.ndarray:
        """Add tangents as far around the relaxation's bases as a point that costs ``gap`` more.

        A step δ from the relaxed optimum costs at least ``|δ|² / 2``. So no base of such a point is
        further off than ``sqrt(2 gap)``. Returns the tangents' ids.
        """
        widest = np.sqrt(2 * gap)
        finest = _FINEST_STEP * widest / np.sqrt(len(self))
        n_radii = 1 + int(np.ceil(np.log(widest / finest) / np.log(_GRID_RATIO)))
        n_radii = max(1, min(n_radii, _GRID_SIZE // (2 * len(self))))
        radii = np.geomspace(finest, widest, n_radii)
        steps = np.append(radii, -radii)
        squares = np.tile(np.arange(len(self)), len(steps))
        return self._program.add(self._rows(squares, centre[squares] + np.repeat(steps, len(self))))

    def _rows(self, squares: np.ndarray, at: np.ndarray) -> LinearRows:
        # The coefficients are a and 1. Dividing by their geometric mean keeps both in range.
        scale = np.sqrt(np.abs(at).clip(min=1))
        rows = LinearRows(np.arange(len(at)), self.bases[squares], at / scale, at**2 / 2 / scale)
        return rows.plus(self.values[squares], -1 / scale)

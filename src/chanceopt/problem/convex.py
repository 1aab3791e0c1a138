"""The parts of a problem that are convex but not linear."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from chanceopt.errors import InputError

# The share of its size by which a variable may have to move. Conic solvers stop at 1e-8.
_NEAR = 1e-6
# A miss below this share of the largest variable is only round-off, and needs no solver.
_ROUND_OFF = 1e-14


@dataclass(frozen=True, eq=False)
class ConvexPart:
    """Deterministic constraints that only CVXPY can state.

    ``constraints(x)`` returns them on a CVXPY vector of the problem's variables.
    """

    constraints: Callable[[Any], list[Any]]
    solver: str | None = None

    def broken(self, x: np.ndarray, least_size: float) -> str | None:
        """Name the constraints in general, unless a point is within a hair of meeting them.

        That is a share of each variable's own size, or of ``least_size`` if that is more.
        """
        import cvxpy as cp

        with np.errstate(all="ignore"):
            misses = [each.residual for each in self.constraints(cp.Variable(len(x), value=x))]
        if all(np.max(miss) <= _ROUND_OFF * np.abs(x).max() for miss in misses):
            return None
        step = cp.Variable(len(x))
        point = x + cp.multiply(np.maximum(np.abs(x), least_size), step)
        check = cp.Problem(cp.Minimize(cp.norm_inf(step)), self.constraints(point))
        try:
            check.solve(solver=self.solver)
        except cp.SolverError:
            return "a convex constraint"
        return None if check.value <= _NEAR else "a convex constraint"


def square_root(hessian: sparse.csr_array, name: Callable[[int], str]) -> sparse.csr_array:
    """Return a matrix R with ``R.T @ R == hessian``, as sparse as the Hessian's blocks allow."""
    n_variables, diagonal = hessian.shape[0], hessian.diagonal()
    labels = connected_components(hessian, directed=False)[1]
    sizes = np.bincount(labels)
    alone = np.flatnonzero((sizes[labels] == 1) & (diagonal > 0))
    places = np.arange(len(alone)), alone
    parts = [sparse.csr_array((np.sqrt(diagonal[alone]), places), (len(alone), n_variables))]
    for column in np.flatnonzero(diagonal < 0).tolist():
        raise _not_convex(name(column))
    for label in np.flatnonzero(sizes > 1):
        columns = np.flatnonzero(labels == label)
        # In the variables' own sizes, so that a small curvature is not taken for rounding.
        size = np.sqrt(np.where(diagonal[columns] > 0, diagonal[columns], 1.0))
        block = hessian[columns][:, columns].toarray() / np.outer(size, size)
        values, vectors = np.linalg.eigh(block)
        if values[0] < -1e-8 * values[-1]:
            raise _not_convex(name(int(columns[np.abs(vectors[:, 0]).argmax()])))
        curved = values > 1e-12 * values[-1]
        root = sparse.coo_array((vectors[:, curved] * np.sqrt(values[curved])).T * size)
        places = root.row, columns[root.col]
        parts.append(sparse.csr_array((root.data, places), (root.shape[0], n_variables)))
    return sparse.vstack(parts, format="csr")


def _not_convex(variable: str) -> InputError:
    return InputError(
        f"The quadratic objective curves the wrong way in {variable}. It must be convex to be "
        "minimised, and concave to be maximised: check its signs and the objective's sense."
    )

"""What the attributes of a CVXPY variable ask of it."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from chanceopt.modelling.from_cvxpy.affine import dense


def plain_bounds(variable: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the bounds that are numbers, element by element."""
    shape = variable.shape or (1,)
    lower = np.full(shape, 0.0 if variable.is_nonneg() else -np.inf)
    upper = np.full(shape, 0.0 if variable.is_nonpos() else np.inf)
    least, most = variable.bounds or (-np.inf, np.inf)
    if not isinstance(least, cp.Expression):
        lower = np.maximum(lower, dense(least))
    if not isinstance(most, cp.Expression):
        upper = np.minimum(upper, dense(most))
    is_binary = _marked(shape, variable.boolean_idx)
    lower[is_binary] = lower[is_binary].clip(min=0)
    upper[is_binary] = upper[is_binary].clip(max=1)
    is_zero = np.zeros(shape, dtype=bool)
    if variable.attributes["diag"]:
        is_zero = np.eye(*shape) == 0
    elif variable.sparse_idx is not None:
        is_zero = ~_marked(shape, variable.sparse_idx)
    lower[is_zero] = 0
    upper[is_zero] = 0
    return lower.ravel(), upper.ravel()


def integrality(variable: Any) -> np.ndarray:
    shape = variable.shape or (1,)
    return (_marked(shape, variable.boolean_idx) | _marked(shape, variable.integer_idx)).ravel()


def implied_constraints(variable: Any) -> Iterator[tuple[Any, str, str]]:
    """Yield all else that the attributes ask, as a constraint with its name and its side."""
    name = variable.name()
    attributes = variable.attributes
    least, most = variable.bounds or (None, None)
    if isinstance(least, cp.Expression):
        yield variable >= least, name, "lower"
    if isinstance(most, cp.Expression):
        yield variable <= most, name, "upper"
    if attributes["symmetric"] or attributes["PSD"] or attributes["NSD"]:
        rows, columns = np.triu_indices(variable.shape[-1], 1)
        if len(rows):
            mirrored = variable[..., rows, columns] == variable[..., columns, rows]
            yield mirrored, f"the symmetry of {name}", ""
    if attributes["PSD"]:
        yield variable >> 0, f"the definiteness of {name}", ""
    if attributes["NSD"]:
        yield variable << 0, f"the definiteness of {name}", ""


def _marked(shape: tuple[int, ...], indices: Any) -> np.ndarray:
    marked = np.zeros(shape, dtype=bool)
    if len(indices):
        marked[tuple(np.asarray(axis) for axis in indices)] = True
    return marked

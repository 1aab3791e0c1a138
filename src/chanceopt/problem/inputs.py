"""The checks on what a problem is built from."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from chanceopt.errors import InfeasibleError, InputError
from chanceopt.problem.arrays import blocks
from chanceopt.problem.factors import FactorRows
from chanceopt.problem.names import Names
from chanceopt.problem.rows import ScenarioRows
from chanceopt.problem.uncertain import UncertainRows

# HiGHS and the model file formats read a limit of this size as none.
NO_BOUND = 1e20
# Scaling squares the numbers, which must not overflow.
LARGEST = 1e100


def finite_array(name: str, given: Any) -> np.ndarray:
    try:
        array = np.asarray(
            np.ma.filled(given.astype(float), np.nan) if np.ma.is_masked(given) else given
        )
        if given is None or array.dtype.kind == "c":
            raise TypeError(name)
        array = np.asarray(array, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of real numbers.") from None
    flat = array.reshape(-1)
    for block in blocks(flat.size, 1):
        if not (finite := np.abs(flat[block]) < LARGEST).all():
            first = block.start + int(finite.argmin())
            place = [int(i) for i in np.unravel_index(first, array.shape)]
            raise InputError(
                f"{name}{place or ''} is {flat[first]}. Replace or drop every NaN, infinity, "
                f"masked entry and number beyond {LARGEST:g}."
            )
    return array


def checked_rows(G: Any, h: Any, n_variables: int) -> UncertainRows:
    if isinstance(G, ScenarioRows):
        return _tidy(G)
    if isinstance(G, FactorRows):
        return G.with_samples(finite_array("samples", G.samples))
    if isinstance(G, UncertainRows):
        return G
    if sparse.issparse(G) or (isinstance(G, list | tuple) and any(map(sparse.issparse, G))):
        return _sparse_rows(G, finite_array("h", h), n_variables)
    G = finite_array("G", G)
    rhs = _checked_rhs(finite_array("h", h), G.shape, n_variables)
    n_scenarios = max(len(G), len(rhs))
    n_joint = rhs.shape[1]
    if len(G) < n_scenarios:
        shared, none = sparse.csr_array(G.reshape(n_joint, n_variables)), np.zeros(0, np.int64)
        return ScenarioRows(shared, none, none, np.zeros((n_scenarios, 0)), rhs)
    rows, columns = np.divmod(np.arange(n_joint * n_variables), n_variables)
    empty = sparse.csr_array((n_joint, n_variables))
    return ScenarioRows(empty, rows, columns, G.reshape(n_scenarios, -1), rhs)


def _checked_rhs(h: np.ndarray, shape: tuple[int, ...], n_variables: int) -> np.ndarray:
    """Return h as (N, m) or (1, m), if it and c fit a G of this shape."""
    if len(shape) not in (2, 3) or shape[-1] != n_variables or 0 in shape:
        raise InputError(
            f"G must have shape (N, {n_variables}) or (N, m, {n_variables}) to match the "
            f"{n_variables} entries of c, with N and m at least 1, but has shape {shape}."
        )
    n_joint = 1 if len(shape) == 2 else shape[1]
    rhs = h.reshape(-1, 1) if h.ndim < 2 else h
    n_scenarios = max(shape[0], len(rhs))
    fits = rhs.ndim == 2 and len(rhs) in (1, n_scenarios) and rhs.shape[1] in (1, n_joint)
    if not fits or shape[0] not in (1, n_scenarios) or (h.ndim == 1 and len(h) != n_scenarios):
        n = shape[0] if shape[0] > 1 else "N"
        raise InputError(
            f"h must be a number or have shape ({n},) or ({n}, {n_joint}) to match G of shape "
            f"{shape}, but has shape {h.shape}."
        )
    return rhs if rhs.shape[1] == n_joint else np.repeat(rhs, n_joint, axis=1)


def _sparse_rows(G: Any, h: np.ndarray, n_variables: int) -> ScenarioRows:
    if sparse.issparse(G):
        # Several columns of h can only be those of joint rows, which all scenarios then share.
        is_shared = G.ndim == 2 and h.ndim == 2 and h.shape[1] > 1
        shape = (1, *G.shape) if is_shared else G.shape
    else:
        if not all(map(sparse.issparse, G)) or len({each.shape for each in G}) > 1:
            raise InputError(
                "A list of sparse matrices G must hold one for each scenario, all of one shape."
            )
        shape = len(G), *G[0].shape
    rhs = _checked_rhs(h, shape, n_variables)
    if not sparse.issparse(G):
        G = sparse.vstack([each.reshape((-1, n_variables)) for each in G])
    entries = sparse.coo_array(G)
    values = finite_array("G.data", entries.data)
    n_places = rhs.shape[1] * n_variables
    scenarios, places = np.divmod(np.ravel_multi_index(entries.coords, entries.shape), n_places)
    places, columns = np.unique(places, return_inverse=True)
    table = sparse.csc_array((values, (scenarios, columns)), (shape[0], len(places)))
    return ScenarioRows.from_table(table, places, n_variables, rhs)


def _tidy(rows: ScenarioRows) -> ScenarioRows:
    return replace(
        rows,
        fixed=sparse.csr_array(rows.fixed, dtype=float),
        entry_rows=np.asarray(rows.entry_rows, dtype=np.int64),
        entry_columns=np.asarray(rows.entry_columns, dtype=np.int64),
        values=finite_array("G", rows.values),
        rhs=finite_array("h", rows.rhs),
    )


def checked_constraints(
    kind: str, A: Any, b: Any, n_variables: int
) -> tuple[sparse.csr_array, Any]:
    if A is None and b is None:
        return sparse.csr_array((0, n_variables)), np.zeros(0)
    if A is None or b is None:
        raise InputError(f"A_{kind} and b_{kind} go together: give both or neither.")
    rhs = finite_array(f"b_{kind}", b).flatten()
    if sparse.issparse(A):
        finite_array(f"A_{kind}.data", sparse.csr_array(A).data)
    else:
        A = finite_array(f"A_{kind}", A)
    if A.shape != (len(rhs), n_variables):
        raise InputError(
            f"A_{kind} must have shape {(len(rhs), n_variables)} to match b_{kind} and c, "
            f"but has shape {A.shape}."
        )
    matrix = sparse.csr_array(A, dtype=float, copy=True)
    matrix.sum_duplicates()
    return matrix, rhs


def checked_bounds(bounds: Any, n_variables: int, names: Names) -> tuple[np.ndarray, np.ndarray]:
    try:
        given = np.array(bounds, dtype=object)
        if bounds is None or not given.size:
            given = np.array((0, None))
        if given.shape[-1:] != (2,):
            raise ValueError(given.shape)
        given = np.broadcast_to(given, (n_variables, 2))
        pairs = np.where(np.equal(given, np.array(None)), [-np.inf, np.inf], given).astype(float)
    except (TypeError, ValueError):
        raise InputError(
            f"bounds must be one (lower, upper) pair, or a pair for each of the {n_variables} "
            "variables, with None for no bound."
        ) from None
    if np.isnan(pairs).any():
        raise InputError("bounds holds a NaN. Write None for no bound.")
    lower, upper = np.where(np.abs(pairs) >= NO_BOUND, np.copysign(np.inf, pairs), pairs).T.copy()
    for index in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)).tolist():
        name = names.variable(index)
        raise InfeasibleError(
            f"No value of {name} lies between its lower bound {lower[index]:g} and its upper "
            f"bound {upper[index]:g}. Correct one of them.",
            (f"lower bound of {name}", f"upper bound of {name}"),
        )
    return lower, upper


def checked_integrality(given: Any, n_variables: int) -> np.ndarray:
    if given is None:
        return np.zeros(n_variables, dtype=bool)
    kinds = finite_array("integrality", given).ravel()
    if len(kinds) not in (1, n_variables) or not np.isin(kinds, (0, 1)).all():
        raise InputError(
            f"integrality must hold 0 (continuous) or 1 (integer) for each of the {n_variables} "
            "variables. State a semi-continuous variable with a binary one."
        )
    return np.broadcast_to(kinds == 1, n_variables).copy()


def checked_probabilities(given: Any, n_scenarios: int) -> np.ndarray | None:
    if given is None:
        return None
    chances = finite_array("probabilities", given)
    if chances.shape != (n_scenarios,) or (chances < 0).any():
        raise InputError(
            f"probabilities must hold a number of at least 0 for each of the {n_scenarios} "
            "scenarios."
        )
    if abs((total := chances.sum()) - 1) > 1e-6:
        raise InputError(
            f"The probabilities sum to {total:.9g}, not to 1. Add the missing scenarios, or "
            "divide by the sum if these are weights."
        )
    return chances / total


def checked_hessian(given: Any, n_variables: int) -> sparse.csr_array | None:
    if given is None:
        return None
    if sparse.issparse(given):
        finite_array("quadratic.data", sparse.csr_array(given).data)
    else:
        given = finite_array("quadratic", given)
    if given.shape != (shape := (n_variables, n_variables)):
        raise InputError(f"quadratic must have shape {shape} to match c, not {given.shape}.")
    matrix = sparse.csr_array(given, dtype=float)
    matrix = sparse.csr_array((matrix + matrix.T) / 2)
    matrix.eliminate_zeros()
    return matrix if matrix.nnz else None

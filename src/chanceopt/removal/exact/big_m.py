"""How far a good solution can violate each scenario row: the integer program's big-M values."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.linear_program import LinearProgram, Status
from chanceopt.problem.arrays import blocks
from chanceopt.removal.highs.relaxation import deterministic_part
from chanceopt.removal.standard_form import BINDING, StandardForm

# A program with this many coefficients takes twice as long as an empty one,
_SMALL_PROGRAM = 2000
# and as long as this many coefficients of knapsacks.
_KNAPSACK_ENTRIES = 2000


class OutOfTime(Exception):
    """The deadline passed before the integer program was built."""


class Effort(NamedTuple):
    """The small linear programs that may be spent, and when to give up."""

    n_programs: float
    deadline: Deadline

    def check(self) -> None:
        if self.deadline.is_up():
            raise OutOfTime


def largest_values(
    form: StandardForm, matrix: sparse.csr_array, cutoff: float, effort: Effort
) -> np.ndarray:
    """Bound each row's value by the solutions that cost at most ``cutoff``; inf if none holds."""
    return _maxima(matrix, _regions(form, 0, cutoff), effort)


def largest_violations(
    form: StandardForm,
    numbers: np.ndarray,
    k: int,
    cutoff: float,
    start: np.ndarray | None,
    effort: Effort,
) -> np.ndarray:
    """Do as `largest_values` for the violations of the rows with these (N, n) numbers.

    Cut the scenarios into k + 1 groups. A solution keeps all of one group, so a row's violation is
    at most the largest that any one group allows. Where that would take too many programs, a box
    around those regions, or the deterministic part, stands in.
    """
    matrix, rhs = form.rows.matrix(numbers.ravel())
    # What one program on the deterministic part counts as, and one on each of the groups.
    plain = 1 + (len(form.cost) + form.matrix.nnz) / _SMALL_PROGRAM
    grouped = (k + 1) * plain + matrix.nnz / _SMALL_PROGRAM
    most = np.full(len(rhs), np.inf)
    if len(rhs) * plain <= effort.n_programs:
        n_groups = k + 1 if len(rhs) * grouped <= effort.n_programs else 0
        most = _maxima(matrix, _regions(form, n_groups, cutoff), effort)
    used, lower, upper = np.unique(matrix.indices), form.lower.copy(), form.upper.copy()
    axes = sparse.eye_array(len(form.cost), format="csr")[used]
    n_groups = k + 1 if 2 * len(used) * grouped <= effort.n_programs else 0
    both_ways = sparse.vstack((axes, -axes), format="csr")
    ends = _maxima(both_ways, _regions(form, n_groups, cutoff), effort)
    if np.isneginf(ends).any():
        # No group can be kept in full, and any big-M will show that.
        return np.zeros(numbers.shape)
    upper[used], lower[used] = ends[: len(used)], -ends[len(used) :]
    signed = sparse.hstack((matrix.maximum(0), (-matrix).maximum(0)), format="csr")
    signed.eliminate_zeros()
    excess = (np.minimum(most, signed @ np.append(upper, -lower)) - rhs).reshape(numbers.shape)
    n_others = int(effort.n_programs * _KNAPSACK_ENTRIES / 2 / (matrix.nnz + 1))
    for place, some in enumerate(numbers.T if n_others > k else ()):
        bounds = _one_kept(form, some, k, n_others, start, (lower, upper), effort)
        excess[:, place] = np.minimum(excess[:, place], bounds)
    # Allow for rounding, and no coefficient so small that HiGHS would drop it.
    return np.where(excess > BINDING, excess + 1e-6, 0.0)


def _one_kept(
    form: StandardForm,
    numbers: np.ndarray,
    k: int,
    n_others: int,
    start: np.ndarray | None,
    box: tuple[np.ndarray, np.ndarray],
    effort: Effort,
) -> np.ndarray:
    """Bound one joint row's violations as Song, Luedtke and Küçükyavuz (2014) do.

    Each other scenario, if kept, allows a largest violation within the box. Of any k + 1 scenarios
    one is kept, so the (k + 1)-th smallest of these holds.
    """
    matrix, rhs = form.rows.matrix(numbers)
    used = np.unique(matrix.indices)
    lower, upper, rows = box[0][used], box[1][used], matrix[:, used].toarray()
    if not (len(used) and np.isfinite(upper - lower).all()):
        return np.full(len(rhs), np.inf)
    # The tightest scenarios give the smallest bounds.
    point = (lower + upper) / 2 if start is None else start[used]
    others = np.argsort(rhs - rows @ point, kind="stable")[: min(n_others, 4 * k + 20)]
    bounds = np.empty(len(rhs))
    for block in blocks(len(rhs), len(others) * len(used)):
        effort.check()
        values = _knapsacks(rows[block], rows[others], rhs[others], lower, upper)
        bounds[block] = np.partition(values, k, axis=1)[:, k]
    return bounds - rhs


def _knapsacks(
    values: np.ndarray,
    weights: np.ndarray,
    limits: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> np.ndarray:
    """Return the most of each ``values[i] @ y`` in a box with ``weights[j] @ y <= limits[j]``.

    It is the least of the Lagrangian bounds, which are valid at any dual, however it is rounded.
    """
    values, width = values[:, None, :], upper - lower
    ratios = np.divide(
        values, weights, where=weights != 0, out=np.zeros(values.shape[:1] + weights.shape)
    )
    corner = np.where((values > 0) | ((values == 0) & (weights < 0)), upper, lower)
    overload = (weights * corner).sum(axis=2) - limits
    # As the dual rises past a variable's ratio, that variable goes to its other bound.
    order = np.argsort(ratios, axis=2)
    unloaded = np.take_along_axis((ratios > 0) * np.abs(weights) * width, order, 2).cumsum(axis=2)
    last = (unloaded < overload[..., None]).sum(axis=2, keepdims=True).clip(max=len(width) - 1)
    dual = np.take_along_axis(ratios, np.take_along_axis(order, last, 2), 2).clip(0, 1e6)
    dual *= overload[..., None] > 0
    reduced = values - dual * weights
    return dual[..., 0] * limits + np.maximum(reduced * lower, reduced * upper).sum(axis=2)


def _regions(form: StandardForm, n_groups: int, cutoff: float) -> Iterator[LinearProgram]:
    """Yield the cheap enough points that meet each group in turn; with no groups, all of them."""
    numbers = np.arange(form.rows.n_scenarios * form.rows.n_joint).reshape(-1, form.rows.n_joint)
    for group in np.array_split(numbers, n_groups) if n_groups else [numbers[:0]]:
        program = deterministic_part(form)
        program.add_rows(*form.rows.matrix(group.reshape(-1)))
        if np.isfinite(cutoff):
            program.add_rows(sparse.csr_array(form.cost[None]), np.array([cutoff]))
        program.set_cost(np.zeros(len(form.cost)))
        if program.solve() == Status.kOptimal:
            yield program


def _maxima(
    directions: sparse.csr_array, regions: Iterator[LinearProgram], effort: Effort
) -> np.ndarray:
    most = np.full(directions.shape[0], -np.inf)
    for program in regions:
        for row, (start, end) in enumerate(pairwise(directions.indptr)):
            effort.check()
            entries = directions.indices[start:end], -directions.data[start:end]
            program.set_cost(np.bincount(*entries, minlength=directions.shape[1]).astype(float))
            value = -program.cost() if program.solve() == Status.kOptimal else np.inf
            most[row] = max(most[row], value)
    return most

"""The arrays that the kernel works in. All are allocated here, before it runs."""

from typing import NamedTuple

import numpy as np

from chanceopt.removal.row_distances import Reach
from chanceopt.removal.standard_form import StandardForm

# What the kernel returns.
SOLVED, STUCK, CROWDED = range(3)
# The slack of a row that is to be ignored.
FAR = 1e30
# Stands in for a missing bound, so that every edge ends. HiGHS judges an optimum that touches it.
BOX = 1e7
# Each level holds about this many times the rows of the next.
NESTING = 6
# From this many variables on, a solution tends to use few, and only those are copied into a level.
WIDE = 48


class Scenarios(NamedTuple):
    """Every scenario row. ``entry[r, j]`` is a column of ``values``, or -1 for ``fixed[r, j]``."""

    values: np.ndarray
    rhs: np.ndarray
    fixed: np.ndarray
    entry: np.ndarray


class WorkingSet(NamedTuple):
    """The linear program that is pivoted on: the deterministic rows, then the nearest others."""

    cost: np.ndarray
    tie_cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    # The coefficients twice: by row for exchanges, and by variable so that ratio tests vectorise.
    rows: np.ndarray
    columns: np.ndarray
    rhs: np.ndarray
    # The scenario row in each position, or -1; its scenario; and the positions in use.
    number: np.ndarray
    scenario: np.ndarray
    used: np.ndarray
    n_fixed: int
    # Scratch space.
    rate: np.ndarray
    alpha: np.ndarray
    variables: np.ndarray
    weights: np.ndarray


class Vertex(NamedTuple):
    """A vertex, held by one binding constraint in each of d slots.

    Edge s loosens slot s by 1 and keeps the others tight. ``table[0, s]`` and ``table[1, s]`` are
    its cost and tie cost, and ``table[2 + b, s]`` its change in the variable ``basic[b]``.
    Variables at a bound have no line, which is why a portfolio of few assets pivots fast.
    """

    y: np.ndarray
    table: np.ndarray
    basic: np.ndarray
    # A slot holds the row in position `row`, or if that is -1 the lower (`side` 1) or upper
    # (`side` -1) bound of `variable`.
    row: np.ndarray
    variable: np.ndarray
    side: np.ndarray
    slack: np.ndarray
    # The number of basic variables, of pivots since the table was last made anew, and of slots
    # that the table keeps up to date: all, except in a greedy trial.
    counts: np.ndarray


class Levels(NamedTuple):
    """Nested sets of rows: level 0 is all of them, and the last is the working set.

    Rows of one level that are not in the next lie at least that one's ``radius`` from its
    ``centre``. The levels in between share the long arrays, each from its ``start`` on.
    """

    weight: np.ndarray
    mean: np.ndarray
    drift: np.ndarray
    spread: np.ndarray
    # The variables that have a random coefficient.
    uncertain: np.ndarray
    capacity: np.ndarray
    start: np.ndarray
    size: np.ndarray
    centre: np.ndarray
    radius: np.ndarray
    first_radius: np.ndarray
    # Coefficients less their mean, in single precision, for the variables that are `loaded`.
    loaded: np.ndarray
    columns: np.ndarray
    # Each row's number, its joint row, and its place in the level above.
    number: np.ndarray
    joint_row: np.ndarray
    origin: np.ndarray
    rhs: np.ndarray
    row_weight: np.ndarray
    # FAR for the rows that the next level holds or that are removed, else 0.
    hidden: np.ndarray
    is_working: np.ndarray
    # Scratch space.
    distance: np.ndarray
    spare: np.ndarray
    chosen: np.ndarray
    block: np.ndarray
    at_mean: np.ndarray
    terms: np.ndarray
    deviation: np.ndarray


class Candidates(NamedTuple):
    """What could be removed next: candidate c is ``members[start[c]:start[c + 1]]``."""

    members: np.ndarray
    start: np.ndarray
    joint_row: np.ndarray
    score: np.ndarray
    binding: np.ndarray
    price: np.ndarray


def _integers(*shape: int) -> np.ndarray:
    return np.zeros(shape, dtype=np.int64)


def _read_only(array: np.ndarray) -> np.ndarray:
    # One array type for every caller, or numba would compile the kernel again.
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def new_scenarios(form: StandardForm) -> Scenarios:
    rows = form.rows
    entry = np.full(rows.fixed.shape, -1, dtype=np.int64)
    entry[rows.entry_rows, rows.entry_columns] = np.arange(len(rows.entry_rows))
    fixed = np.ascontiguousarray(rows.fixed.toarray())
    return Scenarios(_read_only(rows.values), _read_only(rows.rhs), fixed, entry)


def new_working_set(form: StandardForm, capacity: int) -> WorkingSet:
    # An equality is two inequalities, so the kernel knows one kind of row.
    matrix, n_columns = form.matrix.toarray(), len(form.cost)
    fixed = np.concatenate((matrix, -matrix[form.is_equality]))
    n_fixed = len(fixed)
    # Odd multiples of 8 keep columns from competing for the same cache lines.
    n_positions = (n_fixed + capacity + 2 * n_columns) // 16 * 16 + 24
    work = WorkingSet(
        cost=form.cost,
        tie_cost=form.tie_cost,
        lower=np.where(np.isinf(form.lower), np.minimum(form.upper, 0) - BOX, form.lower),
        upper=np.where(np.isinf(form.upper), np.maximum(form.lower, 0) + BOX, form.upper),
        rows=np.zeros((n_positions, n_columns)),
        columns=np.zeros((n_columns, n_positions)),
        rhs=np.zeros(n_positions),
        number=_integers(n_positions) - 1,
        scenario=_integers(n_positions),
        used=_integers(1) + n_fixed,
        n_fixed=n_fixed,
        rate=np.zeros(n_positions),
        alpha=np.zeros(n_columns),
        variables=_integers(n_columns),
        weights=np.zeros(n_columns),
    )
    work.rows[:n_fixed], work.columns[:, :n_fixed] = fixed, fixed.T
    work.rhs[:n_fixed] = np.concatenate((form.rhs, -form.rhs[form.is_equality]))
    return work


def new_vertex(work: WorkingSet) -> Vertex:
    n_positions, n_columns = work.rows.shape
    return Vertex(
        y=np.zeros(n_columns),
        table=np.zeros((n_columns + 2, n_columns)),
        basic=_integers(n_columns),
        row=_integers(n_columns) - 1,
        variable=_integers(n_columns),
        side=np.zeros(n_columns),
        slack=np.zeros(n_positions),
        counts=np.array([0, 0, n_columns], dtype=np.int64),
    )


def new_levels(reach: Reach, scenarios: Scenarios, working_capacity: int) -> Levels:
    rows, n_rows, n_columns = reach.rows, reach.weight.size, scenarios.fixed.shape[1]
    mean, spread = scenarios.fixed.copy(), np.zeros_like(scenarios.fixed)
    mean[rows.entry_rows, rows.entry_columns] = reach.mean
    spread[rows.entry_rows, rows.entry_columns] = reach.spread

    # A small or wide problem is copied whole. Of another, a share that keeps memory to the data's.
    uncertain = np.unique(rows.entry_columns)
    affordable = max(1 << 23, (rows.values.size + rows.rhs.size) // 2) // (len(uncertain) + 1)
    is_wide = len(uncertain) >= WIDE and n_rows * len(uncertain) <= 2 * rows.values.size
    whole = is_wide or n_rows <= min(affordable, 1 << 16)
    outer = n_rows if whole else min(affordable, rows.n_scenarios // NESTING)
    outer = min(n_rows, max(outer, 2 * working_capacity))
    n_stored = max(1, round(np.log(outer / working_capacity) / np.log(NESTING)))
    stored = np.geomspace(outer, working_capacity, n_stored + 1).round().astype(np.int64)
    capacity = np.concatenate(([n_rows], stored))
    start = np.concatenate(([0, 0], np.cumsum(stored[:-1])))
    n_levels, total = len(capacity), int(start[-1])
    return Levels(
        weight=reach.weight.reshape(-1),
        mean=mean,
        uncertain=uncertain,
        drift=np.ascontiguousarray(mean * reach.drift_weight[:, None]),
        spread=spread,
        capacity=capacity,
        start=start,
        size=np.where(np.arange(n_levels) == 0, n_rows, 0),
        centre=np.zeros((n_levels, n_columns)),
        radius=np.full(n_levels, -FAR),
        first_radius=np.full(n_levels, FAR),
        loaded=np.zeros((n_levels, n_columns), dtype=np.bool_),
        columns=np.empty((uncertain.max(initial=0) + 1, total), dtype=np.float32),
        joint_row=np.zeros(total, dtype=np.uint32),
        number=_integers(total),
        origin=_integers(total + working_capacity),
        rhs=np.empty(total),
        row_weight=np.empty(total),
        hidden=np.empty(total),
        is_working=np.zeros(n_rows, dtype=np.uint8),
        distance=np.empty(n_rows),
        spare=np.empty(n_rows),
        chosen=np.empty(n_rows + 1, dtype=np.int64),
        block=_integers(128),
        at_mean=np.zeros(rows.n_joint),
        terms=np.zeros(n_columns, dtype=np.float32),
        deviation=np.zeros(1024, dtype=np.float32),
    )


def new_candidates(work: WorkingSet, n_joint: int) -> Candidates:
    n_positions = len(work.rhs)
    return Candidates(
        members=_integers(n_positions),
        start=_integers(n_positions + 1),
        joint_row=_integers(n_positions),
        score=np.zeros(n_positions),
        binding=_integers(n_positions),
        price=np.zeros(n_joint),
    )

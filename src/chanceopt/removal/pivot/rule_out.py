"""Ruling out small scenario programs whose cost is provably no better than a cutoff."""

import numpy as np

from chanceopt.removal.pivot.arrays import copy
from chanceopt.removal.pivot.jit import compiled, entry_point
from chanceopt.removal.pivot.simplex import FEASIBLE, dual_pivot, most_violated
from chanceopt.removal.pivot.state import BOX, FAR, Scenarios, Vertex, WorkingSet
from chanceopt.removal.pivot.vertex import copy_vertex, cost_at, measure_slack, start_at_corner
from chanceopt.removal.pivot.working_set import load_row

# Scenarios are added a few at a time, so that those after the proof need never be drawn.
BATCH = 8
# A conflict must be at least this large.
MARGIN = 1e-7


@compiled
def size_of_terms(work: WorkingSet, vertex: Vertex, prices: np.ndarray, j: int) -> float:
    size = 0.0
    for slot in range(len(vertex.y)):
        if vertex.row[slot] >= 0:
            size += abs(prices[slot] * work.rows[vertex.row[slot], j])
    return size


@compiled
def lower_bound(work: WorkingSet, vertex: Vertex, slope: np.ndarray, prices: np.ndarray) -> float:
    """Bound ``slope @ y`` from below by weak duality, which holds however wrong the prices are."""
    reduced, bound = work.weights, 0.0
    copy(slope, reduced, len(slope))
    for slot in range(len(slope)):
        position = vertex.row[slot]
        if position >= 0 and prices[slot] > 0.0:
            bound -= prices[slot] * work.rhs[position]
            for j in range(len(slope)):
                reduced[j] += prices[slot] * work.rows[position, j]
    for j in range(len(slope)):
        end = work.lower[j] if reduced[j] > 0.0 else work.upper[j]
        # Toward a missing bound, only what is left of a cancellation counts as no slope.
        if abs(end) > BOX / 2 and abs(reduced[j]) > FEASIBLE * size_of_terms(
            work, vertex, prices, j
        ):
            return -FAR
        bound += reduced[j] * (end if abs(end) <= BOX / 2 else vertex.y[j])
    return bound


@compiled
def is_infeasible(work: WorkingSet, vertex: Vertex, index: int, side: float) -> bool:
    """Check the conflict that a failed dual pivot has left in ``work.alpha``."""
    if side == 0.0:
        return lower_bound(work, vertex, work.rows[index], work.alpha) > work.rhs[index] + MARGIN
    nothing = work.rate[: len(vertex.y)]
    for j in range(len(nothing)):
        nothing[j] = 0.0
    return lower_bound(work, vertex, nothing, work.alpha) > MARGIN


@compiled
def exceeds(work: WorkingSet, vertex: Vertex, cutoff: float) -> bool:
    """Run the dual simplex method, and say whether it proves a cost of ``cutoff`` or more."""
    rounding = FEASIBLE * abs(cutoff)
    for _ in range(100 + 20 * len(vertex.y)):
        if cost_at(work, vertex) >= cutoff - rounding:
            return lower_bound(work, vertex, work.cost, vertex.table[0]) >= cutoff - 10 * rounding
        index, side, slack = most_violated(work, vertex, MARGIN / 10)
        if index < 0:
            break
        if not dual_pivot(work, vertex, index, side, slack):
            return is_infeasible(work, vertex, index, side)
    return False


@entry_point
def screen(
    scenarios: Scenarios,
    work: WorkingSet,
    vertex: Vertex,
    start: Vertex,
    status: np.ndarray,
    first: int,
    length: int,
    most: int,
    cutoff: float,
) -> tuple[int, int]:
    """Rule out up to ``most`` programs of ``length`` scenarios, from scenario ``first`` on.

    Return how many, and the first scenario of the next: one that survived or that does not fit.
    """
    n_joint = len(scenarios.fixed)
    # The pivots that meet the deterministic rows are the same for every program.
    work.used[0] = work.n_fixed
    start_at_corner(work, start)
    measure_slack(work, start, status)
    exceeds(work, start, FAR)
    for n_ruled_out in range(most):
        if first + length > len(scenarios.values):
            return n_ruled_out, first
        work.used[0], n_loaded, ruled_out = work.n_fixed, 0, False
        copy_vertex(start, vertex, work.n_fixed, len(start.y))
        while not ruled_out:
            if n_loaded == length:
                return n_ruled_out, first
            end = min(length, n_loaded + max(BATCH, n_loaded // 5))
            for row in range(n_loaded * n_joint, end * n_joint):
                load_row(scenarios, work, first * n_joint + row, work.n_fixed + row)
            n_loaded = end
            measure_slack(work, vertex, status)
            ruled_out = exceeds(work, vertex, cutoff)
        first += n_loaded
    return most, first

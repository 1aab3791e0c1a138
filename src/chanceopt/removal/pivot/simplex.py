"""The primal and dual simplex methods on the working set."""

import numpy as np

from chanceopt.removal.ledger import KEPT
from chanceopt.removal.pivot.arrays import combine
from chanceopt.removal.pivot.jit import compiled
from chanceopt.removal.pivot.state import FAR, Vertex, WorkingSet
from chanceopt.removal.pivot.vertex import (
    exchange,
    express_bound,
    express_row,
    hold_at_bound,
    measure_slack,
    polish,
    refactorise,
    release_bound,
)

# A constraint may be missed by this much, and a price this small is zero.
FEASIBLE = 1e-11
FREE = 1e-11
# A pivot smaller than this share of its edge is rounding error.
NEGLIGIBLE = 1e-10
# The dual ratio test weighs the tie cost by this, which keeps it from cycling.
PERTURBATION = 1e-9


@compiled
def trace_edge(work: WorkingSet, vertex: Vertex, slot: int) -> float:
    """Set ``work.rate`` to each row's loss of slack along an edge, and return the edge's size."""
    n_terms, size = 0, 0.0
    for b in range(vertex.counts[0]):
        change = vertex.table[2 + b, slot]
        if change != 0.0:
            work.variables[n_terms], work.weights[n_terms] = vertex.basic[b], change
            n_terms, size = n_terms + 1, max(size, abs(change))
    combine(work.rate[: work.used[0]], work.columns, 0, work.variables, work.weights, n_terms)
    return size


@compiled
def move(work: WorkingSet, vertex: Vertex, slot: int, step: float) -> None:
    """Go along the edge that was traced last."""
    for b in range(vertex.counts[0]):
        vertex.y[vertex.basic[b]] += step * vertex.table[2 + b, slot]
    slack, rate = vertex.slack, work.rate
    for position in range(work.used[0]):
        slack[position] -= step * rate[position]


@compiled
def primal_pivot(work: WorkingSet, vertex: Vertex, slot: int) -> bool:
    """Follow an edge to the first constraint in its way, which then takes over the slot."""
    if vertex.row[slot] < 0:
        release_bound(vertex, slot)
    least = NEGLIGIBLE * trace_edge(work, vertex, slot)
    # Padding each slack makes the largest pivot win among constraints that are reached together.
    limit, step, blocker, position = FAR, 0.0, -1, -1
    for b in range(vertex.counts[0]):
        j, change = vertex.basic[b], vertex.table[2 + b, slot]
        room = max(0.0, work.upper[j] - vertex.y[j] if change > 0 else vertex.y[j] - work.lower[j])
        if abs(change) * limit > room + FEASIBLE and abs(change) > least:
            limit, step, blocker = (room + FEASIBLE) / abs(change), room / abs(change), b
    if blocker < 0:
        return False
    slack, rate = vertex.slack, work.rate
    for i in range(work.used[0]):
        if rate[i] * limit > slack[i] + FEASIBLE and rate[i] > least:
            room = max(0.0, slack[i])
            if rate[i] * limit > room + FEASIBLE:
                limit, step, position = (room + FEASIBLE) / rate[i], room / rate[i], i
    move(work, vertex, slot, step)
    alpha = work.alpha[: vertex.counts[2]]
    if position >= 0:
        express_row(work.rows[position], vertex, alpha)
        exchange(vertex, slot, alpha)
        vertex.row[slot] = position
    else:
        side = -1.0 if vertex.table[2 + blocker, slot] > 0 else 1.0
        express_bound(blocker, side, vertex, alpha)
        exchange(vertex, slot, alpha)
        hold_at_bound(work, vertex, slot, blocker, side)
    return True


@compiled
def choose_edge(vertex: Vertex, line: int, shuffle: int) -> int:
    """Return the steepest edge that lowers the cost (line 0) or just the tie cost (1), or -1.

    A non-zero ``shuffle`` picks by a hash instead, which breaks a cycle.
    """
    slot, best = -1, 0.0
    cost, slope = vertex.table[0], vertex.table[line]
    for s in range(vertex.counts[2]):
        if slope[s] < -FREE and cost[s] <= FREE:
            length = abs(vertex.side[s])
            for b in range(vertex.counts[0]):
                length += vertex.table[2 + b, s] ** 2
            merit = slope[s] ** 2 / length
            if shuffle:
                merit = 1.0 + ((shuffle + 31 * s) * (shuffle + s) * 2654435761) % 1009
            if merit > best:
                slot, best = s, merit
    return slot


@compiled
def optimise(work: WorkingSet, vertex: Vertex) -> bool:
    """Run the primal simplex method on the cost, and then on the tie cost."""
    patience = 50 + 5 * len(vertex.y)
    for line in range(2):
        n_pivots = 0
        while True:
            slot = choose_edge(vertex, line, n_pivots if n_pivots > patience else 0)
            if slot < 0:
                break
            n_pivots += 1
            if n_pivots > 100 * patience or not primal_pivot(work, vertex, slot):
                return False
    return True


@compiled
def drop_absent(work: WorkingSet, vertex: Vertex, status: np.ndarray) -> bool:
    """Pivot the rows of scenarios that are no longer kept out of the basis, and re-optimise.

    Their slack must be FAR already.
    """
    for slot in range(vertex.counts[2]):
        position = vertex.row[slot]
        if position >= work.n_fixed and status[work.scenario[position]] != KEPT:
            # With its row gone the edge runs both ways, so take the one that goes down.
            line = 0 if abs(vertex.table[0, slot]) > FREE else 1
            if vertex.table[line, slot] > 0.0:
                for index in range(2 + vertex.counts[0]):
                    vertex.table[index, slot] = -vertex.table[index, slot]
            if not primal_pivot(work, vertex, slot):
                return False
    return optimise(work, vertex)


@compiled
def most_violated(work: WorkingSet, vertex: Vertex, tolerance: float) -> tuple[int, float, float]:
    """Return a row's position and 0, or a basic variable and its side, or -1; and the slack."""
    index, side, worst = -1, 0.0, -tolerance
    for position in range(work.used[0]):
        if vertex.slack[position] < worst:
            index, worst = position, vertex.slack[position]
    for b in range(vertex.counts[0]):
        j = vertex.basic[b]
        if vertex.y[j] - work.lower[j] < worst:
            index, side, worst = b, 1.0, vertex.y[j] - work.lower[j]
        if work.upper[j] - vertex.y[j] < worst:
            index, side, worst = b, -1.0, work.upper[j] - vertex.y[j]
    return index, side, worst


@compiled
def dual_pivot(work: WorkingSet, vertex: Vertex, index: int, side: float, slack: float) -> bool:
    """Meet a violated constraint along the edge that does so at the least cost."""
    alpha = work.alpha
    if side == 0.0:
        express_row(work.rows[index], vertex, alpha)
    else:
        express_bound(index, side, vertex, alpha)
    size = 0.0
    for s in range(len(alpha)):
        size = max(size, abs(alpha[s]))
    slot, best = -1, FAR
    for s in range(len(alpha)):
        if alpha[s] < -NEGLIGIBLE * size:
            price = max(0.0, vertex.table[0, s] + PERTURBATION * vertex.table[1, s]) + 1e-14
            if price < -alpha[s] * best:
                slot, best = s, -price / alpha[s]
    if slot < 0:
        return False
    if vertex.row[slot] < 0:
        release_bound(vertex, slot)
    trace_edge(work, vertex, slot)
    move(work, vertex, slot, slack / alpha[slot])
    exchange(vertex, slot, alpha)
    if side == 0.0:
        vertex.row[slot] = index
    else:
        hold_at_bound(work, vertex, slot, index, side)
    return True


@compiled
def repair(work: WorkingSet, vertex: Vertex) -> int:
    """Run the dual simplex method. Return the number of pivots, or -1 if it cannot finish."""
    size = 0.0
    for n_pivots in range(1000 + 100 * len(vertex.y)):
        for j in range(len(vertex.y)):
            size = max(size, abs(vertex.y[j]))
        index, side, slack = most_violated(work, vertex, max(3 * FEASIBLE, 1e-13 * size))
        if index < 0:
            return n_pivots
        if not dual_pivot(work, vertex, index, side, slack):
            break
    return -1


@compiled
def solve_working_set(work: WorkingSet, vertex: Vertex, status: np.ndarray) -> int:
    """Reach the working set's optimum from an optimal but perhaps infeasible basis.

    Return how many repairs that took, or -1. The answer is judged on freshly computed slacks.
    """
    stale = vertex.counts[1] > 100 + 10 * vertex.counts[0]
    for n_repairs in range(50):
        if stale or polish(work, vertex) > 1e-12:
            if not refactorise(work, vertex):
                return -1
            polish(work, vertex)
        measure_slack(work, vertex, status)
        n_pivots = repair(work, vertex)
        if n_pivots == 0:
            return n_repairs if optimise(work, vertex) else -1
        if n_pivots < 0 and stale:
            return -1
        stale = n_pivots < 0
        if not stale and not optimise(work, vertex):
            return -1
    return -1

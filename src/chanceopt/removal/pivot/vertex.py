"""Changing a vertex's basis, and keeping rounding errors out of it."""

import numpy as np

from chanceopt.removal.ledger import KEPT
from chanceopt.removal.pivot.arrays import combine, copy, support
from chanceopt.removal.pivot.jit import compiled
from chanceopt.removal.pivot.state import FAR, Vertex, WorkingSet


@compiled
def start_at_corner(work: WorkingSet, vertex: Vertex) -> None:
    """Put each variable on its cheaper bound: optimal, if the rows allowed it."""
    for j in range(len(vertex.y)):
        slope = work.cost[j] if work.cost[j] != 0.0 else work.tie_cost[j]
        side = 1.0 if slope > 0.0 else -1.0
        vertex.y[j] = work.lower[j] if slope > 0.0 else work.upper[j]
        vertex.row[j], vertex.variable[j], vertex.side[j] = -1, j, side
        vertex.table[0, j], vertex.table[1, j] = side * work.cost[j], side * work.tie_cost[j]
    vertex.counts[0], vertex.counts[1] = 0, 0


@compiled
def copy_vertex(source: Vertex, target: Vertex, used: int, n_slots: int) -> None:
    """Copy a vertex, with the edges of its first ``n_slots`` slots."""
    d = len(source.y)
    for line in range(2 + source.counts[0]):
        copy(source.table[line], target.table[line], n_slots)
    copy(source.y, target.y, d)
    copy(source.basic, target.basic, source.counts[0])
    copy(source.row, target.row, d)
    copy(source.variable, target.variable, d)
    copy(source.side, target.side, d)
    copy(source.slack, target.slack, used)
    copy(source.counts, target.counts, 2)
    target.counts[2] = n_slots


@compiled
def cost_at(work: WorkingSet, vertex: Vertex) -> float:
    total = 0.0
    for j in range(len(vertex.y)):
        total += work.cost[j] * vertex.y[j]
    return total


@compiled
def release_bound(vertex: Vertex, slot: int) -> None:
    """Give the variable whose bound is in ``slot`` a line in the table, so that it can move."""
    b = vertex.counts[0]
    line = vertex.table[2 + b]
    for s in range(vertex.counts[2]):
        line[s] = 0.0
    line[slot] = vertex.side[slot]
    vertex.basic[b], vertex.side[slot] = vertex.variable[slot], 0.0
    vertex.counts[0] = b + 1


@compiled
def express_row(row: np.ndarray, vertex: Vertex, alpha: np.ndarray) -> None:
    """Set ``alpha[s]`` to the rate at which edge s uses up the row's slack."""
    for s in range(len(alpha)):
        alpha[s] = vertex.side[s] * row[np.uint64(vertex.variable[s])]
    combined = vertex.counts[0]
    for b in range(0, combined - 1, 2):
        first, second = vertex.table[2 + b], vertex.table[3 + b]
        u, v = row[vertex.basic[b]], row[vertex.basic[b + 1]]
        for s in range(len(alpha)):
            alpha[s] += u * first[s] + v * second[s]
    if combined % 2:
        last, u = vertex.table[1 + combined], row[vertex.basic[combined - 1]]
        for s in range(len(alpha)):
            alpha[s] += u * last[s]


@compiled
def express_bound(b: int, side: float, vertex: Vertex, alpha: np.ndarray) -> None:
    """Do as `express_row` for a bound of basic variable ``b``."""
    line = vertex.table[2 + b]
    for s in range(len(alpha)):
        alpha[s] = -side * line[s]


@compiled
def exchange(vertex: Vertex, slot: int, alpha: np.ndarray) -> None:
    """Update the edges for the constraint that ``alpha`` expresses taking over ``slot``."""
    inverse = 1.0 / alpha[slot]
    for index in range(2 + vertex.counts[0]):
        line = vertex.table[index]
        factor = line[slot] * inverse
        if factor != 0.0:
            for s in range(len(alpha)):
                line[s] -= factor * alpha[s]
            line[slot] = -factor
    vertex.counts[1] += 1


@compiled
def hold_at_bound(work: WorkingSet, vertex: Vertex, slot: int, b: int, side: float) -> None:
    """Record a bound of basic variable ``b`` in ``slot``, and drop the variable's line."""
    j, last = vertex.basic[b], vertex.counts[0] - 1
    vertex.y[j] = work.lower[j] if side > 0.0 else work.upper[j]
    vertex.row[slot], vertex.variable[slot], vertex.side[slot] = -1, j, side
    copy(vertex.table[2 + last], vertex.table[2 + b], vertex.counts[2])
    vertex.basic[b], vertex.counts[0] = vertex.basic[last], last


@compiled
def refactorise(work: WorkingSet, vertex: Vertex) -> bool:
    """Make the table anew from the basis, by Gauss–Jordan elimination; False if it is singular."""
    d, n_basic, pending = len(vertex.y), vertex.counts[0], work.variables
    b = 0
    for s in range(d):
        j, side = vertex.variable[s], vertex.side[s]
        if vertex.row[s] >= 0:
            # A basic variable stands in for each row, until the row is eliminated into a slot.
            j, side, pending[b] = vertex.basic[b], 1.0, vertex.row[s]
            for t in range(d):
                vertex.table[2 + b, t] = 1.0 if t == s else 0.0
            vertex.row[s] = -2
            b += 1
        vertex.table[0, s], vertex.table[1, s] = side * work.cost[j], side * work.tie_cost[j]
    for b in range(n_basic):
        express_row(work.rows[pending[b]], vertex, work.alpha)
        slot, largest = -1, 1e-13
        for s in range(d):
            if vertex.row[s] == -2 and abs(work.alpha[s]) > largest:
                slot, largest = s, abs(work.alpha[s])
        if slot < 0:
            return False
        exchange(vertex, slot, work.alpha)
        vertex.row[slot] = pending[b]
    vertex.counts[1] = 0
    return True


@compiled
def polish(work: WorkingSet, vertex: Vertex) -> float:
    """Move the point back onto its binding rows, and return how far off it was."""
    n_terms, worst = support(vertex.y, work.variables, work.weights), 0.0
    for s in range(len(vertex.y)):
        position = vertex.row[s]
        if position >= 0:
            excess, row = -work.rhs[position], work.rows[position]
            for t in range(n_terms):
                excess += row[work.variables[t]] * work.weights[t]
            worst = max(worst, abs(excess))
            for b in range(vertex.counts[0]):
                vertex.y[vertex.basic[b]] += excess * vertex.table[2 + b, s]
    return worst


@compiled
def hide_absent(work: WorkingSet, vertex: Vertex, status: np.ndarray) -> None:
    """Take empty positions, and the rows of scenarios that are not kept, out of the ratio test."""
    for position in range(work.n_fixed, work.used[0]):
        if work.number[position] < 0 or status[work.scenario[position]] != KEPT:
            vertex.slack[position] = FAR


@compiled
def measure_slack(work: WorkingSet, vertex: Vertex, status: np.ndarray) -> None:
    slack = vertex.slack[: work.used[0]]
    n_terms = support(vertex.y, work.variables, work.weights)
    combine(slack, work.columns, 0, work.variables, work.weights, n_terms)
    for position in range(len(slack)):
        slack[position] = work.rhs[position] - slack[position]
    hide_absent(work, vertex, status)

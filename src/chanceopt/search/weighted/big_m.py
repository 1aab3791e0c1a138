"""Big-M values by linear programming: how far a solution worth having can violate each row.

Take disjoint blocks of scenarios, so many that a group cannot discard one scenario from each.
Every solution then keeps a whole block, and so lies in one of the regions

    {y in the relaxation: cost(y) <= cutoff, and the group's rows hold in the block}.

The most that ``a @ y - b`` reaches in any region is a valid M for the row ``a @ y <= b``. It is
often finite where the variables have no bounds.
"""

import numpy as np
from scipy import sparse

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.linear_program import Status
from chanceopt.search.weighted.relaxation import Relaxation
from chanceopt.search.weighted.table import BUDGET, Table

# The small linear programs that may be spent on a table: about a second's worth.
_PROGRAMS = 5000
# A program with this many coefficients counts as two.
_SMALL_PROGRAM = 5000
# Each M is widened by this much, and by this share, for the programs' tolerances.
_MARGIN = 1e-6


def big_m_values(table: Table, near: np.ndarray, cutoff: float, deadline: Deadline) -> np.ndarray:
    """Return an M for each row that holds at costs up to ``cutoff``; infinite if none is found."""
    big_m = table.big_m.copy()
    is_unknown = np.isinf(big_m)
    groups = np.unique(table.group[is_unknown])
    for group in groups:
        rows = np.flatnonzero(is_unknown & (table.group == group))
        blocks = _blocks(table.shares[group])
        regions = [_region(table, group, block, near, cutoff) for block in blocks]
        n_programs = _PROGRAMS / len(groups) / (1 + table.n_coefficients / _SMALL_PROGRAM)
        most = _row_maxima(table.matrix[rows], regions, n_programs, deadline)
        violation = most - table.rhs[rows]
        big_m[rows] = np.maximum((1 + _MARGIN) * violation + _MARGIN, 0)
    return big_m


def _blocks(shares: np.ndarray) -> list[np.ndarray]:
    """Return the largest blocks of one size whose least shares add up to more than the budget."""
    order = np.argsort(-shares, kind="stable")
    for size in range(len(order), 0, -1):
        spent = np.cumsum(shares[order[size - 1 :: size]])
        if spent[-1] > BUDGET:
            n_blocks = 1 + np.count_nonzero(spent <= BUDGET)
            return np.split(order[: n_blocks * size], n_blocks)
    # The group may discard every scenario.
    return [order[:0]]


def _region(
    table: Table, group: int, block: np.ndarray, near: np.ndarray, cutoff: float
) -> Relaxation:
    region = Relaxation(table, near)
    kept = np.flatnonzero((table.group == group) & np.isin(table.scenario, block))
    region.program.add_rows(table.matrix[kept], table.rhs[kept])
    region.program.add_rows(sparse.csr_array(region.cost[None]), np.array([cutoff]))
    return region


def _row_maxima(
    matrix: sparse.csr_array, regions: list[Relaxation], n_programs: float, deadline: Deadline
) -> np.ndarray:
    """Bound ``matrix @ y`` in the regions; or, if that takes too many programs, in their box."""
    n_rows, n_variables = matrix.shape
    if n_rows * len(regions) <= n_programs:
        return _maxima(matrix, regions, deadline)
    # The rows are sums of the directions y[j] and -y[j], with positive weights.
    weights = sparse.hstack((matrix.maximum(0), (-matrix).maximum(0)), format="csr")
    weights.eliminate_zeros()
    used = np.unique(weights.indices)
    if len(used) * len(regions) > n_programs:
        return np.full(n_rows, np.inf)
    axes = sparse.eye_array(n_variables)
    directions = sparse.vstack((axes, -axes), format="csr")[used]
    return weights[:, used] @ _maxima(directions, regions, deadline)


def _maxima(
    directions: sparse.csr_array, regions: list[Relaxation], deadline: Deadline
) -> np.ndarray:
    """Return the most of each ``direction @ y`` in any region; -inf if they are all empty."""
    most = np.full(directions.shape[0], -np.inf)
    costs = np.zeros((len(most), len(regions[0].cost)))
    costs[:, : directions.shape[1]] = -directions.toarray()
    for region in regions:
        for place in np.flatnonzero(most < np.inf):
            if deadline.is_up():
                return np.full(len(most), np.inf)
            region.program.set_cost(costs[place])
            status = region.program.solve()
            if status == Status.kInfeasible:
                break
            value = -region.program.cost() if status == Status.kOptimal else np.inf
            most[place] = max(most[place], value)
    return most

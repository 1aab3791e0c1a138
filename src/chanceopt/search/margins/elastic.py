"""Solving a program whose margins cannot all be met."""

import numpy as np

from chanceopt.engines.program import Point, Program

# The second phase may miss by this much more, so that round-off cannot make it infeasible.
_LEEWAY = 1e-7


def solve_elastic(program: Program, columns: np.ndarray, integer: bool) -> Point | None:
    """Miss the margins by as little as possible, and then cost as little as possible.

    ``columns`` are the elastic variables e in the rows ``a @ y - e <= b``. The two phases are::

        e* = argmin sum(e),   e >= 0
        minimize cost(y),     0 <= e <= e*

    The second one's bounds stay in the program. None means that no point was found.
    """
    cost = np.zeros(len(program.lower))
    cost[columns] = 1
    program.upper[columns] = np.inf
    nearest = program.solve(integer, cost)
    if nearest is None:
        return None
    misses = nearest.extra[columns - program.n_variables]
    program.upper[columns] = np.where(misses > 0, misses * (1 + _LEEWAY), 0)
    cheapest = program.solve(integer)
    if cheapest is not None:
        return cheapest
    # If it misses nothing, the first phase's point is merely one that ignores the cost.
    return nearest if misses.max() > program.accuracy else None

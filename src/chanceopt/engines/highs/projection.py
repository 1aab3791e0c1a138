"""Moving a point that an interior-point method left a hair outside the linear constraints.

Such a method meets each row to about 1e-8 of the largest numbers in the whole program. In a row of
small terms that is a real miss, so it is mended and not excused.
"""

import numpy as np
from scipy import sparse

from chanceopt.engines.highs.linear_program import LinearProgram, Status
from chanceopt.problem.feasibility import broken_constraints
from chanceopt.problem.scenario_problem import ScenarioProblem

# A longer step, as a share of the largest variable, would make another solution of it.
_LONGEST_STEP = 1e-4


def projected(problem: ScenarioProblem, points: np.ndarray) -> np.ndarray:
    """Return the (P, d) points, each that misses a linear constraint moved onto them if near."""
    faults = broken_constraints(problem, points)
    return np.array(
        [_nearest(problem, x) if fault else x for x, fault in zip(points, faults, strict=True)]
    )


def _nearest(problem: ScenarioProblem, x: np.ndarray) -> np.ndarray:
    """Minimise ``|step|₁`` such that ``x + step`` meets the constraints. Integers stay."""
    matrix = sparse.vstack((problem.A_ub, problem.A_eq), format="csr")
    slack = np.append(problem.b_ub, problem.b_eq) - matrix @ x
    is_equality = np.arange(len(slack)) >= len(problem.b_ub)
    # In units of the largest miss, the solver's tolerances leave nothing of it.
    unit = np.where(is_equality, np.abs(slack), -slack).max(initial=0)
    if unit <= 0:
        return x
    # The step is the difference of two columns: up, and down.
    room = np.append(problem.upper - x, x - problem.lower) / unit
    room[np.tile(problem.integrality, 2)] = 0
    program = LinearProgram(np.ones(len(room)), np.zeros(len(room)), room)
    program.add_rows(sparse.hstack((matrix, -matrix), format="csr"), slack / unit, is_equality)
    if program.run() != Status.kOptimal:
        return x
    up, down = program.solution()[0].reshape(2, -1)
    step = unit * (up - down)
    if np.abs(step).max() > _LONGEST_STEP * np.abs(x).max():
        return x
    return np.clip(x + step, problem.lower, problem.upper)

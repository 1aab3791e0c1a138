"""The units and the origin in which removal measures the variables."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chanceopt.problem.scaling import variable_units
from chanceopt.problem.scenario_problem import ScenarioProblem


class Units(NamedTuple):
    """Each variable's unit, and the cost's as a share of the largest cost in those units.

    The variables are measured from ``origin``, or else from 0.
    """

    variables: np.ndarray
    cost_share: float = 1.0
    origin: np.ndarray | None = None


def measured_from(problem: ScenarioProblem, origin: np.ndarray | None) -> ScenarioProblem:
    """Return the problem in the variables ``x - origin``."""
    if origin is None:
        return problem

    def moved(limits: np.ndarray, reached: np.ndarray) -> np.ndarray:
        # What is left of an equality is rounding error, which must not set the units.
        return np.where(np.abs(limits - reached) > 4e-16 * np.abs(limits), limits - reached, 0.0)

    rows = problem.rows
    return problem.replace(
        rows=replace(rows, rhs=rows.slack(origin)),
        b_ub=moved(problem.b_ub, problem.A_ub @ origin),
        b_eq=moved(problem.b_eq, problem.A_eq @ origin),
        lower=problem.lower - origin,
        upper=problem.upper - origin,
        offset=problem.offset + float(problem.c @ origin),
    )


def guess_units(problem: ScenarioProblem, origin: np.ndarray | None = None) -> Units:
    """Return units for the variables, as measured from ``origin``."""
    problem = measured_from(problem, origin)
    matrix = sparse.vstack((problem.A_ub, problem.A_eq), format="csr")
    rhs = np.concatenate((problem.b_ub, problem.b_eq))
    return Units(variable_units(problem, matrix, rhs), origin=origin)

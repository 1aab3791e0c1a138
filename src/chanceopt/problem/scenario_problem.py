"""The scenario program."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from chanceopt.errors import InputError
from chanceopt.problem import inputs
from chanceopt.problem.convex import ConvexPart, square_root
from chanceopt.problem.factors import FactorRows
from chanceopt.problem.groups import checked_groups
from chanceopt.problem.names import Names
from chanceopt.problem.outcomes import Sample
from chanceopt.problem.rows import ScenarioRows, blocks
from chanceopt.theory import arguments


class ScenarioProblem:
    """A program in which scenario i asks ``G[i] @ x <= h[i]``.

    Parameters
    ----------
    c : array_like, (d,)
        The objective's coefficients.
    G : array_like, (N, d), (N, m, d) or (1, m, d)
        One row a scenario, m rows that hold jointly, or m rows that all scenarios share.
        An array of float64 in C order is used as it is, so leave it unchanged afterwards.
    h : float or array_like, (N,) or (N, m)
        The right-hand sides. A (1, m) array gives all scenarios the same ones.
    maximize : bool
    A_ub, b_ub, A_eq, b_eq, bounds
        The deterministic constraints, as in `scipy.optimize.linprog`. Matrices may be sparse.
    offset : float
        A constant added to the objective.
    names : Names, optional
        Set by the readers of model files, for messages.
    integrality : array_like, (d,), optional
        1 for an integer variable and 0 for a continuous one, as in `scipy.optimize.milp`.
    groups : dict or "each", optional
        Separate chance constraints, as ``{name: indices of joint rows}``, or each row alone. Rows
        left out form the group "rest". By default all rows hold jointly.
    probabilities : array_like, (N,), optional
        The scenarios' probabilities. The table is then the distribution, not a sample of it.
    quadratic : array_like, (d, d), optional
        Adds ``x @ quadratic @ x / 2`` to the objective, which must be convex if it is minimised
        and concave if it is maximised. It may be sparse.

    Attributes
    ----------
    n_scenarios, n_variables : int
    dim : int
        The d of the a-priori bound: the variables, less those that equalities or bounds fix.
    """

    # The modelling front ends set these two. `at_mean` returns the problem whose objective takes
    # the factors at the given mean. Only training scenarios may enter that, so `solve` calls it.
    convex: ConvexPart | None = None
    at_mean: "Callable[[np.ndarray], ScenarioProblem] | None" = None

    def __init__(
        self,
        c: ArrayLike,
        G: ArrayLike | ScenarioRows | FactorRows,
        h: ArrayLike | None,
        maximize: bool = False,
        A_ub: Any = None,
        b_ub: ArrayLike | None = None,
        A_eq: Any = None,
        b_eq: ArrayLike | None = None,
        bounds: Any = (0, None),
        *,
        offset: float = 0.0,
        names: Names | None = None,
        integrality: ArrayLike | None = None,
        groups: Any = None,
        probabilities: ArrayLike | None = None,
        quadratic: Any = None,
    ) -> None:
        self.c = np.atleast_1d(inputs.finite_array("c", c).squeeze()).copy()
        if self.c.ndim != 1 or not self.c.size:
            raise InputError(f"c must hold one number a variable, but has shape {self.c.shape}.")
        self.n_variables = len(self.c)
        self.maximize = bool(maximize)
        self.offset = arguments.number("offset", offset)
        self.names = names or Names()
        self.rows: Any = inputs.checked_rows(G, h, self.n_variables)
        self.A_ub, self.b_ub = inputs.checked_constraints("ub", A_ub, b_ub, self.n_variables)
        self.A_eq, self.b_eq = inputs.checked_constraints("eq", A_eq, b_eq, self.n_variables)
        self.lower, self.upper = inputs.checked_bounds(bounds, self.n_variables, self.names)
        self.integrality = inputs.checked_integrality(integrality, self.n_variables)
        self.groups = checked_groups(groups, self.rows.n_joint, self.names.joint_row)
        self.probabilities = inputs.checked_probabilities(probabilities, self.n_scenarios)
        self.quadratic = inputs.checked_hessian(quadratic, self.n_variables)
        # The cost to minimise gains half the squared norm of `curvature @ x`.
        self.curvature = None
        if self.quadratic is not None:
            self.curvature = square_root(self.sign * self.quadratic, self.names.variable)

    def __repr__(self) -> str:
        return (
            f"<ScenarioProblem: {self.n_variables} variables, "
            f"{self.n_scenarios} scenarios of {self.rows.n_joint} row(s)>"
        )

    @property
    def n_scenarios(self) -> int:
        return self.rows.n_scenarios

    @property
    def sign(self) -> int:
        """The factor that turns the objective into a cost."""
        return -1 if self.maximize else 1

    @property
    def complication(self) -> str | None:
        """What makes this more than one chance constraint on a linear program, in words."""
        found = {
            "integer variables": self.integrality.any(),
            "a quadratic objective": self.quadratic is not None,
            "convex terms": self.convex is not None,
            "separate chance constraints": len(self.groups) > 1,
            "scenarios with probabilities": self.probabilities is not None,
            "an objective that depends on the scenarios": self.at_mean is not None,
        }
        return next((words for words, is_so in found.items() if is_so), None)

    @cached_property
    def dim(self) -> int:
        free = np.flatnonzero(self.lower < self.upper)
        return max(1, len(free) - _certain_rank(self.A_eq[:, free]))

    def violations(self, x: ArrayLike) -> np.ndarray:
        """Return, for each scenario, whether ``x`` violates it by more than rounding."""
        point = inputs.finite_array("x", x)
        if point.shape != self.c.shape:
            raise InputError(f"x must have shape {self.c.shape}, not {point.shape}.")
        parts = (self.rows.take(some) for some in blocks(self.n_scenarios, self.rows.width // 32))
        return np.concatenate([Sample(part.factors).violated(point) for part in parts])

    def objective_at(self, x: np.ndarray) -> float:
        curved = 0 if self.quadratic is None else x @ (self.quadratic @ x) / 2
        return float(self.c @ x + curved + self.offset)

    def take(self, scenarios: slice | np.ndarray) -> Self:
        """Return the same problem on some of its scenarios, given that one of those happens."""
        part = self.with_rows(self.rows.take(scenarios))
        if self.probabilities is not None:
            chances = self.probabilities[scenarios]
            part.probabilities = chances / (chances.sum() or 1)
        return part

    def with_rows(self, rows: ScenarioRows | FactorRows) -> Self:
        """Return the same problem with other scenarios of its rows, all equally likely."""
        other = copy(self)
        other.rows, other.probabilities = rows, None
        return other

    def tabulated(self) -> Self:
        """Return the problem with every random coefficient written out, as removal needs."""
        if isinstance(self.rows, ScenarioRows):
            return self
        table = copy(self)
        table.rows = ScenarioRows.from_factors(self.rows)
        return table


Sampler = Callable[[np.random.Generator, int], ScenarioProblem]


def _certain_rank(matrix: sparse.csr_array) -> int:
    """Return a rank that rounding cannot have inflated: too high a rank would undercount d."""
    if matrix.nnz == 0 or matrix.shape[0] * matrix.shape[1] > 4e6:
        return 0
    dense = matrix.toarray()
    dense /= np.abs(dense).max(axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
    return int(np.linalg.matrix_rank(dense, rtol=1e-6))

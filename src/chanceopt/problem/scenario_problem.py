"""The scenario program."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from chanceopt.errors import InputError
from chanceopt.problem import inputs
from chanceopt.problem.affine import AffineRows
from chanceopt.problem.arrays import blocks
from chanceopt.problem.convex import ConvexPart, square_root
from chanceopt.problem.groups import Groups, checked_groups
from chanceopt.problem.names import Names
from chanceopt.problem.rows import ScenarioRows
from chanceopt.problem.uncertain import UncertainRows
from chanceopt.theory import arguments

# The kind of rows that a problem has. Removal needs `ScenarioRows`, and the searches `FactorRows`.
Kind = TypeVar("Kind", bound=UncertainRows, covariant=True)
# The fields from which each cached attribute follows.
_DERIVED_FROM = {"curvature": {"quadratic", "maximize"}, "dim": {"lower", "upper", "A_eq"}}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ScenarioProblem(Generic[Kind]):
    """A program in which scenario i asks ``G[i] @ x <= h[i]``. It cannot be changed.

    Parameters
    ----------
    c : array_like, (d,)
        The objective's coefficients.
    G : array_like, (N, d), (N, m, d) or (1, m, d)
        One row a scenario, m rows that hold jointly, or m rows that all scenarios share.
        An array of float64 in C order is used as it is, so leave it unchanged afterwards.
        SciPy's sparse matrices may be (N, d), (m, d) beside an (N, m) ``h``, or a list of N of
        shape (m, d). Only the coefficients that vary are then stored for each scenario.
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

    c: np.ndarray
    maximize: bool
    offset: float
    rows: Kind
    A_ub: sparse.csr_array
    b_ub: np.ndarray
    A_eq: sparse.csr_array
    b_eq: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integrality: np.ndarray
    names: Names
    groups: Groups
    probabilities: np.ndarray | None
    quadratic: sparse.csr_array | None
    # The front ends alone give these two. `at_mean` returns the problem whose objective takes
    # the factors at the given mean. Only training scenarios may enter that, so `solve` calls it.
    convex: ConvexPart | None = None
    at_mean: "Callable[[np.ndarray], ScenarioProblem] | None" = None

    def __init__(
        self: "Problem",
        c: ArrayLike,
        G: ArrayLike | sparse.sparray | sparse.spmatrix | Sequence[Any] | UncertainRows,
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
        c = np.atleast_1d(inputs.finite_array("c", c).squeeze()).copy()
        if c.ndim != 1 or not c.size:
            raise InputError(f"c must hold one number a variable, but has shape {c.shape}.")
        names = names or Names()
        rows = inputs.checked_rows(G, h, len(c))
        A_ub, b_ub = inputs.checked_constraints("ub", A_ub, b_ub, len(c))
        A_eq, b_eq = inputs.checked_constraints("eq", A_eq, b_eq, len(c))
        lower, upper = inputs.checked_bounds(bounds, len(c), names)
        # A frozen record is filled through its dictionary.
        vars(self).update(
            c=c,
            maximize=bool(maximize),
            offset=arguments.number("offset", offset),
            rows=rows,
            A_ub=A_ub,
            b_ub=b_ub,
            A_eq=A_eq,
            b_eq=b_eq,
            lower=lower,
            upper=upper,
            integrality=inputs.checked_integrality(integrality, len(c)),
            names=names,
            groups=checked_groups(groups, rows.n_joint, names.joint_row),
            probabilities=inputs.checked_probabilities(probabilities, rows.n_scenarios),
            quadratic=inputs.checked_hessian(quadratic, len(c)),
        )
        # Finding this refuses an objective that is not convex.
        _ = self.curvature

    def __repr__(self) -> str:
        return (
            f"<ScenarioProblem: {self.n_variables} variables, "
            f"{self.n_scenarios} scenarios of {self.rows.n_joint} row(s)>"
        )

    @property
    def n_variables(self) -> int:
        return len(self.c)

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
            "rows that are not affine": not isinstance(self.rows, AffineRows),
            "integer variables": self.integrality.any(),
            "a quadratic objective": self.quadratic is not None,
            "convex terms": self.convex is not None,
            "separate chance constraints": len(self.groups) > 1,
            "scenarios with probabilities": self.probabilities is not None,
            "an objective that depends on the scenarios": self.at_mean is not None,
        }
        return next((words for words, is_so in found.items() if is_so), None)

    @cached_property
    def curvature(self) -> sparse.csr_array | None:
        """The matrix R for which the cost to minimise has the term ``|R @ x|² / 2``."""
        if self.quadratic is None:
            return None
        return square_root(self.sign * self.quadratic, self.names.variable)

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
        return np.concatenate([part.violated(point) for part in parts])

    def objective_at(self, x: np.ndarray) -> float:
        square = 0 if self.quadratic is None else x @ (self.quadratic @ x) / 2
        return float(self.c @ x + square + self.offset)

    def replace(self, **changes: Any) -> Self:
        """Return the problem with other values of some attributes, which are not checked."""
        unknown = changes.keys() - {field.name for field in fields(self)}
        if unknown:
            raise TypeError(f"A problem has no field {min(unknown)!r} to replace.")
        changed = copy(self)
        vars(changed).update(changes)
        for cached, sources in _DERIVED_FROM.items():
            if sources & changes.keys():
                vars(changed).pop(cached, None)
        return changed

    def take(self, scenarios: slice | np.ndarray) -> Self:
        """Return the same problem on some of its scenarios, given that one of those happens."""
        chances = self.probabilities
        if chances is not None:
            chances = chances[scenarios] / (chances[scenarios].sum() or 1)
        return self.replace(rows=self.rows.take(scenarios), probabilities=chances)

    def with_rows(self, rows: UncertainRows) -> "ScenarioProblem":
        """Return the same problem with other scenarios of its rows, all equally likely."""
        return self.replace(rows=rows, probabilities=None)

    def tabulated(self: "ScenarioProblem") -> "ScenarioProblem[ScenarioRows]":
        """Return the problem with every random coefficient written out, as removal needs."""
        if isinstance(self.rows, ScenarioRows):
            return self
        return self.replace(rows=ScenarioRows.from_factors(self.rows.factors))


# A problem of whose rows nothing is known but their interface.
Problem = ScenarioProblem[UncertainRows]
Sampler = Callable[[np.random.Generator, int], ScenarioProblem]


def _certain_rank(matrix: sparse.csr_array) -> int:
    """Return a rank that rounding cannot have inflated: too high a rank would undercount d."""
    if matrix.nnz == 0 or matrix.shape[0] * matrix.shape[1] > 4e6:
        return 0
    dense = matrix.toarray()
    dense /= np.abs(dense).max(axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
    return int(np.linalg.matrix_rank(dense, rtol=1e-6))

"""The form that both engines solve: scaled, minimising, and with a unique optimum."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from chanceopt.problem import scaling
from chanceopt.problem.rows import ScenarioRows
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.removal.units import Units, guess_units, measured_from

# In the scaled form, a row within this of equality is binding, and beyond it violated.
BINDING = 1e-9
# Gains closer than this, relative to a cost above 1, are tied.
TIED = 1e-12
# A coordinate below this is rounding error.
DUST = 1e-12


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Minimise ``cost @ y``, and among the minimisers ``tie_cost @ y``.

    The certificates need one optimum, picked by a rule that ignores the sample. ``tie_cost``
    pushes each variable toward a bound, or toward 0 if it has none, with weights that depend on
    its position alone. A free variable is the difference of two columns for that purpose.
    """

    problem: ScenarioProblem
    cost: np.ndarray
    tie_cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    # The equalities follow the inequalities; `is_equality` tells them apart.
    matrix: sparse.csr_array
    rhs: np.ndarray
    is_equality: np.ndarray
    rows: ScenarioRows
    # Column j adds `unit[j] * y[j]` to the problem's variable `source[j]`, from the origin.
    source: np.ndarray
    unit: np.ndarray
    cost_unit: float
    # The objective at the origin.
    offset: float
    units: Units

    def cleaned(self, y: np.ndarray) -> np.ndarray:
        """Return ``y`` within its bounds, and with zeros that are exact."""
        return np.clip(np.where(np.abs(y) < DUST, 0.0, y), self.lower, self.upper)

    def point(self, y: np.ndarray) -> np.ndarray:
        """Return ``y`` in the problem's own variables."""
        problem, origin = self.problem, self.units.origin
        x = np.bincount(self.source, self.unit * self.cleaned(y), problem.n_variables)
        return x if origin is None else np.clip(x + origin, problem.lower, problem.upper)

    def coordinates(self, x: np.ndarray) -> np.ndarray:
        """Undo `point`."""
        moved = x if self.units.origin is None else x - self.units.origin
        return np.clip(moved[self.source] / self.unit, self.lower, self.upper)

    def objective(self, cost: np.ndarray) -> np.ndarray:
        """Return costs as values of the problem's own objective."""
        return cost * self.cost_unit + self.offset

    def cost_of(self, objective: float) -> float:
        """Undo `objective`."""
        return (objective - self.offset) / self.cost_unit


def standard_form(problem: ScenarioProblem, units: Units | None = None) -> StandardForm:
    """Return the standard form. It shares the scenarios' memory unless it must rescale them."""
    n_variables, units = problem.n_variables, units or guess_units(problem)
    moved, unit = measured_from(problem, units.origin), units.variables
    matrix = sparse.vstack((problem.A_ub, problem.A_eq), format="csr")
    rhs = np.concatenate((moved.b_ub, moved.b_eq))
    lower, upper, rows = moved.lower / unit, moved.upper / unit, moved.rows
    side = np.where(np.isinf(lower) & np.isfinite(upper), -1.0, 1.0)

    free = np.flatnonzero(np.isinf(lower) & np.isinf(upper))
    source = np.concatenate((np.arange(n_variables), free))
    if len(free):
        unit, side = np.concatenate((unit, -unit[free])), side[source]
        lower[free] = 0
        lower, upper, matrix = lower[source], upper[source], matrix[:, source]
        rows = _repeat_columns(rows, source, n_variables)
        if units.origin is not None:
            # The two columns still part at 0, so that the origin has no say in ties.
            halves = np.concatenate((free, np.arange(n_variables, len(source))))
            lower[halves] = -np.maximum(units.origin[source] / unit, 0)[halves]

    matrix, rhs = scaling.scale_constraints(matrix, rhs, unit)
    cost = problem.c[source] * unit
    cost_unit = float(scaling.power_of_two(np.abs(cost).max())) * units.cost_share
    cost_unit *= -1 if problem.maximize else 1
    # Not a lattice: a progression of weights would leave ties in problems with small integers.
    weights = 1 + np.modf(np.sqrt(np.arange(len(source)) + np.pi) * 1e3)[0]
    tie_cost = side * weights * np.abs(unit)
    return StandardForm(
        problem=problem,
        cost=cost / cost_unit,
        tie_cost=tie_cost / np.abs(tie_cost).max(),
        lower=lower,
        upper=upper,
        matrix=matrix,
        rhs=rhs,
        is_equality=np.arange(len(rhs)) >= len(problem.b_ub),
        rows=scaling.scale_scenarios(rows, unit),
        source=source,
        unit=unit,
        cost_unit=cost_unit,
        offset=moved.offset,
        units=units,
    )


def _repeat_columns(rows: ScenarioRows, source: np.ndarray, n_variables: int) -> ScenarioRows:
    copy_of = np.full(n_variables, -1)
    copy_of[source[n_variables:]] = np.arange(n_variables, len(source))
    copies = copy_of[rows.entry_columns]
    entries = np.concatenate((np.arange(len(copies)), np.flatnonzero(copies >= 0)))
    return replace(
        rows,
        fixed=rows.fixed[:, source],
        entry_rows=rows.entry_rows[entries],
        entry_columns=np.concatenate((rows.entry_columns, copies[copies >= 0])),
        values=rows.values.take(entries, axis=1) if len(entries) > len(copies) else rows.values,
    )

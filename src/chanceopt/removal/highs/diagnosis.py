"""Why a problem has no optimum: the constraints that conflict, or the direction that is open."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from chanceopt.engines.highs.linear_program import TOLERANCE, LinearProgram, Status
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.errors import InfeasibleError, UnboundedError
from chanceopt.problem.inputs import NO_BOUND
from chanceopt.removal.standard_form import BINDING, StandardForm

_MOST_NAMED = 8


def descent_ray(form: StandardForm, numbers: np.ndarray) -> np.ndarray | None:
    """Return a direction in which the cost falls for ever, given these scenario rows, if any."""
    program = LinearProgram(form.cost, -1.0 * np.isinf(form.lower), 1.0 * np.isinf(form.upper))
    matrix, rhs = form.rows.matrix(numbers)
    program.add_rows(form.matrix, np.where(form.rhs < NO_BOUND, 0, np.inf), form.is_equality)
    program.add_rows(matrix, np.where(rhs < NO_BOUND, 0, np.inf))
    found = program.solve() == Status.kOptimal and program.cost() < -TOLERANCE
    return program.solution()[0] if found else None


def unbounded_error(form: StandardForm, ray: np.ndarray, n_removed: int) -> UnboundedError:
    problem = form.problem
    direction = np.bincount(form.source, np.sign(form.unit) * ray, problem.n_variables)
    moving = np.flatnonzero(np.abs(direction) > BINDING).tolist()
    moves = [
        f"{problem.names.variable(j)} {'rises' if direction[j] > 0 else 'falls'}" for j in moving
    ]
    state = f"becomes unbounded at removal {n_removed}" if n_removed else "is unbounded"
    return UnboundedError(
        f"The problem {state}: the objective improves without limit as {_listed(moves)}. "
        "Add a bound or a constraint that stops this, use more scenarios, or discard fewer "
        "(a lower risk)."
    )


def infeasible_error(form: StandardForm, numbers: np.ndarray) -> InfeasibleError:
    """Name a conflict: without scenarios if there is one, else with these scenario rows."""
    for rows in (numbers[:0], numbers):
        if conflict := _conflict(form, rows):
            break
    else:
        raise NumericalTrouble("it can neither solve the problem nor show that it is infeasible")
    constraints, involved = conflict
    if not len(involved):
        return InfeasibleError(
            "The problem is infeasible whatever the scenarios. These cannot hold together: "
            f"{_listed(constraints)}. Relax one of them.",
            constraints,
        )
    scenarios, joint_rows = np.divmod(np.sort(involved), form.rows.n_joint)
    names = form.problem.names
    named = form.rows.n_joint > 1 or names.joint_rows
    parts = [
        f"{names.joint_row(row)} of scenario {scenario}" if named else f"scenario {scenario}"
        for scenario, row in zip(scenarios, joint_rows, strict=True)
    ]
    return InfeasibleError(
        "The scenarios make the problem infeasible. These cannot hold together (scenarios count "
        f"from 0): {_listed([*parts, *constraints])}. Relax a constraint or check those scenarios.",
        constraints,
        tuple(np.unique(scenarios).tolist()),
    )


def _conflict(form: StandardForm, numbers: np.ndarray) -> tuple[tuple[str, ...], np.ndarray] | None:
    """Minimise the largest violation. The rows with a dual then form an irreducible conflict."""
    names, n_inequalities = form.problem.names, len(form.problem.b_ub)
    random, random_rhs = form.rows.matrix(numbers)
    equalities = np.flatnonzero(form.is_equality)
    matrix = sparse.vstack((form.matrix, -form.matrix[equalities], random))
    rhs = np.concatenate((form.rhs, -form.rhs[equalities], random_rhs))
    cost = np.append(np.zeros(len(form.cost)), 1.0)
    program = LinearProgram(cost, np.append(form.lower, 0.0), np.append(form.upper, np.inf))
    program.add_rows(sparse.hstack((matrix, -np.ones((len(rhs), 1))), format="csr"), rhs)
    if program.solve() != Status.kOptimal or program.cost() <= TOLERANCE / 10:
        return None
    duals = program.solution()[1]
    origin = np.concatenate((np.arange(len(form.rhs)), equalities))
    active, reduced = duals.rows > TOLERANCE, duals.columns[: form.problem.n_variables]
    rows = [
        names.inequality(row) if row < n_inequalities else names.equality(row - n_inequalities)
        for row in np.sort(origin[active[: len(origin)]])
    ]
    bounds = [
        f"{'lower' if reduced[j] > 0 else 'upper'} bound of {names.variable(j)}"
        for j in np.flatnonzero(np.abs(reduced) > TOLERANCE).tolist()
    ]
    return tuple(dict.fromkeys((*rows, *bounds))), numbers[active[len(origin) :]]


def _listed(items: Sequence[str]) -> str:
    more = f", and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return ", ".join(items[:_MOST_NAMED]) + more

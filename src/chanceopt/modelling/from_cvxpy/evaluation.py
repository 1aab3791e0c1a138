"""The user's own constraints, evaluated by CVXPY. Nothing here rests on their translation."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import MulExpression
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, Zero

from chanceopt.modelling.from_cvxpy import attributes
from chanceopt.modelling.from_cvxpy.affine import dense
from chanceopt.modelling.model import INTEGRALITY, Evaluation, Excess, Origin, element_names


def constraints_of(problem: Any) -> Iterator[tuple[Any, Origin, str]]:
    """Yield what the variables' attributes imply, and then the problem's list, with each side."""
    for variable in problem.variables():
        for constraint, name, side in attributes.implied_constraints(variable):
            yield constraint, Origin(name, (id(variable),), constraint), side
    for place, constraint in enumerate(problem.constraints):
        name = getattr(constraint, "label", None) or f"constraints[{place}]"
        yield constraint, Origin(name, (id(constraint),), constraint), ""


def evaluate(problem: Any, parameters: Sequence[Any], points: np.ndarray) -> Evaluation:
    """Evaluate the problem at each row of ``points``: its variables, and then ``parameters``."""
    leaves = [*problem.variables(), *parameters]
    parts = np.split(points, np.cumsum([leaf.size for leaf in leaves])[:-1], axis=1)
    tables = {leaf.id: part for leaf, part in zip(leaves, parts, strict=True)}
    values = _Values(tables)
    excesses = []
    # CVXPY warns of values outside a function's domain.
    with warnings.catch_warnings(action="ignore"):
        objective = values.of(problem.objective.expr)[0].item()
        for constraint, origin, side in constraints_of(problem):
            found = _excess(constraint, values)
            names = element_names(origin.name, found.shape[1:])
            excesses.append(Excess(origin, names, side, found.reshape(len(found), len(names))))
    for variable in problem.variables():
        excesses += _of_variable(variable, tables[variable.id])
    return Evaluation(objective, excesses)


class _Values:
    """Does what an expression's ``value`` does, at all points, and changes nothing in the problem.

    ``tables`` has the values of each variable and uncertain parameter by its id, a row a point.
    """

    def __init__(self, tables: dict[int, np.ndarray]) -> None:
        self._tables = tables
        # Each value keeps its node alive, so that no other can take its id.
        self._known: dict[int, tuple[Any, np.ndarray | None]] = {}

    def of(self, node: Any) -> np.ndarray:
        """Return the values at each point, or just once if they are the same at all."""
        found = self._unless_constant(node)
        return dense(node.value).reshape(1, *node.shape) if found is None else found

    def _unless_constant(self, node: Any) -> np.ndarray | None:
        if id(node) not in self._known:
            self._known[id(node)] = node, self._of_atom(node) if node.args else self._of_leaf(node)
        return self._known[id(node)][1]

    def _of_leaf(self, leaf: Any) -> np.ndarray | None:
        if isinstance(leaf, cp.Constant) or leaf.id not in self._tables:
            return None
        table = _once_if_steady(self._tables[leaf.id])
        return table.reshape(len(table), *leaf.shape)

    def _of_atom(self, node: Any) -> np.ndarray | None:
        found = [self._unless_constant(argument) for argument in node.args]
        if all(each is None for each in found):
            return None
        if not node.size:
            return np.zeros((1, *node.shape))
        # A constant may be sparse, which only a matrix product is sure to cope with.
        is_matrix_product = isinstance(node, MulExpression) and not isinstance(node, cp.multiply)
        arguments = [
            [argument.value] if own is None and is_matrix_product else self.of(argument)
            for argument, own in zip(node.args, found, strict=True)
        ]
        results = [dense(node.numeric(point)) for point in _by_point(arguments)]
        return np.reshape(results, (len(results), *node.shape))


def _once_if_steady(table: np.ndarray) -> np.ndarray:
    return table if (table != table[0]).any() else table[:1]


def _by_point(arguments: Sequence[Any]) -> Iterator[list[Any]]:
    for point in range(max(map(len, arguments))):
        yield [values[point if len(values) > 1 else 0] for values in arguments]


def _excess(constraint: Any, values: _Values) -> np.ndarray:
    """Return by how much each element is broken, or for a cone, the largest distance to it."""
    if isinstance(constraint, Equality | Zero):
        return np.abs(values.of(constraint.expr))
    if isinstance(constraint, Inequality | NonPos):
        return values.of(constraint.expr)
    if isinstance(constraint, NonNeg):
        return -values.of(constraint.expr)
    points = _by_point([values.of(argument) for argument in constraint.args])
    cones = [constraint.copy(list(map(cp.Constant, point))) for point in points]
    return np.array([np.max(cone.residual) for cone in cones])


def _of_variable(variable: Any, values: np.ndarray) -> list[Excess]:
    origin = Origin(variable.name(), (id(variable),))
    names = element_names(variable.name(), variable.shape)
    values = _once_if_steady(values)
    lower, upper = attributes.plain_bounds(variable)
    fractions = np.abs(values - np.round(values)) * attributes.integrality(variable)
    return [
        Excess(origin, names, "lower", lower - values),
        Excess(origin, names, "upper", values - upper),
        Excess(origin, names, INTEGRALITY, fractions),
    ]

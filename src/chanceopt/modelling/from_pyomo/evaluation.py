"""The user's own constraints, evaluated by Pyomo. Nothing here rests on their translation."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import native_types

from chanceopt.modelling.from_pyomo.curves import ARITHMETIC
from chanceopt.modelling.from_pyomo.trees import fold
from chanceopt.modelling.model import INTEGRALITY, Evaluation, Excess, Origin


class Origins:
    """The origins of a model's elements, each made once since Pyomo is slow to spell a name."""

    def __init__(self) -> None:
        # Each origin keeps its element alive, so that no other can take its id.
        self._known: dict[int, tuple[Any, Origin]] = {}

    def of(self, element: Any) -> Origin:
        if id(element) not in self._known:
            self._known[id(element)] = element, Origin(element.name, (id(element),))
        return self._known[id(element)][1]


def evaluate(
    block: Any,
    variables: Sequence[Any],
    factors: Sequence[Any],
    origins: Origins,
    points: np.ndarray,
) -> Evaluation:
    """Evaluate the model at each row of ``points``: the ``variables``, and then the ``factors``."""
    values = _Values([*variables, *factors], points)
    excesses: list[Excess] = []
    with np.errstate(all="ignore"):
        for constraint in block.component_data_objects(pyo.Constraint, active=True):
            excesses += _of_constraint(constraint, origins.of(constraint), values)
        for variable in variables:
            excesses += _of_variable(variable, origins.of(variable), values)
        objectives = block.component_data_objects(pyo.Objective, active=True)
        objective = sum(values.of(each.expr)[0] for each in objectives)
    return Evaluation(float(objective), excesses)


class _Values:
    """Does what `pyo.value` does, at all points in one pass, and changes nothing in the model."""

    def __init__(self, leaves: Sequence[Any], points: np.ndarray) -> None:
        self._known: dict[int, Any] = {}
        varies = np.ptp(points, axis=0) != 0
        for leaf, values, is_varying in zip(leaves, points.T, varies, strict=True):
            # Arithmetic on one number is several times as fast.
            self._known[id(leaf)] = values if is_varying else values[0]

    def of(self, expression: Any) -> np.ndarray:
        """Return the values at each point, or just once if they are the same at all."""
        return np.array(fold(expression, self._whole, self._combined), dtype=float, ndmin=1)

    def _whole(self, node: Any) -> Any:
        if type(node) in native_types:
            return node
        if id(node) in self._known:
            return self._known[id(node)]
        return None if node.is_expression_type() else pyo.value(node)

    def _combined(self, node: Any, arguments: Sequence[Any]) -> Any:
        if node.is_named_expression_type():
            self._known[id(node)] = arguments[0]
            return arguments[0]
        if isinstance(node, ARITHMETIC):
            return node._apply_operation(arguments)
        if not any(isinstance(argument, np.ndarray) for argument in arguments):
            return _applied(node, arguments)
        # Pyomo's other functions take one number at a time.
        return np.array([_applied(node, each) for each in np.broadcast(*arguments)])


def _applied(node: Any, arguments: Sequence[Any]) -> Any:
    try:
        return node._apply_operation(arguments)
    except (ArithmeticError, ValueError):
        return np.nan


def _of_constraint(constraint: Any, origin: Origin, values: _Values) -> Iterator[Excess]:
    lower, body, upper = constraint.to_bounded_expression()
    level = values.of(body)
    if constraint.equality:
        yield _excess(origin, "", np.abs(level - values.of(upper)))
        return
    is_range = lower is not None and upper is not None
    if lower is not None:
        yield _excess(origin, "lower" * is_range, values.of(lower) - level)
    if upper is not None:
        yield _excess(origin, "upper" * is_range, level - values.of(upper))


def _of_variable(variable: Any, origin: Origin, values: _Values) -> Iterator[Excess]:
    level = values.of(variable)
    # These bounds include the domain's.
    if (lower := variable.lower) is not None:
        yield _excess(origin, "lower", values.of(lower) - level)
    if (upper := variable.upper) is not None:
        yield _excess(origin, "upper", level - values.of(upper))
    if not variable.is_continuous():
        yield _excess(origin, INTEGRALITY, np.abs(level - np.round(level)))


def _excess(origin: Origin, side: str, values: np.ndarray) -> Excess:
    return Excess(origin, [origin.name], side, values[:, None])

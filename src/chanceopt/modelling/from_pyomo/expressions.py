"""Pyomo expressions as forms: each nonlinear part becomes a term, with a column for it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.numvalue import native_types
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from chanceopt.errors import InputError
from chanceopt.modelling import model as words
from chanceopt.modelling.forms import ONE, Forms
from chanceopt.modelling.from_pyomo import polynomials
from chanceopt.modelling.from_pyomo.curves import ARITHMETIC, curve
from chanceopt.modelling.from_pyomo.polynomials import Polynomial
from chanceopt.modelling.from_pyomo.trees import fold, is_leaf, leaves
from chanceopt.modelling.model import Curve, Model, Origin, Term
from chanceopt.problem.convex import square_root

_EXTREMES = nodes.AbsExpression, MaxExpression, MinExpression


class Expressions:
    """Gathers the model's forms. ``origin`` is the constraint being read.

    An expression is first a polynomial in the columns and the factors. Its products of two
    variables then become sums of squares, which are terms.
    """

    def __init__(self, model: Model, variables: Sequence[Any], factors: Sequence[Any]) -> None:
        self._model = model
        self.origin = Origin("")
        self.in_objective = False
        self._columns = {id(variable): column for column, variable in enumerate(variables)}
        self._factors = {id(element): factor for factor, element in enumerate(factors)}
        self._entries: list[tuple[int, int, int, float]] = []
        self._n_forms = 0
        # Named expressions and terms are read once. Each value keeps its node, and its id, alive.
        self._shared: dict[tuple[int, bool], tuple[Any, Polynomial]] = {}
        self._squares: dict[tuple[int, bool], int] = {}

    def read(self, expression: Any) -> Polynomial:
        return fold(expression, self._whole, self._combined)

    def add(self, expression: Any) -> int:
        """Return the form of one of the user's expressions."""
        return self._form(self.read(expression))

    def difference(self, body: Polynomial, limit: Any, sign: int) -> int:
        """Return the form of ``sign * (body - limit)``."""
        excess = polynomials.total([body, polynomials.scaled(self.read(limit), -1)])
        return self._form(polynomials.scaled(excess, sign))

    def number(self, certain: Any) -> float:
        value = polynomials.as_number(self.read(certain))
        assert value is not None
        return value

    def forms(self) -> Forms:
        return Forms.of(self._n_forms, *np.reshape(self._entries, (-1, 4)).T)

    def is_random(self, node: Any) -> bool:
        return any(id(leaf) in self._factors for leaf in leaves(node))

    def _form(self, polynomial: Polynomial) -> int:
        form = self._n_forms
        self._n_forms += 1
        products = defaultdict(list)
        for (first, second, factor), value in polynomial.items():
            if second == ONE:
                self._entries.append((form, first, factor, value))
            else:
                products[factor].append((first, second, value))
        for factor, listed in products.items():
            for column, value in self._as_squares(listed):
                self._entries.append((form, column, factor, value))
        return form

    def _whole(self, node: Any) -> Polynomial | None:
        """Read a node whose arguments need not be read first."""
        if is_leaf(node):
            return self._leaf(node)
        if shared := self._shared.get((id(node), self.in_objective)):
            return shared[1]
        if self._is_piecewise_polynomial(node):
            return None
        return self._remembered(node, self._nonlinear(node))

    def _is_piecewise_polynomial(self, node: Any) -> bool:
        if isinstance(node, nodes.DivisionExpression):
            return not self._varies(node.args[1])
        return isinstance(node, (*ARITHMETIC, *_EXTREMES)) or node.is_named_expression_type()

    def _leaf(self, leaf: Any) -> Polynomial:
        if type(leaf) in native_types:
            return polynomials.constant(leaf)
        if id(leaf) in self._columns:
            return polynomials.of_column(self._columns[id(leaf)])
        if id(leaf) in self._factors:
            return polynomials.of_factor(self._factors[id(leaf)])
        if leaf.is_variable_type() and not leaf.fixed:
            raise self.origin.refusal(f"names {leaf.name}, which no constraint or objective uses.")
        if (value := pyo.value(leaf, exception=False)) is None:
            raise self.origin.refusal(
                f"has {leaf.name}, which has neither samples nor a value. Add it to uncertain, "
                "or set its value."
            )
        return polynomials.constant(value)

    def _combined(self, node: Any, arguments: Sequence[Polynomial]) -> Polynomial:
        if isinstance(node, nodes.SumExpression):
            return polynomials.total(arguments)
        if isinstance(node, nodes.ProductExpression):
            return polynomials.product(arguments[0], arguments[1], self.origin)
        if isinstance(node, nodes.NegationExpression):
            return polynomials.scaled(arguments[0], -1)
        if isinstance(node, nodes.DivisionExpression):
            if not (divisor := polynomials.as_number(arguments[1])):
                raise self.origin.refusal("divides by zero. Check the values of its parameters.")
            return polynomials.scaled(arguments[0], 1 / divisor)
        if isinstance(node, _EXTREMES):
            return self._remembered(node, self._extreme(node, arguments))
        return self._remembered(node, arguments[0])

    def _remembered(self, node: Any, polynomial: Polynomial) -> Polynomial:
        self._shared[id(node), self.in_objective] = node, polynomial
        return polynomial

    def _extreme(self, node: Any, pieces: Sequence[Polynomial]) -> Polynomial:
        labels = [f"#{place}" for place in range(len(pieces))]
        if isinstance(node, nodes.AbsExpression):
            pieces = [pieces[0], polynomials.scaled(pieces[0], -1)]
            labels = ["+", "-"]
        is_least = isinstance(node, MinExpression)
        numbers = [each for each in map(polynomials.as_number, pieces) if each is not None]
        if len(numbers) == len(pieces):
            return polynomials.constant(min(numbers) if is_least else max(numbers))
        kind = words.LEAST if is_least else words.LARGEST
        forms = [self._form(piece) for piece in pieces]
        return polynomials.of_column(self._term(kind, forms, labels))

    def _nonlinear(self, node: Any) -> Polynomial:
        if not self._varies(node):
            return polynomials.constant(self._certain_value(node))
        if isinstance(node, nodes.PowExpression) and not self._varies(node.args[1]):
            base = node.args[0]
            exponent = self.number(node.args[1])
            if exponent in (0, 1):
                return self.read(base) if exponent else polynomials.constant(1)
            if exponent == 2 and self._is_affine(base):
                if self.is_random(base):
                    self._require_variable(node)
                    return polynomials.of_column(self._term(words.SQUARES, [self.add(base)]))
                # Multiplied out, since it may add to products of two variables.
                root = self.read(base)
                return polynomials.product(root, root, self.origin)
        self._require_variable(node)
        if self.is_random(node) and not self.in_objective:
            raise self.origin.refusal(words.UNCERTAIN_CURVE)
        kind, inputs, build = curve(node, self.origin, self._part)
        column = self._term(kind, ())
        self._model.curves.append(Curve(self.origin, np.array([column]), inputs, build))
        return polynomials.of_column(column)

    def _certain_value(self, node: Any) -> float:
        for leaf in leaves(node):
            self._leaf(leaf)
        try:
            return float(nodes.evaluate_expression(node))
        except (ArithmeticError, TypeError, ValueError):
            raise self.origin.refusal(
                f"has {node}, which is no real number. Check the values of its parameters."
            ) from None

    def _part(self, node: Any) -> float | np.ndarray | None:
        """Return a part of a curve as a number, as the form of an affine part, or else None."""
        if not self._varies(node):
            return self.number(node)
        return np.array([self.add(node)]) if self._is_affine(node) else None

    def _require_variable(self, node: Any) -> None:
        if not self.in_objective and not any(map(_is_free, leaves(node))):
            raise self.origin.refusal(words.CURVED_PARAMETER)

    def _varies(self, node: Any) -> bool:
        return any(_is_free(leaf) or id(leaf) in self._factors for leaf in leaves(node))

    def _is_affine(self, root: Any) -> bool:
        def whole(node: Any) -> bool | None:
            if is_leaf(node):
                return True
            if node.is_named_expression_type() or isinstance(node, ARITHMETIC):
                return None
            return not self._varies(node)

        is_arithmetic = fold(root, whole, lambda _, arguments: all(arguments))
        return is_arithmetic and pyo.polynomial_degree(root) in (0, 1)

    def _term(self, kind: str, pieces: Sequence[int], labels: Sequence[str] = ()) -> int:
        term = Term(kind, self.origin, self.in_objective, pieces, labels)
        return self._model.add_terms([term]).item()

    def _as_squares(self, products: list[tuple[int, int, float]]) -> list[tuple[int, float]]:
        """Return a quadratic form as multiples of terms, one for each block of its matrix."""
        first, second, values = map(np.array, zip(*products, strict=True))
        columns, places = np.unique([first, second], return_inverse=True)
        if columns[-1] >= len(self._model.variables):
            raise self.origin.refusal(
                "multiplies a nonlinear term by a variable or by another such term. Bound the "
                "term by a variable of its own, or sample it as a parameter if it has no variable."
            )
        half = sparse.csr_array((values / 2, tuple(places.reshape(2, -1))), (len(columns),) * 2)
        matrix = sparse.csr_array(half + half.T)
        diagonal, blocks = matrix.diagonal(), connected_components(matrix, directed=False)[1]
        sizes, found = np.bincount(blocks), []
        for place in np.flatnonzero(sizes[blocks] == 1):
            key = columns[place], self.in_objective
            if key not in self._squares:
                self._squares[key] = self._sum_of_squares(sparse.eye_array(1), columns[[place]])
            found.append((self._squares[key], diagonal[place]))
        for block in np.flatnonzero(sizes > 1):
            inside = np.flatnonzero(blocks == block)
            sign = -1 if diagonal[inside].sum() < 0 else 1
            try:
                root = square_root(sign * matrix[inside][:, inside], str)
            except InputError:
                raise self.origin.refusal(words.NOT_CONVEX) from None
            found.append((self._sum_of_squares(root, columns[inside]), sign))
        return found

    def _sum_of_squares(self, root: Any, columns: np.ndarray) -> int:
        root, start = sparse.coo_array(root), self._n_forms
        self._n_forms += root.shape[0]
        entries = zip(start + root.row, columns[root.col], root.data, strict=True)
        self._entries += [(form, column, ONE, value) for form, column, value in entries]
        return self._term(words.SQUARES, range(start, self._n_forms))


def _is_free(leaf: Any) -> bool:
    return leaf.is_variable_type() and not leaf.fixed

"""CVXPY expressions as forms: each nonlinear atom becomes a term, with a column for it."""

from collections.abc import Callable, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap
from cvxpy.atoms.quad_form import QuadForm
from scipy import sparse

from chanceopt.errors import InputError
from chanceopt.modelling import model as words
from chanceopt.modelling.forms import Forms
from chanceopt.modelling.from_cvxpy.affine import AFFINE_ATOMS, PRODUCTS, along, apply_atom, dense
from chanceopt.modelling.from_cvxpy.entries import Entries
from chanceopt.modelling.model import Curve, Model, Origin, Term
from chanceopt.problem.convex import square_root

# The class has had several names.
_POWER: Any = next(kind for kind in type(cp.square(1)).__mro__ if kind.__name__.lower() == "power")
_TWO_VARIABLES = (
    "multiplies or divides variables by each other, which is not convex by CVXPY's rules. Use "
    "cp.square, cp.quad_form or cp.inv_pos, or state a product with a binary by big-M rows. Write "
    "a geometric program in the logarithms of its variables and of its samples."
)


class Expressions:
    """Gathers the elements of expressions, which are the model's forms in that order.

    ``variables`` and ``parameters`` map the id of each variable and uncertain parameter to a
    private copy, so that nothing here touches the user's objects. Their elements, in order, are
    the first columns and the factors. ``origin`` is the constraint being read.
    """

    def __init__(self, model: Model, variables: dict[int, Any], parameters: dict[int, Any]) -> None:
        self._model = model
        self._leaves = variables | parameters
        self.origin = Origin("")
        self.in_objective = False
        self._gathered: list[Entries] = []
        self._n_forms = 0
        self._of_leaf = _numbered(variables, Entries.of_columns)
        self._of_leaf |= _numbered(parameters, Entries.of_factors)
        # Each value keeps its node alive, so that no other can take its id.
        self._copies: dict[int, tuple[Any, Any]] = {}
        self._read: dict[tuple[int, bool], tuple[Any, Entries]] = {}

    def forms(self) -> Forms:
        return Entries.stacked(self._gathered).forms()

    def add(self, expression: Any) -> np.ndarray:
        """Return the forms of one of the user's expressions, in its shape."""
        return self._forms(self._copy(expression))

    def add_cone(self, constraint: Any) -> None:
        """Add a constraint that is neither an equality nor an inequality."""
        copied = constraint.copy([self._copy(argument) for argument in constraint.args])
        if not copied.is_dcp():
            raise self.origin.refusal(words.NOT_CONVEX)
        self._add_curve(copied, np.zeros(0, dtype=np.int64))

    def _forms(self, node: Any) -> np.ndarray:
        self._gathered.append(self._entries(node))
        self._n_forms += node.size
        return np.arange(self._n_forms - node.size, self._n_forms).reshape(node.shape)

    def _copy(self, node: Any) -> Any:
        """Return the expression in the private leaves, with all that is certain as a Constant."""
        if id(node) not in self._copies:
            self._copies[id(node)] = node, self._copied(node)
        return self._copies[id(node)][1]

    def _copied(self, node: Any) -> Any:
        if node.is_complex():
            raise self.origin.refusal("has complex numbers. State its two parts separately.")
        if isinstance(node, cp.Constant):
            return node
        if isinstance(node, cp.Variable | cp.Parameter):
            return self._leaves[node.id] if node.id in self._leaves else self._known(node)
        if not _is_open(node):
            raise self.origin.refusal(
                f"uses {type(node).__name__}, which hides its variables. Write it out."
            )
        for datum in node.get_data() or ():
            if isinstance(datum, cp.Expression) and not isinstance(self._copy(datum), cp.Constant):
                raise self.origin.refusal(words.CURVED_PARAMETER)
        arguments = [self._copy(argument) for argument in node.args]
        if all(isinstance(argument, cp.Constant) for argument in arguments):
            return cp.Constant(node.value)
        if _exponent(node) == 1:
            return arguments[0]
        return _with_arguments(node, arguments)

    def _known(self, leaf: Any) -> Any:
        if isinstance(leaf, cp.Variable):
            raise self.origin.refusal(f"names {leaf.name()}, which is no variable of the problem.")
        if isinstance(leaf, cp.CallbackParam):
            raise self.origin.refusal(
                "has a CallbackParam, which may hide an uncertain parameter. Write its expression."
            )
        if leaf.value is None:
            raise self.origin.refusal(
                f"has the parameter {leaf.name()}, which has neither samples nor a value. Add it "
                "to uncertain, or set its value."
            )
        return cp.Constant(leaf.value)

    def _entries(self, node: Any) -> Entries:
        key = id(node), self.in_objective
        if key not in self._read:
            self._read[key] = node, self._new_entries(node)
        return self._read[key][1]

    def _new_entries(self, node: Any) -> Entries:
        if isinstance(node, cp.Constant):
            return Entries.of_numbers(dense(node.value).ravel())
        if not node.args:
            return self._of_leaf[node.id]
        if isinstance(node, PRODUCTS):
            self._check_product(node)
        if isinstance(node, AFFINE_ATOMS):
            return apply_atom(node, self._entries)
        readings = (read(node) for read in (self._extreme, self._squares, self._curve))
        return next(reading for reading in readings if reading is not None)

    def _check_product(self, node: Any) -> None:
        left, right = node.args
        is_quotient = isinstance(node, DivExpression)
        if isinstance(right, cp.Constant) or (isinstance(left, cp.Constant) and not is_quotient):
            return
        if not right.is_constant() and (is_quotient or not left.is_constant()):
            raise self.origin.refusal(_TWO_VARIABLES)
        if is_quotient or any(side.is_constant() and not _is_plain(side) for side in node.args):
            raise self.origin.refusal(words.CURVED_PARAMETER)
        if left.parameters() and right.parameters():
            raise self.origin.refusal(words.TWO_PARAMETERS)

    def _extreme(self, node: Any) -> Entries | None:
        """Read the atoms that are the largest or the least of some affine pieces."""
        kind = words.LEAST if isinstance(node, cp.minimum | cp.min) else words.LARGEST
        if isinstance(node, cp.norm1 | cp.norm_inf):
            gather = cp.sum if isinstance(node, cp.norm1) else cp.max
            whole = gather(cp.abs(node.args[0]), axis=node.axis, keepdims=node.keepdims)
            return self._entries(whole)
        if isinstance(node, cp.abs):
            (inner,) = node.args
            # The side that cannot be the larger would make a convex argument look non-convex.
            if not inner.is_affine() and (inner.is_nonneg() or inner.is_nonpos()):
                return self._entries(inner if inner.is_nonneg() else -inner)
            sides = [self._forms(side).ravel() for side in (inner, -inner)]
            return self._terms(kind, np.column_stack(sides), ("+", "-"))
        if isinstance(node, cp.maximum | cp.minimum):
            sides = [self._forms(argument) for argument in node.args]
            pieces = np.column_stack([np.broadcast_to(side, node.shape).ravel() for side in sides])
        elif isinstance(node, cp.max | cp.min):
            pieces = along(self._forms(node.args[0]), node.axis)
        else:
            return None
        return self._terms(kind, pieces, [f"#{place}" for place in range(pieces.shape[1])])

    def _squares(self, node: Any) -> Entries | None:
        """Read the atoms that are sums of squares of affine pieces."""
        base, *others = node.args
        if not _is_plain(base) or not all(isinstance(other, cp.Constant) for other in others):
            return None
        if _exponent(node) == 2:
            return self._terms(words.SQUARES, self._forms(base).reshape(-1, 1))
        if isinstance(node, cp.quad_over_lin) and others[0].value > 0:
            pieces = along(self._forms(base), getattr(node, "axis", None))
            return self._terms(words.SQUARES, pieces).scaled(1 / dense(others[0].value).item())
        if not isinstance(node, QuadForm):
            return None
        matrix = sparse.csr_array(others[0].value, dtype=float)
        sign = -1 if matrix.diagonal().sum() < 0 else 1
        try:
            root = square_root(sparse.csr_array(sign * (matrix + matrix.T) / 2), str)
        except InputError:
            raise self.origin.refusal(words.NOT_CONVEX) from None
        if not root.shape[0]:
            return Entries.of_numbers(np.zeros(node.size))
        pieces = self._forms(root @ cp.vec(base, order="C")).reshape(1, -1)
        return self._terms(words.SQUARES, pieces).scaled(sign)

    def _curve(self, node: Any) -> Entries:
        if node.is_constant() and not self.in_objective:
            raise self.origin.refusal(words.CURVED_PARAMETER)
        if not node.is_dcp():
            raise self.origin.refusal(words.NOT_CONVEX)
        is_convex = node.is_atom_convex() if node.is_constant() else node.is_convex()
        kind = words.CONVEX if is_convex else words.CONCAVE
        found = self._terms(kind, np.zeros((node.size, 0), dtype=np.int64))
        self._add_curve(node, np.arange(self._model.n_columns - node.size, self._model.n_columns))
        return found

    def _add_curve(self, node: Any, columns: np.ndarray) -> None:
        inputs: list[np.ndarray] = []

        def builder(part: Any) -> Callable[[Any], Any]:
            if isinstance(part, cp.Constant):
                return lambda _: part
            if part is node or not _is_plain(part):
                inner = [builder(argument) for argument in part.args]
                return lambda read: _with_arguments(part, [build(read) for build in inner])
            inputs.append(forms := self._forms(part).ravel())
            # CVXPY's rules of composition need the signs that the variables were declared with.
            signed = nonneg_wrap if part.is_nonneg() else nonpos_wrap if part.is_nonpos() else None
            shaped = lambda read: cp.reshape(read(forms), part.shape, order="C")  # noqa: E731
            return (lambda read: signed(shaped(read))) if signed else shaped

        build = builder(node)
        every_input = np.concatenate([np.zeros(0, dtype=np.int64), *inputs])
        self._model.curves.append(Curve(self.origin, columns, every_input, build))

    def _terms(self, kind: str, pieces: np.ndarray, labels: Sequence[str] = ()) -> Entries:
        terms = [Term(kind, self.origin, self.in_objective, row, labels) for row in pieces.tolist()]
        return Entries.of_columns(self._model.add_terms(terms))


def _numbered(
    leaves: dict[int, Any], entries: Callable[[np.ndarray], Entries]
) -> dict[int, Entries]:
    found = {}
    first = 0
    for leaf in leaves.values():
        found[leaf.id] = entries(first + np.arange(leaf.size))
        first += leaf.size
    return found


def _with_arguments(node: Any, arguments: list[Any]) -> Any:
    copied = node.copy(arguments)
    # CVXPY's copy of a 1-norm or an infinity norm forgets keepdims.
    if isinstance(node, cp.Expression) and copied.shape != node.shape:
        return cp.reshape(copied, node.shape, order="C")
    return copied


def _is_open(node: Any) -> bool:
    """Return whether all of a node's variables are in its arguments."""
    return isinstance(node, cp.atoms.atom.Atom) and not isinstance(node, cp.perspective)


def _is_plain(node: Any) -> bool:
    """Return whether an expression has no nonlinear atom."""
    return not node.args or (isinstance(node, AFFINE_ATOMS) and all(map(_is_plain, node.args)))


def _exponent(node: Any) -> float | None:
    return float(dense(node.p.value)) if isinstance(node, _POWER) else None

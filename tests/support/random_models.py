"""Random CVXPY and Pyomo expressions, from many atoms, shapes, axes and kinds of index."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from scipy import sparse

SHAPES = (), (1,), (3,), (1, 3), (2, 1), (2, 3), (3, 3), (2, 2, 3), (2, 1, 2)


def pick(rng, items):
    return items[rng.integers(len(items))]


class CvxpyExpressions:
    """Grows an expression by random steps. One that doesn't suit its shape is drawn again."""

    def __init__(self, rng):
        self.rng = rng
        self.parameters = []

    def bilinear(self, depth=2):
        """Return an affine expression in which parameters may multiply variables."""
        product = self._step(self._products, self.affine(self.variable, depth))
        return self._step(self._affine_steps, product + cp.sum(self.affine(self.parameter, 1)))

    def convex(self):
        extreme = self._step(self._extremes, self.bilinear(1))
        curve = self._step(self._curves, self.affine(self.variable, 1))
        return self._step(self._monotone_steps, extreme) + cp.sum(curve)

    def affine(self, leaf, depth):
        expression = leaf(pick(self.rng, SHAPES))
        for _ in range(depth):
            expression = self._step(self._affine_steps, expression)
        return expression

    def variable(self, shape):
        return cp.Variable(shape)

    def parameter(self, shape):
        self.parameters.append(cp.Parameter(shape))
        return self.parameters[-1]

    def _step(self, steps, e):
        for _ in range(1000):
            try:
                found = pick(self.rng, steps(e))()
                # CVXPY builds some expressions that it can't evaluate, or gives another shape.
                for leaf in found.variables() + found.parameters():
                    leaf.value = np.ones(leaf.shape)
                value = found.value.toarray() if sparse.issparse(found.value) else found.value
                if 0 < found.size <= 40 and np.shape(value) == found.shape:
                    return found
            # It raises a bare Exception for some shapes.
            except Exception:
                continue
        raise AssertionError(f"No step suits an expression of shape {e.shape}.")

    def _axis(self, e):
        return pick(self.rng, [None, *range(e.ndim)])

    def _reduced(self, function, e):
        return function(e, axis=self._axis(e), keepdims=pick(self.rng, [False, True]))

    def _matrix(self, e):
        """CVXPY can't broadcast a sparse matrix."""
        if e.ndim > 2:
            raise ValueError
        return e

    def _numbers(self, shape):
        return self.rng.normal(size=shape)

    def _affine_steps(self, e):
        rng = self.rng
        return [
            *self._monotone_steps(e),
            *self._products(e, self._numbers),
            lambda: -e + self._numbers(pick(rng, SHAPES)),
            lambda: e / (2 + rng.random(pick(rng, SHAPES))),
            lambda: sparse.csr_array(np.triu(self._numbers((3, e.shape[0])))) @ self._matrix(e),
            lambda: self._matrix(e) @ sparse.csc_matrix(self._numbers((e.shape[-1], 2))),
            lambda: cp.multiply(sparse.eye_array(*e.shape, format="csr"), e) + np.ones(e.shape),
            lambda: cp.diff(e, axis=self._axis(e)),
            lambda: cp.einsum("ij,jk->ki", e, self._numbers((e.shape[1], 2))),
            lambda: cp.mean(e, axis=self._axis(e)),
            lambda: cp.conj(cp.real(e)),
        ]

    def _monotone_steps(self, e):
        rng = self.rng
        return [
            lambda: e.T,
            lambda: e[::-1],
            lambda: e[..., -1],
            lambda: e[None],
            lambda: e[rng.integers(e.shape[0], size=3)],
            lambda: e[rng.random(e.shape) < 0.7],
            lambda: self._reduced(cp.sum, e),
            lambda: cp.sum(e, axis=(0, e.ndim - 1)),
            lambda: cp.cumsum(e, axis=self._axis(e)),
            lambda: cp.vec(e, order=pick(rng, "CF")),
            lambda: cp.reshape(e, e.shape[::-1], order=pick(rng, "CF")),
            lambda: cp.hstack([e, 2 * e]),
            lambda: cp.vstack([e, self._numbers(e.shape), e]),
            lambda: cp.concatenate([e, 3 * e], axis=self._axis(e)),
            lambda: cp.bmat([[e, 2 * e], [3 * e, e]]),
            lambda: cp.diag(e, k=int(rng.integers(-1, 2))),
            lambda: cp.upper_tri(e),
            lambda: cp.trace(e),
            lambda: cp.broadcast_to(e, (2, *e.shape)),
            lambda: cp.transpose(e, tuple(rng.permutation(e.ndim).tolist())),
        ]

    def _products(self, e, other=None):
        rng = self.rng
        other = other or (lambda shape: self.affine(lambda _: self.parameter(shape), 0))
        return [
            lambda: cp.multiply(other(pick(rng, SHAPES)), e),
            lambda: cp.multiply(e, other(e.shape[-1:])),
            lambda: other(()) * e,
            lambda: other(pick(rng, SHAPES)) @ e,
            lambda: e @ other(pick(rng, SHAPES)),
            lambda: other((2, e.shape[0])) @ e,
            lambda: e @ other((e.shape[-1],)),
            lambda: cp.outer(e, other((2,))),
            lambda: cp.kron(other((2, 1)), e),
            lambda: cp.kron(e, other((1, 2))),
            lambda: cp.convolve(other((2,)), e),
        ]

    def _extremes(self, e):
        return [
            lambda: cp.abs(e[:1] if e.size > 4 else e).flatten("C")[:3],
            lambda: cp.maximum(e, self._numbers(pick(self.rng, SHAPES)), -1).flatten("F")[:3],
            lambda: -cp.minimum(e, 1).flatten("C")[-2:],
            lambda: cp.pos(e).flatten("C")[0],
            lambda: self._few(self._reduced(cp.max, e)),
            lambda: self._few(-self._reduced(cp.min, e)),
            lambda: self._few(self._reduced(cp.norm_inf, e)),
            lambda: self._reduced(cp.norm1, self._few(e)),
        ]

    def _few(self, e):
        """Keep a sum of maxima to few cases."""
        if e.size > 3:
            raise ValueError
        return e

    def _curves(self, e):
        return [
            lambda: cp.square(e),
            lambda: self._reduced(cp.sum_squares, e),
            lambda: cp.quad_form(e, np.eye(e.size) + 1),
            lambda: cp.huber(e, 0.5),
            lambda: cp.logistic(e),
            lambda: self._reduced(cp.log_sum_exp, e),
            lambda: cp.norm(e, 2, axis=self._axis(e), keepdims=True),
            lambda: cp.logistic(self._reduced(cp.norm1, e).T - self._numbers((2,))),
            lambda: cp.power(cp.abs(e), 3),
            lambda: cp.sum_largest(e, 1),
            lambda: cp.lambda_max(e + e.T),
        ]


INDEXES = (
    lambda: [["north", "east", "south"]],
    lambda: [{"north": 1, "east": 2, "south": 3}],
    lambda: [{30, 10, 2000}],
    lambda: [[3, 1, 2]],
    lambda: [pyo.RangeSet(3)],
    lambda: [[("a", 1), ("b", 1), ("a", 2)]],
    lambda: [["u", "v"], range(2)],
    lambda: [pyo.Set(initialize=["z", "x", "y"], ordered=pyo.Set.SortedOrder)],
)


def pyomo_model(rng, n_scenarios):
    """Return a model, its samples by label in shuffled columns and rows, and those of m.scale."""
    m = pyo.ConcreteModel()
    sets = pick(rng, INDEXES)()
    for place, each in enumerate(sets):
        if hasattr(each, "is_constructed"):
            m.add_component(f"set{place}", each)
    m.w = pyo.Param(*sets, mutable=True)
    m.x = pyo.Var(m.w.index_set())
    m.scale = pyo.Param(mutable=True)
    m.known = pyo.Param(mutable=True, initialize=0.7)
    m.frozen = pyo.Var()
    m.frozen.fix(rng.normal())
    labels = sorted(m.w.index_set())
    m.total = pyo.Expression(expr=sum(rng.normal() * m.w[label] for label in labels))

    def x():
        return m.x[pick(rng, labels)]

    def w():
        return m.w[pick(rng, labels)]

    def recursion():
        level = x()
        for _ in range(rng.integers(1, 300)):
            level = 0.99 * level + 0.01 * (w() - x())
        return level

    def affine():
        a = float(rng.normal())
        choices = [
            lambda: w() * x() + a * x(),
            lambda: (w() - a * m.scale + 1) * (x() - x() + 2) / (m.known + m.frozen**2),
            lambda: -(m.total * x()) + m.frozen * x() + pyo.sin(m.known),
            lambda: pyo.sum_product(m.w, m.x) - abs(m.frozen) * w() ** 1,
            lambda: pyo.quicksum(a * each for each in m.x.values()) + x() ** 0,
            lambda: pyo.Expr_if(m.known >= 0, 2, 3) * x() - MaxExpression((m.known, a)) * w(),
            recursion,
        ]
        return pick(rng, choices)()

    def convex(depth):
        choices = [
            lambda: abs(affine()) + convex(depth - 1),
            lambda: MaxExpression((convex(depth - 1), affine(), 0.5)),
            lambda: affine() - 2 * MinExpression((affine(), affine())),
            lambda: convex(depth - 1) + m.scale * (x() - 2 * x() - 1) ** 2,
            lambda: affine() + m.scale * abs(x() - 1) + pyo.exp(x() / 2) + x() ** 4,
            lambda: affine() + m.scale * pyo.sqrt(2 * x() ** 2 + (x() + 1) ** 2 + 1),
        ]
        return pick(rng, choices)() if depth else affine()

    m.rows = pyo.ConstraintList()
    for depth in (0, 1, 2):
        m.rows.add(convex(depth) + m.scale * x() <= w())
        m.rows.add(-convex(depth) >= x() - 3)
    m.rows.add((-np.inf, convex(1) + x(), 3))
    m.rows.add((-m.scale, affine() + sum(m.x.values()), m.known))
    m.cost = pyo.Objective(expr=x())
    table = pd.DataFrame({label: rng.normal(size=n_scenarios) for label in labels})
    table = table.iloc[rng.permutation(n_scenarios), rng.permutation(len(labels))]
    return m, table, pd.Series(rng.random(n_scenarios))

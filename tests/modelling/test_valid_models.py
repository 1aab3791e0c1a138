"""Unusual models get their right answer, or a refusal that fits."""

import sys

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar

from chanceopt import InputError, solve_cvxpy, solve_pyomo

RISK = 0.1


def uniform(*shape, seed=0):
    return np.random.default_rng(seed).uniform(1, 2, (1500, *shape))


def own_violation(constraint, parameter, tolerance=1e-7):
    fails = []
    for value in uniform(*parameter.shape, seed=1)[:400]:
        parameter.value = value
        fails.append(np.max(constraint.violation()) > tolerance)
    return np.mean(fails)


@pytest.mark.parametrize(
    "need",
    [
        lambda p: cp.sum(cp.norm(p, 1, axis=0, keepdims=True).T, axis=1),
        lambda p: cp.vec(cp.vstack([cp.norm_inf(p, axis=1, keepdims=True)] * 2), order="C"),
        lambda p: cp.convolve([3, 1], p[0]),
        lambda p: cp.kron(p, np.array([[1, 2]])),
        lambda p: cp.kron(np.array([[1], [2]]), p),
    ],
)
def test_the_certificate_holds_by_cvxpys_own_arithmetic(need):
    p = cp.Parameter((2, 2))
    stock = cp.Variable(need(p).shape)
    met = stock >= need(p)
    solve_cvxpy(cp.Problem(cp.Minimize(cp.sum(stock)), [met]), {p: uniform(2, 2)}, RISK)
    assert 0.01 < own_violation(met, p) < RISK


@pytest.mark.parametrize("limit", [1, 1e8])
def test_a_broadcast_product_beside_a_large_constant(limit):
    p, X = cp.Parameter((2, 2)), cp.Variable((2, 2))
    fits = cp.multiply(cp.multiply(p, np.array([[1], [5]])), cp.diag(X)) <= limit
    solve_cvxpy(cp.Problem(cp.Maximize(cp.trace(X)), [fits]), {p: uniform(2, 2)}, RISK)
    assert 0.01 < own_violation(fits, p, 1e-9 * limit) < RISK


@pytest.mark.parametrize("order", [1, 3, 5])
@pytest.mark.parametrize("kind", ["symmetric", "PSD"])
def test_symmetric_variables(order, kind):
    X, need = cp.Variable((order, order), **{kind: True}), cp.Parameter()
    constraints = [X[0, -1] >= need, cp.diag(X) >= 0]
    solve_cvxpy(
        cp.Problem(cp.Minimize(cp.trace(X) + X[0, -1]), constraints), {need: uniform()}, RISK
    )
    corner = X.value[-1, 0]
    assert 1.9 < corner < 2
    # A semidefinite matrix needs both ends of its diagonal as large as that corner.
    n_ends = 1 if order == 1 else 2 * (kind == "PSD")
    assert np.trace(X.value) == pytest.approx(n_ends * corner, abs=1e-4)


def pyomo_model():
    m = pyo.ConcreteModel()
    m.need, m.x = pyo.Param(mutable=True), pyo.Var()
    m.cost = pyo.Objective(expr=m.x)
    return m


def test_a_recursion_over_the_hours_of_a_year():
    m = pyomo_model()
    level = 0
    for _ in range(8760):
        level = 0.999 * level + 0.001 * (m.x - m.need)
    m.full = pyo.Constraint(expr=level >= 0)
    assert 1.9 < solve_pyomo(m, {"need": uniform()}, RISK).objective < 2


def test_a_recursion_in_cvxpy_is_read_up_to_a_depth(monkeypatch):
    x, need = cp.Variable(), cp.Parameter()
    level = x - need
    for _ in range(168):
        level = 0.99 * level + 0.01 * (x - need)
    problem = cp.Problem(cp.Minimize(x), [level >= 0])
    limit = sys.getrecursionlimit()
    assert 1.9 < solve_cvxpy(problem, {need: uniform()}, RISK).objective < 2
    assert sys.getrecursionlimit() == limit
    monkeypatch.setattr("chanceopt.modelling.solve._DEEPEST", 0)
    with pytest.raises(InputError, match="nested too deeply"):
        solve_cvxpy(problem, {need: uniform()}, RISK)


def test_a_range_may_be_open():
    m = pyomo_model()
    m.near = pyo.Constraint(expr=(-np.inf, abs(m.x - m.need), 1))
    assert 0.9 < solve_pyomo(m, {"need": uniform()}, RISK).objective < 1


def test_dynamics_must_be_discretised():
    m = pyomo_model()
    m.time = ContinuousSet(bounds=(0, 2))
    m.level = pyo.Var(m.time)
    m.rate = DerivativeVar(m.level)
    m.level[0].fix(0)
    m.fills = pyo.Constraint(m.time, rule=lambda m, t: m.rate[t] == m.x)
    m.full = pyo.Constraint(expr=m.level[2] >= m.need)
    with pytest.raises(InputError, match="rate is a DerivativeVar that has not been discretised"):
        solve_pyomo(m, {"need": uniform()}, RISK)
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=4)
    assert 0.95 < solve_pyomo(m, {"need": uniform()}, RISK).objective < 1


def test_a_suffix_that_states_a_special_ordered_set_is_refused():
    m = pyomo_model()
    m.met = pyo.Constraint(expr=m.x >= m.need)
    m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno[m.x] = 1
    with pytest.raises(InputError, match="sosno states a special ordered set"):
        solve_pyomo(m, {"need": uniform()}, RISK)


def test_rounding_sees_a_rule_in_the_mean_outcome_and_may_not_change_it():
    size, flow, need = cp.Variable(), cp.Variable(name="flow"), cp.Parameter()
    problem = cp.Problem(cp.Minimize(size), [flow == need, flow <= size])
    seen = []

    def rounding(x):
        seen.append(x[1])
        return [np.ceil(x[0]), x[1]]

    solve_cvxpy(problem, {need: uniform()}, RISK, adapt={flow: need}, rounding=rounding)
    assert size.value == 2 and seen == pytest.approx([float(flow.value)] * len(seen))
    with pytest.raises(InputError, match="flow adapts"):
        solve_cvxpy(problem, {need: uniform()}, RISK, adapt={flow: need}, rounding=np.ceil)


def test_the_advice_fits_complex_numbers_and_geometric_programs():
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    wave, load = cp.Parameter(complex=True), cp.Parameter(pos=True)
    with pytest.raises(InputError, match="real part and its imaginary part"):
        solve_cvxpy(cp.Problem(cp.Minimize(x), [x >= cp.real(wave)]), {wave: 1j * uniform()}, RISK)
    problem = cp.Problem(cp.Minimize(x * y), [load / (x * y) <= 1])
    with pytest.raises(InputError, match="real and imaginary parts"):
        solve_cvxpy(problem, {load: 1j * uniform()}, RISK)
    for options in ({}, {"gp": True}):
        with pytest.raises(InputError, match="logarithms"):
            solve_cvxpy(problem, {load: uniform()}, RISK, **options)
    with pytest.raises(InputError, match=r"no option verbose.*time_limit"):
        solve_cvxpy(problem, {load: uniform()}, RISK, verbose=True)

"""What cannot be handled is refused by name, with a way to rewrite it."""

import sys

import cvxpy as cp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from support.modelling import translated

import chanceopt
from chanceopt import ChanceOptWarning, InputError, solve_cvxpy, solve_pyomo

DRAWS = np.random.default_rng(0).normal(size=(400, 14))
x, y = cp.Variable(14, name="x"), cp.Variable(name="y")
w, idle = cp.Parameter(14, name="w"), cp.Parameter(name="idle")


@pytest.mark.parametrize(
    ("constraint", "advice"),
    [
        (w[0] * w[1] * y <= 1, "product a parameter of its own"),
        (w[0] * cp.abs(y - w[1]) <= 1, "product a parameter of its own"),
        (cp.square(w) @ x <= 1, "value a parameter of its own"),
        (cp.exp(w[0]) <= y, "value a parameter of its own"),
        (y / w[0] <= 1, "value a parameter of its own"),
        (cp.norm(x - w) <= y, "Move the parameter outside"),
        (cp.sum_squares(cp.multiply(w, x)) <= 1, "Move the parameter outside"),
        (cp.SOC(y, x - w), "Move the parameter outside"),
        (cp.abs(y - w[0]) >= 1, "not convex"),
        (cp.abs(y) >= w[0], "not convex"),
        (cp.square(y) >= 1, "not convex"),
        (cp.abs(cp.abs(y - w[0]) - 1) <= 1, "not convex"),
        (cp.maximum(-cp.abs(y), x[0]) <= 1, "not convex"),
        (cp.abs(y) == 1, "equality with a nonlinear term"),
        (x[0] * y <= 1, "multiplies or divides variables"),
        (w[0] * cp.square(y) <= 1, "samples' signs"),
        (cp.norm(x - w, 1) <= y, "let those adapt"),
        (y == w[0], r"change of w\[0\].*adapt="),
        (y <= idle, "idle, which has neither samples nor a value"),
        (y <= cp.CallbackParam(lambda: w.value[0]), "CallbackParam"),
        (y <= np.nan * w[0], "NaN"),
        (cp.FiniteSet(y, [1, 3]), "binary variables"),
    ],
)
def test_a_cvxpy_constraint_is_named(constraint, advice):
    problem = cp.Problem(cp.Minimize(y), [x >= w, constraint])
    with pytest.raises(InputError, match=rf"^constraints\[1\] .*{advice}"):
        solve_cvxpy(problem, {w: DRAWS}, 0.05)
    assert y.value is None


@pytest.mark.parametrize(
    ("uncertain", "options", "advice"),
    [
        (DRAWS, {}, r"must be \{parameter: samples\}"),
        ({}, {}, "is empty"),
        ({x: DRAWS}, {}, "x is not a cp.Parameter"),
        ({w: DRAWS.T}, {}, r"shape \(N, 14\)"),
        ({w: DRAWS[0]}, {}, r"shape \(N, 14\)"),
        ({w: np.where(DRAWS[3, 2] == DRAWS, np.nan, DRAWS)}, {}, r"Sample 3 of w\[2\] is nan"),
        ({w: np.ma.masked_equal(DRAWS, DRAWS[3, 2])}, {}, r"Sample 3 of w\[2\] is nan"),
        ({w: pd.DataFrame(DRAWS).assign(day="Monday")}, {}, "dates or text"),
        ({w: DRAWS, "w": DRAWS}, {}, "given twice"),
        ({w: DRAWS, idle: DRAWS[:9, 0]}, {}, "w has 400 samples and idle has 9"),
        ({w: DRAWS, idle: DRAWS[:, 0]}, {}, "Nothing in the model depends on .* idle"),
        (lambda rng, n: {w: rng.normal(size=(7, 14))}, {}, "returned 7"),
        (lambda rng, n: {w: DRAWS[:n]}, {}, "same scenarios each time"),
        (lambda rng, n: {w: DRAWS[:n]}, {"probabilities": [1]}, "not to a function"),
        ({w: DRAWS}, {"groups": "all"}, 'groups must be "each"'),
        ({w: DRAWS}, {"groups": {"a": [x >= w]}}, "not in the model"),
        ({w: DRAWS}, {"groups": {"a": [y]}}, "no uncertain inequality"),
        ({w: DRAWS}, {"adapt": {2 * y: [w]}}, "keys of adapt"),
        ({w: DRAWS}, {"adapt": {y: [x]}}, "only parameters that are in uncertain"),
        ({w: DRAWS}, {"adapt": {y: ["w"]}}, "has a str in it"),
        ({w: DRAWS}, {"adapt": {y: [w]}}, "multiplies a variable that adapts"),
        ({w: DRAWS}, {"adapt": {x[0]: [w]}}, "inside a nonlinear function"),
        ({w: DRAWS}, {"method": "apriori"}, "a-priori bound cannot"),
    ],
)
def test_bad_arguments_are_explained(uncertain, options, advice):
    problem = cp.Problem(cp.Minimize(y), [x >= w, w[0] * y <= 9, cp.norm(x[:2]) <= 9])
    with pytest.raises(InputError, match=advice):
        solve_cvxpy(problem, uncertain, 0.05, **options)


def test_declared_signs_and_integers_are_held_to():
    size, count = cp.Parameter(nonneg=True, name="size"), cp.Variable(integer=True, name="count")
    problem = cp.Problem(cp.Minimize(count), [count >= size])
    with pytest.raises(InputError, match="declared to lie between 0 and inf"):
        solve_cvxpy(problem, {size: DRAWS[:, 0]}, 0.05)
    with pytest.raises(InputError, match="count is an integer"):
        solve_cvxpy(problem, {size: DRAWS[:, 0] ** 2}, 0.05, adapt={count: [size]})


def test_a_wrong_sign_in_a_later_draw_is_refused():
    problem = cp.Problem(cp.Maximize(y), [idle * cp.abs(y) <= 1])
    with pytest.raises(InputError, match="samples' signs"):
        solve_cvxpy(problem, lambda rng, n: {idle: rng.normal(3.5, 1, n)}, 0.05)


def test_tables_with_different_row_labels_are_not_paired():
    days = pd.date_range("2020-01-01", periods=400)
    uncertain = {
        w: pd.DataFrame(DRAWS, days),
        idle: pd.Series(DRAWS[:, 0], days + pd.Timedelta(days=1)),
    }
    with pytest.raises(InputError, match="different row labels"):
        solve_cvxpy(cp.Problem(cp.Minimize(y), [y >= w + idle]), uncertain, 0.05)


def test_a_kink_in_an_uncertain_objective_warns_that_it_is_no_expectation():
    problem = cp.Problem(cp.Minimize(cp.pos(w[0] - y)), [y <= w[1]])
    with pytest.warns(ChanceOptWarning, match="not its expected value"):
        translated(problem, {w: DRAWS})


def pyomo_model():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.w = pyo.Param(["a", "b"], mutable=True)
    m.frozen = pyo.Param(["a", "b"], initialize=1)
    m.cover = pyo.Constraint(expr=m.x >= m.w["a"] + m.w["b"])
    m.cost = pyo.Objective(expr=m.x)
    return m


@pytest.mark.parametrize(
    ("rule", "advice"),
    [
        (lambda m: m.w["a"] * m.w["b"] * m.x <= 1, "product a parameter of its own"),
        (lambda m: m.w["a"] ** 2 * m.x <= 1, "value a parameter of its own"),
        (lambda m: (m.w["a"] * m.x) ** 2 <= 1, "Move the parameter outside"),
        (lambda m: pyo.exp(m.x - m.w["a"]) <= 1, "Move the parameter outside"),
        (lambda m: m.x * m.y <= 1, "not convex"),
        (lambda m: m.x * m.x * m.y <= 1, "not convex"),
        (lambda m: pyo.log(m.x) <= 1, "not convex"),
        (lambda m: abs(m.x - m.w["a"]) >= 1, "not convex"),
        (lambda m: abs(m.x) * m.y <= 1, "multiplies a nonlinear term"),
        (lambda m: m.x**3 <= 1, "only where x is not negative"),
        (lambda m: 1 / m.x <= 1, "only where x is not negative"),
        (lambda m: pyo.sin(m.x) <= 1, "uses sin"),
        (lambda m: pyo.Expr_if(m.x >= 0, m.x, m.y) <= 1, "uses Expr_if"),
        (lambda m: m.y == m.w["b"], r"change of w\[b\]"),
    ],
)
def test_a_pyomo_constraint_is_named(rule, advice):
    m = pyomo_model()
    m.odd = pyo.Constraint(rule=rule)
    with pytest.raises(InputError, match=rf"^odd .*{advice}"):
        solve_pyomo(m, {m.w: DRAWS[:, :2]}, 0.05)


@pytest.mark.parametrize(
    ("part", "advice"),
    [
        (lambda m: pyo.Objective(expr=m.y), "2 active objectives"),
        (lambda m: Disjunction(expr=[[m.x <= 0], [m.y <= 0]]), "Disjunct.*cannot be read"),
        (lambda m: pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=1), "cannot be read"),
    ],
)
def test_no_part_of_a_pyomo_model_is_passed_over(part, advice):
    m = pyomo_model()
    m.odd = part(m)
    with pytest.raises(InputError, match=advice):
        solve_pyomo(m, {m.w: DRAWS[:, :2]}, 0.05)


@pytest.mark.parametrize(
    ("uncertain", "advice"),
    [
        ({"frozen": DRAWS[:, :2]}, "mutable=True"),
        ({"x": DRAWS[:, 0]}, "x is not a mutable Param"),
        ({"v": DRAWS[:, 0]}, "no component called 'v'"),
        ({"w": pd.DataFrame(DRAWS[:, :2], columns=["a", "c"])}, "no column 'b'"),
        ({"w": pd.DataFrame(DRAWS[:, :3], columns=["a", "b", "c"])}, "'c', which is no index"),
        ({"w": DRAWS[:, :2], "w[a]": DRAWS[:, 0]}, "one of its elements"),
        ({"w[a]": DRAWS[:, 0]}, r"w\[b\], which has neither samples nor a value"),
    ],
)
def test_bad_pyomo_samples_are_explained(uncertain, advice):
    with pytest.raises(InputError, match=advice):
        solve_pyomo(pyomo_model(), uncertain, 0.05)


@pytest.mark.parametrize("package", ["cvxpy", "pyomo"])
def test_the_wrong_model_and_a_missing_extra_get_one_line(package, monkeypatch):
    solve = getattr(chanceopt, f"solve_{package}")
    with pytest.raises(InputError, match=r"must be a .*, not AbstractModel"):
        solve(pyo.AbstractModel(), {}, 0.05)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError) as caught:
        solve(None, {}, 0.05)
    assert (
        str(caught.value) == f'solve_{package} needs {package}: pip install "chanceopt[{package}]"'
    )


def test_a_cvxpy_that_would_be_misread_is_refused(monkeypatch):
    monkeypatch.setattr(cp, "__version__", "1.6.7")
    x, p = cp.Variable(), cp.Parameter()
    with pytest.raises(ImportError, match="Upgrade it"):
        chanceopt.solve_cvxpy(cp.Problem(cp.Minimize(x), [x >= p]), {p: np.arange(999.0)}, 0.05)

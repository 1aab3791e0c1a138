"""The user's own model has the last word, so a fault in the translation gives no certificate."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

from chanceopt import SolverError, solve_cvxpy, solve_pyomo
from chanceopt.modelling import solve as front_end
from chanceopt.modelling.forms import ONE, Forms
from chanceopt.modelling.translation import Translation

DEMANDS = np.random.default_rng(0).normal([10, 20], 1, (1500, 2))


def cvxpy_stock(offset):
    stock, spare, demand = (
        cp.Variable(2),
        cp.Variable(integer=True, bounds=[0, 9]),
        cp.Parameter(2, value=[1, 2]),
    )
    limits = {
        "met": stock + spare >= demand + offset,
        "floor": spare >= 1.5,
        "tie": stock[1] == stock[0] + 10,
    }
    for label, constraint in limits.items():
        constraint.label = label
    problem = cp.Problem(cp.Minimize(cp.sum(stock) + 3 * spare), list(limits.values()))
    return solve_cvxpy, problem, demand, lambda: (spare.value, list(demand.value))


def pyomo_stock(offset):
    m = pyo.ConcreteModel()
    m.stock, m.spare = pyo.Var([0, 1]), pyo.Var(domain=pyo.NonNegativeIntegers)
    m.demand = pyo.Param([0, 1], mutable=True, initialize={0: 1, 1: 2})
    m.met = pyo.Constraint([0, 1], rule=lambda m, i: m.stock[i] + m.spare >= m.demand[i] + offset)
    m.floor = pyo.Constraint(expr=m.spare >= 1.5)
    m.tie = pyo.Constraint(expr=m.stock[1] == m.stock[0] + 10)
    m.cost = pyo.Objective(expr=sum(m.stock.values()) + 3 * m.spare)
    return solve_pyomo, m, m.demand, lambda: (m.spare.value, [m.demand[i].value for i in (0, 1)])


def rewritten(model, change):
    model.forms = Forms.of(len(model.forms), *change(*model.forms.entries))


def without(model, name):
    for listed in (model.inequalities, model.equalities):
        listed[:] = [row for row in listed if row[1].name != name]


FAULTS = {
    "a coefficient that is 0.01% off": (
        lambda m: rewritten(m, lambda r, c, f, v: (r, c, f, v * np.where(f == 1, 0.9999, 1))),
        r"met\[1\].* was misread",
    ),
    "two factors swapped": (
        lambda m: rewritten(m, lambda r, c, f, v: (r, c, np.where(f == ONE, f, 1 - f), v)),
        r"met\[0\].* was misread",
    ),
    "a lost uncertain row": (lambda m: m.inequalities.pop(0), r"met\[0\].* is missed by"),
    "a lost certain row": (lambda m: without(m, "floor"), "floor.* is missed by 1.5"),
    "a lost equality": (lambda m: without(m, "tie"), "tie.* is missed by"),
    "a lost integer": (
        lambda m: m.is_integer.__setitem__(2, False),
        r"\(integrality\) is missed by 0.5",
    ),
    "a wrong cost": (
        lambda m: rewritten(m, lambda r, c, f, v: (r, c, f, v * np.where(r == m.objective, 2, 1))),
        "the objective was misread",
    ),
}


@pytest.mark.parametrize("offset", [0, 1e7])
@pytest.mark.parametrize("build", [cvxpy_stock, pyomo_stock])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_named_and_leaves_the_model_alone(monkeypatch, fault, build, offset):
    plant, message = FAULTS[fault]
    if offset and "equality" in fault:
        # A miss of 0.1 is within a solver's accuracy on variables of this size.
        offset = 100

    def faulty(model, *arguments):
        plant(model)
        return Translation(model, *arguments)

    solve, model, demand, state = build(offset)
    monkeypatch.setattr(front_end, "Translation", faulty)
    with pytest.raises(SolverError, match=f"There is no certificate: .*{message}"):
        solve(model, {demand: DEMANDS}, 0.1, search="margins")
    assert state() == (None, [1, 2])


@pytest.mark.parametrize("offset", [0, 1e7])
@pytest.mark.parametrize("build", [cvxpy_stock, pyomo_stock])
def test_the_same_models_pass_without_a_fault(build, offset):
    solve, model, demand, state = build(offset)
    solve(model, {demand: DEMANDS}, 0.1, search="margins")
    assert state() == (2, [1, 2])


def test_a_fault_is_found_in_a_samplers_model_and_in_a_cone(monkeypatch):
    x, need = cp.Variable(2), cp.Parameter()
    problem = cp.Problem(cp.Minimize(-cp.sum(x)), [x[0] <= need, cp.SOC(cp.Constant(1), x), x <= 9])

    def without_cones(model, *arguments):
        model.curves.clear()
        return Translation(model, *arguments)

    monkeypatch.setattr(front_end, "Translation", without_cones)
    with pytest.raises(SolverError, match=r"constraints\[1\] .*is missed by"):
        solve_cvxpy(problem, lambda rng, n: {need: rng.random(n)}, 0.1, n_holdout=2000)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_an_answer_on_the_edge_of_a_domain_is_confirmed(scale):
    x, y, need = cp.Variable(2), cp.Variable(), cp.Parameter()
    constraints = [
        cp.sqrt(x[0] - x[1]) >= y,
        y >= 0,
        cp.entr(x[0] - x[1]) >= -1,
        x[1] >= need,
    ]
    problem = cp.Problem(cp.Minimize(x[0]), constraints)
    answer = solve_cvxpy(problem, {need: scale * DEMANDS[:, 0]}, 0.1)
    assert 11.2 < answer.objective / scale < 12


@pytest.mark.parametrize("scale", [1e-2, 1e3, 1e6])
def test_a_conic_solvers_noise_in_a_row_of_zeros_is_mended(scale):
    x, extra, grams = cp.Variable(2), cp.Variable(2, nonneg=True), cp.Variable(2)
    need = cp.Parameter(2)
    constraints = [x + extra >= need, grams == 1000 * extra]
    problem = cp.Problem(cp.Minimize(cp.norm(x) + 5 * cp.sum(extra)), constraints)
    solve_cvxpy(problem, {need: scale * DEMANDS}, 0.1)
    assert grams.value == pytest.approx(1000 * extra.value, rel=1e-5, abs=1e-6)


def test_nothing_of_an_earlier_solve_passes_for_the_answer():
    x, need = cp.Variable(), cp.Parameter(value=0)
    problem = cp.Problem(cp.Minimize(x), [x >= need])
    problem.solve(cp.CLARABEL)
    answer = solve_cvxpy(problem, {need: DEMANDS[:, 0]}, 0.1)
    assert problem.value == answer.objective > 11
    assert problem.status is None and problem.constraints[0].dual_value is None

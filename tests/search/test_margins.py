"""The parts of the margin search, each against a cone solver or a closed form."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.special import ndtr

from chanceopt import ScenarioProblem
from chanceopt.engines.deadline import Deadline
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.search.margins.allocation import allocate, first_allocation
from chanceopt.search.margins.cuts import MarginProgram
from chanceopt.search.margins.records import Margins
from chanceopt.search.margins.search import margin_candidates
from chanceopt.search.margins.tails import Tails
from chanceopt.search.training import Aim, Training


def training_of(problem):
    return Training(problem, Aim(np.array([0.05]), 100_000), Deadline())


def packing(n_rows, n_variables, **options):
    """Return the problem and its coefficients, whose correlations are too varied to be shrunk."""
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(n_variables, n_variables)) / np.sqrt(n_variables)
    G = 1 + 0.5 * rng.uniform(-1, 1, (4000, n_rows, n_variables)) @ mixing
    gains = rng.uniform(1, 1.05, n_variables)
    return ScenarioProblem(gains, G, 10, True, **options), G


def equal_margins(training, multiple):
    rows = training.sample.rows
    return Margins(
        np.full(rows.n_joint, multiple), np.zeros(rows.n_joint), np.zeros(len(rows.term_rows))
    )


def cone_optimum(problem, G, multiple):
    x = cp.Variable(problem.n_variables, nonneg=True)
    rows = []
    for row in G.transpose(1, 0, 2):
        root = np.linalg.cholesky(np.cov(row.T, bias=True)).T
        rows.append(row.mean(axis=0) @ x + multiple * cp.norm(root @ x) <= 10)
    return cp.Problem(cp.Maximize(problem.c @ x), rows).solve(cp.CLARABEL)


def objective(training, solution):
    return training.form.problem.objective_at(training.form.point(solution.y))


def fail_once(monkeypatch, engine, error):
    """Make the engine's second solve raise the error."""
    real = engine.solve
    calls = []

    def solve(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise error
        return real(*arguments)

    monkeypatch.setattr(engine, "solve", solve)


@pytest.mark.parametrize(("n_rows", "n_variables"), [(3, 4), (1, 25)])
def test_cuts_reach_the_cone_optimum_for_one_margin_after_another(n_rows, n_variables):
    problem, G = packing(n_rows, n_variables)
    training = training_of(problem)
    program = MarginProgram(training)
    for multiple in (2.0, 4.0, 1.0):
        solution = program.solve(equal_margins(training, multiple))
        best = cone_optimum(problem, G, multiple)
        assert objective(training, solution) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("error", [NumericalTrouble("no basis"), KeyboardInterrupt()])
def test_trouble_brings_in_cones_and_other_errors_pass_through(error, monkeypatch):
    problem, G = packing(3, 4)
    training = training_of(problem)
    program = MarginProgram(training)
    margins = equal_margins(training, 2.0)
    fail_once(monkeypatch, program.program, error)
    is_trouble = isinstance(error, NumericalTrouble)
    if not is_trouble:
        with pytest.raises(KeyboardInterrupt):
            program.solve(margins)
    solution = program.solve(margins)
    assert program.program.takes_norms == is_trouble
    assert objective(training, solution) == pytest.approx(cone_optimum(problem, G, 2), rel=1e-3)


def test_a_margin_beyond_a_bound_is_missed_by_least_and_the_next_one_is_met():
    demand = np.random.default_rng(0).normal(10, 1, (4000, 2))
    problem = ScenarioProblem([1, 1], -np.eye(2)[None], -demand, bounds=[(0, 11), (0, 50)])
    training = training_of(problem)
    program = MarginProgram(training)
    allocation = first_allocation(training)
    is_rhs_only = np.ones(2, dtype=bool)
    # Each row gets half of the risk, at 1.96 deviations. Four strides are 1.4 of them.
    for n_strides, stocks in ((0, [11, 11.96]), (-4, [10.56, 10.56])):
        solution = program.solve(allocation.safer(n_strides, is_rhs_only))
        assert training.form.point(solution.y) == pytest.approx(stocks, abs=0.08)


def test_pinned_integers_stay_until_they_are_freed():
    problem, G = packing(2, 4, integrality=[1, 1, 0, 0])
    training = training_of(problem)
    program = MarginProgram(training)
    margins = equal_margins(training, 2.0)
    program.pin(np.zeros(4))
    assert not program.solve(margins).y[:2].any()
    program.pin(None)
    relaxed = objective(training, program.solve(margins))
    assert relaxed == pytest.approx(cone_optimum(problem, G, 2), rel=1e-3)


def test_an_exponential_tail_has_its_scale_and_its_quantile():
    demand = np.random.default_rng(0).exponential(3, (100_000, 1))
    training = training_of(ScenarioProblem([1], [[[-1]]], -demand))
    solution = MarginProgram(training).solve(first_allocation(training).margins)
    tails = Tails(training, training.sample, solution.y)
    shifts, strides = tails.shifts()
    stock = training.form.point(solution.y)[0]
    assert shifts[0] == pytest.approx(np.log(20) - stock / 3, abs=0.03)
    assert strides[0] == pytest.approx(1, abs=0.1)


def test_each_row_pays_the_same_for_a_scenario_saved():
    costs = np.array([1, 4, 16])
    demand = np.random.default_rng(0).normal(size=(100_000, 3))
    training = training_of(ScenarioProblem(costs, -np.eye(3)[None], -demand))
    program = MarginProgram(training)
    allocation = allocate(training, program, first_allocation(training).margins)
    stocks = training.form.point(program.solve(allocation.margins).y)
    ratios = costs * ndtr(stocks) / np.exp(-(stocks**2) / 2)
    assert ratios.max() < 1.3 * ratios.min()
    assert 1 - ndtr(stocks).prod() == pytest.approx(0.05, abs=0.003)


def test_out_of_time_there_is_still_a_family_around_the_rate():
    training = training_of(packing(3, 4)[0])
    training.deadline = Deadline(0)
    usage = training.usage(margin_candidates(training))
    assert training.deadline.timed_out
    assert usage[0] < 1 < usage[-1]

"""Integer problems against enumeration, the real solution and plain rules of thumb."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.stats import norm

from chanceopt import InfeasibleError, ScenarioProblem, SolverError, solve, solve_cvxpy
from chanceopt.certify import methods
from chanceopt.engines import program as engines
from chanceopt.engines.deadline import Deadline
from chanceopt.search.integers.risk import Risk
from chanceopt.search.integers.steps import Steps
from chanceopt.search.training import Aim, Training


def sensors(seed, n_scenarios):
    """Choose sensors, each of which may miss, so that both of two targets are seen twice."""
    rng = np.random.default_rng(seed)
    chances, costs = rng.uniform(0.2, 0.95, (2, 11)), rng.uniform(1, 5, 11)
    seen = rng.random((n_scenarios, 2, 11)) < chances
    problem = ScenarioProblem(costs, -1.0 * seen, -2, bounds=(0, 1), integrality=np.ones(11))
    plans = np.array(list(product([0, 1], repeat=11)))
    misses = 1 - plans[:, None] * chances
    fewer_than_two = misses.prod(axis=2) * (1 + (1 / misses - 1).sum(axis=2))
    return problem, plans, 1 - (1 - fewer_than_two).prod(axis=1)


@pytest.mark.parametrize("seed", range(3))
def test_binaries_with_random_coefficients_reach_the_enumerated_optimum(seed):
    problem, plans, violations = sensors(seed, 12_000)
    answer = solve(problem, 0.1)
    assert violations[(plans == answer.x).all(axis=1)] <= 0.1
    # The test's margin leaves a risk of about 8.4% to use.
    assert answer.objective <= (plans @ problem.c)[violations <= 0.076].min() + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_few_scenarios_give_about_the_real_solution_rounded_up(seed):
    demands = np.random.default_rng(seed).normal([30, 70], [6, 20], (900, 2))
    options = {"c": [3, 1], "G": -np.eye(2)[None], "h": -demands, "groups": "each"}
    real = solve(ScenarioProblem(**options), 0.03)
    integer = solve(ScenarioProblem(**options, integrality=[1, 1]), 0.03)
    assert integer.objective <= 1.03 * (np.ceil(real.x) @ [3, 1])
    assert (norm.sf(integer.x, [30, 70], [6, 20]) <= 0.03).all()


def loading(n_parcels, n_vans, quantile):
    """Return a model of parcels in vans, which hold what a balanced load needs at this quantile."""
    rng = np.random.default_rng(n_parcels)
    means = rng.uniform(10, 50, n_parcels)
    weights = means * rng.gamma(40, 1 / 40, (5000, n_parcels))
    balanced = np.zeros((n_vans, n_parcels))
    for parcel in np.argsort(-means):
        balanced[np.argmin(balanced @ means), parcel] = 1
    capacity = np.quantile((weights @ balanced.T).max(axis=1), quantile)
    weight, put = cp.Parameter(n_parcels), cp.Variable((n_vans, n_parcels), boolean=True)
    constraints = [cp.sum(put, axis=0) == 1, put @ weight <= capacity]
    return cp.Problem(cp.Minimize(0), constraints), {weight: weights}, put, capacity


def test_a_packing_is_found_that_a_balanced_load_shows_to_exist():
    problem, uncertain, put, capacity = loading(20, 6, 0.95)
    solve_cvxpy(problem, uncertain, 0.1)
    (weights,) = uncertain.values()
    assert ((weights @ put.value.T).max(axis=1) > capacity).mean() < 0.1


def test_a_path_round_a_wall_takes_the_best_gate():
    n_steps = 8
    height, top = cp.Variable(n_steps, bounds=[-9, 9]), cp.Parameter()
    is_over = cp.Variable(boolean=True)
    effort = cp.sum_squares(height) + 4 * cp.sum_squares(cp.diff(height))
    gates = [height[3:5] >= top - 20 * (1 - is_over), height[3:5] <= -2.5 + 20 * is_over]
    tops = np.random.default_rng(0).normal(2, 0.1, 3000)
    answer = solve_cvxpy(cp.Problem(cp.Minimize(effort), gates), {top: tops}, 0.05)
    level = height.value[3:5].min()
    assert is_over.value == 1 and 0.01 < norm.sf(level, 2, 0.1) < 0.05
    best = cp.Problem(cp.Minimize(effort), [height[3:5] >= level]).solve(cp.CLARABEL)
    assert answer.objective == pytest.approx(best, rel=5e-3)


def test_a_limit_on_the_tree_leaves_a_problem_undecided(monkeypatch):
    monkeypatch.setattr(engines, "_INTEGER_WORK", 0)
    weights = np.random.default_rng(0).integers(0, 100, (4, 30))
    problem = ScenarioProblem(
        np.ones(30),
        np.ones((1, 30)),
        np.random.default_rng(0).normal(99, 1, 500),
        A_eq=weights,
        b_eq=weights.sum(axis=1) // 2,
        bounds=(0, 1),
        integrality=np.ones(30),
    )
    with pytest.raises(SolverError, match="undecided") as caught:
        solve(problem, 0.1, search="margins")
    assert not isinstance(caught.value, InfeasibleError)


def test_risky_points_alone_do_not_make_an_undecided_problem_infeasible(monkeypatch):
    def gives_up_on_safe_points(problem, aim, search, rng, deadline):
        deadline.left_undecided = True
        return [np.array([[1.0]])]

    monkeypatch.setattr(methods, "propose", gives_up_on_safe_points)
    demands = np.random.default_rng(0).normal(1, 1, 2000)
    with pytest.raises(SolverError, match=r"undecided.*least violation reached was (4|5)\d"):
        solve(ScenarioProblem([1], [[-1]], -demands, integrality=[1]), 0.1)


def test_the_estimate_for_pairs_of_steps_is_the_bound_itself():
    training = Training(sensors(0, 300)[0], Aim(np.array([0.1]), 1000), Deadline())
    y = np.resize([1.0, 0.0], 11)
    risk = Risk(training, training.sample, y)
    steps = Steps(training.form, training.integers).from_point(y, np.random.default_rng(0))
    values = risk.values(y)
    scales = risk._scores(values)[1][:, None]
    ratios = risk.ratios(values, steps)
    for first, second in product(range(0, 11, 3), repeat=2):
        step = (steps[[first]] + steps[[second]]).toarray()[0]
        moved = risk.values(y + step)
        assert risk.moved(values, step) == pytest.approx(moved, abs=1e-9)
        expected = np.exp(moved / scales).sum() / np.exp(values / scales).sum()
        assert ratios[first, second] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_steps_are_all_the_feasible_moves_of_one_integer_or_of_one_and_its_repair(seed):
    rng = np.random.default_rng(seed)
    y = rng.integers(0, 3, 6).astype(float)
    A, E = rng.integers(-2, 3, (2, 6)), np.array([[1, 1, 1, 0, 0, 0]])
    limits = {"A_ub": A, "b_ub": A @ y + 1, "A_eq": E, "b_eq": E @ y, "bounds": (0, 2)}
    problem = ScenarioProblem(
        np.ones(6), np.ones((1, 6)), rng.normal(50, 1, 99), integrality=np.ones(6), **limits
    )
    training = Training(problem, Aim(np.array([0.1]), 99), Deadline())
    found = Steps(training.form, training.integers).from_point(y, rng)

    def within(step):
        return ((y + step >= 0) & (y + step <= 2)).all()

    def holds(step):
        return within(step) and (A @ step <= 1).all() and E @ step == 0

    units = [unit for unit in np.vstack((np.eye(6), -np.eye(6))) if within(unit)]
    repairs = [one + other for one, other in product(units, repeat=2) if not holds(one)]
    expected = {tuple(step + 0.0) for step in units + repairs if step.any() and holds(step)}
    assert set(map(tuple, sparse.csr_array(found).toarray() + 0.0)) == expected

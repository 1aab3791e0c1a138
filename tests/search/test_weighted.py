"""Tables with probabilities, against SciPy's integer programming and enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize
from support.weighted import KINDS, milp_optimum, random_table

from chanceopt import InfeasibleError, ScenarioProblem, solve
from chanceopt.engines.deadline import Deadline
from chanceopt.search.weighted import big_m, search


def from_a_poor_start(table, risk, start, deadline=None):
    """Return the problem, and what the integer program finds without the searches' help."""
    problem = ScenarioProblem(**table)
    risks = problem.groups.risks(risk)
    rivals = [np.array([start], dtype=float)]
    return problem, search.exact_candidates(problem, risks, rivals, deadline or Deadline())


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "integers"])
def test_small_tables_get_their_proven_optimum(kind):
    table = random_table(kind, 0, n=15)
    risk = {"first": 0.25, "second": 0.1} if kind == "groups" else 0.2
    answer = solve(ScenarioProblem(**table), risk)
    assert answer.objective == pytest.approx(milp_optimum(table, risk), rel=1e-6)
    assert answer.certificate.to_dict()["optimal"] is True
    assert answer.certificate.statement.endswith("It is proven optimal.")


@pytest.mark.parametrize("n_programs", [5000, 50], ids=["by rows", "by a box"])
@pytest.mark.parametrize("kind", ["packing", "integers"])
def test_variables_without_bounds_get_valid_big_ms(kind, n_programs, monkeypatch):
    monkeypatch.setattr(big_m, "_PROGRAMS", n_programs)
    table = random_table(kind, 1, n=20)
    problem, exact = from_a_poor_start(table, 0.2, np.zeros(6))
    x = exact.families[0][0]
    assert problem.objective_at(x) == pytest.approx(milp_optimum(table, 0.2), rel=1e-6)
    assert exact.proves_optimal(x) and not exact.proves_optimal(0.9999 * x)


def test_a_guessed_big_m_finds_the_optimum_and_proves_nothing(monkeypatch):
    monkeypatch.setattr(big_m, "_PROGRAMS", 0)
    table = random_table("packing", 1, n=20)
    problem, exact = from_a_poor_start(table, 0.2, np.zeros(6))
    x = exact.families[0][0]
    assert problem.objective_at(x) == pytest.approx(milp_optimum(table, 0.2), rel=1e-6)
    assert not exact.proves_optimal(x)


@pytest.mark.parametrize("seed", range(2))
def test_a_quadratic_cost_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    yields, chances = rng.lognormal(0, 0.8, (7, 3)), rng.dirichlet(np.full(7, 4.0))
    hessian = np.diag([1.0, 2, 3]) + 0.5

    def least_cost(kept):
        rows = {"type": "ineq", "fun": lambda x: yields[kept] @ x - 5}
        return minimize(lambda x: x @ hessian @ x / 2, np.ones(3), constraints=rows, tol=1e-12).fun

    choices = np.array(list(product([False, True], repeat=7)))
    right = min(least_cost(kept) for kept in choices[choices @ chances >= 0.7])
    table = {"c": np.zeros(3), "G": -yields, "h": -5, "bounds": (None, None)}
    table |= {"quadratic": hessian, "probabilities": chances}
    problem, exact = from_a_poor_start(table, 0.3, np.full(3, 20))
    x = min(np.vstack(exact.families), key=problem.objective_at)
    assert problem.objective_at(x) == pytest.approx(right, rel=1e-6) and exact.proves_optimal(x)


def test_a_choice_that_exceeds_the_risk_by_a_hair_is_cut_off():
    chances = [0.8 - 1e-10, 0.1, 0.1 + 1e-10]
    table = {"c": [1, 2], "G": -np.eye(2)[None], "h": [[-1, -1], [-5, -1], [-1, -5]]}
    _, exact = from_a_poor_start(table | {"probabilities": chances}, 0.2, [5, 5])
    assert exact.families[0][0] == pytest.approx([5, 1]) and exact.proves_optimal(np.array([5, 1]))


@pytest.mark.parametrize("seed", range(6))
def test_round_off_at_a_vertex_does_not_lose_the_optimum(seed):
    # Where every number of a row changes sign, the summation forgives no round-off.
    slope, limit = np.random.default_rng(seed).uniform(0.1, 1, 2)
    table = ScenarioProblem([1], [[slope], [-1]], [limit, -9], True, probabilities=[0.9, 0.1])
    answer = solve(table, 0.2)
    assert answer.objective == pytest.approx(limit / slope) and answer.certificate.optimal


def windows():
    """Four outcomes, of which a window of width 1 holds at most two."""
    outcomes = np.array([0, 0.8, 3, 6])
    limits = np.column_stack((-outcomes, outcomes + 1))
    return ScenarioProblem([1], [[[-1], [1]]], limits, probabilities=[0.3, 0.3, 0.2, 0.2])


def test_a_table_without_a_solution_is_proven_so():
    with pytest.raises(InfeasibleError, match=r"whichever scenarios.*was 40%") as caught:
        solve(windows(), 0.39)
    assert caught.value.proven
    assert solve(windows(), 0.4).objective == pytest.approx(0.8)


@pytest.mark.parametrize("limit", ["_WORK", "_MOST_INTEGERS"])
def test_a_limit_proves_nothing(limit, monkeypatch):
    monkeypatch.setattr(search, limit, 0)
    with pytest.raises(InfeasibleError, match="one may exist") as caught:
        solve(windows(), 0.39)
    assert not caught.value.proven
    certificate = solve(windows(), 0.4).certificate
    assert not certificate.optimal and certificate.statement.endswith("A better one may exist.")


def test_a_search_that_runs_out_of_nodes_proves_nothing(monkeypatch):
    # Enough for one node.
    monkeypatch.setattr(search, "_WORK", 1500)
    _, exact = from_a_poor_start(random_table("covering", 0, n=50), 0.3, np.full(6, 30))
    assert exact.families and not exact.proves_optimal(exact.families[0][0])


def test_no_program_is_solved_after_the_deadline():
    deadline = Deadline(0)
    _, exact = from_a_poor_start(random_table("packing", 0), 0.2, np.zeros(6), deadline)
    assert not exact.families and deadline.was_short


def test_a_rounded_answer_is_optimal_only_if_rounding_costs_nothing():
    table = ScenarioProblem([1], [[-1]], [-1, -2.5, -4], probabilities=[0.7, 0.2, 0.1])
    assert not solve(table, 0.1, rounding=np.ceil).certificate.optimal
    assert solve(table, 0.3, rounding=np.ceil).certificate.optimal


def test_a_sample_makes_no_claim_about_the_optimum():
    demands = np.random.default_rng(0).normal(10, 1, 4000)
    certificate = solve(ScenarioProblem([1], [[-1]], -demands), 0.1, search="margins").certificate
    assert not certificate.optimal and "optimal" not in certificate.to_dict()

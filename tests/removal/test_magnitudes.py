"""Numbers that stand for "no limit" or "at any cost" must not drown the ones that matter."""

import numpy as np
import pytest

from chanceopt import InputError, ScenarioProblem, discard, solve, solve_exact

pytestmark = pytest.mark.filterwarnings("error::chanceopt.ChanceOptWarning")
CAPACITY = np.random.default_rng(0).uniform(0.5, 1.5, 3000)


def unlimited(share, big):
    """Maximise x ≤ capacity, which some scenarios do not limit."""
    free = np.random.default_rng(1).random(3000) < share
    return ScenarioProblem([1], [[1]], np.where(free, big, CAPACITY), True), CAPACITY[~free]


def slack_rows(_, big):
    rows = CAPACITY[:, None] ** -1
    return ScenarioProblem([1], rows, 1, True, [[1]] * 9, [big] * 9), CAPACITY


def beside_an_ordinary_variable(_, big):
    rows = np.column_stack((1 / CAPACITY, np.zeros(3000)))
    limits = [[1, 0]] * 9 + [[0, 1]], [big] * 9 + [1]
    return ScenarioProblem([1, 1], rows, 1, True, *limits, offset=-1), CAPACITY


def penalised(_, big):
    rows = np.column_stack((1 / CAPACITY, -np.ones(3000)))
    return ScenarioProblem([1, -min(big, 1e13)], rows, 1, True), CAPACITY


CASES = pytest.mark.parametrize(
    ("build", "share"),
    [
        (unlimited, 0.15),
        (unlimited, 0.7),
        (slack_rows, 0),
        (beside_an_ordinary_variable, 0),
        (penalised, 0),
    ],
)
BIG = pytest.mark.parametrize("big", [1e6, 1e9, 1e12, 1e15, 1e30])


@CASES
@BIG
@pytest.mark.parametrize("engine", ["pivot", "highs"])
def test_removal_takes_the_smallest_capacities(build, share, big, engine):
    problem, limits = build(share, big)
    solution = discard(problem, 20, engine=engine)
    assert solution.path == pytest.approx(np.sort(limits)[1:21], abs=1e-8)
    assert solution.violated.tolist() == np.flatnonzero(problem.violations(solution.x)).tolist()


@CASES
@BIG
@pytest.mark.parametrize("method", ["apriori", "holdout"])
def test_the_certificate_and_the_bound_are_true(build, share, big, method):
    solution = solve(build(share, big)[0], 0.1, 1e-3, method=method, bound_beta=1e-3)
    assert 0.05 < (1 - share) * (solution.x[0] - 0.5) <= 0.1
    assert solution.bound.value >= 0.5 + 0.1 / (1 - share)


def test_the_exact_program_sees_past_them():
    limits = np.where(np.arange(40) % 3, 1e12, CAPACITY[:40])
    found = solve_exact(ScenarioProblem([1], [[1]], limits, True), 3)
    assert found.objective == pytest.approx(np.sort(limits)[3]) == pytest.approx(found.bound)


@pytest.mark.parametrize("offset", [1.7e9, 1e13])
def test_uncertainty_in_the_last_digits_is_refused(offset):
    with pytest.raises(InputError, match="Measure the variables from a typical value"):
        solve(ScenarioProblem([1], [[1]], offset + CAPACITY, True), 0.1, search="removal")


@pytest.mark.parametrize("offset", [1e7, 1.7e9, 1e13])
def test_the_default_search_sees_past_a_large_offset(offset):
    solution = solve(ScenarioProblem([1], [[1]], offset + CAPACITY, True), 0.1, 1e-3)
    assert 0.04 < solution.x[0] - offset - 0.5 <= 0.1


def test_the_default_search_names_a_row_with_no_digits_left():
    table = ScenarioProblem([1], [[1]], 1e15 + CAPACITY, True, bounds=(1e15, None))
    with pytest.raises(InputError, match="row 0 are lost in the rounding"):
        solve(table, 0.1, 1e-3)


@pytest.mark.parametrize("offset", [5e4, 1e7])
def test_a_moderate_offset_does_no_harm(offset):
    solution = solve(ScenarioProblem([1], [[1]], offset + CAPACITY, True), 0.1, 1e-3)
    assert 0.05 < solution.x[0] - offset - 0.5 <= 0.1


def test_a_point_that_misses_by_a_hair_counts_as_violating():
    problem = ScenarioProblem([1], [[1]], [1e7, 2e7])
    assert problem.violations([1e7 + 1e-3]).tolist() == [True, False]

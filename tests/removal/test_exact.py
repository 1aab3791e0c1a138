from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog
from support.programs import KINDS, random_program, transport

from chanceopt import InfeasibleError, InputError, ScenarioProblem, discard, solve_exact
from chanceopt.removal.exact import big_m
from chanceopt.removal.exact import solve as exact


def by_enumeration(program, k):
    values = [program.cold(removed).value for removed in combinations(range(len(program.h)), k)]
    return (max if program.maximize else min)(value for value in values if value is not None)


@pytest.mark.parametrize("kind", KINDS)
def test_the_exact_program_matches_enumeration(kind, monkeypatch):
    for seed in range(4):
        program = random_program(seed, kind, n=10, d=3, boxed=True)
        best = by_enumeration(program, 2)
        # Each budget leads to another way of finding the big-M values.
        for n_programs in (0, 25, 10**4):
            monkeypatch.setattr(exact, "_PROGRAMS_PER_SECOND", n_programs / 60)
            found = solve_exact(program.problem(), 2)
            assert found.optimal and len(found.violated) <= 2
            assert found.objective == pytest.approx(best, abs=1e-8)
            assert found.bound == pytest.approx(best, abs=1e-6)


def test_it_finds_what_greedy_misses():
    # The two largest demands for the first good hide each other.
    demand = np.array([[10, 0], [9.9, 0], [1, 0], [0, 3], [0, 2], [0, 1]])
    problem = ScenarioProblem([1, 1], -np.eye(2)[None], -demand)
    assert discard(problem, 2).objective == pytest.approx(11)
    found = solve_exact(problem, 2)
    assert (found.objective, found.violated.tolist()) == (pytest.approx(4), [0, 1])


def test_free_variables_need_no_bounds():
    points = np.sort(np.random.default_rng(0).standard_normal(30))
    rows, limits = np.array([[[-1, -1], [1, -1]]]), np.column_stack((-points, points))
    found = solve_exact(ScenarioProblem([0, 1], rows, limits, bounds=(None, None)), 4)
    assert found.objective == pytest.approx((points[25:] - points[:5]).min() / 2)


def test_it_discards_its_way_out_of_a_conflict():
    problem = ScenarioProblem([1], [[1], [1], [-1], [-1], [-1]], [1, 2, -3, -4, -5], bounds=(0, 9))
    assert solve_exact(problem, 2).objective == 5
    with pytest.raises(InfeasibleError, match="all but 1"):
        solve_exact(problem, 1)


def test_out_of_time_it_returns_a_solution_and_a_valid_bound():
    problem = random_program(0, "portfolio", n=2000, d=10).problem()
    found = solve_exact(problem, 100, time_limit=0.05)
    assert not found.optimal and len(found.violated) <= 100
    assert found.bound > found.objective >= discard(problem, 100).objective - 1e-12


def test_a_time_limit_must_be_positive():
    with pytest.raises(InputError, match="time_limit"):
        solve_exact(ScenarioProblem([1], [[1]], [1, 2]), 1, time_limit=0)


def test_random_limits_of_hundreds_of_scenarios_are_proven():
    program = transport(0, n=300)
    found = solve_exact(program.problem(), 20)
    assert found.optimal and len(found.violated) <= 20
    assert found.objective == pytest.approx(program.cold(found.violated).value)
    assert found.objective <= discard(program.problem(), 20, "best").objective * (1 + 1e-9)


def test_knapsack_bounds_match_a_linear_program():
    rng = np.random.default_rng(0)
    values, weights = rng.integers(-3, 4, (2, 8, 5)).astype(float)
    lower, upper, limits = -rng.random(5), rng.random(5), rng.random(8)
    box = np.column_stack((lower, upper))
    most = [
        [
            -linprog(-value, [weight], [limit], bounds=box).fun
            for weight, limit in zip(weights, limits, strict=True)
        ]
        for value in values
    ]
    assert big_m._knapsacks(values, weights, limits, lower, upper) == pytest.approx(np.array(most))


def test_the_limit_covers_the_greedy_start(monkeypatch):
    monkeypatch.setattr(exact, "_LEAST_SECONDS", 0)
    problem = transport(0).problem()
    found = solve_exact(problem, 20, time_limit=1e-9)
    assert (found.objective, found.bound) == (pytest.approx(discard(problem, 0).objective), -np.inf)


def test_calls_from_two_threads_agree_with_one():
    problems = [transport(seed, n=60).problem() for seed in range(2)]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda problem: solve_exact(problem, 6), problems))
    assert all(found.optimal for found in together)
    alone = [solve_exact(problem, 6).objective for problem in problems]
    assert [found.objective for found in together] == pytest.approx(alone)


def test_nothing_to_discard_leaves_the_linear_program():
    program = transport(0, n=20)
    found = solve_exact(program.problem(), 0)
    assert found.optimal and found.objective == pytest.approx(program.cold().value)


def test_integer_variables_are_refused_by_name():
    with pytest.raises(InputError, match="integer variables"):
        solve_exact(ScenarioProblem([1], [[-1]], [-1.5, -2.5], integrality=1), 1)

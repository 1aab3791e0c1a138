"""Bad input, problems without an optimum, and an engine that fails."""

import numpy as np
import pytest
from scipy import sparse
from support.programs import random_program

from chanceopt import (
    ChanceOptWarning,
    InfeasibleError,
    InputError,
    ScenarioProblem,
    SolverError,
    UnboundedError,
    discard,
)
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.removal.highs.engine import HighsEngine
from chanceopt.removal.pivot.engine import PivotEngine

pytestmark = pytest.mark.filterwarnings("error::chanceopt.ChanceOptWarning")
both_engines = pytest.mark.parametrize("engine", ["pivot", "highs"])
GOOD = {"c": [1, 1], "G": np.ones((5, 2)), "h": 1.0}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"G": [[1, 2], [3, np.nan]]}, r"G\[1, 1\] is nan"),
        ({"h": [1, 1, np.inf, 1, 1]}, r"h\[2\] is inf"),
        ({"c": [[1, 1], [1, 1]]}, "c must hold one number a variable"),
        ({"G": np.ones((5, 3))}, r"G must have shape \(N, 2\)"),
        ({"G": np.ones((0, 2))}, "at least 1"),
        ({"G": [[1, 2], [3]]}, "rectangular"),
        ({"h": np.ones(4)}, r"h must be a number or have shape \(5,\)"),
        ({"A_ub": [[1, 1]]}, "give both"),
        ({"A_eq": [[1, 1, 1]], "b_eq": [1]}, r"A_eq must have shape \(1, 2\)"),
        ({"bounds": [(0, 1)] * 3}, "a pair for each of the 2"),
        ({"bounds": (0, np.nan)}, "NaN"),
    ],
)
def test_a_malformed_problem_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        ScenarioProblem(**GOOD | change)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 5}, "Cannot remove 5 of 5"),
        ({"k": -1}, "k must be"),
        ({"k": 1.5}, "k must be"),
        ({"k": 1, "rule": "worst"}, "'greedy', 'random'"),
        ({"k": 1, "engine": "cplex"}, "'pivot', 'highs'"),
        ({"k": 1, "seed": -3}, "seed"),
    ],
)
def test_impossible_options_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        discard(ScenarioProblem(**GOOD), **options)


def test_only_independent_equalities_lower_the_dimension():
    equalities = [[1, 1, 0, 0], [2, 2, 0, 0], [0, 0, 0, 1]]
    bounds = [(0, 1), (0, 1), (0, 1), (1, 1)]
    problem = ScenarioProblem(
        np.ones(4), np.ones((3, 4)), 9, A_eq=equalities, b_eq=[1, 2, 1], bounds=bounds
    )
    assert problem.dim == 2


@both_engines
def test_a_deterministic_conflict_names_its_parts_and_no_others(engine):
    rows = [[1, 1, 0], [0, 0, 1]]
    problem = ScenarioProblem(
        np.ones(3), np.ones((4, 3)), 0, False, rows, [1, 5], [[1, 0, 0]], [2], (0, 10)
    )
    with pytest.raises(InfeasibleError, match="whatever the scenarios") as caught:
        discard(problem, 1, engine=engine)
    assert set(caught.value.constraints) == {"A_ub[0]", "A_eq[0]", "lower bound of x[1]"}
    assert caught.value.scenarios == ()


@both_engines
def test_a_conflict_between_scenarios_names_them(engine):
    rows, limits = np.ones((1000, 1)), np.full(1000, 5.0)
    limits[17], rows[803], limits[803] = 1, -1, -2
    with pytest.raises(InfeasibleError, match="scenario 17, scenario 803") as caught:
        discard(ScenarioProblem([1], rows, limits), 1, engine=engine)
    assert (caught.value.scenarios, caught.value.constraints) == ((17, 803), ())


@both_engines
def test_an_open_direction_is_named(engine):
    problem = ScenarioProblem([1, 1], [[-1, 0], [-2, 0]], 1, bounds=(None, 3))
    with pytest.raises(UnboundedError, match=r"is unbounded.*x\[1\] falls"):
        discard(problem, 0, engine=engine)


@both_engines
@pytest.mark.parametrize("rule", ["greedy", "random"])
def test_a_removal_that_opens_a_direction_is_named(engine, rule):
    problem = ScenarioProblem([1], [[1], [2], [-1], [-1]], 1, maximize=True)
    assert discard(problem, 1, rule, engine=engine).objective == 1
    with pytest.raises(UnboundedError, match=r"becomes unbounded at removal 2.*x\[0\] rises"):
        discard(problem, 2, rule, engine=engine)


@both_engines
def test_an_infeasible_problem_with_an_open_direction_is_called_infeasible(engine):
    problem = ScenarioProblem([0, -1], [[1, 0], [-1, 0]], [1, -2])
    with pytest.raises(InfeasibleError):
        discard(problem, 0, engine=engine)


def test_highs_takes_over_in_mid_run_and_says_so(monkeypatch):
    problem = random_program(0, "portfolio", n=1000).problem()
    expected, remove = discard(problem, 60), PivotEngine.remove

    def failing(self, until, budget):
        remove(self, min(until, 30), budget)
        if until > 30:
            raise NumericalTrouble("it was told to")

    monkeypatch.setattr(PivotEngine, "remove", failing)
    with pytest.warns(ChanceOptWarning, match="HiGHS took over"):
        solution = discard(problem, 60)
    assert solution.engine == "highs"
    assert solution.removed.tolist() == expected.removed.tolist()


@pytest.mark.parametrize(
    ("factor", "fault"), [(1.001, "breaks a constraint"), (0.999, "not optimal")]
)
def test_a_wrong_answer_is_never_returned(monkeypatch, factor, fault):
    problem = ScenarioProblem([1], [[1.0]], [1, 2, 3], maximize=True)

    def spoil(engine):
        honest = engine.optimum
        monkeypatch.setattr(
            engine, "optimum", lambda self: honest(self)._replace(y=factor * honest(self).y)
        )

    spoil(PivotEngine)
    with pytest.warns(ChanceOptWarning, match=fault):
        assert discard(problem, 0).objective == 1
    spoil(HighsEngine)
    with pytest.raises(SolverError, match=fault):
        discard(problem, 0)


def test_a_large_sparse_problem_goes_to_highs():
    n, demand = 2000, np.random.default_rng(0).uniform(1, 2, 500)
    rising = sparse.eye_array(n - 1, n) - sparse.eye_array(n - 1, n, k=1)
    first = -np.eye(1, n)[None]
    solution = discard(
        ScenarioProblem(np.ones(n), first, -demand, False, rising, np.zeros(n - 1)), 9
    )
    assert solution.engine == "highs"
    assert solution.objective == pytest.approx(n * np.sort(demand)[-10])

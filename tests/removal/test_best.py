"""The rule "best", against enumeration, greedy removal and published instances."""

import os
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from support.programs import KINDS, random_program, transport

from chanceopt import InfeasibleError, InputError, ScenarioProblem, discard, solve_exact
from chanceopt.study.benchmark.cases import two_point

pytestmark = pytest.mark.filterwarnings("error::chanceopt.ChanceOptWarning")


@pytest.mark.parametrize("engine", ["pivot", "highs"])
@pytest.mark.parametrize("kind", KINDS)
def test_it_is_the_optimum_over_the_rest_and_never_behind_greedy(kind, engine):
    for seed in range(3 if engine == "pivot" else 1):
        program = random_program(seed, kind, n=100, boxed=True)
        problem = program.problem()
        found = discard(problem, 12, "best", seed, engine=engine)
        assert len(found.removed) <= 12
        assert found.objective == pytest.approx(program.cold(found.removed).value, abs=1e-8)
        assert (
            found.violated.tolist() == np.flatnonzero(program.least_slack(found.x) < -1e-8).tolist()
        )
        greedy = discard(problem, 12, seed=seed, engine=engine)
        assert problem.sign * (found.objective - greedy.objective) < 1e-10


def test_it_gives_one_answer_without_a_seed():
    problem = random_program(0, "joint", boxed=True).problem()
    assert np.array_equal(discard(problem, 20, "best").x, discard(problem, 20, "best", 0).x)


def test_it_finds_demands_that_hide_each_other():
    demand = np.array([[10, 0], [9.9, 0], [1, 0], [0, 3], [0, 2], [0, 1]])
    problem = ScenarioProblem([1, 1], -np.eye(2)[None], -demand)
    assert (discard(problem, 2).objective, discard(problem, 2, "best").objective) == (11, 4)


def test_it_needs_no_point_that_meets_every_scenario():
    for seed in range(3):
        points = np.random.default_rng(seed).standard_t(1.5, 14)
        limits = np.column_stack((-points, points + np.ptp(np.sort(points)[1:-1])))
        problem = ScenarioProblem([1], [[[-1], [1]]], limits, bounds=(None, None))
        kept = [limits[list(some)].min(axis=0) for some in combinations(range(14), 11)]
        least = min(-low for low, high in kept if -low <= high)
        assert discard(problem, 3, "best").objective == pytest.approx(least)


def test_it_does_not_claim_more_than_it_found():
    problem = ScenarioProblem([1], [[1], [1], [-1], [-1]], [1, 2, -3, -4], bounds=(0, 9))
    with pytest.raises(InfeasibleError, match="No point was found that meets all but 1"):
        discard(problem, 1, "best")


def test_restarts_cross_a_rough_landscape():
    case = two_point()
    problem = case.draw(np.random.default_rng(0), 500)
    assert discard(problem, 55).objective < 0
    assert discard(problem, 55, "best").objective >= case.right - 1e-9


def test_it_comes_near_the_proven_optimum_of_random_demands():
    for seed in range(3):
        problem = transport(seed).problem()
        best = solve_exact(problem, 15)
        assert best.optimal
        assert discard(problem, 15, "best").objective == pytest.approx(best.objective, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"probabilities": [0.5, 0.5]}, "probabilities"), ({"quadratic": [[1.0]]}, "quadratic")],
)
@pytest.mark.parametrize("function", [discard, solve_exact])
def test_what_a_fixed_k_cannot_handle_is_refused_by_name(function, options, words):
    with pytest.raises(InputError, match=words):
        function(ScenarioProblem([1], [[-1]], [-1, -2], **options), 1)


@pytest.mark.parametrize("family", ["alsox", "lan-?00-", "rfv", "slk"])
def test_it_is_within_a_thousandth_on_published_instances(family):
    folder = Path(os.environ.get("CHANCEOPT_TEST_PROBLEMS", "")) / "finite"
    if not (paths := sorted(folder.glob(f"{family}*.npz"))):
        pytest.skip("CHANCEOPT_TEST_PROBLEMS does not name a folder with the instances.")
    gaps = []
    for path in paths:
        data = dict(np.load(path))
        arrays = {name: data.get(name) for name in ("c", "G", "h", "A_ub", "b_ub", "bounds")}
        problem = ScenarioProblem(**arrays, maximize=data["sense"] == "max")
        found = discard(problem, int(data["k"]), "best")
        gaps.append(problem.sign * (found.objective - data["best"]) / abs(data["best"]))
    assert np.mean(gaps) < 1e-3

"""Variables and bounds that the table gives, against rows worked out by hand."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from support.models import LP, both_formats, scenario_rows
from support.reading import with_notices, write

from chanceopt import InputError, read_model

GRID = """Minimize
 cost: 2 gas + 5 oil
Subject To
 load: gas + oil + wind >= 10
 line: -4 <= gas - 0.5 wind <= 6
 fuel: gas + oil <= 30
Bounds
 wind = 3
End
"""


def with_row(row):
    return GRID.replace("Bounds", f" {row}\nBounds")


@pytest.mark.parametrize("heading", ["wind", "Wind", "wind:value"])
def test_a_variable_as_the_uncertain_quantity(problem_of, heading):
    problem, notices = problem_of(GRID, f"{heading}\n2\n-4\n")
    assert notices == "" and problem.names.variables == ("gas", "oil")
    assert problem.names.joint_rows == ("load", "line:lower", "line:upper")
    assert scenario_rows(problem).tolist() == [
        [[-1, -1, -8], [-1, 0, 3], [1, 0, 7]],
        [[-1, -1, -14], [-1, 0, 6], [1, 0, 4]],
    ]
    assert (problem.A_ub.toarray().tolist(), problem.b_ub.tolist()) == ([[1, 1]], [30])
    assert problem.rows.samples.tolist() == [[2], [-4]]


def test_factors_with_coefficients_limits_and_their_own_uncertain_coefficient(problem_of):
    table = "load:wind,wind,load:oil,line:upper,fuel:rhs\n0.5,2,0.9,7,31\n3,4,0.8,8,29\n"
    assert scenario_rows(problem_of(GRID, table)[0]).tolist() == [
        [[-1, -0.9, -9], [-1, 0, 3], [1, 0, 8], [1, 1, 31]],
        [[-1, -0.8, 2], [-1, 0, 2], [1, 0, 10], [1, 1, 29]],
    ]


def test_a_row_may_multiply_a_factor_by_a_decision_or_a_factor(problem_of):
    model = with_row("ramp: oil + [ 2 wind * oil - gas * wind + wind ^ 2 ] >= 1")
    assert scenario_rows(problem_of(model, "wind\n2\n3\n")[0])[:, -1].tolist() == [
        [2, -5, 3],
        [3, -7, 8],
    ]


def test_an_equality_holds_if_the_terms_in_each_factor_can_cancel(problem_of):
    model = with_row("balance: gas + wind + [ - wind * oil ] = 9")
    problem, notices = problem_of(model, "wind\n2\n3\n")
    assert (problem.A_eq.toarray().tolist(), problem.b_eq.tolist()) == ([[1, 0], [0, -1]], [9, -1])
    assert problem.names.equalities == ("balance", "balance (its terms in wind)")
    assert "for all values" in notices


def test_an_equality_among_factors_is_checked_and_dropped(problem_of):
    model = with_row("total: wind - east - west = 1")
    assert problem_of(model, "wind,east,west\n4,1,2\n1.3,0.1,0.2\n")[0].A_eq.shape == (0, 2)
    with pytest.raises(InputError, match="'total' contains wind, and the scenarios do not meet"):
        problem_of(model, "wind,east,west\n4,1,2\n1.4,0.1,0.2\n")
    with pytest.raises(InputError, match=r"'total' contains wind.*no fixed decision.*adapt"):
        problem_of(model, "wind,east\n4,1\n1.4,0.1\n")


def test_the_cost_of_a_factor_is_its_mean(problem_of):
    model = GRID.replace("5 oil", "5 oil + 10 wind + 1")
    assert problem_of(model, "wind\n2\n4\n")[0].offset == 31
    problem, notices = problem_of(model, "wind,probability\n2,0.75\n4,0.25\n")
    assert problem.offset == 26 and problem.at_mean is None and "its mean" in notices


def test_a_cost_that_multiplies_a_factor_waits_for_the_training_mean(problem_of):
    model = GRID.replace("5 oil", "5 oil + [ 2 gas ^ 2 - 4 gas * wind + 2 wind ^ 2 ] / 2")
    problem = problem_of(model, "wind\n2\n4\n")[0]
    expected = 2 * 7 + 5 + ((7 - 2) ** 2 + (7 - 4) ** 2) / 2
    assert problem.at_mean(np.array([3.0])).objective_at(np.array([7.0, 1])) == expected
    # Scenarios of 3 and 5 have another mean and the same variance.
    expected = 2 * 7 + 5 + ((7 - 3) ** 2 + (7 - 5) ** 2) / 2
    assert problem.at_mean(np.array([4.0])).objective_at(np.array([7.0, 1])) == expected


def test_uncertain_bounds_take_the_place_of_the_files(problem_of):
    problem, _ = problem_of(LP, "x:upper,z:lower,x:lower\n6,-1,1\n7,-2,2\n", groups="each")
    assert problem.names.joint_rows == ("x:upper", "z:lower", "x:lower")
    assert scenario_rows(problem)[1].tolist() == [[1, 0, 0, 7], [0, 0, -1, 2], [-1, 0, 0, -2]]
    assert (problem.lower.tolist(), problem.upper[0]) == ([-np.inf, 0, -np.inf], np.inf)
    assert problem.groups.names == ("x", "z")


def test_a_binary_variable_stays_binary(problem_of):
    problem, _ = problem_of(LP.replace("End", "Binary\n y\nEnd"), "y:upper\n3\n0\n")
    assert problem.upper[1] == 1 and problem.integrality.tolist() == [False, True, False]


@both_formats
def test_a_name_that_is_a_row_and_a_variable(problem_of, model):
    model = model.replace("labour", "x")
    problem, notices = problem_of(model, "x:upper\n11\n")
    assert scenario_rows(problem).tolist() == [[[2, 1, 0, 11]]] and "of the row 'x'" in notices
    with pytest.raises(InputError, match="'x' is a row and a variable"):
        problem_of(model, "x:lower\n1\n")


def test_headings_that_could_be_a_variable_or_something_else(problem_of):
    problem, notices = problem_of(GRID.replace("wind", "year"), "year,load:rhs\n2020,9\n")
    assert "year" not in problem.names.variables and "sets that variable" in notices
    with pytest.raises(InputError, match=r"also a variable's name\. Write probability:value"):
        problem_of(GRID.replace("wind", "probability"), "probability,load:rhs\n1,9\n")


def test_doubtful_factors(problem_of):
    bounded = GRID.replace("wind = 3", "wind <= 3\n sun <= 1")
    notices = problem_of(bounded, "wind,sun\n2,0\n4,0\n")[1]
    assert "outside the bounds" in notices and "contains sun" in notices
    with pytest.raises(InputError, match="nothing is left to chance"):
        problem_of(bounded, "sun\n0\n")


def test_memory_follows_the_samples_and_the_non_zeros(tmp_path):
    n, samples = 2000, np.random.default_rng(0).normal(size=(50_000, 10))
    rows = "".join(f" r{j}: x{j} + w{j % 10} + [ w{j % 7} * x{j} ] >= 1\n" for j in range(n))
    model = write(tmp_path / "model", f"min\n x0\nst\n{rows}end")
    pd.DataFrame(samples, columns=[f"w{j}" for j in range(10)]).to_parquet(tmp_path / "table")
    tracemalloc.start()
    try:
        problem, _ = with_notices(read_model, model, tmp_path / "table")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_array_equal(problem.rows.samples, samples)
    # Written out, the rows would take 400 times as much as the samples.
    assert problem.rows.n_joint == n and peak < 6 * samples.nbytes

"""Deterministic constraints hold at the answer, whatever the size of a big M or of other rows."""

import subprocess
import sys

import numpy as np
import pytest

from chanceopt import InputError, ScenarioProblem, solve
from chanceopt.problem.feasibility import broken_constraints

DEMAND = np.random.default_rng(0).normal(5, 0.5, 1200)


def two_plants(big_m, scale=1.0, is_closing=False):
    """The columns are two outputs and two binaries. The second plant is the cheaper to open."""
    gate = big_m if is_closing else -big_m
    return ScenarioProblem(
        [1 / scale, 2 / scale, *np.array([90, 20]) * (-1 if is_closing else 1)],
        [[-1, -1, 0, 0]],
        -scale * DEMAND,
        A_ub=[[1, 0, gate, 0], [0, 1, 0, gate]],
        b_ub=[big_m * is_closing] * 2,
        bounds=[(0, None), (0, None), (0, 1), (0, 1)],
        integrality=[0, 0, 1, 1],
        offset=110 * is_closing,
    )


@pytest.mark.parametrize("is_closing", [False, True])
@pytest.mark.parametrize("scale", [1e-3, 1e4])
@pytest.mark.parametrize("big_m", [1e2, 1e8, 1e11])
def test_a_big_m_gives_the_answer_of_a_small_one(big_m, scale, is_closing):
    answer = solve(two_plants(big_m * scale, scale, is_closing), 0.1)
    assert answer.x[0] == 0 and list(answer.x[2:]) == ([1, 0] if is_closing else [0, 1])
    assert 5.64 < answer.x[1] / scale < 6.1
    assert answer.objective == pytest.approx(20 + 2 * answer.x[1] / scale)


def test_a_big_m_excuses_no_miss():
    points = np.array([[0, 6, 0, 1], [1e-3, 6, 0, 1], [0, 6, 0, 0.5]])
    found = broken_constraints(two_plants(1e9), points)
    assert found == [None, "A_ub[0]", "the integrality of x[3]"]
    points[:, 2:] = 1 - points[:, 2:]
    assert broken_constraints(two_plants(1e9, is_closing=True), points) == found


def test_large_variables_excuse_no_miss_in_small_ones():
    problem = ScenarioProblem(
        [1, 1, 1, 1, 2],
        [[[-1, 0, 0, 0, 0], [0, -1, 0, 0, 0], [0, 0, -1, 0, 0]]],
        -1e9 * np.tile(DEMAND[:, None], 3),
        A_eq=[[0, 0, 0, 1, 1]],
        b_eq=[1],
        bounds=[(0, None)] * 3 + [(0.35, 0.65)] * 2,
    )
    with pytest.raises(InputError, match=r"once it is rounded, such as A_eq\[0\]"):
        solve(problem, 0.1, rounding=lambda x: np.append(x[:3], [0.6, 0.35]))


def test_the_users_own_highs_may_take_more_threads_afterwards():
    script = """
import highspy, numpy as np, chanceopt
chanceopt.solve(chanceopt.ScenarioProblem([1], [[-1]], -np.random.default_rng(0).random(400)), 0.1)
own = highspy.Highs()
own.silent()
own.setOptionValue("threads", 2)
own.addVariable(lb=1)
assert own.run() == highspy.HighsStatus.kOk
chanceopt.solve(chanceopt.ScenarioProblem([1], [[-1]], -np.random.default_rng(0).random(400)), 0.1)
assert own.run() == highspy.HighsStatus.kOk
"""
    subprocess.run([sys.executable, "-c", script], check=True)

"""Screening must give exactly the best values that solving every program would."""

from dataclasses import replace

import numpy as np
import pytest
from support.programs import KINDS, random_program

from chanceopt import ScenarioProblem
from chanceopt.removal import bounding_programs as screening
from chanceopt.removal.bounding_programs import best_values


def cut(program, length):
    for first in range(0, len(program.h), length):
        part = slice(first, first + length)
        yield replace(program, G=program.all_rows[part], h=program.h[part])


def merit(program):
    cold = program.cold()
    assert cold.status in (0, 2, 3)
    return -cold.fun if cold.status == 0 else {2: -np.inf, 3: np.inf}[cold.status]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("tightening", [0.0, 1.6])
def test_screening_matches_solving_every_program(kind, tightening):
    for seed in range(3):
        program = random_program(seed, kind, n=40 * 20, d=4)
        # This makes some of the programs infeasible.
        program.h -= tightening * (0.7 if kind == "rhs" else 0.05 if kind == "portfolio" else 1)
        parts = list(cut(program, 20))
        expected = sorted(map(merit, parts), reverse=True)[:4]
        found = best_values([part.problem() for part in parts], 40, 20, rank=4)
        assert np.multiply(found, 1 if program.maximize else -1) == pytest.approx(
            expected, abs=1e-8
        )


def test_scenarios_after_a_proof_start_the_next_program():
    program = random_program(0, "portfolio", n=100 * 60, d=5)
    assert len(best_values([program.problem()], 150, 60, rank=1)) == 1


def test_programs_that_tie_are_not_solved_one_by_one(monkeypatch):
    solved, solve = [], screening._solve
    monkeypatch.setattr(screening, "_solve", lambda part: solved.append(part) or solve(part))
    slack_everywhere = ScenarioProblem([1], [[1]], np.full(5000, 3), maximize=True, bounds=(0, 2))
    assert best_values([slack_everywhere], 500, 10, rank=3) == [2, 2, 2]
    assert len(solved) == 3

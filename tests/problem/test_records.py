"""Problems are frozen, and changed copies are consistent."""

import pickle

import numpy as np
import pytest
from scipy import sparse

from chanceopt import ScenarioProblem


@pytest.fixture
def problem():
    return ScenarioProblem([1, 2], np.ones((5, 2)), 1, quadratic=np.diag([4, 9]))


@pytest.mark.parametrize("name", ["c", "rows", "convex", "at_mean", "probabilities", "novel"])
def test_nothing_can_be_assigned(problem, name):
    with pytest.raises(AttributeError):
        setattr(problem, name, None)


def test_a_changed_problem_shares_the_rest_and_leaves_the_original(problem):
    changed = problem.replace(offset=3.0)
    assert (problem.offset, changed.offset) == (0, 3)
    assert changed.rows is problem.rows and changed.curvature is problem.curvature
    assert pickle.loads(pickle.dumps(changed)).objective_at(np.ones(2)) == 3 + 6.5 + 3
    with pytest.raises(TypeError, match="ofset"):
        problem.replace(ofset=3.0)


def test_what_follows_from_a_changed_field_changes_too(problem):
    assert problem.dim == 2
    assert problem.replace(upper=np.array([0, 1.0])).dim == 1
    flatter = problem.replace(quadratic=sparse.csr_array(np.eye(2)))
    assert flatter.curvature.toarray().tolist() == np.eye(2).tolist()

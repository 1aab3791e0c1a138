"""The interface of rows, against plain arithmetic, and a kind of row that certify never saw."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import binom

from chanceopt import InputError, ScenarioProblem, discard, solve
from chanceopt.certify import methods
from chanceopt.problem.factors import FactorRows
from chanceopt.problem.groups import checked_groups
from chanceopt.problem.uncertain import UncertainRows


@dataclass(frozen=True)
class Circles(UncertainRows):
    """Row r asks that the random point r of a scenario lies within x[r] of the origin."""

    places: np.ndarray

    @property
    def table(self):
        return self.places.reshape(len(self.places), -1)

    @property
    def n_joint(self):
        return self.places.shape[1]

    def take(self, scenarios):
        return Circles(self.places[scenarios])

    def values_at(self, x):
        return np.square(self.places).sum(axis=2) - x**2

    def mean_gradient(self, x, row, weights):
        return -2 * x * (np.arange(len(x)) == row)


def circles(rng, n, **options):
    return ScenarioProblem(np.ones(3), Circles(rng.normal(size=(n, 3, 2))), None, **options)


RADII = np.linspace(5, 2, 61)[:, None] * [1, 1.1, 1.2]


@pytest.fixture
def fixed_candidates(monkeypatch):
    monkeypatch.setattr(methods, "propose", lambda *_: [RADII])


@pytest.mark.parametrize("seed", range(10))
def test_affine_values_and_gradients_are_those_of_plain_arithmetic(seed):
    rng = np.random.default_rng(seed)
    m, d, n_factors = rng.integers(1, 6, 3)
    shape = m, d + 1, n_factors + 1
    dense = rng.normal(size=shape) * (rng.random(shape) < 0.5)
    row, column, factor = dense.nonzero()
    samples = rng.normal(size=(40, n_factors))
    rows = FactorRows.from_entries((m, d), row, column - 1, factor - 1, dense[dense != 0], samples)
    written_out = np.einsum("rcf,nf->nrc", dense, np.insert(samples, 0, 1, axis=1))
    G = written_out[:, :, 1:]
    h = -written_out[:, :, 0]
    x = rng.normal(size=d)
    weights = rng.random(40) * (rng.random(40) < 0.5)
    groups = checked_groups({"first": slice(1 + m // 2)}, m, str)

    problem = ScenarioProblem(np.ones(d), rows, None)
    for store in (rows, problem.tabulated().rows, ScenarioProblem(np.ones(d), G, h).rows):
        np.testing.assert_allclose(store.values_at(x), G @ x - h, atol=1e-12)
        gradients = [store.mean_gradient(x, r, weights) for r in range(m)]
        np.testing.assert_allclose(gradients, np.average(G, axis=0, weights=weights), atol=1e-12)
        generic = UncertainRows.tally(store, x[None], groups, weights)
        fast = store.tally(x[None], groups, weights)
        np.testing.assert_allclose(generic.groups, fast.groups)
        np.testing.assert_allclose(generic.rows, fast.rows)


def test_a_value_that_is_no_number_is_a_violation():
    rows = Circles(np.array([[[0, 0]], [[np.nan, 0]]]))
    assert rows.violated(np.ones(1)).tolist() == [False, True]
    assert rows.tally(np.ones((1, 1)), checked_groups(None, 1, str)).groups.tolist() == [[1]]


def test_the_holdout_counts_rows_that_are_not_affine(fixed_candidates):
    draws = []

    def sampler(rng, n):
        draws.append(circles(rng, n, groups={"two": [0, 1]}))
        return draws[-1]

    answer = solve(sampler, 0.05, n_scenarios=500, n_holdout=20_000)
    distances = np.linalg.norm(draws[-1].rows.places, axis=2)
    assert len(distances) == 20_000
    counts = [(distances > radii)[:, :2].any(axis=1).sum() for radii in RADII]
    last = np.flatnonzero(binom.cdf(counts, 20_000, 0.05) <= 1e-6)[-1]
    assert answer.x.tolist() == RADII[last].tolist()
    assert answer.certificate.violation["two"] == counts[last] / 20_000
    assert answer.rows["violation"].tolist() == (distances > answer.x).mean(axis=0).tolist()


def test_a_table_of_such_rows_is_certified(fixed_candidates):
    answer = solve(circles(np.random.default_rng(0), 8000), 0.1)
    # The squared length of a standard normal point in the plane is exponential with mean 2.
    assert 0.06 < 1 - np.prod(1 - np.exp(-(answer.x**2) / 2)) <= 0.1


def test_removal_refuses_such_rows():
    with pytest.raises(InputError, match="rows that are not affine"):
        discard(circles(np.random.default_rng(0), 50), 1)

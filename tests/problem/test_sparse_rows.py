"""Sparse rows mean what their dense twins do, and take no memory for their zeros."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from chanceopt import InputError, ScenarioProblem, discard, solve

KINDS = [sparse.csr_array, sparse.csc_matrix, sparse.coo_matrix, sparse.lil_array]


@pytest.mark.parametrize("seed", range(24))
def test_each_sparse_form_has_the_values_of_plain_arithmetic(seed):
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    n, m, d = rng.integers(1, 6, 3)
    G = rng.integers(-2, 3, (n, m, d)) * (rng.random((n, m, d)) < seed / 24)
    G = np.where(rng.random((m, d)) < 0.3, G[0], G)
    h = rng.normal(size=(n, m))
    x = rng.normal(size=d)
    forms = [
        ([kind(each) for each in G], h, G @ x - h),
        (tuple(kind(each) for each in G), 1, G @ x - 1),
        (kind(G[:, 0]), h[:, 0], (G @ x - h)[:, :1]),
        (kind(G[:, 0]), h[:, :1], (G @ x - h)[:, :1]),
        (kind(G[0]), h, G[0] @ x - h),
    ]
    for given, limits, expected in forms:
        problem = ScenarioProblem(np.ones(d), given, limits)
        np.testing.assert_allclose(problem.rows.values_at(x), expected, atol=1e-12)
        assert problem.violations(x).tolist() == (expected > 1e-12).any(axis=1).tolist()


def test_entries_that_repeat_are_added():
    G = sparse.coo_array(([1, 2, 3], ([0, 0, 1], [0, 0, 0])))
    assert ScenarioProblem([1], G, 0).rows.values_at(np.ones(1)).tolist() == [[3], [3]]


def test_memory_follows_the_numbers_that_vary():
    rng = np.random.default_rng(0)
    shared = sparse.eye_array(200, 20_000, format="csr")
    first = sparse.csr_array(([1.0], ([0], [7])), shared.shape)
    forms = [
        (shared, rng.random((500, 200))),
        ([shared + number * first for number in rng.random(100)], 1),
        (sparse.csr_array(rng.random((2000, 3))) @ shared[:3], 1),
    ]
    tracemalloc.start()
    for G, h in forms:
        ScenarioProblem(np.ones(20_000), G, h).violations(np.ones(20_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # One scenario's dense rows alone would take 32 MB.
    assert peak < 10e6


def test_a_sparse_problem_has_the_answers_of_its_dense_twin():
    G = np.zeros((2000, 2, 3))
    G[:, 0, 0] = -np.random.default_rng(0).uniform(1, 2, 2000)
    G[:, 1, 1:] = -1, -2
    dense = ScenarioProblem(np.ones(3), G, -1)
    twin = ScenarioProblem(np.ones(3), [sparse.coo_array(each) for each in G], -1)
    assert discard(twin, 9, engine="highs").x == pytest.approx(discard(dense, 9, engine="highs").x)
    x = solve(twin, 0.1).x
    assert 0.04 < 1 / x[0] - 1 <= 0.1 and x[1:] == pytest.approx([0, 0.5])


@pytest.mark.parametrize(
    ("G", "h", "message"),
    [
        (sparse.eye_array(3), 1, r"G must have shape \(N, 2\)"),
        (sparse.eye_array(2), np.ones((9, 3)), r"h must .* \(N, 2\)"),
        (sparse.eye_array(2), np.ones(3), r"h must .* \(2,\)"),
        (sparse.eye_array(2) * np.nan, 1, "G.data.* is nan"),
        (sparse.eye_array(2) * 1j, 1, "real numbers"),
        ([sparse.eye_array(2), sparse.eye_array(3, 2)], 1, "all of one shape"),
        ([[[1, 0], [0, 1]], sparse.eye_array(2)], 1, "all of one shape"),
    ],
)
def test_sparse_rows_that_do_not_fit_are_refused(G, h, message):
    with pytest.raises(InputError, match=message):
        ScenarioProblem([1, 1], G, h)


def test_scattered_entries_that_cannot_be_stored_are_refused(monkeypatch):
    monkeypatch.setattr("chanceopt.problem.rows.usable_bytes", lambda: 1e6)
    with pytest.raises(InputError, match="1,000 coefficients of G vary"):
        ScenarioProblem(np.ones(1000), sparse.eye_array(1000), 1)


def test_a_sampler_whose_entries_come_and_go_is_certified_without_doubts():
    def sampler(rng, n):
        losses = rng.random((n, 3)) < [0.002, 0.03, 0.3]
        return ScenarioProblem(np.ones(3), sparse.csr_array(losses), 0.5, True, bounds=(0, 1))

    answer = solve(sampler, 0.1, n_scenarios=2000, n_holdout=20_000)
    assert answer.x == pytest.approx([1, 1, 0.5]) and not answer.certificate.warnings

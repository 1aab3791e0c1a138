"""Samplers whose calls differ, and samplers that are asked for too much."""

import numpy as np
import pytest

from chanceopt import ChanceOptWarning, InputError, ScenarioProblem, solve
from chanceopt.certify import design, sources
from chanceopt.certify.calls import compare_calls
from chanceopt.certify.sampling import CheckedSampler


def stocking(demand):
    return ScenarioProblem([1], [[-1]], -demand, bounds=(None, None))


def packing(weights):
    return ScenarioProblem(-np.ones(weights.shape[1]), weights, 1)


def honest(rng, n):
    return stocking(rng.normal(size=n))


ONCE_A_CALL = {
    "level": lambda rng, n: stocking(rng.normal(rng.normal(0, 0.3), 1, n)),
    "spread": lambda rng, n: stocking(rng.normal(0, rng.uniform(1, 2), n)),
    "rate": lambda rng, n: stocking(1.0 * (rng.random(n) < rng.beta(1, 20))),
    "one of many": lambda rng, n: packing(rng.normal(5 + np.eye(30)[7] * rng.normal(), 1, (n, 30))),
    "constant": lambda rng, n: packing(np.c_[rng.random(n), np.full(n, rng.random())]),
}
HONEST = {
    "heavy tails": lambda rng, n: packing(rng.pareto(0.8, (n, 20))),
    "rare": lambda rng, n: packing(0.1 + 0.7 * (rng.random((n, 10)) < 0.002)),
    "counts": lambda rng, n: stocking(1.0 * rng.poisson(0.5, n)),
    "in pairs": lambda rng, n: stocking(rng.normal(size=(n // 2, 2)).ravel()),
    "certain": lambda rng, n: stocking(np.ones(n)),
}


def doubts(sampler, n_runs):
    checked = CheckedSampler(sampler)
    return [compare_calls(checked, 40_000, np.random.default_rng(seed)) for seed in range(n_runs)]


@pytest.mark.parametrize("case", ONCE_A_CALL)
def test_a_quantity_drawn_once_a_call_is_found(case):
    assert all(doubts(ONCE_A_CALL[case], 4))


@pytest.mark.parametrize("case", HONEST)
def test_honest_samplers_are_not_accused(case):
    assert not any(doubts(HONEST[case], 12))


def test_the_certificate_says_that_calls_differ():
    with pytest.warns(ChanceOptWarning, match="calls differ"):
        answer = solve(ONCE_A_CALL["spread"], 0.2, n_scenarios=2000, n_holdout=20_000)
    assert "calls differ" in answer.certificate.statement


def test_the_comparison_leaves_the_answer_as_it_was(monkeypatch):
    def spawning(rng, n):
        return stocking(rng.spawn(1)[0].normal(size=n) + rng.normal(size=n))

    compared = solve(spawning, 0.05, n_scenarios=1000, n_holdout=5000)
    monkeypatch.setattr(sources, "compare_calls", lambda *_: None)
    assert solve(spawning, 0.05, n_scenarios=1000, n_holdout=5000).x == compared.x


@pytest.mark.parametrize(
    ("risk", "sizes", "remedy"),
    [
        (0.05, {"n_scenarios": 10**10}, "160.0 GB of memory.* 2.0 GB. Lower n_scenarios"),
        (0.05, {"n_scenarios": 10**9, "method": "apriori"}, "Lower n_scenarios"),
        (0.05, {"n_holdout": 10**10}, "Lower n_holdout"),
        (1e-11, {}, "Raise the risk"),
    ],
)
def test_sizes_beyond_reach_are_refused_before_they_are_drawn(monkeypatch, risk, sizes, remedy):
    def small_only(rng, n):
        assert n < 1000
        return honest(rng, n)

    monkeypatch.setattr(design, "usable_bytes", lambda: 2e9)
    with pytest.raises(InputError, match=remedy):
        solve(small_only, risk, **sizes)


def test_running_out_of_memory_names_the_remedy():
    def greedy(rng, n):
        return honest(rng, n if n < 10_000 else 10**17)

    with pytest.raises(InputError, match=r"Out of memory\. Lower n_scenarios"):
        solve(greedy, 0.05, n_scenarios=10_000, n_holdout=10_000)

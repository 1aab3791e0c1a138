import json
import os
import signal

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import binom
from support.known import cover, cover_violation, interval, interval_violation
from support.programs import KINDS, random_program

from chanceopt import (
    InfeasibleError,
    InputError,
    ScenarioProblem,
    TooFewScenariosError,
    discard,
    failure_probability,
    solve,
)
from chanceopt.certify import holdout
from chanceopt.certify.optimality import optimality_bound
from chanceopt.certify.sampling import CheckedSampler
from chanceopt.removal.pivot.engine import PivotEngine

pytestmark = pytest.mark.filterwarnings("error::chanceopt.ChanceOptWarning")
SMALL = {"n_scenarios": 20_000, "n_holdout": 200_000}


def test_the_holdout_uses_nearly_all_the_risk():
    solution = solve(interval, 0.05, 1e-9)
    certificate = solution.certificate
    assert 0.049 < interval_violation(solution.x) <= 0.05
    assert certificate.method == "holdout"
    assert binom.cdf(certificate.n_holdout_violated, certificate.n_holdout, 0.05) <= 1e-9
    assert json.loads(json.dumps(certificate.to_dict()))["assumptions"]


def test_the_apriori_certificate_uses_the_summed_bound_in_one_more_dimension():
    problem = interval(np.random.default_rng(0), 5000)
    solution = solve(problem, 0.05, 1e-6, method="apriori")
    k = int(problem.violations(solution.x).sum())
    assert (solution.certificate.n_violated, solution.certificate.dim) == (k, 3)
    betas = [failure_probability(5000, j, 3, 0.05, summed=True) for j in (k, k + 1)]
    assert betas[0] <= 1e-6 < betas[1]


def test_the_method_of_removal_follows_from_the_sizes():
    def method(n, seed):
        table = cover(10)(np.random.default_rng(seed), n)
        return solve(table, 0.05, search="removal").certificate.method

    assert {method(1500, seed) for seed in range(3)} == {"apriori"}
    assert {method(50_000, seed) for seed in range(3)} == {"holdout"}


@pytest.mark.parametrize("method", ["auto", "apriori", "holdout"])
def test_too_few_scenarios_gets_advice_that_works(method):
    rng = np.random.default_rng(0)
    with pytest.raises(TooFewScenariosError) as caught:
        solve(interval(rng, 200), 0.05, method=method)
    needed, risk = caught.value.needed, caught.value.certifiable_risk
    assert str(needed) in str(caught.value) and f"{risk:g}" in str(caught.value)
    assert solve(interval(rng, needed), 0.05, method=method).certificate.risk == 0.05
    assert solve(interval(rng, 200), risk, method=method).certificate.risk == risk
    with pytest.raises(TooFewScenariosError):
        solve(interval(rng, needed - 1), 0.05, method=method)


def test_a_sorted_table_is_no_harm():
    demand = np.sort(np.random.default_rng(0).standard_normal(100_000))
    solution = solve(ScenarioProblem([1], [[-1]], -demand), 0.05, method="holdout")
    assert 0.04 < cover_violation(solution.x) <= 0.05


def test_discrete_scenarios_reach_the_true_quantile():
    def sampler(rng, n):
        return ScenarioProblem([1], [[-0.1]], -0.1 * rng.poisson(10, n))

    # P(X > 14) = 8.3%, P(X > 15) = 4.9% and P(X > 16) = 2.7%.
    assert solve(sampler, 0.06, **SMALL).objective == pytest.approx(15)
    assert solve(sampler, 0.04, method="apriori", n_scenarios=20_000).objective == pytest.approx(16)


@pytest.mark.parametrize("options", [SMALL, {"method": "apriori", "n_scenarios": 20_000}])
def test_a_problem_that_its_worst_scenarios_make_infeasible_is_solved(options):
    def capped(cap):
        return lambda rng, n: ScenarioProblem(
            [1, 1], -np.eye(2)[None], -rng.standard_normal((n, 2)), bounds=(0, cap)
        )

    assert 0.035 < cover_violation(solve(capped(2.2), 0.05, **options).x) <= 0.05
    with pytest.raises(InfeasibleError) as caught:
        solve(capped(1.8), 0.05, **options)
    assert caught.value.scenarios


def test_the_rounded_solution_is_the_one_tested():
    solution = solve(cover(1), 0.05, rounding=lambda x: np.floor(2 * x) / 2, **SMALL)
    assert solution.x.tolist() == [2.0]


def test_the_seed_decides_the_answer():
    first, again, other = (solve(interval, 0.05, seed=seed, **SMALL).x for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


def test_the_bound_and_the_solution_enclose_the_known_optimum():
    solution = solve(interval(np.random.default_rng(0), 10**6), 0.05, bound_beta=1e-6, baseline=1)
    bound = solution.bound
    assert 0.85 * ndtri(0.975) < bound.value < ndtri(0.975) < solution.objective
    assert bound.gap == pytest.approx((solution.objective - bound.value) / (solution.objective - 1))


def test_a_bound_that_does_not_exist_is_not_given():
    with pytest.raises(TooFewScenariosError, match="No optimality bound"):
        optimality_bound(interval, 0.05, 1e-6, np.random.default_rng(0), 100, 200)


def outages(chance, rng, n):
    return ScenarioProblem([1], [[-1]], -1.0 * (rng.random(n) < chance))


def refilling(rng, n, buffer=np.zeros((4096, 1))):  # noqa: B008
    buffer[:n] = -rng.uniform(1, 2, (n, 1))
    return ScenarioProblem([1], buffer[:n], -rng.random(n))


def test_an_honest_sampler_of_a_rare_event_is_taken():
    assert solve(lambda rng, n: outages(1e-4, rng, n), 0.05, n_holdout=5000).objective < 1e-6


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda _, n: interval(np.random.default_rng(7), n), "same scenarios each time"),
        (lambda _, n: outages(0.02, np.random.default_rng(7), n), "same scenarios each time"),
        (lambda _, n: outages(1e-4, np.random.default_rng(7), n), "same scenarios each time"),
        (refilling, "overwrites the scenarios"),
        (lambda rng, _: interval(rng, 10), "that it was asked for"),
        (lambda rng, n: rng.random((n, 2)), "returned ndarray"),
        (lambda rng, n: ScenarioProblem(rng.random(1), [[-1]], rng.random(n)), "changes c"),
        (np.ones((5, 2)), "not ndarray"),
    ],
)
def test_a_sampler_that_would_void_the_certificate_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        solve(source, 0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "apriori", "rounding": np.round}, "takes no rounding"),
        ({"n_scenarios": 900, "n_holdout": 900}, "more than the 1000"),
        ({"n_holdout": 100}, "As a holdout"),
        ({"rounding": lambda x: x[:1], "n_holdout": 500}, "rounding must return 2"),
        ({"bound_beta": 2}, "bound_beta"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(interval(np.random.default_rng(0), 1000), 0.05, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_violations_are_counted_as_plain_arithmetic_does(kind):
    program = random_program(0, kind, n=9000)
    points = np.random.default_rng(0).uniform(0, 0.4, (5, len(program.c)))
    points[:, 0] = 0
    expected = [(program.least_slack(point) < 0).sum() for point in points]
    problem = program.problem()
    assert problem.rows.tally(points, problem.groups).groups[:, 0].tolist() == expected
    # Removal's final check has a count of its own.
    assert np.hstack(list(problem.rows.violations(points))).sum(axis=1).tolist() == expected


def test_evaluation_never_holds_more_than_a_chunk():
    sizes = []

    def sampler(rng, n):
        sizes.append(n)
        return interval(rng, n)

    checked = CheckedSampler(sampler)
    points = np.array([[0.3, 2.0]])
    n = 3 * 10**6
    chunks = checked.draws(np.random.default_rng(0), n, points)
    found = holdout.tally(chunks, points, checked.example.groups, n).groups[0] / n
    assert found[0] == pytest.approx(interval_violation([0.3, 2.0]), abs=5e-4)
    assert max(sizes) < 3 * 10**5


def test_the_kernel_hands_control_back_so_that_ctrl_c_is_heard(monkeypatch):
    goals, remove = [], PivotEngine.remove

    def interrupted(self, until, budget):
        goals.append(until)
        os.kill(os.getpid(), signal.SIGINT)
        remove(self, until, budget)

    monkeypatch.setattr(PivotEngine, "remove", interrupted)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        discard(interval(np.random.default_rng(0), 10_000), 5000)
    signal.signal(signal.SIGINT, usual)
    assert len(goals) == 1 and goals[0] < 100

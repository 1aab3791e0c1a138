"""A time limit covers every stage and weakens no guarantee. Clocks here move only when told."""

import threading
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import binom
from support.calibration import BETA, RISK, is_calibrated
from support.known import cover

from chanceopt import ScenarioProblem, solve, solve_cvxpy
from chanceopt.certify import holdout, methods, optimality, timing
from chanceopt.engines import deadline
from chanceopt.engines.deadline import Deadline
from chanceopt.modelling import solve as front_end
from chanceopt.problem.affine import AffineRows
from chanceopt.removal import bounding_programs
from chanceopt.theory.order_statistics import bounding_rank


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr(deadline, "time", clock)
    monkeypatch.setattr(timing, "time", clock)
    return clock


def stocking(demand):
    return ScenarioProblem([1], [[-1]], -demand, bounds=(None, None))


def slow_down(monkeypatch, clock, owner, name, seconds):
    usual = getattr(owner, name)

    def slow(*arguments):
        clock.now += seconds(*arguments)
        return usual(*arguments)

    monkeypatch.setattr(owner, name, slow)


@pytest.mark.parametrize("order", [np.asarray, np.sort])
def test_a_slow_test_of_a_table_shrinks_to_a_fair_sample(monkeypatch, clock, order):
    slow_down(monkeypatch, clock, AffineRows, "tally", lambda rows, *_: 1e-3 * rows.n_scenarios)
    monkeypatch.setattr(methods, "propose", lambda *_: [np.linspace(3, 0, 61)[:, None]])
    table = stocking(order(np.random.default_rng(0).normal(size=50_000)))
    answer = solve(table, 0.1, time_limit=8)
    found = answer.certificate
    assert clock.now <= 8 and 5000 < found.n_holdout < 8000 and found.stopped_early
    assert binom.cdf(found.n_holdout_violated, found.n_holdout, 0.1) <= 1e-6
    assert ndtri(0.9) < answer.x[0] < ndtri(0.94)


def test_a_slow_sampler_is_asked_for_no_more_than_the_time_allows(clock):
    def sampler(rng, n):
        clock.now += 1e-4 * n
        return stocking(rng.normal(size=n))

    found = solve(sampler, 0.1, n_holdout=10**7, time_limit=10).certificate
    assert clock.now <= 10 and found.n_holdout > 10_000 and found.stopped_early


@pytest.fixture
def slow_programs(monkeypatch, clock):
    monkeypatch.setattr(bounding_programs, "suits_kernel", lambda _: False)

    def solved(problem):
        clock.now += 0.01
        return problem.rows.rhs.min(), None

    monkeypatch.setattr(bounding_programs, "_solve", solved)


def test_the_bound_ends_in_time(clock, slow_programs):
    answer = solve(cover(1), 0.1, n_scenarios=999, n_holdout=999, bound_beta=0.01, time_limit=9)
    bound = answer.bound
    assert clock.now <= 9.02 and answer.certificate.stopped_early
    assert 0 < bound.value < ndtri(0.9) and 100 < bound.n_replications < 900
    assert bound.rank <= bounding_rank(bound.n_replications, bound.n_scenarios, 0.1, 0.01 / 7)


def test_a_bound_with_no_time_claims_nothing(clock, slow_programs):
    answer = solve(cover(1), 0.1, n_scenarios=999, n_holdout=999, bound_beta=0.01, time_limit=0.01)
    assert answer.bound.value == -np.inf and answer.bound.to_dict()["gap"] is None


def test_a_bound_holds_even_if_the_clock_stops_at_its_first_false_value(monkeypatch, clock):
    def best_values(chunks, n_programs, length, rank, limit):
        if limit.is_up():
            return None
        demands = -next(chunks).rows.rhs.reshape(n_programs, length)
        values = np.sort(demands.max(axis=1))[:rank]
        clock.now += 10 * (values[-1] > ndtri(1 - RISK))
        return values

    monkeypatch.setattr(bounding_programs, "best_values", best_values)

    def fails(rng):
        found = optimality.optimality_bound(cover(1), RISK, BETA, rng, 3200, 4, Deadline(1))
        return found.value > ndtri(1 - RISK)

    assert is_calibrated(fails, 150)


def test_reading_a_model_counts_against_the_limit(monkeypatch, clock):
    cp = pytest.importorskip("cvxpy")
    slow_down(monkeypatch, clock, front_end, "Translation", lambda *_: 2)
    seen = []
    slow_down(monkeypatch, clock, methods, "propose", lambda *given: seen.append(given[-1]) or 0)
    stock = cp.Variable()
    demand = cp.Parameter()
    samples = {demand: np.random.default_rng(0).normal(size=999)}
    solve_cvxpy(cp.Problem(cp.Minimize(stock), [stock >= demand]), samples, 0.1, time_limit=10)
    # Two seconds were spent, and two are kept for the confirmation.
    assert seen[0].left() == pytest.approx(0.6 * 6)


def test_ctrl_c_does_not_wait_for_the_chunks_under_way(monkeypatch):
    monkeypatch.setattr(holdout, "_n_cores", lambda: 4)
    problem = stocking(np.zeros(9))
    released = threading.Event()
    finished = count()

    def stuck():
        released.wait(10)
        next(finished)
        return problem

    def chunks():
        yield from (stuck, stuck)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        holdout.tally(chunks(), np.zeros((1, 1)), problem.groups, 27)
    assert next(finished) == 0
    released.set()

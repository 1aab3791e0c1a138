"""The searches' certificates fail no more often than β allows, and wrong variants are caught."""

from dataclasses import replace
from importlib import import_module
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ndtr
from support.calibration import BETA, RISK, certificate_fails, is_calibrated
from support.known import cover, cover_violation

from chanceopt import ScenarioProblem, SolverError, TooFewScenariosError, solve
from chanceopt.certify import holdout
from chanceopt.engines import deadline

# A rate of 0.2 would be noticed in most runs of this length, and one of 0.3 in nearly all.
RUNS, FEW = 200, 60
SIZES = {"n_scenarios": 60, "n_holdout": 60}


def stocks(n_rows, scale=1, **options):
    def draw(rng, n):
        limits = -scale * rng.standard_normal((n, n_rows))
        return ScenarioProblem(np.ones(n_rows), -np.eye(n_rows)[None], limits, **options)

    return draw


def yields(rng, n):
    return ScenarioProblem([1, 1], rng.standard_normal((n, 2)), 1, True)


def counts(rng, n):
    return ScenarioProblem([1, 2], -np.eye(2)[None], -np.ceil(4 * rng.standard_normal((n, 2))) / 4)


CASES = {
    "margins": (cover(25), cover_violation, {"search": "margins"}),
    "curved margins": (yields, lambda x: ndtr(-1 / np.linalg.norm(x)), {"search": "margins"}),
    "auto": (cover(2), cover_violation, {}),
    "auto on discrete rows": (counts, lambda x: cover_violation(np.floor(4 * x + 1e-9) / 4), {}),
    "groups": (stocks(2, groups="each"), lambda x: ndtr(-x).max(), {"search": "margins"}),
    "integers": (stocks(1, 20, integrality=1), lambda x: ndtr(-x[0] / 20), {"search": "margins"}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_certificate_is_calibrated(name):
    sampler, violation, options = CASES[name]
    runs = 100 if name in ("integers", "auto on discrete rows") else RUNS
    assert is_calibrated(certificate_fails(sampler, violation, 120, **SIZES, **options), runs)


def test_tuning_on_the_holdout_is_caught(monkeypatch):
    module = import_module("chanceopt.certify.solve")
    honest = module.share_table

    def leaky(*given):
        shares = honest(*given)
        return replace(shares, training=next(shares.held_out(shares.design.n_holdout, None))())

    monkeypatch.setattr(module, "share_table", leaky)
    assert not is_calibrated(certificate_fails(cover(25), cover_violation, 120, **SIZES), FEW)


def test_passing_on_one_group_alone_is_caught(monkeypatch):
    honest = holdout.passing

    def lenient(counts, lengths, allowed):
        return honest(counts.min(axis=1, keepdims=True), lengths, allowed[:1])

    monkeypatch.setattr(holdout, "passing", lenient)
    sampler, violation, options = CASES["groups"]
    assert not is_calibrated(certificate_fails(sampler, violation, 120, **SIZES, **options), FEW)


@pytest.mark.parametrize("search", ["auto", "removal"])
def test_a_search_that_the_time_limit_stops_is_calibrated(monkeypatch, search):
    # Each look at the clock takes a second, so the limit falls on any step.
    ticks = count()
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    stopped = []

    def fails(rng):
        table, limit = cover(3)(rng, 120), rng.uniform(1, 20)
        try:
            answer = solve(table, RISK, BETA, search=search, time_limit=limit, **SIZES)
        except (TooFewScenariosError, SolverError):
            return False
        stopped.append(answer.certificate.stopped_early)
        assert ("time limit" in answer.certificate.statement) == stopped[-1]
        return cover_violation(answer.x) > RISK

    assert is_calibrated(fails, RUNS)
    assert sum(stopped) > RUNS / 2

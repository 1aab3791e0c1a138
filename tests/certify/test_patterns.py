"""Seasons, panels, changes of regime and quasi-random points."""

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import qmc
from support.series import among, autoregressive, changed, panel, table_of

from chanceopt import ChanceOptWarning, ScenarioProblem, TooFewScenariosError, solve
from chanceopt.certify.dependence import auto_spacing, examine, examine_spaced

pytestmark = pytest.mark.filterwarnings("ignore::chanceopt.ChanceOptWarning")


def stocking(demand):
    return ScenarioProblem([1], [[-1]], -demand, bounds=(None, None))


def load(rng, n, period):
    return np.cos(2 * np.pi * np.arange(n) / period) + autoregressive(rng, n, 0.5) / 2


@pytest.mark.parametrize(("period", "spacing"), [(24, 24), (24, 12), (7, 21), (12, 18), (96, 48)])
def test_a_spacing_in_step_with_a_season_is_found(period, spacing):
    for seed in range(10):
        table = table_of(lambda rng: among(rng, load(rng, 12_000, period), 4), seed)
        assert examine_spaced(table, spacing).kind == "season"


def test_the_certificate_names_a_spacing_in_step_and_auto_avoids_it():
    problem = stocking(load(np.random.default_rng(0), 20_000, 24))
    with pytest.warns(ChanceOptWarning, match="in step"):
        assert "spacing of 48 is in step" in solve(problem, 0.05, spacing=48).certificate.statement
    assert solve(problem, 0.05, spacing="auto").certificate.warnings == ()


@pytest.mark.parametrize(("n_sites", "n_dates"), [(3, 500), (20, 250), (150, 52), (800, 6)])
@pytest.mark.parametrize("width", [2, 40])
def test_a_stacked_panel_is_found_with_its_number_of_dates(n_sites, n_dates, width):
    for seed in range(5):
        found = examine(table_of(lambda rng: among(rng, panel(rng, n_sites, n_dates), width), seed))
        assert "stacked panel" in found.message
        if n_dates > 50:
            assert f"those {n_dates} rows before" in found.message


def test_a_panel_is_worth_about_its_number_of_dates():
    # With a correlation of 0.9 among 30 sites, a mean's variance grows by 1 + 29 * 0.9.
    found = examine(table_of(lambda rng: panel(rng, 30, 200), 0))
    assert found.effective_rows == pytest.approx(6000 / 27.1, 0.4)


def test_no_spacing_passes_a_panel_for_a_season():
    table = table_of(lambda rng: panel(rng, 100, 60), 0)
    assert "stacked panel" in examine_spaced(table, 7).message


@pytest.mark.parametrize(
    ("n", "share", "change"),
    [(700, 0.5, {"shift": 1}), (6000, 0.98, {"shift": 2}), (4000, 0.2, {"scale": 1.6})],
)
def test_a_change_of_regime_is_found_and_placed(n, share, change):
    for seed in range(10):
        found = examine(table_of(lambda rng: among(rng, changed(rng, n, share, **change), 5), seed))
        assert found.kind == "change"
        percent = int(found.message.split("%")[0].split()[-1])
        assert percent == pytest.approx(100 * share, abs=5)


def test_a_steady_drift_is_a_change_in_a_series():
    demand = np.linspace(0, 1, 4000) + np.random.default_rng(0).normal(size=4000)
    assert "changes" in solve(stocking(demand), 0.05, spacing="auto").certificate.statement


@pytest.mark.parametrize("engine", [qmc.Sobol, qmc.Halton])
@pytest.mark.parametrize(("n", "width"), [(512, 1), (4096, 6), (2048, 40)])
def test_quasi_random_points_are_no_time_series(engine, n, width):
    correlating = np.linalg.cholesky((1 + np.eye(width)) / 2)
    for seed in range(3):
        table = ndtri(engine(width, seed=seed).random(n)) @ correlating.T
        assert examine(table).kind == "even"
        assert auto_spacing(table) == 1


def test_later_rows_have_no_say_in_the_automatic_spacing():
    rng = np.random.default_rng(0)
    demand = autoregressive(rng, 20_000, 0.6)
    other = np.append(demand[:5000], autoregressive(rng, 15_000, 0.97))
    first, second = (solve(stocking(d), 0.05, spacing="auto").certificate for d in (demand, other))
    assert first.spacing == second.spacing > 1
    assert second.n_scenarios >= 5000
    assert second.warnings


def test_rows_that_chose_the_spacing_are_never_held_out(monkeypatch):
    monkeypatch.setattr("chanceopt.certify.dependence.auto_spacing", lambda _: 3)
    # A holdout needs 270 rows, which at this spacing would reach into the first quarter.
    problem = stocking(np.random.default_rng(0).normal(size=1000))
    with pytest.raises(TooFewScenariosError, match="at least 1081 rows"):
        solve(problem, 0.05, spacing="auto")


def test_independent_tables_pass_every_check():
    rng = np.random.default_rng(0)
    laws = [rng.standard_cauchy, lambda s: rng.poisson(0.01, s), lambda s: rng.integers(3, size=s)]
    for shape in [(300, 1), (400, 30), (3000, 2)] * 12:
        for law in laws:
            table = law(shape).astype(float)
            assert examine(table, is_series=True) is None
            assert examine_spaced(table, 4) is None

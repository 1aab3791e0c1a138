"""Shrinking brings sample correlations nearer to the true ones."""

import numpy as np
import pytest

from chanceopt.theory.shrinkage import shrunk_to_mean


@pytest.mark.parametrize(
    ("noise", "expected"),
    [(-1, [0.2, 0.6]), (0, [0.2, 0.6]), (0.01, [0.25, 0.55]), (9, [0.4, 0.4])],
)
def test_the_share_is_the_noise_over_the_scatter(noise, expected):
    assert shrunk_to_mean(np.array([0.2, 0.6]), noise) == pytest.approx(expected)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_equal_correlations_stay(noise):
    assert shrunk_to_mean(np.full(4, 0.5), noise) == pytest.approx(0.5)


def test_noise_as_large_as_the_true_scatter_loses_half_its_squared_error():
    rng = np.random.default_rng(0)
    true = rng.normal(0.3, 0.1, 20_000)
    seen = true + rng.normal(0, 0.1, len(true))
    error = np.mean((shrunk_to_mean(seen, 0.1**2) - true) ** 2)
    assert error == pytest.approx(0.1**2 / 2, rel=0.05)

"""Rows share a fingerprint exactly if they are equal."""

import numpy as np
import pytest

from chanceopt.problem.fingerprints import fingerprints


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("n_columns", [0, 1, 5])
def test_fingerprints_part_rows_as_equality_does(order, n_columns):
    numbers = [0.0, -0.0, 1, -1, 2, 1 + 2**-52, 1e-300, 1e30]
    table = np.random.default_rng(0).choice(numbers, (20_000, n_columns))
    prints = fingerprints(np.array(table, order=order)).tolist()
    rows = list(map(tuple, table.tolist()))
    assert len(set(prints)) == len(set(rows)) == len(set(zip(prints, rows, strict=True)))

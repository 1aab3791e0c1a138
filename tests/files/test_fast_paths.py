"""Each shortcut for large files gives what the plain way gives."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support.reading import walk

from chanceopt.files.prices import splits
from chanceopt.files.tables import delimited, numbers


def texts(seed, pieces, longest, count):
    rng = np.random.default_rng(seed)
    return ["".join(rng.choice(pieces, rng.integers(longest))) for _ in range(count)]


def test_splitting_by_arrays_agrees_with_the_csv_module(monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 8)
    pieces = [*",,,\n\n", *'1a é\t"', ',"x,y",', ',"",', '\n"1"\n', "\u00a0"]
    compared = 0
    for text in texts(0, pieces, 14, 600):
        if fast := delimited.split_regular(text.encode(), ","):
            plain = delimited.split_any(text.encode(), ",", "text")
            assert fast.cells.to_pylist() == plain.cells.to_pylist(), text
            assert (list(fast.starts), list(fast.lines)) == (list(plain.starts), list(plain.lines))
            compared += 1
    assert compared > 200


def test_plain_numbers_are_numbers_and_convert_exactly():
    cells = pa.array(["", *texts(0, list("00123456789.,-+e "), 7, 5000), "x" * 64 + "1"])[1:]
    expected = numbers.matches(cells, r"^-?(\d+[.,]?\d*|[.,]\d+)$")
    np.testing.assert_array_equal(numbers.is_plain_number(cells), expected)
    assert numbers.is_number(cells)[expected].all()
    pointed = cells.filter(pa.array(expected & ~numbers.matches(cells, ",")))
    assert numbers.to_floats(pointed, ".").tolist() == list(map(float, pointed.to_pylist()))


@pytest.mark.parametrize("width", [6, 7])
def test_medians_pass_over_what_is_missing(width):
    values = np.random.default_rng(0).normal(size=(200, width))
    values[values > 0] = np.nan
    np.testing.assert_allclose(splits._medians(values), pd.DataFrame(values).median(axis=1))


def test_a_sample_of_the_quiet_rows_speaks_for_all(monkeypatch):
    prices = walk(0, "B", 2000, 20, 0.02)
    prices.iloc[700:, 3] /= 2
    exact_odds, exact = splits.find_jumps(prices)
    monkeypatch.setattr(splits, "_SAMPLE_CELLS", 2000)
    sampled_odds, sampled = splits.find_jumps(prices)
    pd.testing.assert_frame_equal(sampled, exact)
    assert sampled_odds == pytest.approx(exact_odds, abs=np.log(2))

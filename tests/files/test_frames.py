"""A DataFrame gets the checks that a file gets."""

import numpy as np
import pandas as pd
import pytest
from support.reading import bars, walk, with_notices

from chanceopt import InputError, optimize_portfolio
from chanceopt.files.prices.frames import checked_prices

BARS = {"A": bars(0, 40).rename(columns=str.title), "B": bars(1, 40).rename(columns=str.title)}
CLOSES = pd.DataFrame({name: each["Close"] for name, each in BARS.items()})
SHAPES = {
    "tickers, then fields": pd.concat(BARS, axis=1),
    "fields, then tickers": pd.concat(BARS, axis=1, names=["Ticker", "Price"]).swaplevel(axis=1),
    "long, indexed": pd.concat(BARS, names=["symbol"]),
    "long": pd.concat(BARS, names=["symbol"]).reset_index(),
    "dates in a column": CLOSES.reset_index(),
    "dates as text, newest first": CLOSES.set_axis(CLOSES.index.astype(str))[::-1],
    "a time zone": CLOSES.tz_localize("Asia/Tokyo"),
    "periods": CLOSES.to_period("D"),
    "other types": CLOSES.astype({"A": object, "B": "Float64"}),
    "a flag": CLOSES.assign(Crisis=np.resize([0, 0, 1], 40), Open_market=True),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape_gives_the_closes(shape):
    assert with_notices(checked_prices, SHAPES[shape])[0].to_dict() == CLOSES.to_dict()


def test_the_warning_of_a_flag_names_an_option_that_the_user_has(prices_of):
    assert "unless --assets names" in prices_of(SHAPES["a flag"].to_csv())[1]
    assert "unless read_prices(file, assets" in with_notices(checked_prices, SHAPES["a flag"])[1]
    returns = np.random.default_rng(0).normal(1.01, 0.01, 900)
    draws = pd.DataFrame({"A": returns, "Up": [0, 1] * 450})
    assert "unless scenarios.attrs[" in with_notices(optimize_portfolio, scenarios=draws)[1]


def test_one_asset_and_numbered_assets():
    assert list(with_notices(checked_prices, BARS["A"])[0]) == ["Close"]
    assert list(checked_prices(CLOSES.set_axis([0, 1], axis=1))) == ["0", "1"]


def test_notices_are_those_of_the_file_and_are_not_repeated(prices_of):
    frame = walk(0, "B", 300, 2, 0.01)
    frame.iloc[100:, 0] /= 2
    frame.iloc[:20, 1] = np.nan
    read, notices = prices_of(frame.to_csv())
    assert "unadjusted" in notices and with_notices(checked_prices, frame)[1] == notices
    assert with_notices(checked_prices, read)[1] == ""
    assert with_notices(checked_prices, frame, start="2010-07")[1] == ""
    read.iloc[200:, 1] /= 3
    assert "T1 2010-10-08 (-6" in with_notices(checked_prices, read)[1]


def test_what_is_no_table_of_prices():
    with pytest.raises(InputError, match="look like returns"):
        checked_prices(CLOSES.pct_change())
    assert (
        "Warning: The prices move like returns"
        in with_notices(checked_prices, 1 + CLOSES.pct_change())[1]
    )
    with pytest.raises(InputError, match="must hold a date"):
        checked_prices(CLOSES.reset_index(drop=True))
    with pytest.raises(InputError, match="must be a DataFrame"):
        checked_prices(CLOSES.to_numpy())


@pytest.mark.parametrize("names", [["Value", "Low", "Momentum"], ["Low", "Medium", "High"]])
def test_assets_may_have_the_names_of_fields(prices_of, names):
    frame = walk(0, "B", 50, 3, 0.01).set_axis(names, axis=1)
    assert list(checked_prices(frame)) == names
    assert list(prices_of(frame.to_csv(), assets=names)[0]) == names
    one = BARS["A"].rename(columns={"Close": "Price"})
    for fields in (["Price", "Volume"], ["Price", "High", "Low", "Open"]):
        assert list(with_notices(checked_prices, one[fields].astype(float))[0]) == ["Price"]

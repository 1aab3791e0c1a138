"""Probabilities, weights and flags in a table of scenarios are no assets."""

import numpy as np
import pandas as pd
import pytest
from support.command import refusal, run
from support.reading import with_notices

from chanceopt import InputError, optimize_portfolio
from chanceopt.portfolio.investor.inputs import read_scenarios
from chanceopt.portfolio.markets.given import from_table

N = 800
RNG = np.random.default_rng(3)
GROSS = pd.DataFrame(RNG.lognormal(0.04, [0.2, 0.05], (N, 2)), columns=["Shares", "Notes"])
TILT = RNG.gamma(4, size=N)
UNITS = {"gross": GROSS, "returns": GROSS - 1, "percent": 100 * (GROSS - 1), "log": np.log(GROSS)}
WEIGHTS = {
    "sums to 1": (TILT / TILT.sum()).round(6),
    "sums to 100": (100 * TILT / TILT.sum()).round(3),
    "has a mean of 1": (TILT / TILT.mean()).round(3),
}


@pytest.fixture
def saved(tmp_path):
    def save(frame):
        frame.to_csv(tmp_path / "table.csv", index=False)
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("sign", WEIGHTS)
def test_weights_show_in_their_numbers(saved, unit, sign):
    path = saved(UNITS[unit].assign(Q=WEIGHTS[sign]))
    with pytest.raises(InputError, match=f"'Q' looks like .*it {sign}.* --assets"):
        read_scenarios(path, values=unit)
    assert list(read_scenarios(path, values=unit, assets="Shares,Q")) == ["Shares", "Q"]
    np.testing.assert_allclose(read_scenarios(path, values=unit, exclude="Q"), GROSS)


@pytest.mark.parametrize(
    ("heading", "cells", "sign"),
    [
        ("Prob. (%)", TILT, "such a heading"),
        ("scenario_weight", np.resize([1, 2], N), "such a heading"),
        ("Q", TILT / 4, "mean of 1"),
        ("Q", np.ones(N), "mean of 1"),
        ("Q", np.ceil(TILT**2), "holds counts"),
    ],
)
def test_other_weights_beside_net_returns(saved, heading, cells, sign):
    path = saved((GROSS - 1).assign(**{heading: cells}))
    assert sign in refusal("portfolio", "--scenarios", path, "--values", "returns")


def test_a_choice_of_assets_does_not_hide_probabilities(saved):
    path = saved(GROSS.assign(probability=WEIGHTS["sums to 1"]))
    notices = with_notices(read_scenarios, path, assets="Shares")[1]
    assert notices.startswith("Warning: ") and "leaves out 'probability'" in notices


def test_a_dataframe_has_a_way_to_declare_its_assets():
    table = GROSS.rename(columns={"Notes": "Weight"})
    with pytest.raises(InputError, match=r"'Weight' looks like .*attrs\['chanceopt_assets'\]"):
        optimize_portfolio(scenarios=table)
    table.attrs["chanceopt_assets"] = ["Weight"]
    assert from_table(table, None).tickers == ("Shares", "Weight")
    with pytest.raises(InputError, match="mean of 1"):
        optimize_portfolio(scenarios=GROSS.assign(Q=WEIGHTS["has a mean of 1"]))
    for cells in ("calm", pd.Timestamp("2031-01-01")):
        with pytest.raises(InputError, match="the column 'Q' is not"):
            optimize_portfolio(scenarios=GROSS.assign(Q=cells))


def test_ordinary_assets_are_no_weights():
    rng = np.random.default_rng(0)
    tables = [pd.DataFrame(rng.normal(1, 0.02, (500, 40)).round(4)) for _ in range(30)]
    tables.append(GROSS - GROSS.mean() + 1)
    tables.append(GROSS[:100].assign(Sure=1.0, Bet=np.resize([0, 2], 100)))
    tables.append(GROSS.assign(Call=np.maximum(GROSS["Shares"] - 1, 0) / 0.11))
    tables.append(GROSS.set_axis(["Equal weight", "WT"], axis=1))
    for table in tables:
        source, notices = with_notices(from_table, table, None)
        assert len(source.tickers) == table.shape[1] and notices == ""


def test_every_column_that_is_left_out_is_named(saved):
    labels = {f"tag{j}": "calm" for j in range(10)}
    path = saved(GROSS.assign(Crash=GROSS["Shares"] < 0.8, **labels))
    status, out, err = run("portfolio", "--scenarios", path, "--floor", "0.8", "--risk", "0.2")
    assert status == 0 and "Crash" not in out
    assert all(repr(name) in err for name in ["Crash", *labels])
    declared = read_scenarios(path, assets="Shares,Crash")
    assert declared["Crash"].tolist() == (GROSS["Shares"] < 0.8).astype(float).tolist()


def test_a_ticker_called_true_and_a_column_without_a_heading(saved):
    assert list(read_scenarios(saved(GROSS.set_axis(["TRUE", "B"], axis=1)))) == ["TRUE", "B"]
    path = saved(GROSS)
    path.write_text("A,B\n1,1.1,0.9\n2,1.2,0.8\n")
    with pytest.raises(InputError, match="column 3 has no heading"):
        read_scenarios(path)

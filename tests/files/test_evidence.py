"""Closes beside adjusted prices, returns, codes and flags, under headings that say nothing."""

import numpy as np
import pandas as pd
import pytest
from support.reading import bars, walk, with_notices

from chanceopt import InputError, read_prices

EVENTS = {
    "split": {35: 2},
    "reverse split": {35: 0.1},
    "bonus issue": {35: 1.15},
    "dividends": {15: 1.012, 55: 1.015},
}
BESIDE = {
    "back-adjusted": lambda true: true.round(3),
    "returns": lambda true: true.pct_change().round(6),
    "percent": lambda true: (100 * true.pct_change()).round(4),
    "percent signs": lambda true: true.pct_change().fillna(0).map("{:.4%}".format),
    "log": lambda true: np.log(true).diff().round(6),
    "gross": lambda true: (1 + true.pct_change()).round(6),
}
UNKNOWN = ["Avaus", "Ylin", "Alin", "Loppu", "Vaihto"]


def traded(seed, events):
    """Return bars as they were traded, and the prices that a holder had."""
    frame = bars(seed, 70)
    true = frame["close"].copy()
    for row, ratio in events.items():
        frame.iloc[:row, :4] *= ratio
    return frame.round(2), true


def assert_same_returns(prices, true):
    read = prices.loc[true.index].pct_change()[1:]
    np.testing.assert_allclose(read, true.pct_change()[1:], atol=1e-4)


@pytest.mark.parametrize("beside", BESIDE)
@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize("layout", ["known", "unknown", "two columns"])
def test_what_adjusts_the_close_is_taken(prices_of, beside, event, layout):
    frame, true = traded(len(beside), EVENTS[event])
    if layout != "known":
        frame.columns = UNKNOWN
    if layout == "two columns":
        frame = frame[["Loppu"]].copy()
    frame.insert(len(event) % 2, "Muu", BESIDE[beside](true))
    prices, notices = prices_of(frame[::-1].to_csv())
    assert prices.shape[1] == 1
    assert_same_returns(prices.iloc[:, 0], true)
    assert all(repr(name) in notices for name in frame if name != "Muu")


def test_a_long_table_takes_the_level_that_the_full_return_vouches_for(prices_of):
    frames, truth = {}, {}
    for seed, (code, events) in enumerate({"000041": {}, "000042": {9: 1.02, 40: 1.5}}.items()):
        frame, truth[code] = traded(seed, events)
        frames[code] = frame.set_axis(UNKNOWN, axis=1).assign(
            Arvo=frame["close"] * np.repeat([4e6, 4.2e6], 35),
            Hintatuotto=frame["close"].pct_change(),
            Tuotto=truth[code].pct_change(),
            Indeksi=(6 * truth[code]).round(4),
        )
    prices, notices = prices_of(pd.concat(frames, names=["Tunnus"]).to_csv())
    assert "took the column 'Indeksi'" in notices
    for code, true in truth.items():
        assert_same_returns(prices[code], true)


@pytest.mark.parametrize("event", EVENTS)
def test_an_adjusted_close_is_kept_beside_the_traded_one(prices_of, event):
    frame, true = traded(0, EVENTS[event])
    text = pd.DataFrame({"Close": true, "Raaka": frame["close"]}).to_csv()
    assert prices_of(text)[0]["KO"].tolist() == true.tolist()


@pytest.mark.parametrize("seed", range(5))
def test_values_ratios_and_other_currencies_are_no_adjusted_prices(prices_of, seed):
    frame = bars(seed, 90)
    close = frame["close"]
    frame["cap"] = close * np.repeat([2e7, 2.1e7, 2.2e7], 30)
    frame["pe"] = (close / np.repeat([3, 2.8, 3.1], 30)).round(2)
    frame["hkd"] = (close * walk(seed, "B", 90, 1, 0.0005)["T0"].to_numpy() / 10).round(2)
    frame["before"] = close.shift()
    frame["excess"] = close.pct_change() - 2e-4
    prices, notices = prices_of(frame.to_csv())
    assert prices["KO"].tolist() == close.tolist() and "--column" not in notices


def test_a_multiple_that_may_be_adjusted_is_named_with_the_option(prices_of):
    frame, true = traded(0, {30: 1.03})
    text = frame.assign(Muu=5 * true).to_csv()
    prices, notices = prices_of(text)
    assert prices["KO"].tolist() == frame["close"].tolist()
    assert "'Muu' could be adjusted prices" in notices and "--column" in notices
    assert_same_returns(prices_of(text, column="Muu")[0]["KO"], true)


def test_funds_that_track_one_index_stay_apart(prices_of):
    index = walk(0, "B", 200, 1, 0.01)["T0"]
    funds = (walk(1, "B", 200, 3, 0.0003).mul(index, axis=0) / 20).round(2)
    funds.iloc[100:, 0] *= 0.99
    assert list(prices_of(funds.round(2).to_csv())[0]) == list(funds)


def test_whole_prices_that_move_alike_by_chance_stay_apart(prices_of):
    frame = pd.DataFrame({"A": [20, 23, 21, 24, 12], "B": [40, 46, 42, 48, 47]}, bars(0, 5).index)
    assert list(prices_of(frame.to_csv())[0]) == ["A", "B"]


def test_returns_beside_their_levels(tmp_path):
    levels = walk(0, "YE", 30, 2, 0.1)
    frame = pd.concat([levels.pct_change().round(4), levels.add_suffix(" wealth").round(2)], axis=1)
    frame[1:].to_excel(path := tmp_path / "book.xlsx")
    for values, names in (("returns", frame.columns[:2]), (None, frame.columns[2:])):
        prices, notices = with_notices(read_prices, path, values=values)
        assert list(prices) == list(names) and "--assets" in notices
        assert all(repr(name) in notices for name in frame if name not in names)
    with pytest.raises(InputError, match="--assets"):
        with_notices(read_prices, path, values="returns", exclude="T0")


@pytest.mark.parametrize(
    ("cell", "name", "leads"),
    [("7203", "7203", True), ("'002415", "002415", False), ("005930", "005930", False)],
)
def test_a_code_in_every_row_names_the_asset(prices_of, cell, name, leads):
    frame = bars(1, 6)[["close", "open"]].set_axis(["Loppu", "Avaus"], axis=1).reset_index()
    frame.insert(0 if leads else 1, "Tunnus", cell)
    assert prices_of(frame.to_csv(index=False))[0].to_dict("list") == {name: list(frame["Loppu"])}


@pytest.mark.parametrize("cash", [1, 100, 2500, 10000, 250000])
def test_cash_is_no_code(prices_of, cash):
    frame = walk(0, "B", 9, 2, 0.01)
    frame.insert(0, "Cash", cash)
    assert list(prices_of(frame.to_csv())[0]) == list(frame)


def test_an_open_and_a_close_alone_are_one_asset(prices_of):
    frame = bars(2, 60)[["open", "close", "volume"]].set_axis(["Avaus", "Loppu", "Kpl"], axis=1)
    assert prices_of(frame.to_csv())[0].to_dict("list") == {"KO": list(frame["Loppu"])}


@pytest.mark.parametrize("position", [1, 7])
def test_a_second_date_and_a_flag_are_no_assets(prices_of, position):
    frames = {code: bars(code, 40).set_axis(UNKNOWN, axis=1) for code in (501, 502)}
    long = pd.concat(frames, names=["Tunnus"]).reset_index().rename(columns={"date": "Pvm"})
    long.insert(position, "Muutos", np.repeat(["2009-06-30", "2009-12-31"], 40))
    prices, notices = prices_of(long.assign(Tila=1).to_csv(index=False))
    assert prices.to_dict() == {str(code): own["Loppu"].to_dict() for code, own in frames.items()}
    assert "'Muutos'" in notices and "'Tila'" in notices


@pytest.mark.parametrize(
    ("encoding", "date", "names"),
    [
        ("cp932", "日付", ["トヨタ自動車", "任天堂"]),
        ("cp932", "Date", ["日経平均"]),
        ("cp1251", "Date", ["Сбербанк", "Норильский никель"]),
        ("cp1251", "Дата", ["ГАЗПРОМ", "ВТБ"]),
        ("gbk", "日期", ["A", "B"]),
        ("gbk", "Date", ["贵州茅台", "招商银行"]),
        ("cp949", "Date", ["삼성전자", "현대차"]),
        ("big5", "Date", ["台積電", "中華電信"]),
        ("cp1252", "Date", ["Nestlé", "Wärtsilä", "Société Générale"]),
    ],
)
def test_code_pages(prices_of, encoding, date, names):
    frame = walk(0, "B", 5, len(names), 0.01).set_axis(names, axis=1).rename_axis(date)
    prices, notices = prices_of(frame.to_csv().encode(encoding))
    assert list(prices) == names and repr(date if not date.isascii() else names[0]) in notices


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Date,Time", lambda t: f"{t:%Y%m%d},{t:%H%M%S}"),
        ("Date,Time", lambda t: f"{t:%F},{t.hour}{t:%M}"),
        ("Date,Time", lambda t: f"{t:%F},{t.hour}{t:%M%S}.0"),
        ("Pvm,Kello", lambda t: f"{t:%F},{t.hour}{t:%M%S}"),
        ("Date", lambda t: f"{t:%Y%m%d%H%M}"),
        ("Pvm", lambda t: f"{t:%Y%m%d %H%M%S}"),
    ],
)
def test_intraday_bars_give_the_last_of_each_day(prices_of, header, spell):
    times = [pd.Timestamp(2019, 5, day, hour, 35) for day in (9, 10) for hour in (15, 9, 11)]
    rows = (f"{spell(time)},{time.day}.{time.hour:02}" for time in times)
    prices, _ = prices_of("\n".join([f"{header},Close", *rows]))
    assert prices.to_dict("list") == {"KO": [9.15, 10.15]} and list(prices.index.day) == [9, 10]


@pytest.mark.parametrize("per_second", [1, 1000, 10**9])
@pytest.mark.parametrize(("start", "frequency"), [("1962", "B"), ("1955", "YE"), ("1976", "B")])
def test_epochs_on_both_sides_of_1970(prices_of, per_second, start, frequency):
    dates = pd.date_range(start, periods=30, freq=frequency)
    rows = (f"{int(day.timestamp()) * per_second},5" for day in dates)
    assert list(prices_of("\n".join(["time,close", *rows]))[0].index) == list(dates)


def test_months_as_decimals_of_the_year(prices_of):
    months = pd.date_range("1925-07", periods=9, freq="ME")
    rows = (f"{round(day.year + day.month / 100, 2)},5" for day in months)
    assert list(prices_of("\n".join(["Date,Close", *rows]))[0].index) == list(months)
    with pytest.raises(InputError, match="date"):
        prices_of("Date,Close\n1925.1,5\n1925.2,6\n1925.3,7\n1925.4,8\n")

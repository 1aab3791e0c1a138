"""Every layout of one small history gives that history."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.reading import with_notices, write

from chanceopt import InputError, read_prices

DATES = pd.to_datetime(["2021-01-29", "2021-02-26", "2021-03-31", "2021-04-30"]).as_unit("ns")
TRUTH = pd.DataFrame(
    {"KO": [48.15, 48.99, 52.71, 53.98], "MKL": [969.48, 1088.8, 1139.62, 1176.42]},
    DATES.rename("date"),
)


def lines(header, template, newest_first=False):
    rows = [template.format(d=day, a=a, b=b) for day, a, b in TRUTH.itertuples()]
    return "\n".join([header, *(rows[::-1] if newest_first else rows)]) + "\n"


ONE_ASSET = {
    "old Yahoo": (
        lines("Date,Open,High,Low,Close,Volume,Adj Close", "{d:%F},1,2,1,99.5,100,{a}", True),
        "Adj Close",
    ),
    "stray first line": (lines("x\nDate,Open,Close", "{d:%F},1.5,{a}", True), "Close"),
    "Stooq": (
        lines("Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen", "{d:%F},1,2,1,{a},900"),
        "Zamkniecie",
    ),
    "Nasdaq": (
        lines("Date,Close/Last,Volume,Open", '{d:%m/%d/%Y},${a},"10,200,300",$47.5', True),
        "Close/Last",
    ),
    "Investing.com": (
        lines(
            '\ufeff"Date","Price","Open","Vol.","Change %"',
            '"{d:%Y/%m/%d}","{a}","1,047.50","0.00K","-0.43%"',
            True,
        ),
        "Price",
    ),
    "yfinance history": (
        lines("Date,Open,Close,Dividends,Stock Splits", "{d:%F} 00:00:00-05:00,1,{a},0,0"),
        "Close",
    ),
    "a dividend's date": (
        lines("Date,Close,Ex date,Dividend", "{d:%F},{a},2020-11-30,0.41"),
        "Close",
    ),
    "exchange series": (lines("Date ,series ,OPEN ,close", "{d:%d-%b-%Y},EQ,1,{a}"), "close"),
}
TWO_ASSETS = {
    "wide": lines("Date,KO,MKL", "{d:%F},{a},{b}"),
    "unnamed dates": lines(",KO,MKL", "{d:%Y%m%d},{a},{b}"),
    "unnamed dates last": lines("KO,MKL,", "{a},{b},{d:%Y%m%d}"),
    "R": lines('"KO","MKL"', '"{d:%F}",{a},{b}'),
    "quantmod": lines("Index,KO.Close,KO.Adjusted,MKL.Close,MKL.Adjusted", "{d:%F},1,{a},2,{b}"),
    "yfinance": lines(
        "Price,Close,Close,Volume,Volume\nTicker,KO,MKL,KO,MKL\nDate,,,,", "{d:%F},{a},{b},7,8"
    ),
    "yfinance by ticker": lines(
        "Ticker,KO,KO,MKL,MKL\nPrice,Open,Close,Open,Close\nDate,,,,", "{d:%F},7,{a},8,{b}"
    ),
    "long": lines("symbol,date,price", "KO,{d:%b %d %Y},{a}\nMKL,{d:%b %d %Y},{b}"),
    "long, fields": lines(
        "<TICKER>,<DATE>,<OPEN>,<CLOSE>", "KO,{d:%Y%m%d},1,{a}\nMKL,{d:%Y%m%d},1,{b}"
    ),
    "year, month, day": lines("Year,Month,Day,KO,MKL", "{d.year},{d.month},{d.day},{a},{b}"),
    "helper columns": lines("Date,Year,KO,MKL,Volume", "{d:%F},{d.year},{a},{b},500"),
    "dates across": TRUTH.T.to_csv(),
    "title and footer": lines("Closing prices, USD\n\nDate,KO,MKL", "{d:%F},{a},{b}\n,,")
    + "Total,203.83,4374.32\nSource: our records\n",
    "tabs": lines("DATE\tKO\tMKL", "{d:%d %B %Y}\t{a}\t{b:,}"),
    "spaces": lines("date   KO   MKL", "{d:%F}   {a}   {b}"),
    "German Excel": lines("Datum;KO;MKL", "{d:%d/%m/%Y};{a};{b:,}").translate(
        str.maketrans(".,/", ",..")
    ),
}


@pytest.mark.parametrize("name", ONE_ASSET)
def test_a_file_about_one_asset_is_named_after_it_and_says_which_column(prices_of, name):
    text, heading = ONE_ASSET[name]
    prices, notices = prices_of(text)
    pd.testing.assert_frame_equal(prices, TRUTH[["KO"]])
    assert f"took the column {heading!r}" in notices


@pytest.mark.parametrize("name", TWO_ASSETS)
def test_layouts_of_several_assets(prices_of, name):
    pd.testing.assert_frame_equal(prices_of(TWO_ASSETS[name])[0], TRUTH)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Date,KO,Date,MKL", "2021-01-04,50,2021-01-05,990\n2021-01-05,51,,"),
        ("KO,Date,MKL,Date", "50,2021-01-04,990,2021-01-05\n51,2021-01-05,,"),
        (",KO,,MKL\nClose,Date,Close,Date", "50,2021-01-04,990,2021-01-05\n51,2021-01-05,,"),
        ("Date,KO,Date,MKL", "44200,50,44201,990\n44201,51,,"),
        ("KO,,,MKL,\nDate,PX_LAST,,Date,PX_LAST", "2021-01-04,50,,2021-01-05,990\n2021-01-05,51"),
    ],
)
def test_assets_side_by_side_keep_their_own_dates(prices_of, header, rows):
    prices, _ = prices_of(f"{header}\n{rows}\n")
    assert list(prices) == ["KO", "MKL"]
    assert list(prices.index.day) == [4, 5]
    np.testing.assert_array_equal(prices, [[50, np.nan], [51, 990]])


def test_tickers_stay_text(prices_of):
    names = ["OPEN", "LOW", "NA", "TRUE", "0700", "^GSPC", "BRK.B"]
    prices, _ = prices_of(lines("Date," + ",".join(names), "{d:%F}" + ",{a}" * len(names)))
    assert list(prices) == names
    prices, _ = prices_of(lines("date,ticker,close", "{d:%F},NA,{a}\n{d:%F},0700,{b}"))
    assert list(prices) == ["NA", "0700"]


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "csv.gz", "zip"])
def test_containers(tmp_path, suffix):
    path = tmp_path / f"prices.{suffix}"
    if suffix == "xlsx":
        TRUTH.to_excel(path)
    elif suffix == "parquet":
        TRUTH.to_parquet(path)
    elif suffix == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("prices.csv", TRUTH.to_csv())
    else:
        write(path, gzip.compress(TRUTH.to_csv().encode()))
    pd.testing.assert_frame_equal(with_notices(read_prices, path)[0], TRUTH)


def test_a_sheet_for_each_asset(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for ticker, closes in TRUTH.items():
        sheet = book.create_sheet(ticker)
        for row in [("Date", "Close"), *closes.items()]:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    pd.testing.assert_frame_equal(with_notices(read_prices, tmp_path / "book.xlsx")[0], TRUTH)
    assert list(with_notices(read_prices, tmp_path / "book.xlsx", table="mkl")[0]) == ["MKL"]


def test_a_folder_with_a_file_for_each_asset(tmp_path):
    write(tmp_path / "KO.csv", lines("Date,Close", "{d:%F},{a}"))
    write(tmp_path / "MKL.tsv", lines("Date\tClose", "{d:%m/%d/%Y}\t{b}", True))
    write(tmp_path / "notes.docx", "not prices")
    write(tmp_path / ".hidden.csv", "not prices")
    prices, notices = with_notices(read_prices, tmp_path)
    pd.testing.assert_frame_equal(prices, TRUTH)
    assert "notes.docx" in notices and "hidden" not in notices


def test_an_unclear_column_is_settled_by_the_option(prices_of):
    text = lines("Date,Open,Bid,Ask", "{d:%F},1,{a},{b}")
    with pytest.raises(InputError, match=r"--column one of: 'Open', 'Bid', 'Ask'"):
        prices_of(text)
    assert prices_of(text, column="bid")[0]["KO"].tolist() == TRUTH["KO"].tolist()
    with pytest.raises(InputError, match="no columns of numbers called 'Mid'"):
        prices_of(text, column="Mid")


def test_an_unquoted_thousands_comma_is_not_read_as_another_column(prices_of):
    with pytest.raises(InputError, match="line 3, column 4 has a number but no heading"):
        prices_of(lines("Date,KO,MKL", "{d:%F},{a},{b:,}"))


@pytest.mark.parametrize("details", ["", "Rows,3\nExported,2024-02-01\n", "Key,Value\nRows,3\n"])
def test_export_details_and_a_repeated_header_are_passed_over(prices_of, details):
    header = "Date,A,B\n"
    pages = f"{header}2024-01-02,10.5,20.5\n2024-01-03,10.6,20.4\n{header}2024-01-04,10.7,20.3\n"
    prices, notices = prices_of(details + pages)
    assert prices.to_dict("list") == {"A": [10.5, 10.6, 10.7], "B": [20.5, 20.4, 20.3]}
    assert "--table" not in notices

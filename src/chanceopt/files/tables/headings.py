"""What the headings of price files mean, in the spelling that `fold` gives them."""

import re
from enum import IntEnum
from functools import lru_cache

from chanceopt.files.tables.text import fold


class Field(IntEnum):
    """What a column holds. Of several, the lowest is taken."""

    ADJUSTED = 0
    CLOSE = 1
    PRICE = 2
    RETURN = 3
    OTHER = 4


def _words(text: str) -> list[str]:
    return [fold(word) for word in text.split()]


DATE_HEADINGS = _words(
    "date dates datetime tradedate tradingdate pricedate observationdate asofdate caldt "
    "dlycaldt mthcaldt datadate datum "
    "data fecha дата 日期 交易日期 日付 날짜 일자 tarih timestamp time day week month yearmonth "
    "yyyymm yyyymmdd period quarter year"
)
TIME_HEADINGS = _words(
    "time hhmm hhmmss zeit uhrzeit heure hora ora czas время 时间 時刻 時間 시간"
)
CALENDAR_HEADINGS = {
    "year": _words("year yr yyyy"),
    "month": _words("month mon mo mm"),
    "day": _words("day dd"),
    "quarter": _words("quarter qtr"),
}
# These name an asset even when the cells are digits, as in Tokyo or in CRSP.
CODE_HEADINGS = _words(
    "ticker tickers symbol symbols tic ric permno isin cusip sedol wkn code tscode 代码 股票代码"
)
NAME_HEADINGS = _words(
    "asset stock security instrument fund name company variable id uniqueid index"
)
# CRSP's price: never adjusted, and negative where it is the average of bid and ask.
CRSP_PRICES = _words("prc dlyprc mthprc")
_FIELD_HEADINGS = {
    Field.ADJUSTED: "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice "
    "priceadjusted adjcloseprice adjustedcloseprice adjustedclosingprice adjprc totalreturnindex "
    "totreturnindexgrossdvds 調整後終値",
    Field.CLOSE: "close closelast closeprice closingprice closing pxlast lastprice zamknięcie "
    "schluss schlusskurs clôture cierre chiusura fechamento slotkoers закрытие 收盘 收盘价 終値 "
    "종가",
    Field.PRICE: "price prices last prc dlyprc mthprc nav value settle kurs zuletzt dernier "
    "cours último precio prezzo preço ostatnio цена şimdi",
    Field.RETURN: "return returns ret totalreturn dailyreturn monthlyreturn logreturn rendite "
    "dlyret mthret",
    Field.OTHER: "open high low volume vol change chg changepercent pctchange dividends dividend "
    "stocksplits capitalgains openint openinterest vwap turnover bid ask adjopen adjhigh adjlow "
    "adjvolume openprice highprice lowprice pxopen pxhigh pxlow pxvolume otwarcie najwyższy "
    "najniższy wolumen eröffnung hoch tief volumen ouverture plushaut plusbas apertura máximo "
    "mínimo abertura 开盘 最高 最低 成交量 始値 高値 安値 出来高 시가 고가 저가 거래량",
}
_FIELDS = {word: field for field, text in _FIELD_HEADINGS.items() for word in _words(text)}


@lru_cache(maxsize=2**14)
def field_of(heading: str) -> Field | None:
    """Return what a heading such as "Adj Close", "4. close" or "Price (USD)" stands for."""
    bare = re.sub(r"^\d+[a-z]?\. | ?[(\[][^,]*[)\]]$|[ _](?i:in )?(?i:usd|eur|gbp)$", "", heading)
    return _FIELDS.get(fold(bare))


def split_heading(heading: str) -> tuple[str, str] | None:
    """Return the ticker and the field of "KO.Adjusted", "Close_KO" or "('Close', 'KO')"."""
    text = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1 \2", heading)
    cuts = [(text[: cut.start()], text[cut.end() :]) for cut in re.finditer(r"[ ._:|/-]+", text)]
    pairs = [pair for cut in cuts for pair in (cut, cut[::-1]) if pair[0]]
    # The longest field wins, so that "KO Adj Close" is not the close of "KO Adj".
    known = [(ticker, field) for ticker, field in pairs if fold(field) in _FIELDS]
    return max(known, key=lambda pair: len(pair[1]), default=None)

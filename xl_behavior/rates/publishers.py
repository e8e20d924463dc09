"""Who publishes a curve, in which convention, and how to know their files."""

import re
from dataclasses import dataclass

from xl_behavior.errors import InputError
from xl_behavior.frames import takes_frames
from xl_behavior.rates.tenors import tenor_in, tenor_years
from xl_behavior.tables import Table, as_text, plain_name
from xl_behavior.tables.series import date_position

__all__ = ["curve_publisher"]


@dataclass(frozen=True)
class Publisher:
    name: str
    currency: str
    quote: str
    unit: str = "percent"
    decimals: int | None = None
    """How many its rates have, if it rounds them."""
    date_order: str = ""


TREASURY = Publisher("US Treasury", "USD", "semiannual par", decimals=2, date_order="mdy")
FEDERAL_RESERVE = Publisher("Federal Reserve", "USD", "semiannual par", decimals=2)
JAPAN = Publisher("Japan's Ministry of Finance", "JPY", "semiannual par", decimals=3)
ECB = Publisher("ECB", "EUR", "zero")
EIOPA = Publisher("EIOPA", "", "annual zero", "decimal")

ECB_SERIES = re.compile(r"YC\.B\.U2\.EUR\.4F\.(G_N_[A-Z])\.SV_C_YM\.(\w+)")
EIOPA_CODE = re.compile(r"([A-Z]{2,3})_(\d\d?)_(\d\d?)_(\d{4})_\w*LLP.*")
EIOPA_CURRENCIES = {
    "EUR": "EUR", "AU": "AUD", "BG": "BGN", "BR": "BRL", "CA": "CAD", "CH": "CHF", "CL": "CLP",
    "CN": "CNY", "CO": "COP", "CZ": "CZK", "DK": "DKK", "GB": "GBP", "HK": "HKD", "HU": "HUF",
    "IN": "INR", "IS": "ISK", "JP": "JPY", "KR": "KRW", "MX": "MXN", "MY": "MYR", "NO": "NOK",
    "NZ": "NZD", "PL": "PLN", "RO": "RON", "RU": "RUB", "SE": "SEK", "SG": "SGD", "TH": "THB",
    "TR": "TRY", "TW": "TWD", "UK": "GBP", "US": "USD", "ZA": "ZAR", "LI": "CHF",
    **dict.fromkeys(
        ("AT", "BE", "CY", "DE", "EE", "ES", "FI", "FR", "GR", "HR", "IE", "IT", "LT", "LU", "LV",
         "MT", "NL", "PT", "SI", "SK"), "EUR"),
}  # fmt: skip
"""By the first part of a column's code. Of several columns of a currency, the first here counts."""

_TREASURY = re.compile(
    r"(?:1|1\.5|2|3|4|6) (?:mo|month)|(?:1|2|3|5|7|10|20|30) yr|bc_\d+(?:_5)?(?:month|year)", re.I
)
TREASURY_EXTRAS = re.compile(r"id|bc_30yeardisplay", re.I)
_REAL = re.compile(r"(?:5|7|10|20|30) yr|tc_\d+year", re.I)
_NO_CURVE = re.compile(
    r"bank discount|coupon equivalent|round_b1_|^dfii\d|_xii_n\.|\breal\b|inflation.indexed", re.I
)
_H15 = re.compile(r"(?:H15/H15/)?RIFLGFC([MY])(\d\d)_N\.B")
_FRED = re.compile(r"DGS(\d+)(MO)?")
_JAPAN_TITLE = re.compile(r"interestrate([a-z]+\d{4})?unit|国債金利情報.*")


@takes_frames
def curve_publisher(table: Table) -> str:
    """Whose official curve a table is, such as ``US Treasury``. Empty text for any other table.

    Args:
        table: Any table. Only its titles, headers and first rows are looked at.
    """
    try:
        found = find_publisher(table)
    except InputError:
        return ""
    return found.name if found else ""


def find_publisher(table: Table) -> Publisher | None:
    first_rows = [*table.headers, *map(as_text, table.sample.head(3).to_numpy().ravel())]
    if any(map(EIOPA_CODE.fullmatch, first_rows)):
        return EIOPA
    if any(map(ECB_SERIES.search, first_rows)):
        return ECB
    dates = date_position(table) if table.has_header else None
    others = [header for position, header in enumerate(table.headers) if position != dates]
    if dates is None or not others:
        return None
    if any(_H15.fullmatch(header) or _FRED.fullmatch(header) for header in others):
        return FEDERAL_RESERVE
    tenors = [
        h
        for h in others
        if (tenor_in(h) or _TREASURY.fullmatch(h)) and not TREASURY_EXTRAS.fullmatch(h)
    ]
    if not tenors or table.position("currency", "ccy") is not None:
        return None
    if all(map(_TREASURY.fullmatch, tenors)):
        # Bills beside notes: the real yields have the same headers, and start at five years.
        in_months = ["mo" in header.lower() for header in tenors]
        return TREASURY if any(in_months) and not all(in_months) else None
    titled = any(_JAPAN_TITLE.fullmatch(plain_name(title)) for title in table.titles)
    japanese = "基準日" in (table.headers[dates], *table.headings[dates].labels)
    return JAPAN if (titled or japanese) and all(map(tenor_years, tenors)) else None


def column_tenor(table: Table, position: int, publisher: Publisher | None) -> float | None:
    """The tenor of a column of nominal rates, in a table of one row a day."""
    heading = table.headings[position]
    if publisher is FEDERAL_RESERVE:
        if found := _H15.fullmatch(heading.name):
            return tenor_years(found[2] + found[1])
        found = _FRED.fullmatch(heading.name)
        return found and tenor_years(found[1] + (found[2] or "Y"))
    if publisher is TREASURY:
        return tenor_years(heading.name.upper().removeprefix("BC_").replace("_", "."))
    return next(filter(None, map(tenor_in, (heading.name, *heading.labels))), None)


def refuse_lookalikes(table: Table, positions: list[int]) -> None:
    """The Treasury's bill rates and real yields download from the same page as its curve."""
    headers = [table.headers[position] for position in positions]
    real = len(headers) > 2 and all(map(_REAL.fullmatch, headers))
    if found := headers[0] if real else next(filter(_NO_CURVE.search, headers), ""):
        raise InputError(
            f"{table.name}: the column {found} looks like bill rates or real yields, which are no "
            "curve to discount on. Of the US Treasury's files, give the Daily Treasury Par Yield "
            "Curve Rates. If these are nominal rates of your own, head them 5Y, 10Y and so on."
        )

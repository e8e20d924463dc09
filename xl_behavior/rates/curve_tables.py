"""Reading curves from a user's table of tenors and rates."""

import copy
import datetime as dt
import re
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.rates.curve import LONGEST_YEARS, Curve
from xl_behavior.rates.dated_quotes import CURRENCY, TENOR, DatedQuotes, read_dated_quotes
from xl_behavior.rates.publishers import curve_publisher
from xl_behavior.rates.quotes import QUOTES, header_quote
from xl_behavior.rates.tenors import LONGEST_BARE_TENOR, from_french, tenor_years
from xl_behavior.tables import Column, Table
from xl_behavior.tables.cells import shown

__all__ = ["curve_history", "read_curve", "read_curves"]

RATE = Column(
    "rate",
    "rate",
    "Continuously compounded zero rates, or other quotes under a header such as Par rate or OIS "
    "rate.",
    ("zero rate", "zero", "spot rate", "par rate", "par", "par yield", "swap rate", "yield",
     "annual zero rate", "semiannual par rate", "spread", "ois rate", "ois", "ois swap rate",
     "taux", "zins", "zinssatz"),
)  # fmt: skip
SPREAD = Column(
    "spread",
    "rate",
    "What the bank pays over the curve to borrow for that tenor.",
    ("funding spread", "liquidity spread", "liquidity premium", "premium", "margin"),
)
LARGEST_SPREAD_IN_PERCENT = 5
"""Spreads without a unit that go beyond this are in basis points."""
CURVE_COLUMNS = (TENOR, RATE, CURRENCY)
_Kind = TypeVar("_Kind")


@takes_frames
def read_curves(table: Table, quote: str = "", as_of: dt.date | None = None) -> dict[str, Curve]:
    """Each currency's curve, from tenors beside rates or from a table of curves by day.

    Args:
        table: One row a tenor, such as ON, 3M or 2Y, with a Currency column or a column of rates a
            currency. Or one row a day, with tenors across. Or the download of the US Treasury,
            the Federal Reserve, Japan's Ministry of Finance, the ECB or EIOPA.
        quote: ``zero`` (continuous), ``annual zero``, ``par``, ``semiannual par`` or ``ois``. Left
            out, the publisher or the header of the rates decides. Failing that, one row a tenor
            gives zero rates, and one row a day is refused.
        as_of: Of several days, the last on or before it is taken, and without it the very last.
            With it, par and OIS quotes mature on their calendar dates.

    Returns:
        Curves by currency in capitals. A table that names none gives one, under empty text.
    """
    return _read(table, quote, as_of, as_of)


def _read(
    table: Table, quote: str, as_of: dt.date | None, start: dt.date | None
) -> dict[str, Curve]:
    """The curves of the day ``as_of``, whose tenors follow the calendar from ``start``."""
    if (dated := _dated(table)) is None:
        return _by_tenor(table, quote, start)
    curves = {}
    for currency, history in dated.items():
        quoted, rates = _dated_quote(table, history, quote), history.on(table, as_of)
        curves[currency] = _curve(table, rates.index.to_series(), rates, quoted, start)
    return curves


def _dated(table: Table) -> dict[str, DatedQuotes] | None:
    named = table.options.columns.keys() & {TENOR.name, RATE.name}
    return None if named and not curve_publisher(table) else read_dated_quotes(table)


def _dated_quote(table: Table, history: DatedQuotes, given: str) -> str:
    if publisher := history.publisher:
        currency = f", in {publisher.currency}" * bool(publisher.currency)
        table.note(f"Knew the layout as a download from: {publisher.name}{currency}.")
        if given not in ("", publisher.quote):
            table.warn(
                f"{table.name}: took the quote {given} as set, but {publisher.name} gives "
                f"{QUOTES[publisher.quote]}. Clear quote, unless you converted the rates."
            )
        return given or publisher.quote
    told = {header_quote(table, header, given, assume_zero=False) for header in history.headers}
    if len(told) > 1 or "" in told:
        raise InputError(
            f"{table.name}: the headers {listed(history.headers, 3)} do not tell how the rates are "
            f"quoted. Set quote to one of {listed(QUOTES)}."
        )
    return told.pop()


def _by_tenor(table: Table, quote: str, as_of: dt.date | None) -> dict[str, Curve]:
    limits.check_limit(f"{table.name}, rows", len(table), 20_000, "Give one row a tenor.")
    if table.has_header and not table.has(TENOR) and any(map(tenor_years, table.headers)):
        raise InputError(
            f"{table.name}: the tenors run across, as {listed(table.headers)}. Give one row a "
            "tenor, under the headers Tenor and Rate, or add a column Date."
        )
    if table.has_header and not table.has(RATE) and not table.has(CURRENCY):
        return _side_by_side(table, quote, as_of)
    frame = table.read(CURVE_COLUMNS)
    position = table.locate(CURVE_COLUMNS)[RATE]
    quote = header_quote(table, table.headers[position], quote)
    years = _tenors(table, frame["tenor"])
    names = frame["currency"].str.upper() if "currency" in frame else pd.Series("", frame.index)
    return {
        str(name): _curve(table, years, rates, quote, as_of)
        for name, rates in frame["rate"].groupby(names, sort=False)
    }


@takes_frames
def read_curve(
    table: Table, quote: str = "", currency: str = "", as_of: dt.date | None = None
) -> Curve:
    """The one curve in a table, or that of ``currency``.

    Args:
        table: Any that ``read_curves`` takes.
        quote: How the rates are quoted, as in ``read_curves``.
        currency: A code such as USD. It is needed only if the table has several curves.
        as_of: Picks the day, as in ``read_curves``. A month stays a twelfth of a year.
    """
    return one_curve(table, _read(table, quote, as_of, None), currency)


@takes_frames
def curve_history(table: Table, tenor_years: float, currency: str = "") -> pd.Series | None:
    """One tenor's quotes as decimals by day, oldest first. None without at least two days.

    Args:
        table: Any that ``read_curves`` takes.
        tenor_years: The tenor. Failing that one, the nearest is taken, and names the series.
        currency: A code such as USD. It is needed only if the table has several curves.
    """
    if (dated := _dated(table)) is None:
        return None
    rates = one_curve(table, dated, currency).rates
    if not (tenors := list(rates.columns[rates.count() > 1])):
        return None
    nearest = min(tenors, key=lambda years: abs(years - tenor_years))
    if abs(nearest - tenor_years) > 1e-6:
        table.note(f"Took the history at {nearest:.3g} years, the nearest to {tenor_years:.3g}.")
    return rates[nearest].dropna().rename_axis("date")


def read_spreads(table: Table) -> tuple[dict[str, Curve], list[str]]:
    """Funding spreads by currency, and what to warn of. A column Spread wins over a Rate."""
    spreads, warnings = copy.copy(table), []
    position = table.find(SPREAD) if table.has_header else None
    if position is not None and RATE.name not in table.options.columns:
        named = {**table.options.columns, RATE.name: table.headers[position]}
        spreads.options = replace(table.options, columns=named)
    if not (table.options.unit or table.options.in_formula or any(h.unit for h in table.headings)):
        own = spreads.find(RATE) if table.has_header else None
        places = [p for p in range(len(table.headers)) if p != (table.find(TENOR) or 0)]
        cells = table.raw[places if own is None else [own]].astype("str").stack()
        sizes = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").abs()
        if sizes.max() > LARGEST_SPREAD_IN_PERCENT:
            spreads.options = replace(spreads.options, unit={"": "bp"})
            warnings.append(
                f"{table.name}: found spreads up to {sizes.max():g} without a unit, and took "
                f"them as basis points. Set {table.name}.unit to bp or percent to settle it."
            )
        elif sizes.max() >= 1:
            warnings.append(
                f"{table.name}: found spreads up to {sizes.max():g} without a unit, and took "
                f"them as percent. If they are basis points, set {table.name}.unit to bp."
            )
    return _by_tenor(spreads, "zero", None), warnings


def one_curve(table: Table, curves: dict[str, _Kind], currency: str = "") -> _Kind:
    if currency.upper() in curves:
        return curves[currency.upper()]
    if len(curves) == 1 and (not currency or "" in curves):
        return next(iter(curves.values()))
    wanted = f"none for {currency}" if currency else "one is needed"
    raise InputError(
        f"{table.name}: found curves for {listed(curves)}, and {wanted}. Give the rates of the "
        "currency that you mean, or name it as currency_code or as FILE#COLUMN."
    )


def _side_by_side(table: Table, quote: str, as_of: dt.date | None) -> dict[str, Curve]:
    """Tenors beside columns of rates. A column may leave some tenors blank."""
    years = _tenors(table, table.read([TENOR])["tenor"])
    positions = [p for p in table.chosen or range(len(table.headers)) if p != table.find(TENOR)]
    if not positions:
        raise InputError(f"{table.name}: found tenors and no rates. Add a column called Rate.")
    curves = {}
    for position in positions:
        header = table.headers[position]
        rates = table.column(position, Column(header, "rate", blanks="keep")).dropna()
        code = re.search(r"\b(?!OIS)[A-Z]{3}\b", header)
        name = code[0] if code else header.upper() * (len(positions) > 1)
        if name in curves:
            raise InputError(f"{table.name}: found two curves for {name}. Keep one.")
        curves[name] = _curve(table, years, rates, header_quote(table, header, quote), as_of)
    return curves


def _tenors(table: Table, texts: pd.Series) -> pd.Series:
    header = table.headers[table.find(TENOR) or 0].lower()
    unit = next((unit for unit in ("month", "day", "year") if unit in header), "")
    years = {}
    for row, text in zip(texts.index, from_french(texts), strict=True):
        found = tenor_years(text, unit or "years")
        bare = not unit and not text[-1].isalpha()
        if found is None or not 0 < found <= (LONGEST_BARE_TENOR if bare else LONGEST_YEARS):
            raise InputError(
                f"{table.place(row)}: found the tenor {shown(text)}. Give one with its unit, such "
                f"as ON, 3M or 2Y, of at most {LONGEST_YEARS:g} years."
            )
        if bare:
            table.note("Took tenors without a unit as years.")
        years[row] = round(found, 12)
    return pd.Series(years)


def _curve(
    table: Table, years: pd.Series, rates: pd.Series, quote: str, as_of: dt.date | None
) -> Curve:
    times = years[rates.index]
    if (again := times.duplicated()).any():
        raise InputError(f"{table.place(again.idxmax())}: this tenor came before. Keep one.")
    if quote not in QUOTES:
        raise InputError(f"quote: found {shown(quote)}. Give one of {listed(QUOTES)}.")
    table.note(f"Took the curve as {QUOTES[quote]}.")
    if quote == "zero":
        return Curve(np.asarray(times), np.asarray(rates))
    if quote == "annual zero":
        return Curve.from_annual_zero(times, rates)
    limits.check_limit(f"{table.name}, par rates", len(times), 400, "Give fewer tenors.")
    return Curve.from_quotes(times, rates, 1 + (quote == "semiannual par"), quote == "ois", as_of)

"""Reading curves from a user's table of tenors and rates."""

import copy
import datetime as dt
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.errors import InputError, listed
from xl_behavior.rates.curve import LONGEST_YEARS, OVERNIGHT_YEARS, Curve
from xl_behavior.tables import Column, Table
from xl_behavior.tables.cells import plain_name, shown

__all__ = ["read_curve", "read_curves"]

TENOR = Column(
    "tenor",
    "text",
    "ON, 1W, 3M, 2Y and the like, or a number of years.",
    ("term", "maturity", "years", "tenor years", "months", "tenor months", "days", "time"),
)
RATE = Column(
    "rate",
    "rate",
    "Continuously compounded zero rates, or other quotes under a header such as Par rate or OIS "
    "rate.",
    ("zero rate", "zero", "spot rate", "par rate", "par", "par yield", "swap rate", "yield",
     "annual zero rate", "semiannual par rate", "spread", "ois rate", "ois", "ois swap rate"),
)  # fmt: skip
SPREAD = Column(
    "spread",
    "rate",
    "What the bank pays over the curve to borrow for that tenor.",
    ("funding spread", "liquidity spread", "liquidity premium", "premium", "margin"),
)
LARGEST_SPREAD_IN_PERCENT = 5
"""Spreads without a unit that go beyond this are in basis points."""
CURRENCY = Column("currency", "text", "Needed only for several curves.", ("ccy",), required=False)
CURVE_COLUMNS = (TENOR, RATE, CURRENCY)

QUOTES = {
    "zero": "zero rates, compounded continuously",
    "annual zero": "zero rates, compounded yearly",
    "par": "par rates with yearly coupons",
    "semiannual par": "par rates with half-yearly coupons",
    "ois": "rates of overnight swaps that pay yearly, ACT/360",
}
LONGEST_BARE_TENOR = 50
"""Above this, a tenor without a unit is more likely months than years."""

_YEARS = {
    **dict.fromkeys(("d", "day", "days"), 1 / 365),
    **dict.fromkeys(("w", "wk", "week", "weeks"), 7 / 365),
    **dict.fromkeys(("m", "mo", "mth", "month", "months"), 1 / 12),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years", "j"), 1.0),
}
_PART = r"(\d+(?:[.,]\d+)?)[ -]?([a-z]+) ?"


def tenor_years(tenor: object, bare_unit: str = "years") -> float | None:
    """``3M``, ``1Y6M``, ``10 years``, ``ON`` or a bare number in years. None if it is no tenor."""
    text = str(tenor).strip().lower()
    if plain_name(text) in ("on", "overnight"):
        return OVERNIGHT_YEARS
    if len(text) > 40:
        return None
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        text += bare_unit
    parts = re.findall(_PART, text) if re.fullmatch(f"(?:{_PART})+", text) else []
    if not parts or any(unit not in _YEARS for _, unit in parts):
        return None
    return sum(float(count.replace(",", ".")) * _YEARS[unit] for count, unit in parts)


def read_curves(table: Table, quote: str = "", as_of: dt.date | None = None) -> dict[str, Curve]:
    """Each currency's curve, from a Currency column or from one column of rates a currency.

    Args:
        table: One row a tenor, such as ON, 3M or 2Y.
        quote: ``zero`` (continuous), ``annual zero``, ``par``, ``semiannual par`` or ``ois``. Left
            out, the header of the rates decides, and failing that they are zero rates.
        as_of: With it, par and OIS quotes mature on their calendar dates.

    Returns:
        Curves by currency in capitals. A table that names none gives one, under empty text.
    """
    limits.check_limit(f"{table.name}, rows", len(table), 20_000, "Give one row a tenor.")
    if table.has_header and not table.has(TENOR) and any(map(tenor_years, table.headers)):
        raise InputError(
            f"{table.name}: the tenors run across, as {listed(table.headers)}. Give one row a "
            "tenor, under the headers Tenor and Rate."
        )
    if table.has_header and not table.has(RATE) and not table.has(CURRENCY):
        return _side_by_side(table, quote, as_of)
    frame = table.read(CURVE_COLUMNS)
    position = table.locate(CURVE_COLUMNS)[RATE]
    quote = _quote(table, table.headers[position], quote)
    years = _tenors(table, frame["tenor"])
    names = frame["currency"].str.upper() if "currency" in frame else pd.Series("", frame.index)
    return {
        str(name): _curve(table, years, rates, quote, as_of)
        for name, rates in frame["rate"].groupby(names, sort=False)
    }


def read_curve(table: Table, quote: str = "", currency: str = "") -> Curve:
    """The one curve in a table, or that of ``currency``.

    Args:
        table: Tenors beside rates, as ``read_curves`` takes them.
        quote: How the rates are quoted, as in ``read_curves``.
        currency: A code such as USD. It is needed only if the table has several curves.
    """
    return one_curve(table, read_curves(table, quote), currency)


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
    return read_curves(spreads, "zero"), warnings


def one_curve(table: Table, curves: dict[str, Curve], currency: str = "") -> Curve:
    if currency.upper() in curves:
        return curves[currency.upper()]
    if len(curves) == 1 and (not currency or "" in curves):
        return next(iter(curves.values()))
    wanted = f"none for {currency}" if currency else "one is needed"
    raise InputError(
        f"{table.name}: found curves for {listed(curves)}, and {wanted}. Give the rates of the "
        "currency that you mean."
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
        curves[name] = _curve(table, years, rates, _quote(table, header, quote), as_of)
    return curves


def _quote(table: Table, header: str, given: str) -> str:
    """As given, or as the header says. One that says something else is never read as zero rates."""
    words = set(re.findall("[a-z]+", header.lower().replace("annually", "annual")))
    if words & {"factor", "factors", "df", "forward", "forwards", "fwd"}:
        raise InputError(
            f"{table.name}: found the column {header}. Give zero rates or par rates instead."
        )
    if given:
        return given
    par, half_yearly = words & {"par", "swap"}, words & {"semiannual", "semi", "half"}
    par = set() if words & {"zero", "spot"} else par
    if words & {"quarterly", "monthly"} or (half_yearly and not par):
        raise InputError(
            f"{table.name}: the header {header} names a compounding that is not among "
            f"{listed(QUOTES)}. Convert the rates, or set quote."
        )
    if "ois" in words and not words & {"zero", "spot"}:
        return "ois"
    if par:
        return "semiannual par" if half_yearly else "par"
    return "annual zero" if "annual" in words else "zero"


def _tenors(table: Table, texts: pd.Series) -> pd.Series:
    header = table.headers[table.find(TENOR) or 0].lower()
    unit = next((unit for unit in ("month", "day", "year") if unit in header), "")
    years = {}
    for row, text in texts.items():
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

"""The market for a table of loans: the curve of their currency, and a rate on new loans."""

from __future__ import annotations

import datetime as dt

import pandas as pd

from xl_behavior import rates
from xl_behavior.errors import InputError
from xl_behavior.prepayment.loan_columns import CURRENCY, one_currency
from xl_behavior.prepayment.new_loans import NEAR_MONTHS, OWN_LOANS, NewLoans
from xl_behavior.rates.publishers import EIOPA_CURRENCIES
from xl_behavior.tables import Table


def curve_for(loans: Table, curve: Table, quote: str, as_of: dt.date | None = None) -> rates.Curve:
    """The curve in the loans' currency. Where either names none, the only one."""
    own, labels = one_currency(loans), list(rates.read_curves(curve, quote, as_of))
    own = "EUR" if own in ("EURO", "€") else own if len(own) == 3 and own.isalpha() else ""
    # Three capitals in a header, as in UST yield, need be no currency.
    named = [c for c in labels if c in EIOPA_CURRENCIES.values() or curve.has(CURRENCY)]
    if own and named and own not in labels:
        raise InputError(
            f"{curve.name}: found rates in {', '.join(named)}, and {loans.name} is in {own}. "
            f"Give a curve in {own}."
        )
    return rates.read_curve(curve, quote, own if own in labels else "", as_of)


def own_rates(
    table: Table, tape: pd.DataFrame, day: dt.date, curve: rates.Curve | None, tenor_months: int
) -> tuple[pd.Series | None, float | None]:
    """Where none is given, with a warning: the past rates on new loans that a tape shows, or
    else today's from the curve. Both are None if neither can tell."""
    remedy = "Give market_rates, or set market_rate."
    if (series := NewLoans.of_tape(tape, day).until(day)) is not None:
        table.warn(
            f"{table.name}: took the mortgage rate from {OWN_LOANS}, ending at "
            f"{series.iloc[-1]:.2%}, as none is given. {remedy}"
        )
        return series, None
    if curve is None:
        return None, None
    rate = float(curve.forward(0, tenor_months / 12))
    table.warn(
        f"{table.name}: took the curve's {rate:.2%} at {tenor_months} months as the mortgage "
        f"rate, as none is given and no fixed-rate loan is from the last {NEAR_MONTHS} months. "
        f"It lacks a lender's spread, so refinancing is overstated. {remedy}"
    )
    return None, rate

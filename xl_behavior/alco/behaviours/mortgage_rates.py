"""The market's mortgage rate: as given, or else from the bank's own new loans, or the curve."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior import prepayment, tables
from xl_behavior.alco.behaviours.evidence import Evidence, Key
from xl_behavior.alco.book.columns import FIXED
from xl_behavior.alco.book.parameters import Parameter
from xl_behavior.alco.book.positions import Positions
from xl_behavior.alco.book.register import Estimate, Fitted, Typed, modelled_products
from xl_behavior.errors import InputError
from xl_behavior.prepayment.history.pool_history import pool_rates_shown
from xl_behavior.prepayment.loan_columns import month_number, month_numbers
from xl_behavior.prepayment.new_loans import OWN_LOANS, NewLoans
from xl_behavior.rates import Curve
from xl_behavior.tables import Table

MARKET = "mortgage_rates"
MORTGAGE_TENOR_MONTHS = 120
SPREAD = Parameter(
    "Mortgage spread",
    help="The market's mortgage rate less the curve's 10-year rate.",
    required=True,
    low=-0.1,
    high=0.2,
    varied=False,
)
_EXIT_SETTINGS = {"outcomes", "layout", "vanished"}
_YEARS = MORTGAGE_TENOR_MONTHS / 12


@dataclass(frozen=True, eq=False)
class Market:
    """Rates by month end. ``taken`` says from what, if they were not given. They tell today's
    spread only if they are ``current``."""

    rates: pd.Series
    taken: str = ""
    current: bool = True


def given_market(evidence: Evidence, currency: str) -> Market | None:
    if (table := evidence.table(MARKET)) is None:
        return None
    frame = evidence.once(MARKET, lambda: tables.monthly_series(table, "rate"))
    return Market(evidence.series_for(table, frame, currency))


def open_history(
    evidence: Evidence, table: Table, market: Market | None = None
) -> prepayment.LoanHistory:
    """Balances by loan, as the pack's settings describe them."""
    told = {name: evidence.settings[name] for name in evidence.settings.keys() & _EXIT_SETTINGS}
    return prepayment.LoanHistory(table, market and market.rates, **told)


def own_market(evidence: Evidence, table: Table, key: Key) -> Market:
    """From the new loans in a history. If some months have none, the curve's past is better."""
    new, months, source = (
        pool_rates_shown(table)
        if prepayment.is_pool_history(table)
        else open_history(evidence, table).rates_shown()
    )
    place = f"{table.name}, {' in '.join(key)}"
    quotes = evidence.past_rates(key[1], _YEARS) if new.reach(months) < 1 else None
    if quotes is not None:
        quotes = quotes.resample("ME").mean().interpolate()
        spread = new.spread_over(quotes)
        if np.isnan(spread):
            spread = _recent_spread(evidence.positions, evidence.curves, key)
        covered = np.isin(months, month_numbers(quotes.index)).mean()
        if covered > new.reach(months) and not np.isnan(spread):
            taken = f"the curve's past 10-year rate plus {spread:.2%}, the gap to own new loans"
            evidence.warnings.append(
                f"{place}: took the mortgage rate from {taken}, as no series is given. Give "
                f"{MARKET} if you have them."
            )
            return Market(quotes + spread, taken)
    try:
        rates, warning = new.for_history(place, months, source)
    except InputError as error:
        told = str(error).replace("market_rates", MARKET)
        raise InputError(f"{told} Or give a curve's file with its past days.") from None
    evidence.warnings.append(warning)
    return Market(rates, source, bool(new.reach(month_number(evidence.today))))


def estimate_spread(
    evidence: Evidence, key: Key, market: Market | None = None
) -> np.ndarray | None:
    """Add the mortgage spread, if the market's rates are known, and return those up to today."""
    market = market or given_market(evidence, key[1])
    if market is None or not len(
        known := market.rates[: evidence.today + pd.offsets.MonthEnd(0)].dropna()
    ):
        return None
    if key[1] in evidence.curves and market.current:
        spread = known.iloc[-1] - evidence.curves[key[1]].zero(_YEARS)
        source = (
            f"From {market.taken}, {known.index[-1]:%Y-%m}"
            if market.taken
            else evidence.source(evidence.table(MARKET), known.index[-1:])
        )
        evidence.add([key], {SPREAD.name: spread}, source)
    return prepayment.mortgage_path(known.index[-1].date(), known).past


def missing_spreads(
    positions: Positions,
    curves: Mapping[str, Curve],
    typed: Typed,
    found: Sequence[Estimate | Fitted],
) -> tuple[list[Estimate], list[str]]:
    """For products whose spread is neither typed nor estimated: their recent loans' coupons less
    today's curve, each with a warning."""
    known = {(e.product, e.currency) for e in found if getattr(e, "assumption", "") == SPREAD.name}
    held = modelled_products(positions)
    needy = [(p, c) for p, c, model in held for own in model.parameters if own.name == SPREAD.name]
    estimates = [
        Estimate(*key, SPREAD.name, spread, f"From {OWN_LOANS} in the positions")
        for key in dict.fromkeys(needy)
        if key not in known
        and not typed.has(*key, SPREAD.name, "estimate", "approved")
        and not np.isnan(spread := _recent_spread(positions, curves, key))
    ]
    return estimates, [
        f"{e.product} in {e.currency}: took a {SPREAD.name} of {e.value:.2%} from {OWN_LOANS} "
        f"against today's curve. Type it in the assumptions, or give {MARKET}."
        for e in estimates
    ]


def _recent_spread(positions: Positions, curves: Mapping[str, Curve], key: Key) -> float:
    """It is missing without a curve, or without a loan of the last months."""
    frame = positions.frame
    rows = frame[(frame["product"] == key[0]) & (frame["currency"] == key[1])]
    rows = rows[(rows["rate_type"] == FIXED) & (rows["origination_day"] <= 0)]
    made = np.datetime64(positions.as_of) + rows["origination_day"].to_numpy(dtype=np.int64)
    new = NewLoans.of(month_numbers(made), rows["rate"], rows["balance"])
    if key[1] not in curves or (rates := new.until(positions.as_of)) is None:
        return np.nan
    return float(rates.iloc[-1] - curves[key[1]].zero(_YEARS))

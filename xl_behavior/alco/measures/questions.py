"""What should we do, what breaks us, and why did it move: each in one call."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from xl_behavior.alco.behaviours.protocol import declared_behaviours
from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.book.register import read_assumptions
from xl_behavior.alco.book.stresses import STARTING_STRESSES, Stress
from xl_behavior.alco.book.trades import imbalances, read_trades
from xl_behavior.alco.measures.attribution import attribution
from xl_behavior.alco.measures.breaking_points import BreakingPoints, breaking_points
from xl_behavior.alco.measures.earnings import study_earnings
from xl_behavior.alco.measures.gauge import Gauge
from xl_behavior.alco.measures.income_test import income_test
from xl_behavior.alco.measures.indicators import read_limits
from xl_behavior.alco.measures.month_end import MonthEnd, month_end
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.tally import Tally
from xl_behavior.alco.measures.what_if import WhatIf, what_if
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.frames import takes_frames
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table
from xl_behavior.tables.unread import review

__all__ = [
    "add_trades",
    "attribute_move",
    "check_income",
    "close_month",
    "find_breaking_points",
    "try_trades",
]


def _gauge(model: RateModel, stresses: Sequence[Stress], limits: Table | None) -> Gauge:
    bank = model.bank
    if not bank.rate_sensitive or not {c.currency for c in bank.rate_sensitive} <= set(bank.curves):
        raise InputError("model: its bank needs positions with rates, and curves. Give both.")
    if not bank.tier1 > 0:
        raise InputError("tier1: the positions have no equity. Give open_bank a tier1.")
    return Gauge(Tally(model), bank, tuple(stresses), read_limits(limits, bank.rules))


@takes_frames
def add_trades(
    bank: Bank, trades: Table, assumptions: Table | None = None, indices: Table | None = None
) -> Bank:
    """The bank with trades made, for any measure. Their warnings join its own.

    Args:
        bank: As ``open_bank`` gives it.
        trades: Laid out as positions, with amounts. A negative balance sells a part of a product.
        assumptions: Needed if a new product has a behavioural model.
        indices: Needed if a trade follows an index that no position does.
    """
    problems, models = Problems(), declared_behaviours()
    typed = read_assumptions(assumptions, models, problems)
    problems.raise_any()
    made = read_trades(trades, bank, models, typed, indices)
    if made.candidates:
        raise InputError(f"{trades.name}: {listed(made.candidates)} has no balance. Give one.")
    doubts = (*made.warnings, *imbalances(bank, made.bank), *review([trades]))
    return replace(made.bank, warnings=(*bank.warnings, *doubts))


@takes_frames
def try_trades(
    model: RateModel,
    trades: Table | None = None,
    changed_assumptions: Table | None = None,
    limits: Table | None = None,
    stresses: Sequence[Stress] = STARTING_STRESSES,
    indices: Table | None = None,
    hedge_to: str = "limit",
    progress: Progress = silent,
) -> WhatIf:
    """Every limit before and after trades, with the smallest hedges for those without amounts.

    Args:
        model: The bank, and how its rate risk is measured.
        trades: Laid out as positions. A product whose balances are blank is a candidate hedge. A
            negative balance sells so much of a product that the bank holds.
        changed_assumptions: Laid out as assumptions. They hold after, and not before.
        limits: The bank's own, in place of the starting ones.
        stresses: Those of liquidity.
        indices: Needed if a trade follows an index that no position does.
        hedge_to: ``limit`` or ``early warning``.
        progress: Is told the share done and the step at hand.

    Example:
        At +200 bp the bond loses 15.2, and 15% of Tier 1 is 3. A debt like it must hedge the rest.

        >>> import datetime
        >>> from xl_behavior import alco, tables
        >>> head = ["Side", "Product", "Currency", "Balance", "Rate", "Maturity"]
        >>> rows = [head, ["Asset", "Bond", "USD", 100, "3%", "2035-12-31"]]
        >>> bond = tables.Table.from_cells(rows, "positions")
        >>> debt = [head, ["Liability", "Debt", "USD", None, "3%", "2035-12-31"]]
        >>> curve = tables.Table.from_cells([["Tenor", "Zero rate"], ["1Y", "3%"]], "curves")
        >>> bank = alco.open_bank(bond, curves=curve, as_of=datetime.date(2025, 12, 31), tier1=20)
        >>> found = alco.try_trades(alco.RateModel(bank), tables.Table.from_cells(debt, "trades"))
        >>> found.hedges["Notional"].round().tolist()
        [81.0]
    """
    gauge = _gauge(model, stresses, limits)
    return what_if(gauge, trades, changed_assumptions, indices, hedge_to, progress)


@takes_frames
def find_breaking_points(
    model: RateModel,
    limits: Table | None = None,
    stresses: Sequence[Stress] = STARTING_STRESSES,
    progress: Progress = silent,
) -> BreakingPoints:
    """For each limit, the smallest move in one driver that breaches it.

    The drivers are a parallel shock, beta, deposit life, prepayment, drawdown, and the run on
    uninsured deposits. All products' assumptions of one driver move by one factor.

    Args:
        model: The bank, and how its rate risk is measured.
        limits: The bank's own, in place of the starting ones.
        stresses: Those of liquidity.
        progress: Is told the share done and the step at hand.
    """
    return breaking_points(_gauge(model, stresses, limits), progress)


@takes_frames
def close_month(
    model: RateModel,
    positions: Table,
    limits: Table | None = None,
    stresses: Sequence[Stress] = STARTING_STRESSES,
) -> MonthEnd:
    """The record from which a later month's move is attributed, and its income tested.

    Args:
        model: The bank, and how its rate risk is measured.
        positions: The table from which that bank was opened.
        limits: The bank's own, which may add indicators for single shocks.
        stresses: Those of liquidity.
    """
    forecast = study_earnings(model.bank, 1, shocks=(), ramps=())
    return month_end(_gauge(model, stresses, limits), positions, forecast)


@takes_frames
def attribute_move(
    before: MonthEnd,
    model: RateModel,
    positions: Table,
    limits: Table | None = None,
    stresses: Sequence[Stress] = STARTING_STRESSES,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Each ``Measure``'s ``Change`` by ``Step``, from last month's figure to today's.

    The order is time, positions, curves, exchange rates, each model's assumptions, Tier 1, then
    rules and stresses. The steps sum to the move.

    Args:
        before: Last month, from ``close_month`` or ``MonthEnd.read``.
        model: Today's bank, and how its rate risk is measured.
        positions: The table from which that bank was opened.
        limits: The bank's own, which may add indicators for single shocks.
        stresses: Today's.
        progress: Is told the share done and the step at hand.
    """
    gauge = _gauge(model, stresses, limits)
    return attribution(gauge, month_end(gauge, positions, None), before, progress)


@takes_frames
def check_income(before: MonthEnd, bank: Bank, actual_income: Table) -> pd.DataFrame:
    """By product: last period's ``Forecast`` of interest, the ``Actual``, and the ``Miss``.

    ``Volume`` is the miss in the mean balance at the forecast rate, and ``Rate`` the rest. All are
    signed as NII, in the reporting currency at last period's exchange rates.

    Args:
        before: Last period, from ``close_month`` or ``MonthEnd.read``.
        bank: Today's, which names any new products.
        actual_income: ``Product``, ``Month``, ``Interest`` and ``Mean balance``.
    """
    return income_test(actual_income, before, bank)

"""What a prepayment model sees in each month of a projection, and what it must answer."""

import datetime as dt
from collections.abc import Callable
from dataclasses import field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result, readable
from xl_behavior.rates import Market

__all__ = ["LoanMonth", "MortgageRates", "SpeedByCause", "SpeedModel", "SplitSpeed"]

Tilt = Callable[[int, int], FloatArray]
"""The curve's shape in a month of a projection, for terms from 0 to so many months (rows) on each
path: what it adds to ``-ln DF`` at the one rate on new loans. A flat curve adds nothing."""


def curve_tilt(today: Market, later: Market, tenor_months: int, lead_months: int = 0) -> Tilt:
    """Where the rate on new loans is that of ``tenor_months`` plus a spread, so is every term's.

    Month 0 and the past have the shape of ``today``. Month ``m`` has that of ``later`` at its end,
    or ``lead_months`` before.
    """

    def tilt(month: int, months: int) -> FloatArray:
        years = np.r_[np.arange(months + 1), tenor_months] / 12
        starts = np.full(len(years), max(month - lead_months, 0) / 12)
        growth = (later if month > 0 else today).growth(starts, starts + years)
        return np.asarray(growth[:-1] - years[:-1, None] / years[-1] * growth[-1])

    return tilt


@frozen_result()
class MortgageRates:
    """The market rate on new loans around a projection, as yearly decimals by month.

    Beyond either end, the nearest rate holds. ``mortgage_path`` makes one from a dated series.

    Attributes:
        as_of: The day of the loans' balances.
        future: The rates from the first month after ``as_of`` on.
        past: The rates up to the month of ``as_of``, oldest first.
        tilt: The shape of the curve around these rates, for strikes on the whole curve.
    """

    as_of: dt.date
    future: FloatArray
    past: FloatArray = field(default_factory=lambda: np.empty(0))
    tilt: Tilt | None = None

    def at(self, month: int) -> float:
        """The rate in a month of the projection, from 1. Month 0 is that of ``as_of``."""
        if month < 1 and len(self.past):
            return float(self.past[max(len(self.past) + month - 1, 0)])
        return float(self.future[min(max(month, 1), len(self.future)) - 1])

    def calendar_month(self, month: int) -> int:
        """The calendar month, 1 to 12, of a month of the projection."""
        return (self.as_of.month + month - 1) % 12 + 1


@frozen_result("month", "age_months", "coupon", "remaining_months", "balance")
class LoanMonth:
    """Some loans in one month, before its payments. Each array has one value a loan.

    A model sees the same loans in the same order, month after month, even once they are repaid.

    Attributes:
        month: The month of the projection, from 1.
        rates: The path of the rate on new loans.
        loans: The loans' rows of the tape, with any further columns that the model asked for.
        age_months: At the month's end: 1 in a new loan's first month.
        coupon: This month's yearly rate, as a decimal.
        remaining_months: Payments to come, with this month's. At least 1.
        balance: Of a loan that has not been paid off.
        share_outstanding: That balance over the amount lent.
        memory: Starts empty, and keeps what the model puts there, such as the best incentive so
            far.
    """

    month: int
    rates: MortgageRates
    loans: pd.DataFrame
    age_months: FloatArray
    coupon: FloatArray
    remaining_months: FloatArray
    balance: FloatArray
    share_outstanding: FloatArray
    memory: dict[str, Any]

    @property
    def calendar_month(self) -> int:
        """This month in the calendar, 1 to 12."""
        return self.rates.calendar_month(self.month)

    def market_rate(self, lag_months: int = 0) -> float:
        """The rate on new loans, ``lag_months`` before this month."""
        return self.rates.at(self.month - lag_months)


@readable()
class SplitSpeed(NamedTuple):
    """A month's speed in two parts, whose sum is the SMM.

    Attributes:
        full: The share of each loan's exposure that is paid off, which takes its instalment with
            it.
        partial: The share that is prepaid in part.
    """

    full: FloatArray
    partial: FloatArray


@readable()
class SpeedByCause(NamedTuple):
    """As ``SplitSpeed``, with the part of the SMM that each cause explains.

    Attributes:
        full: The share of each loan's exposure that is paid off.
        partial: The share that is prepaid in part.
        causes: By name, each cause's share of the exposure. They add up to the SMM.
    """

    full: FloatArray
    partial: FloatArray
    causes: dict[str, FloatArray]


class SpeedModel(Protocol):
    """Anything that gives a month's speeds can drive cash flows.

    A model that needs further columns of the tape lists them in an attribute ``tape_columns``.
    It sees the loans in blocks, unless it has a true attribute ``whole_pool``. With a true
    attribute ``bursts``, a month's speed is a wave that a short first period takes whole.

    Example:
        A model of your own, in which a tenth prepays each month:

        >>> import pandas as pd
        >>> from xl_behavior import prepayment
        >>> class Tenth:
        ...     def smm(self, now):
        ...         return 0.1
        >>> tape = pd.DataFrame({"balance": [100.0], "coupon": 0.12, "remaining_months": 2})
        >>> tape["repayment"] = "bullet"
        >>> prepayment.project_cashflows(tape, Tenth()).frame["prepayment"].round(6).tolist()
        [10.0, 0.0]
    """

    def smm(self, now: LoanMonth) -> FloatArray | SplitSpeed | SpeedByCause:
        """The share of each balance, after scheduled principal, that prepays in this month."""
        ...

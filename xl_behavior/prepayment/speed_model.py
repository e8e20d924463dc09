"""What a prepayment model sees in each month of a projection, and what it must answer."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray

__all__ = ["LoanMonth", "MortgageRates", "SpeedByCause", "SpeedModel", "SplitSpeed"]


@dataclass(frozen=True, eq=False)
class MortgageRates:
    """The market rate on new loans around a projection, as yearly decimals by month.

    ``future[0]`` holds in the first month after ``as_of``, and ``past[-1]`` in the month of
    ``as_of``. Beyond either end, the nearest rate holds.
    """

    as_of: dt.date
    future: FloatArray
    past: FloatArray = field(default_factory=lambda: np.empty(0))

    def at(self, month: int) -> float:
        """The rate in a month of the projection, from 1. Month 0 is that of ``as_of``."""
        if month < 1 and len(self.past):
            return float(self.past[max(len(self.past) + month - 1, 0)])
        return float(self.future[min(max(month, 1), len(self.future)) - 1])

    def calendar_month(self, month: int) -> int:
        return (self.as_of.month + month - 1) % 12 + 1


@dataclass(frozen=True, eq=False)
class LoanMonth:
    """Some loans in one month, before its payments. Each array has one value a loan.

    A model sees the same loans in the same order, month after month, even once they are repaid.
    It may keep what it needs, such as the best incentive so far, in ``memory``, which starts empty.
    """

    month: int
    """From 1."""
    rates: MortgageRates
    loans: pd.DataFrame
    """The loans' rows of the tape, with any further columns that the model asked for."""
    age_months: FloatArray
    """At the month's end: 1 in a new loan's first month."""
    coupon: FloatArray
    remaining_months: FloatArray
    """Payments to come, with this month's. At least 1."""
    balance: FloatArray
    """Of a loan that has not been paid off."""
    share_outstanding: FloatArray
    memory: dict[str, Any]

    @property
    def calendar_month(self) -> int:
        return self.rates.calendar_month(self.month)

    def market_rate(self, lag_months: int = 0) -> float:
        return self.rates.at(self.month - lag_months)


class SplitSpeed(NamedTuple):
    """Shares of the exposure that are paid off and prepaid in part. The SMM is their sum."""

    full: FloatArray
    partial: FloatArray


class SpeedByCause(NamedTuple):
    """As ``SplitSpeed``, with the part of the SMM that each cause explains."""

    full: FloatArray
    partial: FloatArray
    causes: dict[str, FloatArray]


class SpeedModel(Protocol):
    """Anything that gives a month's speeds can drive cash flows.

    A model that needs further columns of the tape lists them in an attribute ``tape_columns``.
    It sees the loans in blocks, unless it has a true attribute ``whole_pool``. With a true
    attribute ``bursts``, a month's speed is a wave that a short first period takes whole.
    """

    def smm(self, now: LoanMonth) -> FloatArray | SplitSpeed | SpeedByCause:
        """The share of each balance, after scheduled principal, that prepays in this month."""
        ...

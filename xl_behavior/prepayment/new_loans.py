"""The rate on new loans as a bank's own loans show it, where no series of it is given."""

import datetime as dt
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.days import month_ends
from xl_behavior.errors import InputError
from xl_behavior.prepayment.loan_columns import month_number, month_numbers

ENOUGH_LOANS = 5
"""A month with fewer is thin, unless it has half as many as a typical month."""
NEAR_MONTHS = 6
"""A month's loans tell nothing of the rate further away than this."""
LEAST_REACH = 0.5
"""The share of a history's months that must be so near to new loans."""
LEAD_MONTHS = 36
"""A series starts this long before a history at the latest, so that any lag finds a rate."""
OWN_COLUMN = "the history's column of market rates"
OWN_LOANS = "the coupons of the bank's own new fixed-rate loans"


@dataclass(frozen=True, eq=False)
class NewLoans:
    """``rates`` is the mean coupon by month since January 1970, without the thin months."""

    rates: pd.Series

    @classmethod
    def of(cls, made: ArrayLike, coupons: ArrayLike, amounts: ArrayLike) -> Self:
        """From each fixed-rate loan's month, coupon and balance."""
        columns = {"made": made, "coupon": coupons, "amount": amounts}
        loans = pd.DataFrame({name: np.asarray(v, dtype=float) for name, v in columns.items()})
        loans = loans.dropna().query("amount > 0")
        loans = loans.assign(interest=loans["coupon"] * loans["amount"], count=1)
        sums = loans.groupby(loans["made"].round().astype(np.int64)).sum()
        sums = sums[sums["count"] >= min(ENOUGH_LOANS, sums["count"].median() / 2)]
        return cls(sums["interest"] / sums["amount"])

    @classmethod
    def of_tape(cls, tape: pd.DataFrame, as_of: dt.date) -> Self:
        """From the loans of a tape that have an age, and no reset before they end."""
        terms = tape.reindex(columns=["age_months", "months_to_reset"])
        fixed = ~(terms["months_to_reset"] < tape["remaining_months"])
        return cls.of(
            month_number(as_of) - terms["age_months"], tape["coupon"], tape["balance"] * fixed
        )

    def reach(self, months: ArrayLike) -> float:
        """The share of these months that are near one with new loans."""
        apart = np.abs(np.subtract.outer(np.atleast_1d(months), self.rates.index.to_numpy()))
        return float((apart <= NEAR_MONTHS).any(axis=1).mean())

    def series(self, first: int, last: int) -> pd.Series:
        """By month end, from the oldest loan or ``first`` to ``last``. Lines bridge the gaps."""
        months = np.arange(min(first, self.rates.index[0]), last + 1)
        rates = np.interp(months, self.rates.index, self.rates)
        return pd.Series(rates, pd.DatetimeIndex(month_ends(months)))

    def for_history(self, name: str, months: np.ndarray, source: str) -> tuple[pd.Series, str]:
        """The series over a history's months, and a warning that it was taken from ``source``."""
        if (reach := self.reach(months)) < LEAST_REACH:
            raise InputError(
                f"market_rates: this input is missing, and {name} has too few new fixed-rate loans "
                "to show the rate. Give dates and the rate on new loans."
            )
        far = f" {1 - reach:.0%} of its months have no such loan within {NEAR_MONTHS} months."
        series = self.series(int(months.min()) - LEAD_MONTHS, int(months.max()))
        return series, (
            f"{name}: took the mortgage rate from {source}, ending at {series.iloc[-1]:.2%}, as no "
            f"series is given.{far * (reach < 1)} Give the market's rates if you have them."
        )

    def until(self, as_of: dt.date) -> pd.Series | None:
        """The series up to a day, if some loans are new then."""
        today = month_number(as_of)
        return self.series(today, today) if self.reach(today) else None

    def spread_over(self, quotes: pd.Series) -> float:
        """The mean gap to rates by month end. It is missing if no month has both."""
        return float((self.rates - quotes.set_axis(month_numbers(quotes.index))).mean())

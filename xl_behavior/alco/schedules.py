"""Payment schedules of positions, as blocks with one row a position and one column a payment."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from xl_behavior.alco.book import columns as words
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.prepayment.schedules import scheduled_share
from xl_behavior.schedules.timeline import YEAR_DAYS, Timeline

CELLS_A_BLOCK = 150_000
"""Small enough for the processor's cache, whatever the number of positions."""

_USED = (
    "balance", "rate", "margin", "end_day", "end_month", "pay_day", "payment_months", "reset_day",
    "renewal_months", "age_months", "term_years",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Schedule:
    """Payments count back from maturity in whole months. Past maturity, periods have no length.

    A whole period is its months over 12, and a broken first one is actual days over 365.
    """

    timeline: Timeline
    terms: dict[str, np.ndarray]
    """The positions' columns, each as one column of an array."""

    @cached_property
    def _payments_gone(self) -> IntArray:
        payments = self.terms["payments"]
        return np.minimum(np.arange(1, payments.max() + 1), payments)

    @cached_property
    def months(self) -> IntArray:
        """Each payment's calendar month, counted from that of the as-of date."""
        left = self.terms["payments"] - self._payments_gone
        return self.terms["end_month"] - left * self.terms["payment_months"]

    @cached_property
    def days(self) -> IntArray:
        return self.timeline.day_in(self.months, self.terms["pay_day"])

    @cached_property
    def period_years(self) -> FloatArray:
        step = self.terms["payment_months"]
        years = (np.arange(self.days.shape[1]) < self.terms["payments"]) * (step / 12)
        whole = self.timeline.day_in(self.months[:, :1] - step, self.terms["pay_day"]) == 0
        years[:, :1] = np.where(whole, step / 12, self.days[:, :1] / YEAR_DAYS)
        return years

    @cached_property
    def years_until_reset(self) -> FloatArray:
        """The part of each period before the position reprices."""
        reset = self.terms["reset_day"]
        if (reset == self.terms["end_day"]).all():
            return self.period_years
        length = np.maximum(np.diff(self.days, axis=1, prepend=0), 1)
        before = np.diff(np.minimum(self.days, reset), axis=1, prepend=0)
        return np.where(before < length, before / YEAR_DAYS, self.period_years)

    @cached_property
    def _scheduled(self) -> FloatArray:
        payments, balance = self.terms["payments"], self.terms["balance"]
        if self.terms["bullet"].all():
            return balance * (self._payments_gone < payments)
        # A period of several months is a month at that many times the rate.
        coupon = self.terms["rate"] * self.terms["payment_months"] * self.terms["annuity"]
        share = scheduled_share(coupon, payments, self._payments_gone)
        return balance * np.where(self.terms["bullet"], self._payments_gone < payments, share)

    def balances(self, speed: "Speed | None" = None) -> tuple[FloatArray, FloatArray]:
        """Each period's opening balance, and the principal repaid at its end.

        Prepayment takes ``1 - (1 - CPR)^years`` of what remains, and lowers the instalment.
        """
        closing = self._scheduled
        if speed is not None:
            closing = closing * np.cumprod((1 - speed(self)) ** self.period_years, axis=1)
        opening = np.concatenate([self.terms["balance"], closing[:, :-1]], axis=1)
        return opening, opening - closing


Speed = Callable[[Schedule], FloatArray | float]
"""The CPR of each position and period."""


def terms_of(positions: pd.DataFrame) -> dict[str, np.ndarray]:
    """The columns that a schedule needs, as arrays."""
    terms = {name: positions[name].to_numpy() for name in _USED}
    terms["annuity"] = (positions["amortisation"] == words.ANNUITY).to_numpy()
    terms["bullet"] = ~terms["annuity"] & (positions["amortisation"] != words.LINEAR).to_numpy()
    return terms


def schedules(terms: dict[str, np.ndarray], timeline: Timeline) -> Iterator[Schedule]:
    """The positions in blocks of about equal length."""
    terms = terms | {"row": np.arange(len(terms["balance"]))}
    first_month = timeline.day_in(0, terms["pay_day"]) <= 0
    terms["payments"] = (terms["end_month"] - first_month) // terms["payment_months"] + 1
    order = np.argsort(-terms["payments"], kind="stable")
    start = 0
    while start < len(order):
        rows = order[start : start + max(1, CELLS_A_BLOCK // terms["payments"][order[start]])]
        yield Schedule(timeline, {name: values[rows, None] for name, values in terms.items()})
        start += len(rows)

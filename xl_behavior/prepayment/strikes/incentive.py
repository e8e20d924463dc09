"""What a borrower gains: the market value of a loan's instalments, against its balance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.prepayment.schedules import scheduled_share
from xl_behavior.schedules.calendars import annuity_factor

__all__ = ["refinancing_incentive"]

StrikeOn = Literal["gap", "value"]
"""The market rate less the contract rate, or the saver's gain ``1 - MtM / B``."""


def refinancing_incentive(
    coupon: ArrayLike,
    market_rate: ArrayLike,
    remaining_months: ArrayLike,
    penalty: ArrayLike = 0.0,
    repayment: ArrayLike = "level",
) -> FloatArray:
    """What refinancing gains, as a share of the balance ``B``: ``MtM / B - 1 - penalty``.

    ``MtM`` discounts the instalments at the market rate. The first is due in a month.

    Args:
        coupon: The loan's yearly rate, as a decimal, compounded monthly.
        market_rate: The rate on new loans, likewise.
        remaining_months: Monthly payments to come.
        penalty: The charge for prepaying, as a share of the balance.
        repayment: ``level``, ``linear`` or ``bullet``.
    """
    paid, market = np.asarray(coupon, dtype=float), np.asarray(market_rate, dtype=float)
    months, kind = np.maximum(remaining_months, 1.0), np.asarray(repayment)
    annuity = annuity_factor(market, months)
    gain = annuity / annuity_factor(paid, months) - 1
    if (kind != "level").any():
        # The gain is the difference in interest on each month's balance, discounted.
        free = np.abs(market) < 1e-9
        falling = (1 - annuity / months) * 12 / np.where(free, 1.0, market)
        balances = np.where(kind == "bullet", annuity, np.where(free, (months + 1) / 2, falling))
        gain = np.where(kind == "level", gain, (paid - market) / 12 * balances)
    return gain * (np.asarray(remaining_months) > 0) - np.asarray(penalty, dtype=float)


@dataclass(frozen=True, eq=False)
class Instalments:
    """What some loans still have to pay. A loan is worth par on the day of its next reset.

    Without ``months_to_reset`` all are fixed. A fixed loan among floating ones has an infinite one.
    """

    coupon: FloatArray
    remaining_months: FloatArray
    repayment: ArrayLike = "level"
    months_to_reset: FloatArray | None = None
    reset_months: FloatArray | float = 1.0

    @classmethod
    def of(cls, loans: pd.DataFrame) -> Self:
        """From the columns of a tape."""
        coupon, left = loans[["coupon", "remaining_months"]].to_numpy(float).T
        plain = cls(coupon, left, repayments(loans))
        if "months_to_reset" not in loans:
            return plain
        resets = loans.reindex(columns=["months_to_reset", "reset_months"])
        first, every = resets.fillna({"months_to_reset": np.inf, "reset_months": 1}).to_numpy().T
        return replace(plain, months_to_reset=first.clip(0), reset_months=every.clip(1))

    def upright(self) -> Self:
        """With one row a loan, so that a row of rates gives each loan's gain on each path."""
        columns = {name: term[:, None] for name, term in vars(self).items() if np.ndim(term)}
        return replace(self, **columns)

    def after(self, months: int) -> Self:
        """So many months later, or earlier if that is negative, with the same coupons."""
        later = replace(self, remaining_months=self.remaining_months - months)
        if self.months_to_reset is None:
            return later
        left = self.months_to_reset - months
        again = np.minimum(left, 0) % self.reset_months
        return replace(later, months_to_reset=np.where(left < 0, again, left))

    def gain(self, market_rate: ArrayLike, tilt: FloatArray | None = None) -> FloatArray:
        """``MtM / B - 1`` at the market rate, or on the curve that a ``Tilt`` makes of it."""
        left, kind = np.maximum(self.remaining_months, 0), self.repayment
        fixed = left if self.months_to_reset is None else np.minimum(self.months_to_reset, left)
        if tilt is not None:
            return self._on_curve(np.asarray(market_rate), tilt, fixed.astype(np.int64))
        whole = refinancing_incentive(self.coupon, market_rate, left, 0.0, kind)
        if self.months_to_reset is None:
            return whole
        lost = refinancing_incentive(self.coupon, market_rate, left - fixed, 0.0, kind)
        owed = scheduled_share(self.coupon, left, fixed, kind)
        return np.asarray(whole - owed * lost * (1 + np.asarray(market_rate) / 12) ** -fixed)

    def _on_curve(self, market_rate: FloatArray, tilt: FloatArray, fixed: np.ndarray) -> FloatArray:
        months = np.arange(len(tilt))[:, None]
        discounts = np.exp(-months * np.log1p(market_rate / 12) - tilt)
        annuities = discounts.cumsum(axis=0) - 1
        place, kind = (fixed, np.arange(market_rate.size)), np.asarray(self.repayment)
        left, annuity = np.maximum(self.remaining_months, 1.0), annuities[place]
        paid = annuity / annuity_factor(self.coupon, left)
        if (kind != "level").any():
            balances = (annuities.cumsum(axis=0)[place] + (left - fixed) * annuity) / left
            linear = annuity / left + self.coupon / 12 * balances
            bullet = self.coupon / 12 * annuity + (fixed == left) * discounts[place]
            paid = np.select([kind == "linear", kind == "bullet"], [linear, bullet], paid)
        return paid + scheduled_share(self.coupon, left, fixed, kind) * discounts[place] - 1


def highest_so_far(
    loans: Instalments,
    age_months: FloatArray,
    rate_before: Callable[[int], ArrayLike],
    step_months: int = 1,
    tilt: FloatArray | None = None,
) -> FloatArray:
    """Each loan's highest incentive before a penalty, from its origination to today.

    ``rate_before(m)`` is the rate to which borrowers responded ``m`` months ago, or NaN. A loan
    for which no rate is known gets NaN.
    """
    highest = np.full(len(age_months), np.nan)
    for back in range(0, int(age_months.max(initial=0)) + 1, step_months):
        if not np.isnan(rate := rate_before(back)).all():
            then = loans.after(-back).gain(rate, tilt)
            highest = np.fmax(highest, np.where(back <= age_months, then, np.nan))
    return highest


def saver_gains(history: pd.DataFrame, strike_on: StrikeOn) -> pd.Series:
    """What savers set against their strikes. The past has one market rate a row, and no curve."""
    market, contract = history["market_rate"], history["contract_rate"]
    if strike_on == "gap":
        return market - contract
    if "term" not in history:
        raise InputError("conversions: strikes on value need the loans' term. Add that column.")
    return pd.Series(-refinancing_incentive(contract, market, history["term"]), history.index)


def repayments(loans: pd.DataFrame) -> ArrayLike:
    """Each loan's way of repaying, or just ``level`` where all do so, which is faster."""
    if "repayment" not in loans or (loans["repayment"] == "level").all():
        return "level"
    return np.asarray(loans["repayment"], dtype=str)

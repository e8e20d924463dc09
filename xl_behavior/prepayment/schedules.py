"""What a loan's contract asks the borrower to repay."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.schedules.calendars import annuity_factor

__all__ = ["scheduled_share"]

REPAYMENTS = ("level", "linear", "bullet")
"""Equal instalments, equal amounts of principal, or all principal at maturity."""
REDUCTIONS = ("instalment", "term")
"""What a partial prepayment can lower."""


def scheduled_share(
    coupon: ArrayLike,
    remaining_months: ArrayLike,
    months: ArrayLike,
    repayment: ArrayLike = "level",
) -> FloatArray:
    """The share of today's balance that is still owed after some months without prepayment.

    Args:
        coupon: The yearly rate, as a decimal, compounded monthly.
        remaining_months: Monthly payments still to come today.
        months: How many of them have then been made.
        repayment: ``level`` instalments, ``linear`` principal, or a ``bullet``.
    """
    now = np.maximum(np.asarray(remaining_months, dtype=float), 1.0)
    later = np.maximum(now - np.asarray(months, dtype=float), 0.0)
    kind = np.asarray(repayment)
    rate = np.where(kind == "linear", 0.0, np.asarray(coupon, dtype=float))
    share = annuity_factor(rate, later) / annuity_factor(rate, now)
    return np.where(kind == "bullet", later > 0, share)

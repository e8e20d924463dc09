"""Prepayment speeds and the conversions between them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.prepayment.schedules import scheduled_share

__all__ = [
    "cpr_to_psa", "cpr_to_smm", "factor_cpr", "observed_smm", "period_to_smm", "psa_cpr",
    "smm_to_cpr", "smm_to_period",
]  # fmt: skip


def smm_to_cpr(smm: ArrayLike) -> FloatArray:
    """The yearly speed ``1 - (1 - smm)^12`` of a monthly one.

    Args:
        smm: The share of the balance, after scheduled principal, that prepays in a month.

    Example:
        >>> from xl_behavior import prepayment
        >>> round(float(prepayment.smm_to_cpr(0.01)), 4)  # 1 - 0.99^12
        0.1136
    """
    return compound(smm, 12.0, "smm")


def cpr_to_smm(cpr: ArrayLike) -> FloatArray:
    """The monthly speed ``1 - (1 - cpr)^(1/12)`` of a yearly one.

    Args:
        cpr: The share of the balance that prepays in a year, as a decimal.
    """
    return compound(cpr, 1 / 12, "cpr")


def period_to_smm(share: ArrayLike, period_months: ArrayLike) -> FloatArray:
    """The monthly speed ``1 - (1 - share)^(1 / period_months)``.

    Args:
        share: The share of the balance that prepays over the whole period, as a decimal.
        period_months: Months in a period: 3 for quarters.
    """
    return compound(share, 1 / np.asarray(period_months), "share")


def smm_to_period(smm: ArrayLike, period_months: float) -> FloatArray:
    """The share ``1 - (1 - smm)^period_months`` of the balance that prepays over a period.

    Args:
        smm: The monthly speed, as a decimal.
        period_months: Months in a period: 3 for quarters.
    """
    return compound(smm, period_months, "smm")


def psa_cpr(age_months: ArrayLike, speed: ArrayLike = 100.0) -> FloatArray:
    """The CPR on the PSA curve: ``speed / 100 * 0.002 * min(max(age, 1), 30)``, at most 1.

    Args:
        age_months: The age at the month's end: 1 in a loan's first month.
        speed: 100 for the benchmark, 150 for 150% PSA. One between 0 and 10 is refused as a slip.
    """
    speeds = np.asarray(speed, dtype=float)
    if (wrong := (speeds != 0) & (speeds < 10)).any():
        raise InputError(
            f"speed: found {speeds[wrong][0]:g}. Give 0, or at least 10: for 150% PSA, type 150 "
            "without a percent sign."
        )
    return np.minimum(speeds / 100 * 0.002 * np.clip(age_months, 1, 30), 1.0)


def cpr_to_psa(cpr: ArrayLike, age_months: ArrayLike) -> FloatArray:
    """The PSA speed, with the benchmark at 100, that gives this CPR at this age.

    Args:
        cpr: The yearly speed, as a decimal.
        age_months: The age at the month's end: 1 in a loan's first month.
    """
    return 100 * np.asarray(cpr, dtype=float) / psa_cpr(age_months)


def observed_smm(
    opening: ArrayLike, scheduled_principal: ArrayLike, prepaid: ArrayLike
) -> FloatArray:
    """A month's measured speed: ``prepaid / (opening - scheduled_principal)``.

    Args:
        opening: The balance at the start of the month.
        scheduled_principal: The principal that was due in it.
        prepaid: The principal repaid beyond that.
    """
    exposure, amounts = np.broadcast_arrays(
        np.subtract(opening, scheduled_principal, dtype=float), np.asarray(prepaid, dtype=float)
    )
    if (exposure <= 0).any():
        raise InputError(
            f"opening less scheduled_principal: found {exposure.min():,.2f}, so nothing could "
            "prepay. Leave that month blank."
        )
    # A payoff may pass the exposure by the rounding of the three amounts.
    if (over := np.abs(amounts) > exposure * (1 + 1e-6)).any():
        raise InputError(
            f"prepaid: found {amounts[over][0]:,.2f}, more than the {exposure[over][0]:,.2f} left "
            "after scheduled principal. Give only what was paid beyond the schedule."
        )
    return np.minimum(amounts / exposure, 1.0)


def factor_cpr(
    start_factor: ArrayLike,
    end_factor: ArrayLike,
    coupon: ArrayLike,
    remaining_months: ArrayLike,
    months: ArrayLike = 1,
) -> FloatArray:
    """The CPR that takes a level-payment pool from one factor, or balance, to another.

    The share that prepays over ``months`` is ``1 - end_factor / (start_factor * s)``, where the
    schedule alone would leave the share s.

    Args:
        start_factor: The earlier pool factor, or balance.
        end_factor: The later one, in the same unit.
        coupon: The loans' gross yearly rate, as a decimal.
        remaining_months: The term at the earlier date.
        months: Months between the two factors.
    """
    if np.greater_equal(months, remaining_months).any():
        raise InputError("months: the pool matures in this time. Give fewer than remaining_term.")
    scheduled = np.multiply(start_factor, scheduled_share(coupon, remaining_months, months))
    cpr = smm_to_cpr(period_to_smm(1 - np.divide(end_factor, scheduled), months))
    if (cpr < -1).any():
        raise InputError(
            "end_factor: found it far above the scheduled factor. Give the earlier factor "
            "first, for a pool that took in no new loans."
        )
    return cpr


def period_to_cpr(share: ArrayLike, period_months: int) -> FloatArray:
    """The yearly speed of a share of the exposure that prepays in one period, at most all of it."""
    return compound(np.minimum(share, 1.0), 12 / period_months, "share")


def compound(speed: ArrayLike, periods: ArrayLike, name: str) -> FloatArray:
    """``1 - (1 - speed)^periods``: the share that prepays over some periods."""
    speeds = np.asarray(speed, dtype=float)
    if (speeds > 1).any():
        raise InputError(f"{name}: found {speeds.max():g}. Give a decimal, not a percent.")
    # Through logarithms, so that a tiny speed keeps its precision.
    with np.errstate(divide="ignore"):
        return 0.0 - np.expm1(np.multiply(periods, np.log1p(-speeds)))

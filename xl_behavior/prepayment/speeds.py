"""Prepayment speeds and the conversions between them."""

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError

__all__ = ["cpr_to_smm", "period_to_smm", "smm_to_cpr", "smm_to_period"]


def smm_to_cpr(smm: ArrayLike) -> FloatArray:
    """The yearly speed ``1 - (1 - smm)^12`` of a monthly one. Both are decimals."""
    return _compound(smm, 12.0, "smm")


def cpr_to_smm(cpr: ArrayLike) -> FloatArray:
    """The monthly speed ``1 - (1 - cpr)^(1/12)`` of a yearly one. Both are decimals."""
    return _compound(cpr, 1 / 12, "cpr")


def period_to_smm(share: ArrayLike, period_months: float) -> FloatArray:
    """The monthly speed at which this share of the balance prepays over a period."""
    return _compound(share, 1 / period_months, "share")


def smm_to_period(smm: ArrayLike, period_months: float) -> FloatArray:
    """The share of the balance that prepays over a period at this monthly speed."""
    return _compound(smm, period_months, "smm")


def _compound(speed: ArrayLike, periods: float, name: str) -> FloatArray:
    speeds = np.asarray(speed, dtype=float)
    if (speeds > 1).any():
        raise InputError(f"{name}: found {speeds.max():g}. Give a decimal, not a percent.")
    # Through logarithms, so that a tiny speed keeps its precision.
    with np.errstate(divide="ignore"):
        return 0.0 - np.expm1(periods * np.log1p(-speeds))

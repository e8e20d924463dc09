"""CPR as one or two straight pieces in a loan's age, with incentive and season in each piece."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.parameters import read_parameters
from xl_behavior.prepayment.speed_model import LoanMonth
from xl_behavior.prepayment.speeds import cpr_to_smm
from xl_behavior.tables import Table

__all__ = ["AgeCurve"]

DRIVERS = ("incentive", "sine", "cosine")


@dataclass(frozen=True)
class AgeCurve:
    """``CPR = constant + ramp_slope min(age, T) + later_slope max(age - T, 0) + drivers``.

    The drivers are the incentive (the coupon less the market rate ``lag_months`` earlier, as a
    decimal) and the sine and cosine of ``2 pi month / 12``.

    Attributes:
        constant: The CPR at age 0, as a decimal.
        break_month: ``T``, the last age on the ramp. At 0 there is no ramp.
        ramp_slope, later_slope: CPR per month of age, up to the break and after it.
        ramp_incentive, ramp_sine, ramp_cosine: The drivers' coefficients up to and at the break.
        later_incentive, later_sine, later_cosine: Those after it.
        lag_months: Months by which prepayment follows the market rate.

    Example:
        The PSA benchmark is a ramp:

        >>> from xl_behavior import prepayment
        >>> prepayment.AgeCurve(break_month=30, ramp_slope=0.002).cpr([15, 60]).round(6).tolist()
        [0.03, 0.06]
    """

    constant: float = 0.0
    break_month: float = 0.0
    ramp_slope: float = 0.0
    later_slope: float = 0.0
    ramp_incentive: float = 0.0
    ramp_sine: float = 0.0
    ramp_cosine: float = 0.0
    later_incentive: float = 0.0
    later_sine: float = 0.0
    later_cosine: float = 0.0
    lag_months: float = 0

    def __post_init__(self) -> None:
        if self.break_month < 0 or self.lag_months not in range(limits.MONTHS):
            raise InputError(
                f"parameters: found a break month of {self.break_month:g} and a lag of "
                f"{self.lag_months:g}. Give 0 or more for each, and the lag in whole months."
            )

    @property
    def uses_incentive(self) -> bool:
        """Whether the speed moves with market rates, so that a projection needs them."""
        return bool(self.ramp_incentive or self.later_incentive)

    def cpr(
        self,
        age_months: ArrayLike,
        incentive: ArrayLike = 0.0,
        calendar_month: ArrayLike | None = None,
    ) -> FloatArray:
        """The yearly speed, held from 0 to 1. Without a month, the season is neutral."""
        season = {} if calendar_month is None else season_terms(calendar_month)
        return np.clip(self.line(age_months, incentive=incentive, **season), 0.0, 1.0)

    def line(self, age_months: ArrayLike, **drivers: ArrayLike) -> FloatArray:
        """The formula as it stands, which may leave the range from 0 to 1."""
        terms = curve_terms(age_months, self.break_month, drivers)
        return np.asarray(sum(getattr(self, name) * values for name, values in terms.items()))

    def smm(self, now: LoanMonth) -> FloatArray:
        """Each loan's SMM at its age and incentive, in this calendar month."""
        incentive: ArrayLike = 0.0
        if self.uses_incentive:
            incentive = now.coupon - now.market_rate(int(self.lag_months))
        return cpr_to_smm(self.cpr(now.age_months, incentive, now.calendar_month))

    def to_frame(self) -> pd.DataFrame:
        """The two-column table that ``from_table`` reads."""
        rows = [(label, float(getattr(self, name))) for label, name in _NAMES.items()]
        return pd.DataFrame(rows, columns=["Parameter", "Value"])

    @classmethod
    @takes_frames
    def from_table(cls, table: Table) -> Self:
        """The curve of a table of names and values. What it does not name is 0."""
        return cls(**{_NAMES[k]: value for k, value in read_parameters(table, _NAMES).items()})


_NAMES = {field.name.replace("_", " ").capitalize(): field.name for field in fields(AgeCurve)}


def season_terms(calendar_month: ArrayLike) -> dict[str, FloatArray]:
    angle = 2 * np.pi * np.asarray(calendar_month, dtype=float) / 12
    return {"sine": np.sin(angle), "cosine": np.cos(angle)}


def curve_terms(
    age_months: ArrayLike, break_month: float, drivers: dict[str, ArrayLike]
) -> dict[str, FloatArray]:
    """What each coefficient of a curve multiplies."""
    age = np.asarray(age_months, dtype=float)
    on_ramp = (age <= break_month) & (break_month > 0)
    terms = {
        "constant": np.ones_like(age),
        "ramp_slope": np.minimum(age, break_month),
        "later_slope": np.maximum(age - break_month, 0.0),
    }
    for name, values in drivers.items():
        terms[f"ramp_{name}"] = np.asarray(values, dtype=float) * on_ramp
        terms[f"later_{name}"] = np.asarray(values, dtype=float) * ~on_ramp
    return terms

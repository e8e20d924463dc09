"""The prepayment model of the US Office of Thrift Supervision (OTS)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import readable
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.loan_columns import MIXED_UNITS_RATIO
from xl_behavior.prepayment.parameters import read_parameters
from xl_behavior.prepayment.speed_model import LoanMonth
from xl_behavior.prepayment.speeds import cpr_to_smm
from xl_behavior.tables import Table

__all__ = ["OtsModel"]

MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
)  # fmt: skip
LABELS = {
    "k1": "k1",
    "k2": "k2",
    "k3": "k3",
    "k4": "k4",
    "seasoning_months": "Seasoning months",
    "amplitude": "Seasonal amplitude",
    "phase": "Seasonal phase",
    "lag_months": "Lag months",
}


@readable()
@dataclass(frozen=True)
class OtsModel:
    """``CPR = seasoning * seasonality * refinancing``, kept from 0 to 1. Defaults are the OTS's.

    - seasoning: ``min(age / seasoning_months, 1)``
    - seasonality: ``1 + amplitude sin(1.571 (month - 3) / 3 - phase)``, or ``multipliers``
    - refinancing: ``k1 - k2 atan(k3 (k4 - coupon / market_rate))``

    Attributes:
        k1: The seasoned CPR at the middle of the S-curve, as a decimal.
        k2: Its height: the CPR stays within ``k2 pi / 2`` of ``k1``.
        k3: Its steepness.
        k4: The ratio of coupon to market rate at its middle.
        seasoning_months: The age from which a loan prepays at full speed.
        amplitude: The seasonal swing, as a share of the speed.
        phase: The shift of the sine, in radians.
        multipliers: Twelve, from January, in place of the sine.
        lag_months: Months by which prepayment follows the market rate.

    Example:
        At a ratio of ``k4`` the arctangent is 0, so a half-seasoned loan has half of ``k1``:

        >>> from xl_behavior import prepayment
        >>> model = prepayment.OtsModel(amplitude=0)
        >>> round(float(model.cpr(0.05445, 0.05, age_months=15, calendar_month=8)), 4)
        0.1203
    """

    k1: float = 0.2406
    k2: float = 0.1389
    k3: float = 5.952
    k4: float = 1.089
    seasoning_months: float = 30.0
    amplitude: float = 0.2
    phase: float = 1.0
    multipliers: tuple[float, ...] = ()
    lag_months: int = 3

    def __post_init__(self) -> None:
        faults = {
            "k1 and k2 must be decimals from -2 to 2": not max(abs(self.k1), abs(self.k2)) <= 2,
            "k3 and k4 must be from -1,000 to 1,000": not max(abs(self.k3), abs(self.k4)) <= 1e3,
            "Seasoning months must be above 0": not self.seasoning_months > 0,
            "Seasonal amplitude must be from -1 to 1": not abs(self.amplitude) <= 1,
            "Lag months must be a whole number from 0": self.lag_months not in range(limits.MONTHS),
            "There must be twelve monthly multipliers, each from 0 to 12": (
                len(self.multipliers) not in (0, 12)
                or not all(0 <= multiplier <= 12 for multiplier in self.multipliers)
            ),
        }
        if broken := [rule for rule, fault in faults.items() if fault]:
            raise InputError(f"parameters: {'. '.join(broken)}. Correct the table.")

    def seasoning(self, age_months: ArrayLike) -> FloatArray:
        """The multiplier for age, which rises evenly from 0 to 1 at ``seasoning_months``."""
        return np.minimum(np.asarray(age_months, dtype=float) / self.seasoning_months, 1.0)

    def seasonality(self, calendar_month: ArrayLike) -> FloatArray:
        """The multiplier for a calendar month from 1 to 12."""
        sine = 1 + self.amplitude * np.sin(1.571 * (np.arange(1, 13) - 3) / 3 - self.phase)
        multipliers = np.array(self.multipliers, dtype=float) if self.multipliers else sine
        return multipliers[np.asarray(calendar_month, dtype=np.int64) - 1]

    def refinancing(self, ratio: ArrayLike) -> FloatArray:
        """The seasoned CPR at a ratio of coupon to market rate."""
        return self.k1 - self.k2 * np.arctan(self.k3 * (self.k4 - np.asarray(ratio, dtype=float)))

    def cpr(
        self,
        coupon: ArrayLike,
        market_rate: ArrayLike,
        age_months: ArrayLike,
        calendar_month: ArrayLike,
    ) -> FloatArray:
        """The yearly speed. ``market_rate`` is already lagged, and the arguments broadcast."""
        return self.cpr_at(rate_ratio(coupon, market_rate), age_months, calendar_month)

    def cpr_at(
        self, ratio: ArrayLike, age_months: ArrayLike, calendar_month: ArrayLike
    ) -> FloatArray:
        """The yearly speed at a ratio of coupon to market rate."""
        cpr = (
            self.seasoning(age_months) * self.seasonality(calendar_month) * self.refinancing(ratio)
        )
        return np.clip(cpr, 0.0, 1.0)

    def smm(self, now: LoanMonth) -> FloatArray:
        """Each loan's SMM in this month, on the market rate of ``lag_months`` earlier."""
        rate = now.market_rate(self.lag_months)
        return cpr_to_smm(self.cpr(now.coupon, rate, now.age_months, now.calendar_month))

    def to_frame(self) -> pd.DataFrame:
        """The two-column table that ``from_table`` reads."""
        unused = ("amplitude", "phase") if self.multipliers else ()
        rows = [(label, getattr(self, key)) for key, label in LABELS.items() if key not in unused]
        rows += zip(MONTH_NAMES, self.multipliers, strict=False)
        return pd.DataFrame(rows, columns=["Parameter", "Value"]).astype({"Value": float})

    @classmethod
    @takes_frames
    def from_table(cls, table: Table) -> Self:
        """The model of a table of names and values. What it does not name stays standard."""
        short = [name[:3] for name in MONTH_NAMES]
        given = read_parameters(table, [*LABELS.values(), *MONTH_NAMES, *short])
        months = {name: given.get(name, given.get(name[:3])) for name in MONTH_NAMES}
        multipliers = tuple(value for value in months.values() if value is not None)
        if 0 < len(multipliers) < 12:
            missing = listed(name for name, value in months.items() if value is None)
            raise InputError(f"{table.name}: found no multiplier for {missing}. Give all twelve.")
        values = {key: given[label] for key, label in LABELS.items() if label in given}
        lag = values.pop("lag_months", cls.lag_months)
        return cls(**values, multipliers=multipliers, lag_months=int(lag) if lag % 1 == 0 else -1)


def rate_ratio(coupon: ArrayLike, market_rate: ArrayLike) -> FloatArray:
    """Coupon over market rate. Both may be decimals or both percents, but not one of each."""
    coupons, rates = np.asarray(coupon, dtype=float), np.asarray(market_rate, dtype=float)
    if (rates <= 0).any():
        raise InputError(
            f"market_rate: found {rates.min():g}. The OTS model divides by it, so give a rate "
            "above 0, or use a model of the difference in rates."
        )
    ratio = coupons / rates
    if max(coupons.max(initial=0), rates.max(initial=0)) > 0.3:
        apart = (ratio > MIXED_UNITS_RATIO) | ((ratio > 0) & (ratio < 1 / MIXED_UNITS_RATIO))
        if (mixed := apart & (np.maximum(coupons, rates) > 0.3)).any():
            found = [np.broadcast_to(each, mixed.shape)[mixed][0] for each in (coupons, rates)]
            raise InputError(
                f"coupon and market_rate: found {found[0]:g} and {found[1]:g}, which are in mixed "
                "units, one a percent and one a decimal. Give both as decimals, such as 0.065."
            )
    return ratio

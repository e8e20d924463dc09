"""The deposit premium: the present value of earning the market rate on cheaper deposits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.balances.decay import decay_remaining
from xl_behavior.rates.paths import RatePaths

__all__ = ["Estimate", "ShockedPremium", "opening_balances", "path_premiums"]


@dataclass(frozen=True)
class Estimate:
    """A mean over independent paths. One path has no standard error."""

    value: float
    standard_error: float

    @classmethod
    def of(cls, samples: FloatArray) -> "Estimate":
        spread = samples.std(ddof=1) if len(samples) > 1 else np.nan
        return cls(float(samples.mean()), float(spread / np.sqrt(len(samples))))

    @classmethod
    def ratio(cls, tops: FloatArray, bottoms: FloatArray) -> "Estimate":
        """A ratio of two means, with the error of both by the delta method."""
        if not (bottom := bottoms.mean()):
            return cls(np.nan, np.nan)
        value = tops.mean() / bottom
        return cls(float(value), cls.of((tops - value * bottoms) / bottom).standard_error)


def opening_balances(start_balance: float, closing: FloatArray) -> FloatArray:
    """Each month's first balance, from the month-end ones. It is the one that earns."""
    return np.concatenate([np.full_like(closing[:1], start_balance), closing[:-1]])


def path_premiums(
    paths: RatePaths, balances: ArrayLike, deposit_rates: ArrayLike, attrition: float = 0.0
) -> FloatArray:
    """``sum (r - c) / 12 * b * S * DF`` for each path.

    ``b`` is the balance held during the month, and ``c`` the rate paid with any cost. Each is a
    number or has months down and paths across. ``S`` is the share of accounts open at the month's
    start, after a yearly ``attrition``. The margin is paid at the month's end.
    """
    still_open = decay_remaining(attrition, np.arange(paths.months))
    margins = (paths.short_rates - np.asarray(deposit_rates)) / 12 * np.asarray(balances)
    return np.asarray(still_open @ (margins * paths.discount_factors))


@dataclass(frozen=True, eq=False)
class ShockedPremium:
    """Each path's premium as rates stand, and after a parallel shift, on the same paths."""

    shift: float
    down: FloatArray
    base: FloatArray
    up: FloatArray

    @property
    def value(self) -> Estimate:
        return Estimate.of(self.base)

    @property
    def duration(self) -> Estimate:
        """``-dV / dr / V`` in years, by central differences."""
        return Estimate.ratio((self.down - self.up) / (2 * self.shift), self.base)

    @property
    def convexity(self) -> Estimate:
        """``d2V / dr2 / V``."""
        return Estimate.ratio((self.down + self.up - 2 * self.base) / self.shift**2, self.base)

    def liability(self, balance: float) -> "ShockedPremium":
        """The same measures for what the bank owes: today's balance less the premium."""
        return ShockedPremium(self.shift, *(balance - v for v in (self.down, self.base, self.up)))

"""The deposit premium: the present value of earning the market rate on cheaper deposits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.balances.decay import decay_remaining
from xl_behavior.display import frozen_result
from xl_behavior.rates import RatePaths

__all__ = ["Estimate", "ShockedPremium", "opening_balances", "path_premiums"]


@dataclass(frozen=True)
class Estimate:
    """A mean over independent paths.

    Attributes:
        value: The mean, or a ratio of two means.
        standard_error: Of sampling alone. NaN for one path.
    """

    value: float
    standard_error: float

    @classmethod
    def of(cls, samples: FloatArray) -> Estimate:
        """The mean of one sample a path, with their standard deviation over ``sqrt(paths)``."""
        spread = samples.std(ddof=1) if len(samples) > 1 else np.nan
        return cls(float(samples.mean()), float(spread / np.sqrt(len(samples))))

    @classmethod
    def ratio(cls, tops: FloatArray, bottoms: FloatArray) -> Estimate:
        """A ratio of two means, with the error of both by the delta method."""
        if not (bottom := bottoms.mean()):
            return cls(np.nan, np.nan)
        value = tops.mean() / bottom
        return cls(float(value), cls.of((tops - value * bottoms) / bottom).standard_error)


def opening_balances(start_balance: float, closing: FloatArray) -> FloatArray:
    """Each month's first balance, from the month-end ones. It is the one that earns.

    Args:
        start_balance: Today's balance.
        closing: The balance at each month's end, with months down and paths across.
    """
    return np.concatenate([np.full_like(closing[:1], start_balance), closing[:-1]])


def path_premiums(
    paths: RatePaths, balances: ArrayLike, deposit_rates: ArrayLike, attrition: float = 0.0
) -> FloatArray:
    """The present value on each path of earning the market rate ``r`` on deposits.

    ``sum (r - c) / 12 * b * S * DF``, with each month's margin paid at its end.

    Args:
        paths: The one-month rates, which also give the discount factors.
        balances: ``b``, held during each month: a number, or months down and paths across.
        deposit_rates: ``c``, the yearly rate paid with any cost, in the same form.
        attrition: The share of accounts that close in a year. ``S`` is the share still open at the
            month's start.
    """
    still_open = decay_remaining(attrition, np.arange(paths.months))
    margins = (paths.short_rates - np.asarray(deposit_rates)) / 12 * np.asarray(balances)
    return np.asarray(still_open @ (margins * paths.discount_factors))


@frozen_result("value", "duration", "convexity")
class ShockedPremium:
    """Each path's premium as rates stand, and after a parallel shift, on the same paths.

    Attributes:
        shift: The size of the shift: 0.01 is 100 basis points.
        down: Each path's premium with rates lower by the shift.
        base: As rates stand.
        up: With rates higher by the shift.
    """

    shift: float
    down: FloatArray
    base: FloatArray
    up: FloatArray

    @property
    def value(self) -> Estimate:
        """The mean over the paths as rates stand."""
        return Estimate.of(self.base)

    @property
    def duration(self) -> Estimate:
        """``-dV / dr / V`` in years, by central differences."""
        return Estimate.ratio((self.down - self.up) / (2 * self.shift), self.base)

    @property
    def convexity(self) -> Estimate:
        """``d2V / dr2 / V``."""
        return Estimate.ratio((self.down + self.up - 2 * self.base) / self.shift**2, self.base)

    def liability(self, balance: float) -> ShockedPremium:
        """The same measures for what the bank owes: today's balance less the premium."""
        return ShockedPremium(self.shift, *(balance - v for v in (self.down, self.base, self.up)))

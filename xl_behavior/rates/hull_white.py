"""Hull-White rate paths in monthly steps, fitted to a curve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result, readable
from xl_behavior.errors import InputError
from xl_behavior.rates.curve import Curve
from xl_behavior.rates.paths import RatePaths

__all__ = ["HullWhite", "HullWhitePaths", "PathSettings"]

MONTH = 1 / 12
MOST_RATES = 50_000_000
HIGHEST_VOLATILITY = 0.1
CHECKED_MONTHS = (1, 12, 24, 60, 120, 240, 360)
DOUBTFUL_STANDARD_ERRORS = 4


@readable()
@dataclass(frozen=True)
class HullWhite:
    """Random paths of the short rate that return today's curve.

    ``r(t) = level(t) + x(t)``, with ``dx = -mean_reversion x dt + volatility dW``.

    The factor ``x`` is stepped exactly, and cash rolls over at the one-month rate. The levels are
    set so that the expected discount factor of each month is the curve's, with no step error.

    Attributes:
        curve: Today's curve.
        mean_reversion: How fast the factor is pulled back to 0, a year.
        volatility: The normal volatility a year: 0.01 is 100 basis points.

    Example:
        >>> from xl_behavior import rates
        >>> paths = rates.HullWhite(rates.Curve.flat(0.04)).simulate(months=12, paths=2000)
        >>> round(float(paths.discount_factors[-1].mean()), 2)  # exp(-0.04)
        0.96
    """

    curve: Curve
    mean_reversion: float = 0.05
    volatility: float = 0.01

    def __post_init__(self) -> None:
        if not 0 <= self.mean_reversion <= 10:
            raise InputError(f"mean_reversion: found {self.mean_reversion:g}. Give 0 to 10 a year.")
        if not 0 <= self.volatility <= HIGHEST_VOLATILITY:
            raise InputError(
                f"volatility: found {self.volatility:g}. Give the normal volatility, from 0 to "
                f"{HIGHEST_VOLATILITY}: 100 basis points a year is 0.01."
            )

    def simulate(
        self, months: int, paths: int, seed: int = 0, match_curve: bool = False
    ) -> HullWhitePaths:
        """Independent paths. A seed gives the same random numbers on every curve.

        ``match_curve`` moves each month's level so that these very paths return the curve. They
        are then no longer quite independent.
        """
        limits.check_limit("months", months, limits.MONTHS, "Ask for fewer.")
        growth = self.loading(MONTH) * self.factors(months, paths, seed)
        if match_curve:
            convexity = np.log(np.exp(-growth.cumsum(axis=0)).mean(axis=1))
        else:
            convexity = self._convexity(months)[1:]
        levels = convexity - np.log(self.curve.discount(np.arange(1, months + 1) * MONTH))
        growth += np.diff(levels, prepend=0.0)[:, None]
        return HullWhitePaths(12 * np.expm1(growth), self)

    def factors(self, months: int, paths: int, seed: int = 0) -> FloatArray:
        """``x`` at the start of each month (rows) on each path. It is the same on every curve."""
        if months < 1 or paths < 1:
            raise InputError("months and paths: give at least 1 of each.")
        limits.check_limit("months times paths", months * paths, MOST_RATES, "Ask for fewer paths.")
        factors = np.zeros((months, paths))
        factors[1:] = np.random.default_rng(seed).standard_normal((months - 1, paths))
        factors *= np.sqrt(self.variance(MONTH))
        for month in range(1, months):
            factors[month] += np.exp(-self.mean_reversion * MONTH) * factors[month - 1]
        return factors

    def surprise(self, factors: FloatArray, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """What each path adds to ``-ln DF`` between two times in years, as seen at the first.

        Between months the factor lies on a straight line, and after the last it holds.
        """
        months = np.minimum(12 * starts, len(factors) - 1)
        before = np.minimum(months.astype(np.int64), max(len(factors) - 2, 0))
        weight = (months - before)[:, None]
        after = factors[np.minimum(before + 1, len(factors) - 1)]
        moves = (1 - weight) * factors[before] + weight * after
        convexity = self._convexity(int(12 * ends.max(initial=0)) + 1)
        first, last, own = (
            np.interp(12 * years, np.arange(len(convexity)), convexity)
            for years in (starts, ends, ends - starts)
        )
        return self.loading(ends - starts)[:, None] * moves + (last - first - own)[:, None]

    def variance(self, years: ArrayLike) -> FloatArray:
        """Of the factor so many years on."""
        return self.volatility**2 * self.loading(2 * np.asarray(years)) / 2

    def term_rates(self, short_rates: FloatArray, tenor_months: int) -> FloatArray:
        """The zero rate of a tenor that goes with each one-month rate, by the bond formula."""
        months = len(short_rates)
        convexity = self._convexity(months + tenor_months)
        levels = convexity - np.log(self.curve.discount(np.arange(len(convexity)) * MONTH))
        surprise = np.log1p(short_rates / 12) - np.diff(levels)[:months, None]
        expected = levels[tenor_months:-1] - levels[:months] - convexity[tenor_months]
        sensitivity = self.loading(tenor_months * MONTH) / self.loading(MONTH)
        return 12 * np.expm1((expected[:, None] + sensitivity * surprise) / tenor_months)

    def loading(self, years: ArrayLike) -> FloatArray:
        """``B(t) = (1 - exp(-a t)) / a``: what a unit of the factor adds to ``-ln DF``."""
        reversion = max(self.mean_reversion, 1e-12)
        return -np.expm1(-reversion * np.asarray(years)) / reversion

    def _convexity(self, months: int) -> FloatArray:
        """Half the variance of ``ln DF`` over 0 to ``months`` months."""
        squares = self.loading(np.arange(months) * MONTH) ** 2
        return np.r_[0.0, self.variance(MONTH) / 2 * squares.cumsum()]


@frozen_result("months", "paths", "model")
class HullWhitePaths(RatePaths):
    """Paths that also know the rate of every longer tenor.

    Attributes:
        short_rates: As in ``RatePaths``.
        model: The model that made them.
    """

    model: HullWhite

    def term_rates(self, tenor_months: int) -> FloatArray:
        if not 1 <= tenor_months <= limits.MONTHS:
            raise InputError(f"tenor_months: found {tenor_months}. Give 1 to {limits.MONTHS:,}.")
        return self.model.term_rates(self.short_rates, tenor_months)

    def curve_check(self) -> pd.DataFrame:
        """The curve's discount factors in some months, beside the paths' mean and its error."""
        months = np.unique(np.minimum([*CHECKED_MONTHS, self.months], self.months))
        factors = self.discount_factors[months - 1]
        return pd.DataFrame(
            {
                "Month": months,
                "Curve": self.model.curve.discount(months / 12),
                "Mean of the paths": factors.mean(axis=1),
                "Standard error": factors.std(axis=1, ddof=1) / np.sqrt(self.paths),
            }
        )

    def curve_warnings(self) -> list[str]:
        """The first month of that check in which the two are over four standard errors apart."""
        return [
            f"In month {month} the paths give a discount factor of {mean:.4f}, and the curve "
            f"{curve:.4f}. Use more paths, or a lower volatility."
            for month, curve, mean, error in self.curve_check().itertuples(index=False)
            if abs(mean - curve) > DOUBTFUL_STANDARD_ERRORS * error + 1e-10
        ][:1]


@dataclass(frozen=True)
class PathSettings:
    """How to draw Hull-White paths, on whatever curve.

    Attributes:
        paths: How many paths.
        mean_reversion: As in ``HullWhite``, a year.
        volatility: As in ``HullWhite``: 0.01 is 100 basis points a year.
        seed: The same seed gives the same random numbers on every curve.
    """

    paths: int = 1000
    mean_reversion: float = HullWhite.mean_reversion
    volatility: float = HullWhite.volatility
    seed: int = 0

    def draw(self, curve: Curve, months: int, match_curve: bool = False) -> HullWhitePaths:
        """``HullWhite.simulate`` with these settings."""
        model = HullWhite(curve, self.mean_reversion, self.volatility)
        return model.simulate(months, self.paths, self.seed, match_curve)

"""A yield curve: zero or par rates in, discount factors and forward rates out."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.schedules.timeline import YEAR_DAYS, Timeline

__all__ = ["Curve"]

LONGEST_YEARS = limits.MONTHS / 12
OVERNIGHT_YEARS = 1 / 365


@frozen_result("times_years", "zero_rates")
class Curve:
    """Continuously compounded zero rates at rising times, in years from today.

    ``DF(t) = exp(-zero(t) t)``. The forward rate is constant between two nodes, and the last
    one carries on beyond the last node. A month is a twelfth of a year: there is no calendar.

    Attributes:
        times_years: The nodes, in any order, each above 0 and given once.
        zero_rates: The yearly rate at each node, as a decimal.

    Example:
        >>> from xl_behavior import rates
        >>> curve = rates.Curve([1, 2], [0.03, 0.04])
        >>> round(float(curve.zero(1.5)), 5)  # (3% for a year + 5% for half a year) / 1.5
        0.03667
    """

    times_years: FloatArray
    zero_rates: FloatArray

    def __post_init__(self) -> None:
        times, rates = _nodes(self.times_years, self.zero_rates)
        object.__setattr__(self, "times_years", times)
        object.__setattr__(self, "zero_rates", rates)

    @classmethod
    def flat(cls, zero_rate: float) -> Self:
        """The curve with one continuously compounded zero rate at all times."""
        return cls(np.array([1.0]), np.array([zero_rate]))

    @classmethod
    def from_annual_zero(cls, times_years: ArrayLike, rates: ArrayLike) -> Self:
        """From zero rates that compound once a year: ``DF(t) = (1 + rate)^-t``."""
        times, annual = _nodes(times_years, rates)
        return cls(times, np.log1p(annual))

    @classmethod
    def from_par(cls, times_years: ArrayLike, rates: ArrayLike, coupons_a_year: int = 1) -> Self:
        """The curve on which a bond of each maturity, paying its rate, is worth par.

        Coupon dates count back from maturity, and a short first period earns simple interest.
        So a tenor within one coupon period is a money-market rate.
        """
        return cls.from_quotes(times_years, rates, coupons_a_year)

    @classmethod
    def _from_bonds(cls, bonds: Sequence[tuple[FloatArray, FloatArray]], rates: ArrayLike) -> Self:
        """The curve on which each bond, paying its rate, is worth par.

        A bond is its coupons' times in years, and the part of a year's interest that each pays.
        """
        from scipy.optimize import brentq

        times, par_rates = _nodes([dates[-1] for dates, _ in bonds], rates)
        bonds, zeros = sorted(bonds, key=lambda bond: bond[0][-1]), np.zeros(len(times))

        def excess(zero: float, node: int) -> float:
            zeros[node] = zero
            known, (dates, accruals) = cls(times[: node + 1], zeros[: node + 1]), bonds[node]
            par = -np.expm1(-known._growth(dates[-1])) / (accruals @ known.discount(dates))
            return float(par - par_rates[node])

        for node, time in enumerate(times):
            if excess(-0.99, node) > 0 or excess(0.99, node) < 0:
                raise InputError(
                    f"curve: no discount factor gives the par rate of {par_rates[node]:.2%} at "
                    f"{time:g} years after the shorter ones. Check that rate and its unit."
                )
            zeros[node] = brentq(excess, -0.99, 0.99, args=(node,), xtol=1e-15)
        return cls(times, zeros)

    @classmethod
    def from_quotes(
        cls,
        times_years: ArrayLike,
        rates: ArrayLike,
        coupons_a_year: int = 1,
        ois: bool = False,
        as_of: dt.date | None = None,
    ) -> Self:
        """From par rates, or from the fixed rates of overnight swaps, which accrue ACT/360.

        With ``as_of``, a tenor of whole months ends on its calendar date, and times are actual
        days over 365. A month-end stays a month-end.
        """
        times, quotes = _nodes(times_years, rates)
        bonds = []
        for time in times:
            nominal = dates = _coupon_times(time, coupons_a_year)
            if as_of and abs(12 * time - round(12 * time)) < 1e-6:
                dates = Timeline(as_of, 0).day_after(np.rint(12 * nominal)) / YEAR_DAYS
            accruals = np.diff(dates * YEAR_DAYS / 360 if ois else nominal, prepend=0.0)
            if not ois and nominal[0] < 1 / coupons_a_year - 1e-9:
                accruals[0] = dates[0]
            bonds.append((dates, accruals))
        return cls._from_bonds(bonds, quotes)

    def zero(self, years: ArrayLike) -> FloatArray:
        """The continuously compounded zero rate."""
        times = np.maximum(np.asarray(years, dtype=float), self.times_years[0])
        return self._growth(times) / times

    def discount(self, years: ArrayLike) -> FloatArray:
        """Today's value of 1 paid after so many years."""
        return np.exp(-self._growth(years))

    def forward(self, start_years: ArrayLike, tenor_years: ArrayLike = 1 / 12) -> FloatArray:
        """The forward zero rate, compounded monthly. For one month that is the simple rate."""
        start, tenor = np.asarray(start_years, dtype=float), np.asarray(tenor_years, dtype=float)
        return 12 * np.expm1((self._growth(start + tenor) - self._growth(start)) / (12 * tenor))

    def par(self, years: float, coupons_a_year: int = 1) -> float:
        """The coupon at which a bond of this maturity is worth par."""
        dates = _coupon_times(years, coupons_a_year)
        annuity = np.diff(dates, prepend=0.0) @ self.discount(dates)
        return float(-np.expm1(-self._growth(years)) / annuity)

    def shifted(self, shift: float | Callable[[FloatArray], FloatArray]) -> Self:
        """The curve with a shock added to its zero rates: one number, or a function of years.

        A function is applied exactly at the nodes, overnight and at every half month.
        """
        if not callable(shift):
            return type(self)(self.times_years, self.zero_rates + shift)
        grid = np.r_[OVERNIGHT_YEARS, np.arange(1, 24 * LONGEST_YEARS + 1) / 24, self.times_years]
        times = np.unique(grid.round(12))
        return type(self)(times, self.zero(times) + shift(times))

    @cached_property
    def _from_today(self) -> tuple[FloatArray, FloatArray]:
        times = np.r_[0.0, self.times_years]
        return times, times * np.r_[0.0, self.zero_rates]

    def _growth(self, years: ArrayLike) -> FloatArray:
        """``-ln DF``, which is linear between nodes."""
        at = np.asarray(years, dtype=float)
        times, growth = self._from_today
        last_forward = (growth[-1] - growth[-2]) / (times[-1] - times[-2])
        return np.interp(at, times, growth) + last_forward * np.maximum(at - times[-1], 0)


def _coupon_times(years: float, coupons_a_year: int) -> FloatArray:
    payments = max(1, int(np.ceil(years * coupons_a_year - 1e-9)))
    return years - np.arange(payments)[::-1] / coupons_a_year


def _nodes(times_years: ArrayLike, rates: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Times and rates in order of time, once they are known to make a curve."""
    times, values = np.array(times_years, dtype=float), np.array(rates, dtype=float)
    if times.ndim != 1 or times.shape != values.shape or not times.size:
        raise InputError(
            f"curve: found {times.size} tenors and {values.size} rates. Give one rate a tenor."
        )
    if not ((times > 0) & (times <= LONGEST_YEARS * 1.001)).all():
        raise InputError(f"curve: give tenors above 0 and of at most {LONGEST_YEARS:g} years.")
    if not (np.abs(values) < 1).all():
        raise InputError("curve: found a rate of 100% or more, or none. Give rates as decimals.")
    order = np.argsort(times)
    if (repeated := np.diff(times[order]) == 0).any():
        years = times[order][1:][repeated][0]
        raise InputError(f"curve: found the tenor of {years:g} years twice. Keep one.")
    return times[order], values[order]

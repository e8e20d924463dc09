"""Run-off and the core ratio: how far a balance has fallen over a horizon."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior.arrays import BoolArray, FloatArray
from xl_behavior.days import day_numbers
from xl_behavior.deposits.balances.horizons import Horizon, why_no_windows, window_ends
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError

__all__ = ["CoreRules", "Windows", "balance_windows", "core_ratio", "runoff_table"]

RUNOFF_CONFIDENCES = (0.5, 0.9, 0.95, 0.99)
RUNOFF_HORIZONS = ("1D", "7D", "1M", "3M", "6M", "1Y")
ROUNDING = 1e-11
"""A relative change smaller than this is the rounding of a sum, not a fall."""
NO_FALL = "The balance never fell over this horizon. Growth may hide the run-off."


@dataclass(frozen=True)
class CoreRules:
    """How a core ratio is measured and tested.

    Attributes:
        confidence: The percentile of the falls that counts as run-off.
        horizon: The time over which the core ratio is measured, such as 7D, 3M or 1Y.
        horizons: Those of the run-off curve and the back-tests, besides ``horizon``.
        basis: The ``fixed`` cohort, the ``rolling`` cohort or the ``total``. From accounts,
            ``auto`` takes the fixed cohort, or the rolling one if the fixed holds under a tenth
            of the accounts or has no window. Otherwise, or with ``detrend``, it takes the total.
        detrend: Whether to remove the total's exponential trend. A cohort's trend is its run-off.
        core_months: Months over which the core part leaves evenly.
        holdout_months: The last months, held out for the back-tests. By default a third.
    """

    confidence: float = 0.95
    horizon: str | Horizon = "1Y"
    horizons: Sequence[str | Horizon] = RUNOFF_HORIZONS
    basis: str = "auto"
    detrend: bool = False
    core_months: int = 60
    holdout_months: int | None = None


@frozen_result("horizon", "changes", "falls", "lack")
class Windows:
    """The relative change of a balance from each start date to its end date, oldest first.

    Attributes:
        horizon: The intended length of each window.
        starts: Each window's first date.
        ends: The date nearest to its start plus the horizon.
        changes: The closing balance over the opening one, less 1.
        lack: Why there is no window, if there is none.
    """

    horizon: Horizon
    starts: pd.DatetimeIndex
    ends: pd.DatetimeIndex
    changes: FloatArray
    lack: str = ""

    @classmethod
    def between(
        cls, dates: pd.DatetimeIndex, horizon: Horizon, opening: FloatArray, closing: FloatArray
    ) -> Self:
        """From each date's balance and what that has become at the end of the date's window."""
        ends = window_ends(dates, horizon)
        used = (ends >= 0) & (opening > ROUNDING * opening.max(initial=0))
        empty = f"no balance above 0 has another {horizon} later"
        lack = "" if used.any() else why_no_windows(dates, horizon) or empty
        changes = np.maximum(closing[used], 0) / opening[used] - 1
        return cls(horizon, dates[used], dates[ends[used]], changes, lack)

    def __len__(self) -> int:
        return len(self.changes)

    @property
    def falls(self) -> FloatArray:
        """The size of each fall, as a positive share."""
        return -self.changes[self.changes < -ROUNDING]

    def runoff(self, confidence: float) -> float:
        """The falls' percentile, as ``PERCENTILE.INC``: 0 with no fall, NaN with no window."""
        if not 0 <= confidence <= 1:
            raise InputError(f"confidence: found {confidence:g}. Give a decimal, such as 0.95.")
        if not len(self):
            return np.nan
        return float(np.quantile(self.falls, confidence)) if len(self.falls) else 0.0

    def level(self, runoff: float) -> float:
        """The share of all windows, rises included, that lost no more than this run-off."""
        return 1 - (self.falls > runoff + 1e-12).sum() / len(self) if len(self) else np.nan

    def where(self, kept: BoolArray) -> Self:
        """The windows that a mask keeps."""
        return replace(
            self, starts=self.starts[kept], ends=self.ends[kept], changes=self.changes[kept]
        )

    def without_growth(self, growth_per_day: float) -> Self:
        """The windows of the same balance divided by ``exp(growth_per_day * days)``."""
        days = day_numbers(self.ends) - day_numbers(self.starts)
        changes = (1 + self.changes) * np.exp(-growth_per_day * days) - 1
        return replace(self, changes=changes) if growth_per_day else self

    def apart(self) -> Self:
        """Windows that do not overlap: the first, then each next one to start after its end."""
        starts, ends = day_numbers(self.starts), day_numbers(self.ends)
        kept, position = np.zeros(len(self), dtype=bool), 0
        while position < len(self):
            kept[position] = True
            position = int(np.searchsorted(starts, ends[position]))
        return self.where(kept)


def observations(balances: pd.Series, name: str = "balances") -> pd.Series:
    """Balances by date, oldest first, without the dates that have none."""
    if not isinstance(balances.index, pd.DatetimeIndex):
        raise InputError(f"{name}: found no dates. Give a series with dates as its index.")
    series = balances.dropna().astype(float).sort_index()
    series.index = series.index.tz_localize(None).normalize()
    if series.index.has_duplicates:
        day = series.index[series.index.duplicated()][0]
        raise InputError(f"{name}: found {day:%Y-%m-%d} more than once. Keep one row a date.")
    if (wrong := (series.to_numpy() < 0) | np.isinf(series.to_numpy())).any():
        bad = series[wrong]
        raise InputError(
            f"{name}: found {bad.iloc[0]:,.10g} on {bad.index[0]:%Y-%m-%d}. Give deposits as "
            "positive amounts."
        )
    return series


def trend_growth(balances: pd.Series) -> float:
    """The slope, per day, of the least-squares line through the logarithms of the balances."""
    positive = balances[balances > 0]
    if len(positive) < 2:
        return 0.0
    days = day_numbers(positive.index)
    centred = days - days.mean()
    return float(centred @ np.log(positive.to_numpy() / positive.iloc[0]) / (centred @ centred))


def balance_windows(balances: pd.Series, horizon: str | Horizon, detrend: bool = False) -> Windows:
    """The change of a balance over a horizon, from every date that has another that far on.

    Args:
        balances: Positive amounts, indexed by date.
        horizon: Such as 7D, 3M or 1Y.
        detrend: Whether to remove the balance's exponential trend.
    """
    series, span = observations(balances), Horizon.parse(horizon)
    values = series.to_numpy()
    windows = Windows.between(series.index, span, values, values[window_ends(series.index, span)])
    return windows.without_growth(trend_growth(series)) if detrend else windows


def core_ratio(
    balances: pd.Series,
    confidence: float = CoreRules.confidence,
    horizon: str | Horizon = CoreRules.horizon,
    detrend: bool = False,
) -> float:
    """1 minus the run-off, which is the percentile of the balance's falls over the horizon.

    Rises are left out, so a balance that never fell has a core ratio of 1.

    Args:
        balances: Positive amounts, indexed by date: daily, weekly or monthly.
        confidence: The percentile, as a decimal.
        horizon: Such as 7D, 3M or 1Y.
        detrend: Whether to remove the exponential trend first, so that growth cannot hide run-off.
    """
    windows = balance_windows(balances, horizon, detrend)
    require_windows([windows])
    return 1 - windows.runoff(confidence)


def runoff_table(
    balances: pd.Series,
    confidences: Sequence[float] = RUNOFF_CONFIDENCES,
    horizons: Sequence[str | Horizon] = RUNOFF_HORIZONS,
    detrend: bool = False,
) -> pd.DataFrame:
    """Run-off by horizon and confidence. A horizon that the data cannot measure has none.

    Args:
        balances: Positive amounts, indexed by date.
        confidences: Percentiles of the falls, as decimals, one a column.
        horizons: Such as 7D, 3M or 1Y, one a row.
        detrend: Whether to remove the exponential trend first.
    """
    curve = [balance_windows(balances, Horizon.parse(h, "horizons"), detrend) for h in horizons]
    require_windows(curve)
    return tabulate_runoff(curve, confidences)


def require_windows(curve: Sequence[Windows], name: str = "balances") -> None:
    """Refuse a history that measures none of the horizons."""
    if not any(map(len, curve)):
        lack = curve[-1].lack if curve else "no horizon was given"
        raise InputError(f"{name}: {lack}. Choose another horizon, or give more dates.")


def tabulate_runoff(curve: Sequence[Windows], confidences: Sequence[float]) -> pd.DataFrame:
    """One row a horizon: the run-off at each confidence, the counts, and a note."""
    return pd.DataFrame(
        {
            "Horizon": str(windows.horizon),
            **{f"{100 * level:.10g}%": windows.runoff(level) for level in confidences},
            "Windows": len(windows),
            "Falls": len(windows.falls),
            "Note": _note(windows),
        }
        for windows in curve
    )


def _note(windows: Windows) -> str:
    if not len(windows):
        return f"No value: {windows.lack}."
    return "" if len(windows.falls) else NO_FALL

"""Horizons such as 7D and 1Y, and the windows that they cut from a calendar."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import IntArray
from xl_behavior.days import add_months, day_numbers, first_days, month_numbers
from xl_behavior.errors import InputError

__all__ = ["Horizon"]

DAYS_A_YEAR = 365.25
LEAST_TOLERANCE_DAYS = 4
"""Bridges a weekend with a holiday on either side."""
NO_END = -1
_SPELLING = re.compile(r"(\d{1,6}) ?(?:(d)(?:ays?)?|(w)(?:eeks?)?|(m)(?:onths?)?|(y)(?:ears?|r)?)")


@dataclass(frozen=True)
class Horizon:
    """A number of calendar days, or else of calendar months.

    Attributes:
        days: Calendar days, or 0 for a horizon in months.
        months: Calendar months, or 0 for a horizon in days.
    """

    days: int = 0
    months: int = 0

    @classmethod
    def parse(cls, text: "str | Self", name: str = "horizon") -> Self:
        """From a count and a unit: ``1D``, ``2W``, ``3M``, ``1Y`` or ``6 months``."""
        if not isinstance(text, str):
            return text
        if found := _SPELLING.fullmatch(text.strip().lower()):
            days, months = {"d": (1, 0), "w": (7, 0), "m": (0, 1), "y": (0, 12)}[
                "".join(found.groups("")[1:])
            ]
            horizon = cls(int(found[1]) * days, int(found[1]) * months)
            if 0 < horizon.years <= limits.MONTHS / 12:
                return horizon
        raise InputError(
            f"{name}: found {text[:40]!r}. Give a count and a unit, such as 7D, 2W, 3M or 1Y, "
            f"up to {limits.MONTHS // 12}Y."
        )

    def __str__(self) -> str:
        if self.days:
            return f"{self.days}D"
        return f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"

    @property
    def years(self) -> float:
        """Its length, at 365.25 days or 12 months a year."""
        return self.days / DAYS_A_YEAR + self.months / 12

    def after(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Each date plus the horizon. Over whole months, a month-end stays a month-end."""
        days = day_numbers(local := dates.tz_localize(None).to_numpy())
        steps = (_later(dates, days, self) - days).astype("m8[D]")
        return pd.DatetimeIndex(local + steps, tz=dates.tz, name=dates.name)


def _later(dates: pd.DatetimeIndex, days: IntArray, horizon: Horizon) -> IntArray:
    """Where the dates' frequency is business days, pandas ends a month on its last weekday."""
    if not horizon.months:
        return days + horizon.days
    last = first_days(month_numbers(days.astype("datetime64[D]")) + horizon.months + 1) - 1
    return np.where(dates.is_month_end, last, add_months(days, horizon.months))


def spacing_days(days: IntArray) -> float:
    """The median distance between sorted dates."""
    return float(np.median(np.diff(days)))


def why_no_windows(dates: pd.DatetimeIndex, horizon: Horizon) -> str:
    """What keeps these sorted dates from measuring the horizon, or empty text."""
    days = day_numbers(dates)
    return _lack(days, _later(dates, days, horizon), horizon)


def _lack(days: IntArray, targets: IntArray, horizon: Horizon) -> str:
    if len(days) < 2 or targets[0] > days[-1]:
        return f"the history is shorter than {horizon}"
    # The slack lets a month of 30.4 days pass on data whose median spacing is 31.
    if horizon.years * DAYS_A_YEAR < 0.9 * (spacing := spacing_days(days)):
        return f"{horizon} is finer than the data, whose dates are {spacing:g} days apart"
    return ""


def window_ends(dates: pd.DatetimeIndex, horizon: Horizon) -> IntArray:
    """For each sorted date, the position of the later one that ends its window, or -1.

    That is the date nearest to the start plus the horizon, and on a tie the earlier. It must lie
    within half the median spacing, or within 4 days if that is more.
    """
    days = day_numbers(dates)
    starts, targets = np.arange(len(days)), _later(dates, days, horizon)
    if _lack(days, targets, horizon):
        return np.full(len(dates), NO_END)
    above = np.minimum(np.searchsorted(days, targets), len(days) - 1)
    below = np.minimum(np.maximum(above - 1, starts + 1), above)
    ends = np.where(abs(days[below] - targets) <= abs(days[above] - targets), below, above)
    tolerance = max(spacing_days(days) / 2, LEAST_TOLERANCE_DAYS)
    return np.where((ends > starts) & (abs(days[ends] - targets) <= tolerance), ends, NO_END)

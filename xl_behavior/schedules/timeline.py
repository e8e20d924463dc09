"""The calendar of a projection. Cash flows are arrays by day, where day 0 is the as-of date."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray, IntArray

YEAR_DAYS = 365
MONTH_END = 31
"""The day of the month that stands for each month's last."""
_MANY = 1000
"""Among more days than this, each distinct one is worked out once and looked up."""


@dataclass(frozen=True)
class Timeline:
    """Whole months from the as-of date, and one more place for what has no date."""

    as_of: dt.date
    months: int

    @cached_property
    def last_day(self) -> int:
        return int(self.day_after(self.months))

    @property
    def undated(self) -> int:
        """The place of amounts without a maturity."""
        return self.last_day + 1

    @cached_property
    def years(self) -> FloatArray:
        """Each place's time, as actual days over 365."""
        return np.arange(self.undated + 1) / YEAR_DAYS

    @cached_property
    def month_ends(self) -> IntArray:
        """The day on which each month of the projection ends."""
        return self.day_after(np.arange(1, self.months + 1))

    @cached_property
    def month_of_day(self) -> IntArray:
        """Each place's month of the projection, from 0."""
        places = np.arange(self.undated + 1)
        return np.minimum(np.searchsorted(self.month_ends, places), self.months - 1)

    def day_after(self, months: ArrayLike) -> IntArray:
        """The day so many months on. A month-end stays a month-end."""
        at_end = (self.as_of + dt.timedelta(days=1)).day == 1
        return self.day_in(months, MONTH_END if at_end else self.as_of.day)

    def day_in(self, months: ArrayLike, day_of_month: ArrayLike) -> IntArray:
        """That day of the calendar month so many after the as-of date's, or its last day."""
        now, eves = _eves(self.as_of)
        places = np.asarray(months, dtype=np.int64) + now
        return np.minimum(eves[places] + np.asarray(day_of_month), eves[places + 1])

    def month_and_day(self, days: ArrayLike) -> tuple[IntArray, IntArray]:
        """Each day's calendar month from that of the as-of date, and its day in that month.

        A month's last day is ``MONTH_END``.
        """
        given = np.asarray(days, dtype=np.int64)
        now, eves = _eves(self.as_of)
        if given.size > _MANY and given.size > (last := given.max()) - (first := given.min()) + 1:
            months, own = self.month_and_day(np.arange(first, last + 1))
            return months[given - first], own[given - first]
        places = eves.searchsorted(given) - 1
        return places - now, np.where(eves[places + 1] == given, MONTH_END, given - eves[places])

    def bond_basis(self, starts: IntArray, ends: IntArray) -> FloatArray:
        """The years between two days by 30/360, as bonds count them."""
        dates = [np.datetime64(self.as_of) + days for days in (starts, ends)]
        months = [each.astype("datetime64[M]") for each in dates]
        first, last = ((d - m).astype(np.int64) + 1 for d, m in zip(dates, months, strict=True))
        last = np.where(first >= 30, np.minimum(last, 30), last)
        return (30 * (months[1] - months[0]).astype(np.int64) + last - np.minimum(first, 30)) / 360

    def by_day(self, days: ArrayLike, amounts: ArrayLike) -> FloatArray:
        """Amounts added up by their day."""
        return np.bincount(np.ravel(days), np.ravel(amounts), self.undated + 1).astype(float)


@lru_cache(maxsize=4)
def _eves(as_of: dt.date) -> tuple[int, IntArray]:
    """The place of its month, and the day before each month that a schedule can reach."""
    months = np.arange("0000-01", "10200-01", dtype="datetime64[M]")
    firsts = (months.astype("datetime64[D]") - np.datetime64(as_of)).astype(np.int64)
    return 12 * as_of.year + as_of.month - 1, firsts - 1


def in_buckets(by_day: FloatArray, last_days: Sequence[int] | IntArray) -> FloatArray:
    """Sums up to and including each last day, then the sum of all that is later."""
    buckets = np.searchsorted(last_days, np.arange(len(by_day)))
    return np.bincount(buckets, by_day, len(last_days) + 1).astype(float)

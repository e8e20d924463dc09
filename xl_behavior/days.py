"""Calendar arithmetic on whole numbers: days and months counted from January 1970."""

import numpy as np
from numpy.typing import DTypeLike

from xl_behavior.arrays import IntArray


def day_numbers(dates: object, dtype: DTypeLike = np.int64) -> IntArray:
    stamps = np.asarray(dates)
    if stamps.dtype.kind != "M":
        stamps = stamps.astype("datetime64[D]")
    one_day = np.datetime64(1, "D").astype(stamps.dtype).astype(np.int64)
    days = np.empty(stamps.shape, dtype)
    return np.floor_divide(stamps.view(np.int64), one_day, out=days, casting="same_kind")[()]


def month_numbers(dates: object) -> IntArray:
    return np.asarray(dates).astype("datetime64[M]").astype(np.int64)


def as_dates(days: IntArray) -> np.ndarray:
    return (days * 86_400).view("datetime64[s]")


def first_days(months: IntArray) -> IntArray:
    """The day on which each month begins."""
    return day_numbers(months.astype("datetime64[M]").astype("datetime64[D]"))


def month_ends(months: IntArray) -> np.ndarray:
    """The last date of each month."""
    return as_dates(first_days(np.asarray(months, dtype=np.int64) + 1) - 1)


def add_months(days: IntArray, months: IntArray | int) -> IntArray:
    """The same day of a later month, or that month's last day if it is shorter."""
    month = month_numbers(days.astype("datetime64[D]"))
    same_day = first_days(month + months) + days - first_days(month)
    return np.minimum(same_day, first_days(month + months + 1) - 1)

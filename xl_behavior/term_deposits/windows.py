"""The three shares on a moving window of maturity dates."""

import math

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.days import add_months, as_dates, day_numbers
from xl_behavior.errors import InputError
from xl_behavior.settings import spread
from xl_behavior.term_deposits.settings import WindowSettings
from xl_behavior.term_deposits.shares import OUTCOMES, Outcomes, check_one_currency, shares_of

__all__ = ["moving_shares"]


def window_bounds(days: IntArray, window: WindowSettings) -> tuple[IntArray, IntArray]:
    """The first day, and the day after the last, of each window that has these days in it.

    Windows begin on the 1st or the 16th of a month. The first and the last may be part full.
    """
    width, step = 2 * window.window_months, 2 * window.step_months
    if width % 1 or step % 1 or not 0 < step <= width:
        raise InputError(
            f"Found a window of {width / 2:g} months and a step of {step / 2:g}. "
            "Give both in whole or half months, and a step no longer than the window."
        )
    first, last = (pd.Timestamp(day, unit="D") for day in (days.min(), days.max()))
    months = 12 * (last.year - first.year) + last.month - first.month
    limits.check_limit("Months of maturities", months, limits.MONTHS, "Check the dates.")
    begin, end = int(first.day > 15), 2 * months + int(last.day > 15) + 1
    starts = begin + int(step) * np.arange(max(math.ceil((end - begin - width) / step), 0) + 1)
    month_start = np.array([days.min() - first.day + 1])

    def day_of(halves: IntArray) -> IntArray:
        return add_months(month_start, halves // 2) + 15 * (halves % 2)

    return day_of(starts), day_of(starts + int(width))


def window_sums(
    days: IntArray, values: FloatArray, bounds: tuple[IntArray, IntArray]
) -> FloatArray:
    """For each window, the sum of the rows of ``values`` whose days are in it."""
    by_day = pd.DataFrame(values).groupby(days).sum()
    daily, (firsts, ends) = by_day.to_numpy(), (by_day.index.searchsorted(day) for day in bounds)
    return np.array([daily[a:b].sum(axis=0) for a, b in zip(firsts, ends, strict=True)])


@spread("window")
def moving_shares(outcomes: Outcomes, window: WindowSettings = WindowSettings()) -> pd.DataFrame:
    """The shares, balance and count of the deposits that were due to mature in each window.

    Windows begin on the 1st or the 16th of a month. The first and the last may be part full.

    Args:
        outcomes: Of one currency, and from snapshots, since they need maturity dates.
        window: The ``basis``, ``window_months`` and ``step_months``, each of which can also be
            given on its own.
    """
    check_one_currency(outcomes.segments, outcomes.name)
    days = day_numbers(outcomes.maturities())
    bounds = window_bounds(days, window)
    totals = [outcomes.balances.sum(axis=1), outcomes.counts.sum(axis=1)]
    sums = window_sums(days, np.column_stack([outcomes.amounts(window.basis), *totals]), bounds)
    table = pd.DataFrame({"From": as_dates(bounds[0]), "To": as_dates(bounds[1] - 1)})
    table[list(OUTCOMES)] = shares_of(sums[:, :3])
    return table.assign(Balance=sums[:, 3], Count=sums[:, 4].astype(np.int64))

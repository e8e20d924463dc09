"""The rate at which an index is set for a period, on each path."""

from collections.abc import Callable

import numpy as np

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.schedules.calendars import Fixings

Growth = Callable[[IntArray, IntArray], FloatArray]
"""``-ln DF`` from each start day to its end day, as seen at the start: one column a path."""

LONGEST_SIMPLE_DAYS = 380
"""A rate that is set for longer than about a year is a par rate."""


def curve_rates(fixings: Fixings, growth: Growth) -> FloatArray:
    """The simple forward of each period, ``(DF(start) / DF(end) - 1) / years``.

    For over a year it is the rate at which a bullet with the contract's payments is worth par.
    """
    starts, ends, years = fixings[:3]
    whole = growth(starts, ends)
    rates = np.expm1(whole) / years[:, None]
    rows = np.flatnonzero(ends - starts > LONGEST_SIMPLE_DAYS)
    if len(rows):
        days = (ends - starts)[rows]
        counts = np.maximum(np.rint(days / 30.4375 / fixings.payment_months[rows]), 1).astype(int)
        offsets, of = counts.cumsum() - counts, np.repeat(np.arange(len(rows)), counts)
        paid = np.rint(days[of] * (np.arange(len(of)) - offsets[of] + 1) / counts[of]).astype(int)
        begun = starts[rows][of]
        annuity = np.add.reduceat(np.exp(-growth(begun, begun + paid)), offsets)
        rates[rows] = -np.expm1(-whole[rows]) / (annuity * (years[rows] / counts)[:, None])
    return rates

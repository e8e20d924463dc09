"""The rates that floating contracts follow, on each path of a market."""

from collections.abc import Sequence

import numpy as np

from xl_behavior.alco.book.market import RateIndex
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.rates import Market, Scenario
from xl_behavior.schedules.calendars import Fixings
from xl_behavior.schedules.fixings import Growth, curve_rates
from xl_behavior.schedules.terms import ACTUAL_360, DAYS_A_YEAR
from xl_behavior.schedules.timeline import YEAR_DAYS

CELLS_AT_ONCE = 2**20
"""Fixings times paths. Working them out takes several times their own memory."""


def growth_by_day(market: Market) -> Growth:
    return lambda starts, ends: market.growth(starts / YEAR_DAYS, ends / YEAR_DAYS)


def _tenor_rates(index: RateIndex, market: Market, days: IntArray) -> FloatArray:
    length, each = max(round(index.tenor_years * YEAR_DAYS), 1), np.ones_like(days)
    periods = Fixings(days, days + length, each * length / YEAR_DAYS, each, 12 * each, each)
    return curve_rates(periods, growth_by_day(market))


def curve_today(index: RateIndex, market: Market) -> float:
    """The curve's rate at the index's tenor before any shock, on actual days over 365."""
    return float(
        _tenor_rates(index, Market(market.curve, [Scenario()]), np.zeros(1, np.int64))[0, 0]
    )


def index_rates(index: RateIndex, market: Market, days: IntArray) -> FloatArray:
    """The index on each day and path, less what it stands above the curve today.

    That difference is part of a contract's commercial margin.
    """
    seen, today = days - round(index.lag_months * YEAR_DAYS / 12), curve_today(index, market)
    moves = _tenor_rates(index, market, np.maximum(seen, 0)) - today
    return today + index.beta * moves * (seen >= 0)[:, None]


def fixing_rates(
    fixings: Fixings, indices: Sequence[RateIndex], market: Market, by_days: bool = False
) -> FloatArray:
    """Each fixing on each path. Index 0 is the curve, and the others are ``indices``.

    Income accrues ``by_days``, so there the curve's rate is quoted on actual days too.
    """
    if by_days:
        years = (fixings.end_day - fixings.start_day) / DAYS_A_YEAR[fixings.day_count]
        fixings = fixings._replace(years=years)
    rates = np.zeros((len(fixings.years), market.paths))
    size = max(CELLS_AT_ONCE // market.paths, 1)
    for number in np.unique(fixings.index_row):
        alike = np.flatnonzero(fixings.index_row == number)
        for rows in (alike[first : first + size] for first in range(0, len(alike), size)):
            own = fixings.take(rows)
            if number:
                quoted = np.where(own.day_count == ACTUAL_360, 360 / YEAR_DAYS, 1.0)[:, None]
                rates[rows] = quoted * index_rates(indices[number - 1], market, own.start_day)
            else:
                rates[rows] = curve_rates(own, growth_by_day(market))
    return rates

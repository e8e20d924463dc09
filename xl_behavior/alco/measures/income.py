"""A year's interest on a constant balance sheet: the contracts' own, and their successors'."""

from dataclasses import replace

import numpy as np

from xl_behavior.alco.measures.calls import call_days
from xl_behavior.alco.measures.value import midpoints
from xl_behavior.alco.projection.flows import Repriced
from xl_behavior.alco.projection.indices import index_rates
from xl_behavior.alco.projection.projection import YEAR_MONTHS, Projection
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.schedules.calendars import grouped
from xl_behavior.schedules.terms import NEVER
from xl_behavior.schedules.timeline import YEAR_DAYS

__all__ = ["income_by_month"]


def income_by_month(projection: Projection, in_buckets: bool = False) -> FloatArray:
    """The interest to the bank in each of twelve months (rows), on each path.

    Interest accrues by the day. What is repaid is replaced by the same product at its original
    term, at that day's market rate plus its margin, within its floor and cap. A book value accretes
    to par. What the spread drives out of a deposit pays the rate of the product that it moves to,
    or is replaced at the one-month rate.

    Args:
        projection: The cohort and its scenarios. What the bank pays comes out negative.
        in_buckets: Whether to replace all at its first reset instead, and time that at the buckets'
            midpoints, as the standardised method does.
    """
    return interest_by_month(projection, in_buckets) + projection.cohort.sign * _accretion(
        projection
    )


def interest_by_month(projection: Projection, in_buckets: bool = False) -> FloatArray:
    """As ``income_by_month``, without the accretion of book values."""
    cohort, timeline = projection.cohort, projection.bank.timeline
    year = replace(projection, months=YEAR_MONTHS)
    if year.rates_paid:
        earns = year.contracts.schedules.contracts["earns"]
        yearly = year.mean_rates(12) * (cohort.terms["balance"] @ earns)
        return cohort.sign * (yearly + _cost_of_moves(year)) / 12
    ends = np.r_[0, timeline.month_ends[:12]] / timeline.month_ends[11]
    terms, in_buckets = year.contracts.terms, in_buckets and not cohort.is_option
    yearly = terms.balance * terms.rate @ year.contracts.schedules.contracts["earns"]
    income = np.outer(np.diff(ends), np.full(year.market.paths, yearly))
    income += np.diff(ends)[:, None] * _cost_of_moves(year)
    if not cohort.keeps_rate:
        clock = (
            midpoints(timeline)
            if in_buckets
            else np.arange(YEAR_DAYS + 2) / timeline.month_ends[11]
        )
        for part in year.repriced(in_buckets, call_days(projection, timeline.month_ends[11])):
            income += _by_month(ends, clock[part.day], -part.replaced)
            income += _successors(year, part, ends, clock, rolls=not in_buckets)
    return cohort.sign * income


def _cost_of_moves(year: Projection) -> FloatArray | float:
    """The further yearly interest in each month, once the spread has moved a deposit's money."""
    if (held := year.holdings(12)) is None:
        return 0.0
    funded = held.gone * year.market.monthly(12)
    return np.asarray(
        sum(held.interest.values()) + funded - year.mean_rates(12) * year.cohort.balance
    )


def _by_month(ends: FloatArray, starts: FloatArray, yearly: FloatArray) -> FloatArray:
    """The interest in each month, of yearly amounts that each run from their start on."""
    return np.diff(np.maximum(ends[:, None] - starts, 0), axis=0) @ yearly


def _successors(
    projection: Projection, part: Repriced, ends: FloatArray, clock: FloatArray, rolls: bool
) -> FloatArray:
    """Each rolls on when its term ends. Or else its first rate is that for the rest of the year."""
    used = np.flatnonzero(part.amount.any(axis=1))
    slots, firsts = grouped(clock[part.day[used]], part.successor[used])
    amounts = np.zeros((len(firsts), part.amount.shape[1]))
    np.add.at(amounts, slots, part.amount[used])
    starts, classes = clock[part.day[used[firsts]]], part.successor[used[firsts]]
    income, before = np.zeros((12, projection.market.paths)), np.zeros((len(starts), 1))
    while (open_ := starts < 1).any():
        starts, classes = starts[open_], classes[open_]
        amounts, before = amounts[open_], before[open_]
        new = part.successors
        years = np.maximum(new.months[classes] / 12, 0.0 if rolls else 1 - starts)
        steps = new.payment_months[classes] * int(rolls)
        rates = _market_rates(projection, starts, years, steps, new.index_row[classes])
        rates = np.clip(rates, new.floor[classes, None], new.cap[classes, None])
        income += _by_month(ends, starts, amounts * (rates - before))
        starts, before = starts + years + 1e-12, rates
    return income


def _market_rates(
    projection: Projection,
    starts: FloatArray,
    years: FloatArray,
    steps: FloatArray,
    indices: IntArray,
) -> FloatArray:
    """The index, or the curve's rate for the term, compounded every ``steps`` months or else
    continuously."""
    places, firsts = grouped(starts, years, steps, indices)
    starts, years = starts[firsts], years[firsts]
    indices, periods = indices[firsts], steps[firsts, None] / 12
    rates = projection.market.forward(starts, starts + years)
    if periods.any():
        rates = np.expm1(rates * periods) / periods
    for number, index in enumerate(projection.contracts.indices, 1):
        days = np.rint(starts[indices == number] * YEAR_DAYS).astype(np.int64)
        rates[indices == number] = index_rates(index, projection.market, days)
    return rates[places]


def _accretion(projection: Projection) -> FloatArray:
    """Par less the book value is earned in step with the balance: evenly, for a bullet."""
    positions, timeline = projection.cohort.positions, projection.bank.timeline
    discounts = (positions["balance"] - positions["book_value"]).to_numpy()
    earning = positions["maturity_day"].notna().to_numpy() & (not projection.cohort.keeps_rate)
    income, ends = np.zeros((12, projection.market.paths)), np.r_[0, timeline.month_ends[:12]]
    if len(rows := np.flatnonzero(earning & (discounts != 0))):
        for row, days, flows in replace(projection, months=NEVER).by_contract(rows):
            outstanding = np.diff(np.minimum(days, ends[:, None]), axis=0) @ flows.repaid
            income += discounts[row] * outstanding / (days @ flows.repaid)
    return income

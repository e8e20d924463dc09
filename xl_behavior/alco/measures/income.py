"""Interest on a constant balance sheet: the contracts' own, and their successors'."""

from dataclasses import replace

import numpy as np

from xl_behavior.alco.measures.calls import call_days
from xl_behavior.alco.measures.new_business import Vintages, add_at, new_rates, usual_smm
from xl_behavior.alco.measures.value import midpoints
from xl_behavior.alco.projection.flows import NewTerms, Repriced
from xl_behavior.alco.projection.projection import Projection
from xl_behavior.arrays import FloatArray
from xl_behavior.rates import Market
from xl_behavior.schedules.calendars import grouped
from xl_behavior.schedules.terms import NEVER
from xl_behavior.schedules.timeline import YEAR_DAYS, Timeline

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
    return interest_by_month(projection, in_buckets) + accretion(projection)


def interest_by_month(
    projection: Projection, in_buckets: bool = False, months: int = 12, new: NewTerms = NewTerms()
) -> FloatArray:
    """As ``income_by_month``, for more ``months`` too, without the accretion of book values."""
    cohort, short = projection.cohort, projection.months == months + 1
    span = projection if short else replace(projection, months=months + 1)
    terms, earns = span.contracts.terms, span.contracts.schedules.contracts["earns"]
    if span.rates_paid:
        yearly = span.mean_rates(months) * (terms.balance @ earns)
    else:
        yearly = np.full((months, span.market.paths), terms.balance * terms.rate @ earns)
    income = month_lengths(span, months) * (yearly + _cost_of_moves(span, months))
    if not (span.rates_paid or cohort.keeps_rate):
        calls = call_days(projection, projection.bank.timeline.month_ends[months - 1])
        income += _repricing(span, in_buckets and not cohort.is_option, calls, months, new)
    return cohort.sign * income


def month_lengths(projection: Projection, months: int) -> FloatArray:
    """In years, as a column: twelfths, but by their days in a contract's first year."""
    lengths = np.full((months, 1), 1 / 12)
    if not projection.rates_paid:
        lengths[:12, 0] = np.diff(_first_ends(projection.bank.timeline))
    return lengths


def _first_ends(timeline: Timeline) -> FloatArray:
    return np.asarray(np.r_[0, timeline.month_ends[:12]] / timeline.month_ends[11])


def _in_months(timeline: Timeline, days: np.ndarray) -> FloatArray:
    return np.interp(days, np.r_[0, timeline.month_ends], np.arange(timeline.months + 1))


def _cost_of_moves(span: Projection, months: int) -> FloatArray | float:
    """The further yearly interest in each month, once the spread has moved a deposit's money."""
    if (held := span.holdings(months)) is None:
        return 0.0
    funded = held.gone * span.market.monthly(months)
    return np.asarray(
        sum(held.interest.values()) + funded - span.mean_rates(months) * span.cohort.balance
    )


def _repricing(
    span: Projection, in_buckets: bool, calls: np.ndarray | None, months: int, new: NewTerms
) -> FloatArray:
    """What resets and successors add: by the day for a year, and then by the month."""
    timeline, paths = span.bank.timeline, span.market.paths
    ends, year_end = _first_ends(timeline), timeline.month_ends[11]
    clock = midpoints(timeline) if in_buckets else np.arange(YEAR_DAYS + 2) / year_end
    income, lost = np.zeros((months, paths)), np.zeros((months + 1, 1, paths))
    books: dict[int, Vintages] = {}
    for part in span.repriced(in_buckets, calls, months, new):
        book = None
        if months > 12:
            if (key := id(part.successors)) not in books:
                books[key] = Vintages(span, part.successors, months)
            book, when = books[key], _in_months(timeline, part.day)
            add_at(book.needed, when, part.successor, part.amount)
            add_at(lost, when, 0 * part.successor, part.replaced)
            part = Repriced._make([*(each[part.day <= year_end] for each in part[:4]), part[4]])
        income[:12] += _by_month(ends, clock[part.day], -part.replaced)
        income[:12] += _successors(span, part, ends, clock, not in_buckets, book)
    if books:
        smm = usual_smm(span)
        later = sum(book.rolled(12, smm) for book in books.values())
        income[12:] = (later - lost.cumsum(axis=0)[12:-1, 0]) / 12
    return income


def _by_month(ends: FloatArray, starts: FloatArray, yearly: FloatArray) -> FloatArray:
    """The interest in each month, of yearly amounts that each run from their start on."""
    return np.diff(np.maximum(ends[:, None] - starts, 0), axis=0) @ yearly


def _successors(
    projection: Projection,
    part: Repriced,
    ends: FloatArray,
    clock: FloatArray,
    rolls: bool,
    book: Vintages | None,
) -> FloatArray:
    """Each rolls on when its term ends. Or else its first rate is that for the rest of the year.

    The ``book`` takes over those that outlast the year.
    """
    used, new = np.flatnonzero(part.amount.any(axis=1)), part.successors
    slots, firsts = grouped(clock[part.day[used]], part.successor[used])
    amounts = np.zeros((len(firsts), part.amount.shape[1]))
    np.add.at(amounts, slots, part.amount[used])
    days, classes = part.day[used[firsts]], part.successor[used[firsts]]
    starts, months = clock[days], _in_months(projection.bank.timeline, days)
    income, before = np.zeros((12, projection.market.paths)), np.zeros((len(starts), 1))
    while (open_ := starts < 1).any():
        starts, months, classes = starts[open_], months[open_], classes[open_]
        amounts, before = amounts[open_], before[open_]
        years = np.maximum(new.months[classes] / 12, 0.0 if rolls else 1 - starts)
        rates = new_rates(projection, new, classes, starts, None if rolls else years)
        income += _by_month(ends, starts, amounts * (rates - before))
        starts, before = starts + years + 1e-12, rates
        if book:
            begun, last = np.minimum(months, 12), starts >= 1
            add_at(book.amounts, begun[last], classes[last], amounts[last])
            add_at(book.interest, begun[last], classes[last], (amounts * rates)[last])
            months = months + new.months[classes]
    return income


def accretion(projection: Projection, months: int = 12) -> FloatArray:
    """Par less the book value is earned in step with the balance: evenly, for a bullet."""
    cohort, timeline = projection.cohort, projection.bank.timeline
    discounts = cohort.terms["balance"] - cohort.column("book_value")
    earning = ~np.isnan(cohort.column("maturity_day")) & (not cohort.keeps_rate)
    income = np.zeros((months, projection.market.paths))
    ends = np.r_[0, timeline.month_ends[:months]]
    if len(rows := np.flatnonzero(earning & (discounts != 0))):
        binding = [replace(each, volatility=0.0) for each in projection.market.scenarios]
        whole = replace(projection, market=Market(projection.market.curve, binding), months=NEVER)
        for row, days, flows in whole.by_contract(rows):
            outstanding = np.diff(np.minimum(days, ends[:, None]), axis=0) @ flows.repaid
            income += discounts[row] * outstanding / (days @ flows.repaid)
    return cohort.sign * income
